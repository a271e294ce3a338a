// The interpreter's handlers: WebAssembly functions, generated from a row's meaning when the row is first met.
// They need no warming up and have native 64-bit integers, which suits firmware, since most of it runs only once.
import { hex } from '../common/numbers';
import { WINDOW } from '../machine/memory-window';
import type { Core } from './core';
import { decode } from './decode';
import { type Access, Emitter } from './emitter';
import { at, load, load32, type Place, store, type Value, W, type Width, X } from './expression';
import { conditionOfNzcv, flagKind, nzcvOf } from './flags';
import {
  ACCESS_ADDRESS,
  ACCESS_BYTES,
  DISCARD,
  FLAGS_A,
  LAST_JUMP,
  LAST_TARGET_COUNT,
  LAST_TARGETS,
  PC,
} from './layout';
import { type Fields, fieldsOf, type Flow, type Operands, type Row } from './row';
import { askJavaScript, JAVASCRIPT_HANDLER, type RunLoop, Service } from './run-loop';
import { DROP, getLocal, Locals, RETURN, Signature, type WasmFunction, when } from './wasm';

const WORD = getLocal(0);
const cell = (register: Value) => at(0, W.shl(register, 3));

class HandlerEmitter extends Emitter {
  readonly pc = load(at(PC));

  get(w: Width, register: Value): Value {
    return w.select(W.eq(register, 31), 0, this.getSp(w, register));
  }

  getSp(w: Width, register: Value): Value {
    return w === X ? load(cell(register)) : load32(cell(register));
  }

  set(w: Width, register: Value, value: Value): void {
    this.setSp(w, W.select(W.eq(register, 31), DISCARD, register), value);
  }

  setSp(w: Width, register: Value, value: Value): void {
    this.do(store(cell(register), w.to64(value)));
  }

  setFlags(operation: number, w: Width, a: Value, b: Value): void {
    this.setSp(W, FLAGS_A, nzcvOf(flagKind(operation, w), a, b));
  }

  nzcv(): Value {
    return this.getSp(W, FLAGS_A);
  }

  holds(condition: Value): Value {
    return conditionOfNzcv(condition, this.nzcv());
  }

  leaveIf(condition: Value): void {
    this.do(when(W.code(condition), askJavaScript(Service.execute, WORD) + RETURN));
  }

  /** An access that cannot be direct goes through a buffer, which JavaScript fills before it or empties after it. */
  access(address: Value, access: Access, move: (place: Place) => void): void {
    const { size, write, element = Math.min(size, 8) } = access;
    const offset = this.windowOffset(address);
    const slow = this.keep(W, W.or(this.tagMisses(address, offset, access), this.isShadowed(offset, size)));
    const service = askJavaScript(write ? Service.store : Service.load, size + element * 256);
    const viaJavaScript = when(W.code(slow), store(at(ACCESS_ADDRESS), address) + service + DROP);
    if (!write) this.do(viaJavaScript);
    move(at(0, this.keep(W, W.select(slow, ACCESS_BYTES, W.add(offset, WINDOW)))));
    if (write) this.do(viaJavaScript);
  }

  branch(flow: Flow, f: Operands): void {
    if (flow.taken) this.do(when(W.code(W.eq(flow.taken(this, f), 0)), W.code(0) + RETURN));
    const direct = f.simm !== undefined;
    const target = this.keep(X, direct ? X.add(this.pc, X.fromSigned32(W.shl(f.simm, 2))) : this.get(X, f.rn));
    if (flow.kind === 'call') this.call(target);
    if (flow.kind === 'return') this.return(target);
    else if (!direct) {
      if (flow.kind === 'jump') this.do(store(at(LAST_JUMP), this.pc));
      const index = W.and(W.shr(W.from64(this.pc), 2), LAST_TARGET_COUNT - 1);
      this.do(store(at(LAST_TARGETS, W.shl(index, 3)), target));
    }
    this.do(store(at(PC), target));
  }
}

/** The handler for all the words that differ from this one in their operands alone. */
function generateHandler(row: Row, word: number): WasmFunction {
  const f: Record<string, Value> = fieldsOf(row, word);
  for (const { name, low, width, signed, operand } of row.fields) {
    if (!operand) continue;
    f[name] = signed ? W.sar(W.shl(WORD, 32 - low - width), 32 - width) : W.and(W.shr(WORD, low), 2 ** width - 1);
  }
  const locals = new Locals(Signature.step);
  const c = new HandlerEmitter(locals);
  if (row.flow) c.branch(row.flow, f as Operands);
  else row.emit!(c, f as Operands);
  return locals.finish(c.code + W.code(row.flow ? 1 : 0));
}

const WORD_CACHE_BITS = 15;
/** A module costs far more than a handler, so one serves this many instructions. */
const LOOK_AHEAD = 64;

export class Interpreter {
  /** By row, then by the word's variant bits. */
  private readonly handlers = new Map<Row, Map<number, number>>();
  private nextHandler = JAVASCRIPT_HANDLER + 1;
  /** Pairs of a word and its handler. Compiled code repeats the same few thousand words. */
  private readonly wordCache = new Int32Array(2 << WORD_CACHE_BITS);
  private readonly scripted = new Map<number, { row: Row; fields: Fields }>();

  constructor(
    private readonly core: Core,
    private readonly loop: RunLoop,
  ) {}

  /** Decodes the instruction at the program counter into its slot, and returns its handler. */
  decodeNext(): number {
    const { memory, registers, code } = this.core;
    const { pc } = registers;
    if (!memory.isRam(pc, 4))
      throw this.core.fault('fetch', `instruction fetch at ${hex(pc)}, outside RAM`, BigInt(pc));
    const word = memory.u32(pc) | 0;
    const index = (Math.imul(word, 0x9e37_79b1) >>> (32 - WORD_CACHE_BITS)) * 2;
    if (this.wordCache[index] !== word || this.wordCache[index + 1] === 0) {
      this.wordCache[index + 1] = this.handlerOf(word, pc);
      this.wordCache[index] = word;
    }
    code.setDecoded(pc, word, this.wordCache[index + 1]);
    return this.wordCache[index + 1];
  }

  /** Executes a word by its row's JavaScript meaning, and moves the program counter on. */
  execute(word: number): void {
    let known = this.scripted.get(word);
    if (known === undefined) {
      if (this.scripted.size >= 1 << WORD_CACHE_BITS) this.scripted.clear();
      const row = decode(word)!;
      this.scripted.set(word, (known = { row, fields: fieldsOf(row, word) }));
    }
    known.row.run!(this.core, known.fields);
    if (!known.row.flow) this.core.registers.pc += 4;
  }

  private handlerOf(word: number, pc: number): number {
    const row = decode(word);
    if (row === undefined) {
      throw this.core.fault(
        'instruction',
        `unknown instruction ${hex(word >>> 0, 8)}: it is not in ARMv8.0, or not modelled`,
      );
    }
    if (!row.emit && !row.flow) return JAVASCRIPT_HANDLER;
    if (!this.handlers.get(row)?.has(word & row.variantMask)) this.generateFrom(pc);
    return this.handlers.get(row)!.get(word & row.variantMask)!;
  }

  /** Makes the handlers that the instructions from here on lack, up to the first word that may be data. */
  private generateFrom(pc: number): void {
    const { memory } = this.core;
    const first = this.nextHandler;
    const code: WasmFunction[] = [];
    for (let address = pc; address < pc + LOOK_AHEAD * 4 && memory.isRam(address, 4); address += 4) {
      const word = memory.u32(address) | 0;
      const row = decode(word);
      if (row === undefined) break;
      if (!row.emit && !row.flow) continue;
      let variants = this.handlers.get(row);
      if (variants === undefined) this.handlers.set(row, (variants = new Map()));
      if (variants.has(word & row.variantMask)) continue;
      variants.set(word & row.variantMask, this.nextHandler++);
      code.push(generateHandler(row, word));
    }
    this.loop.compile(code).forEach((handler, i) => this.loop.table.set(first + i, handler));
  }
}
