// The WebAssembly binary format, as far as the interpreter and the translator need it.
// Code is a string with one character for each byte: joining strings is the cheapest thing that cold JavaScript does.

export type Code = string;

export const byte = String.fromCharCode;
export const I32 = '\x7f';
export const I64 = '\x7e';
export type ValueType = typeof I32 | typeof I64;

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

export const callTable = (signature: number, index: Code, ...operands: Code[]): Code =>
  operands.join('') + index + '\x11' + byte(signature) + '\x00';

/** The locals of one function. Temporaries are reused after `release`. */
export class Locals {
  private types = '';
  private readonly temporaries: Record<ValueType, { indices: number[]; used: number }> = {
    [I32]: { indices: [], used: 0 },
    [I64]: { indices: [], used: 0 },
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
    this.temporaries[I32].used = this.temporaries[I64].used = 0;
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

interface Links {
  /** An imported function of the `service` signature, which takes function index 0. */
  service?: CallableFunction;
  /** A table to import, or the size of one that the module makes and exports. */
  table: WebAssembly.Table | number;
}

const importOf = (name: string, description: Code) => sized('m') + sized(name) + description;

/** Compiles functions over `memory`, and returns them in order. */
export function instantiate(
  memory: WebAssembly.Memory,
  { service, table }: Links,
  functions: WasmFunction[],
): { functions: StepFunction[]; table: WebAssembly.Table } {
  const limits = (size: number) => '\x01' + unsigned(size) + unsigned(size);
  const ownsTable = typeof table === 'number';
  const tableType = '\x70' + limits(ownsTable ? table : table.length);
  const imports = [importOf('memory', '\x02' + limits(memory.buffer.byteLength / 0x1_0000))];
  const exported = functions.map((_, i) => sized(`${i}`) + '\x00' + unsigned(i + (service ? 1 : 0)));
  if (service) imports.push(importOf('service', '\x00' + byte(Signature.service)));
  if (ownsTable) exported.push(sized('table') + '\x01\x00');
  else imports.push(importOf('table', '\x01' + tableType));
  const signatures = functions.map(({ signature }) => byte(signature));
  const bodies = functions.map(({ code }) => sized(code));
  const binary =
    '\0asm\x01\0\0\0' +
    TYPES +
    section(2, imports) +
    section(3, signatures) +
    (ownsTable ? section(4, [tableType]) : '') +
    section(7, exported) +
    section(10, bodies);
  const module = new WebAssembly.Module(Buffer.from(binary, 'latin1'));
  const { exports } = new WebAssembly.Instance(module, { m: { memory, service, table } } as WebAssembly.Imports);
  return { functions: functions.map((_, i) => exports[i] as StepFunction), table: exports.table as WebAssembly.Table };
}
