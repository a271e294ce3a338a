// What a row's `emit` writes to. The interpreter and the translator differ only in where they keep registers and
// flags, and in what they do when an instruction needs JavaScript.
import { READ_TAGS, SHADOW, WINDOW_SIZE, WRITE_TAGS } from '../machine/memory-window';
import {
  at,
  isConstant,
  load,
  load32,
  past,
  type Place,
  store,
  store32,
  type Value,
  W,
  type Width,
  X,
} from './expression';
import { CALL_FRAMES, CALL_TOP, FRAME_SIZE, MAX_CALL_DEPTH, SP, VECTORS } from './layout';
import { type Code, getLocal, type Locals, setLocal } from './wasm';

export interface Access {
  size: number;
  write: boolean;
  /** The size of each bus access, should the address not be RAM. By default, all of it or 8 bytes. */
  element?: number;
}

/**
 * A register's value is read when the expression is used, so `keep` what must outlive a write. An instruction calls
 * `leaveIf` and `access` before it changes any register, so that it can still be abandoned there.
 */
export abstract class Emitter {
  code: Code = '';
  abstract readonly pc: Value;

  constructor(protected readonly locals: Locals) {}

  /** Register 31 is zero for `get` and `set`, and the stack pointer for `getSp` and `setSp`. */
  abstract get(w: Width, register: Value): Value;
  abstract getSp(w: Width, register: Value): Value;
  abstract set(w: Width, register: Value, value: Value): void;
  abstract setSp(w: Width, register: Value, value: Value): void;

  /** The operands must be cheap to evaluate again. */
  abstract setFlags(operation: number, w: Width, a: Value, b: Value): void;
  abstract nzcv(): Value;
  abstract holds(condition: Value): Value;

  /** Hands the instruction to its row's `run` when the condition holds. */
  abstract leaveIf(condition: Value): void;

  /** Calls `move` with the host's place for these bytes of guest memory. The address must be cheap to evaluate again. */
  abstract access(address: Value, access: Access, move: (place: Place) => void): void;

  do(code: Code): void {
    this.code += code;
  }

  /** Evaluates now, once. */
  keep(w: Width, value: Value): Value {
    if (isConstant(value)) return value;
    const local = this.locals.temporary(w.type);
    this.code += setLocal(local, value);
    return getLocal(local);
  }

  vector(register: Value): Place {
    return at(VECTORS, W.shl(register, 4));
  }

  /** Links, and pushes a frame on the shadow call stack. */
  call(target: Value): void {
    const top = this.keep(W, load32(at(CALL_TOP)));
    this.leaveIf(W.eq(top, CALL_FRAMES + MAX_CALL_DEPTH * FRAME_SIZE));
    const returnAddress = this.keep(X, X.add(this.pc, 4));
    this.storeFrame(at(FRAME_SIZE, top), returnAddress, target, this.getSp(X, SP));
    this.do(store32(at(CALL_TOP), W.add(top, FRAME_SIZE)));
    this.set(X, 30, returnAddress);
  }

  protected storeFrame(frame: Place, returnAddress: Value, target: Value, sp: Value): void {
    this.do(store(frame, returnAddress) + store(past(frame, 8), target) + store(past(frame, 16), sp));
  }

  return(target: Value): void {
    const top = this.keep(W, load32(at(CALL_TOP)));
    this.leaveIf(X.ne(load(at(0, top)), target));
    this.do(store32(at(CALL_TOP), W.sub(top, FRAME_SIZE)));
  }

  /** An address's offset in the window of guest RAM. */
  protected windowOffset(address: Value): Value {
    return this.keep(W, W.and(W.from64(address), WINDOW_SIZE - 1));
  }

  /** The tag is that of the first byte's page and is compared with the last byte's, so crossing a page misses too. */
  protected tagMisses(address: Value, offset: Value, { size, write }: Access): Value {
    const tag = load(at(write ? WRITE_TAGS : READ_TAGS, W.shl(W.shr(offset, 12), 3)));
    return X.ne(tag, X.or(X.add(address, size - 1), 0xfff));
  }

  protected isShadowed(offset: Value, size: number): Value {
    if (size === 4) return load32(at(SHADOW, offset));
    if (size < 4) return W.from64(load(at(SHADOW, offset), size - 1));
    let any: Value = 0;
    for (let done = 0; done < size; done += 8) any = X.or(any, load(at(SHADOW + done, offset)));
    return X.ne(any, 0);
  }
}
