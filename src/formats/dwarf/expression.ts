// DWARF expressions (DWARF 5, sections 2.5 and 2.6): the stack machine that says where a variable is.
import { hex } from '../../common/numbers';
import { Region } from '../region';
import { At, Encoding } from './constants';
import { Cursor } from './cursor';
import type { Die, Unit } from './unit';

/** The value is not to be had at this point of the program. */
export class OptimizedOut extends Error {
  constructor() {
    super('<optimized out>');
  }
}

/** One frame of the running program. Each function throws OptimizedOut where it cannot answer. */
export interface ExpressionFrame {
  /** How far the program is from where it was linked. */
  readonly bias: number;
  register(number: number): bigint;
  read(address: number, size: number): bigint;
  frameBase(): bigint;
  cfa(): bigint;
  /** What a register held when the function was entered. */
  entryValue(register: number): bigint;
  /** The value of a parameter that the function no longer receives. */
  parameterValue(parameter: Die): bigint;
}

export type Place =
  | { kind: 'memory'; address: number }
  | { kind: 'register'; register: number }
  | { kind: 'value'; value: bigint }
  /** A pointer that was optimized away, to a variable that was not. */
  | { kind: 'pointer'; to: Die | undefined; offset: number }
  | { kind: 'nowhere' };

/** A part of a variable. A whole one has no `bits`. */
export type Piece = Place & { bits?: number; bitOffset?: number };

const MAX_STEPS = 10_000;
const [LIT0, REG0, BREG0, REGX] = [0x30, 0x50, 0x70, 0x90];
const u64 = (value: bigint): bigint => BigInt.asUintN(64, value);
const s64 = (value: bigint): bigint => BigInt.asIntN(64, value);
const shift = (count: bigint): bigint => (count > 64n ? 64n : count);

function divisor(value: bigint): bigint {
  if (value === 0n) throw new OptimizedOut();
  return value;
}

const BINARY: Record<number, (a: bigint, b: bigint) => bigint | boolean> = {
  0x1a: (a, b) => a & b,
  0x1b: (a, b) => s64(a) / divisor(s64(b)),
  0x1c: (a, b) => a - b,
  0x1d: (a, b) => a % divisor(b),
  0x1e: (a, b) => a * b,
  0x21: (a, b) => a | b,
  0x22: (a, b) => a + b,
  0x24: (a, b) => a << shift(b),
  0x25: (a, b) => a >> shift(b),
  0x26: (a, b) => s64(a) >> shift(b),
  0x27: (a, b) => a ^ b,
  0x29: (a, b) => a === b,
  0x2a: (a, b) => s64(a) >= s64(b),
  0x2b: (a, b) => s64(a) > s64(b),
  0x2c: (a, b) => s64(a) <= s64(b),
  0x2d: (a, b) => s64(a) < s64(b),
  0x2e: (a, b) => a !== b,
};

/** GNU's codes for the operations that DWARF 5 adopted. */
const ADOPTED: Record<number, number> = {
  0xf2: 0xa0,
  0xf3: 0xa3,
  0xf4: 0xa4,
  0xf5: 0xa5,
  0xf6: 0xa6,
  0xf7: 0xa8,
  0xf9: 0xa9,
};

/** The register that an expression consists of, if it does. */
export function soleRegister(expression: Region): number | undefined {
  const cursor = new Cursor(expression);
  const opcode = cursor.u8();
  const register = opcode === REGX ? cursor.uleb() : opcode >= REG0 && opcode < BREG0 ? opcode - REG0 : undefined;
  return cursor.done ? register : undefined;
}

/** Where a variable was linked, if it has one fixed address. */
export function staticAddress(variable: Die): number | undefined {
  const location = variable.value(At.location);
  if (!(location instanceof Region) || location.length < 2) return undefined;
  const cursor = new Cursor(location);
  const opcode = cursor.u8();
  const address = opcode === 0x03 ? cursor.address() : opcode === 0xa1 ? variable.unit.addressAt(cursor.uleb()) : 0;
  return cursor.done && address !== 0 ? address : undefined;
}

class Evaluation {
  private readonly cursor: Cursor;
  private readonly stack: bigint[] = [];
  private readonly pieces: Piece[] = [];
  private place?: Place;
  /** The stack holds a floating-point number, which can be shown but not computed with. */
  private floating = false;

  constructor(
    expression: Region,
    private readonly unit: Unit,
    private readonly frame: ExpressionFrame,
  ) {
    this.cursor = new Cursor(expression);
  }

  run(): Piece[] {
    for (let steps = 0; !this.cursor.done; steps++) {
      if (steps > MAX_STEPS) throw this.cursor.error('an expression does not end');
      const opcode = this.cursor.u8();
      try {
        const result = this.execute(ADOPTED[opcode] ?? opcode);
        if (result !== undefined) this.stack.push(u64(BigInt(result)));
      } catch (error) {
        if (!(error instanceof OptimizedOut)) throw error;
        // One piece may be lost while the others are not, so the rest is still read.
        this.place = { kind: 'nowhere' };
        this.stack.push(1n);
      }
    }
    return this.pieces.length > 0 ? this.pieces : [this.takePlace()];
  }

  private get lost(): boolean {
    return this.place?.kind === 'nowhere';
  }

  private pop(): bigint {
    if (this.stack.length === 0) throw this.cursor.error('an expression takes from an empty stack');
    return this.stack.pop()!;
  }

  private takePlace(): Place {
    const place =
      this.place ?? (this.stack.length > 0 ? { kind: 'memory', address: Number(this.pop()) } : { kind: 'nowhere' });
    [this.place, this.floating, this.stack.length] = [undefined, false, 0];
    return place;
  }

  private settle(place: Place): undefined {
    if (!this.lost) this.place = place;
  }

  private read(size: number): bigint {
    const address = Number(this.pop());
    if (this.lost) throw new OptimizedOut();
    return this.frame.read(address, size);
  }

  private baseType(): Die | undefined {
    const offset = this.cursor.uleb();
    return offset === 0 ? undefined : this.unit.resolve(this.unit.start + offset);
  }

  private typed(type: Die | undefined, value: bigint): bigint {
    const [bits, encoding] = [Math.min(type?.number(At.byteSize) ?? 8, 16) * 8, type?.number(At.encoding)];
    this.floating ||= encoding === Encoding.float;
    const signed = encoding === Encoding.signed || encoding === Encoding.signedChar;
    return signed ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value);
  }

  /** Returns what the operation pushes, if anything. */
  private execute(opcode: number): bigint | number | boolean | undefined {
    const { cursor, frame, stack, unit } = this;
    if (opcode >= LIT0 && opcode < REG0) return opcode - LIT0;
    if (opcode >= REG0 && opcode < BREG0) return this.settle({ kind: 'register', register: opcode - REG0 });
    if (opcode >= BREG0 && opcode < REGX) return cursor.bigLeb(true) + frame.register(opcode - BREG0);
    if (opcode >= 0x08 && opcode <= 0x0f) {
      const size = 1 << ((opcode - 0x08) >> 1); // const1u to const8s
      return opcode & 1 ? BigInt.asIntN(size * 8, cursor.big(size)) : cursor.big(size);
    }
    if (BINARY[opcode]) {
      const [b, a] = [this.pop(), this.pop()];
      if (this.floating) throw new OptimizedOut();
      return BINARY[opcode](a, b);
    }
    switch (opcode) {
      case 0x03: // addr
      case 0xa1: {
        // addrx
        const address = opcode === 0x03 ? cursor.address() : unit.addressAt(cursor.uleb());
        if (address === 0 || address >= 2 ** 63) throw new OptimizedOut(); // The linker discarded it.
        return address + frame.bias;
      }
      case 0x06: // deref
        return this.read(8);
      case 0x94: // deref_size
        return this.read(cursor.u8());
      case 0x10: // constu
      case 0x11: // consts
        return cursor.bigLeb(opcode === 0x11);
      case 0x12: // dup
      case 0x14: // over
      case 0x15: // pick
        return stack.at(-1 - (opcode === 0x15 ? cursor.u8() : opcode === 0x14 ? 1 : 0)) ?? 0n;
      case 0x13: // drop
        return void this.pop();
      case 0x16: // swap
        return void stack.push(this.pop(), this.pop());
      case 0x17: {
        // rot
        const [top, second, third] = [this.pop(), this.pop(), this.pop()];
        return void stack.push(top, third, second);
      }
      case 0x19: {
        // abs
        const value = s64(this.pop());
        return value < 0n ? -value : value;
      }
      case 0x1f: // neg
        return -this.pop();
      case 0x20: // not
        return ~this.pop();
      case 0x23: // plus_uconst
        return this.pop() + cursor.bigLeb(false);
      case 0x28: // bra
      case 0x2f: {
        // skip
        const distance = cursor.signed(2);
        if (opcode === 0x2f || this.pop() !== 0n) cursor.position += distance;
        return undefined;
      }
      case REGX:
        return this.settle({ kind: 'register', register: cursor.uleb() });
      case 0x91: // fbreg
        return cursor.bigLeb(true) + frame.frameBase();
      case 0x92: {
        // bregx
        const register = cursor.uleb();
        return cursor.bigLeb(true) + frame.register(register);
      }
      case 0x93: // piece
        return void this.pieces.push({ ...this.takePlace(), bits: cursor.uleb() * 8 });
      case 0x9d: // bit_piece
        return void this.pieces.push({ ...this.takePlace(), bits: cursor.uleb(), bitOffset: cursor.uleb() });
      case 0x96: // nop
      case 0xf0: // GNU_uninit
        return undefined;
      case 0x9c: // call_frame_cfa
        return frame.cfa();
      case 0x9e: // implicit_value
        return this.settle({ kind: 'value', value: cursor.big(cursor.uleb()) });
      case 0x9f: // stack_value
        return this.settle({ kind: 'value', value: this.pop() });
      case 0xa0: // implicit_pointer
        return this.settle({ kind: 'pointer', to: unit.resolve(cursor.unsigned(4)), offset: cursor.sleb() });
      case 0xa3: {
        // entry_value
        const register = soleRegister(cursor.block(cursor.uleb()));
        if (register === undefined) throw new OptimizedOut();
        return frame.entryValue(register);
      }
      case 0xa4: // const_type
        return this.typed(this.baseType(), cursor.big(cursor.u8()));
      case 0xa5: {
        // regval_type
        const register = cursor.uleb();
        return this.typed(this.baseType(), frame.register(register));
      }
      case 0xa6: {
        // deref_type
        const size = cursor.u8();
        return this.typed(this.baseType(), this.read(size));
      }
      case 0xa8: // convert
      case 0xa9: {
        // reinterpret
        const value = this.typed(this.baseType(), this.pop());
        if (this.floating && opcode === 0xa8) throw new OptimizedOut();
        return value;
      }
      case 0xfa: {
        // GNU_parameter_ref
        const parameter = unit.resolve(unit.start + cursor.unsigned(4));
        if (!parameter) throw new OptimizedOut();
        return frame.parameterValue(parameter);
      }
      default:
        throw cursor.error(`the DWARF operation ${hex(opcode)} is not supported`);
    }
  }
}

export function evaluateLocation(expression: Region, unit: Unit, frame: ExpressionFrame): Piece[] {
  return new Evaluation(expression, unit, frame).run();
}

/** For an expression that gives a number, and not a place: a frame base, or an argument at a call site. */
export function evaluateValue(expression: Region, unit: Unit, frame: ExpressionFrame): bigint {
  // The closing stack_value keeps all 64 bits, which an address would not.
  const bytes = Buffer.concat([expression.bytes, Buffer.from(soleRegister(expression) === undefined ? [0x9f] : [])]);
  const [place] = evaluateLocation(new Region(bytes, expression.origin, expression.start), unit, frame);
  if (place.kind === 'register') return frame.register(place.register);
  if (place.kind !== 'value') throw new OptimizedOut();
  return place.value;
}
