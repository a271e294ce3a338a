// The WebAssembly binary format, as far as the interpreter and the translator need it.
// Code is a string with one character for each byte: joining strings is the cheapest thing that cold JavaScript does.

export type Code = string;

export const byte = String.fromCharCode;
export const I32 = '\x7f';
export const I64 = '\x7e';
export const V128 = '\x7b';
export type ValueType = typeof I32 | typeof I64 | typeof V128;

export const END = '\x0b';
export const DROP = '\x1a';
export const RETURN = '\x0f';
export const UNREACHABLE = '\x00';
export const BLOCK = '\x02\x40';
export const LOOP = '\x03\x40';
export const IF = '\x04\x40';
export const ELSE = '\x05';

export function unsigned(value: number): Code {
  return value < 0x80 ? byte(value) : byte((value & 0x7f) | 0x80) + unsigned(value >>> 7);
}

export function signed(value: number | bigint): Code {
  if (value >= -64 && value < 64) return byte(Number(value) & 0x7f);
  if (typeof value === 'bigint') return byte(Number(value & 0x7fn) | 0x80) + signed(value >> 7n);
  return byte((value & 0x7f) | 0x80) + signed(Math.floor(value / 128));
}

export const getLocal = (index: number): Code => '\x20' + unsigned(index);
export const setLocal = (index: number, value: Code): Code => value + '\x21' + unsigned(index);
export const branch = (depth: number): Code => '\x0c' + unsigned(depth);
export const branchIf = (depth: number, condition: Code): Code => condition + '\x0d' + unsigned(depth);
export const when = (condition: Code, body: Code): Code => condition + IF + body + END;
export const call = (index: number, ...operands: Code[]): Code => operands.join('') + '\x10' + unsigned(index);
export const simd = (opcode: number): Code => '\xfd' + unsigned(opcode);

/** The signatures that generated functions have, by their index in every module's type section. */
export const Signature = {
  /** (i32) → i32: an instruction handler, a translated region, or the run loop. */
  step: 0,
  /** (service: i32, operand: i32) → i32 */
  service: 1,
  /** (kind: i64, a: i64, b: i64) → i32 */
  flags: 2,
} as const;
const PARAMETERS = [I32, I32 + I32, I64 + I64 + I64];

/** Calls a function of the `step` signature through the table. */
export const callTable = (index: Code, operand: Code): Code => operand + index + '\x11\x00\x00';

/** The locals of one function. Temporaries are reused after `release`. */
export class Locals {
  private types = '';
  private readonly temporaries: Record<ValueType, { indices: number[]; used: number }> = {
    [I32]: { indices: [], used: 0 },
    [I64]: { indices: [], used: 0 },
    [V128]: { indices: [], used: 0 },
  };

  constructor(readonly signature: number) {}

  add(type: ValueType): number {
    this.types += '\x01' + type;
    return PARAMETERS[this.signature].length + this.types.length / 2 - 1;
  }

  temporary(type: ValueType): number {
    const pool = this.temporaries[type];
    return (pool.indices[pool.used++] ??= this.add(type));
  }

  release(): void {
    this.temporaries[I32].used = this.temporaries[I64].used = this.temporaries[V128].used = 0;
  }

  finish(body: Code): WasmFunction {
    return { signature: this.signature, code: unsigned(this.types.length / 2) + this.types + body + END };
  }
}

export interface WasmFunction {
  signature: number;
  code: Code;
}

export type StepFunction = (operand: number) => number;

const sized = (code: Code) => unsigned(code.length) + code;
const section = (id: number, items: Code[]) => byte(id) + sized(unsigned(items.length) + items.join(''));
const TYPES = section(
  1,
  PARAMETERS.map((parameters) => '\x60' + sized(parameters) + sized(I32)),
);

export interface Import {
  signature: number;
  value: CallableFunction;
}

/**
 * Compiles functions over `memory`, and returns them in order. Imports take the first function indices.
 * With `tableSize`, the module has a table of its own.
 */
export function instantiate(
  memory: WebAssembly.Memory,
  imports: Import[],
  functions: WasmFunction[],
  tableSize = 0,
): { functions: StepFunction[]; table: WebAssembly.Table } {
  const pages = unsigned(memory.buffer.byteLength / 0x1_0000);
  const importEntries = imports.map(({ signature }, i) => sized('f') + sized(`${i}`) + '\x00' + byte(signature));
  const exportEntries = functions.map((_, i) => sized(`${i}`) + '\x00' + unsigned(imports.length + i));
  const signatures = functions.map(({ signature }) => byte(signature));
  const bodies = functions.map(({ code }) => sized(code));
  const binary =
    '\0asm\x01\0\0\0' +
    TYPES +
    section(2, [...importEntries, sized('m') + sized('memory') + '\x02\x01' + pages + pages]) +
    section(3, signatures) +
    (tableSize ? section(4, ['\x70\x01' + unsigned(tableSize) + unsigned(tableSize)]) : '') +
    section(7, tableSize ? [...exportEntries, sized('table') + '\x01\x00'] : exportEntries) +
    section(10, bodies);
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(binary, 'latin1')), {
    m: { memory },
    f: Object.fromEntries(imports.map(({ value }, i) => [i, value])),
  });
  return { functions: functions.map((_, i) => exports[i] as StepFunction), table: exports.table as WebAssembly.Table };
}
