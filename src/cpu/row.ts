// A row of the decode table: one encoding's bit pattern, its assembly text and its meaning.
import type { Core } from './core';
import type { Emitter } from './emitter';
import type { Value } from './expression';

export type Fields = Record<string, number>;

type OperandName =
  `r${'d' | 'n' | 'm' | 'a' | 's' | 't' | 't2'}` | `imm${'' | 'r' | 's' | 'lo'}` | 'simm' | 'cond' | 'nzcv';
const OPERAND = /^(r[dnmast]|rt2|imm(r|s|lo)?|simm|cond|nzcv)$/;

/**
 * The fields as `emit` sees them. The interpreter has one handler for each combination of the other fields, and gets
 * operands from the word at run time, as 32-bit values.
 */
export type Operands = Record<OperandName, Value> & Fields;

/** A branch goes `simm` words from itself if it has that field, and otherwise to register `rn`. */
export interface Flow {
  kind: 'jump' | 'call' | 'return';
  taken?(c: Emitter, f: Operands): Value;
}

export interface RowDefinition {
  /** False passes the word on to later rows. */
  valid?(f: Fields): boolean;
  text(f: Fields, pc: number): string;
  /** The meaning as WebAssembly, for the interpreter and the translator alike. */
  emit?(c: Emitter, f: Operands): void;
  flow?: Flow;
  /** The meaning as JavaScript: for a row without `emit` or `flow`, and for the cases that they leave. */
  run?(core: Core, f: Fields): void;
}

export interface Field {
  name: string;
  low: number;
  width: number;
  signed: boolean;
  operand: boolean;
}

export interface Row extends RowDefinition {
  pattern: string;
  mask: number;
  match: number;
  /** The bits of the fields that are not operands. */
  variantMask: number;
  fields: Field[];
}

/** A pattern lists bits from 31 down: runs of 0 and 1, and fields as `name:width`, or `name` for one bit. */
export function row(pattern: string, definition: RowDefinition): Row {
  const fields: Field[] = [];
  let mask = 0;
  let match = 0;
  let variantMask = 0;
  let low = 32;
  for (const part of pattern.split(' ')) {
    const fixed = part[0] === '0' || part[0] === '1';
    const colon = part.indexOf(':');
    const width = fixed ? part.length : colon < 0 ? 1 : Number(part.slice(colon + 1));
    low -= width;
    const bits = (2 ** width - 1) << low;
    if (fixed) {
      mask |= bits;
      match |= parseInt(part, 2) << low;
    } else {
      const name = colon < 0 ? part : part.slice(0, colon);
      const operand = OPERAND.test(name);
      if (!operand) variantMask |= bits;
      fields.push({ name, low, width, signed: name === 'simm', operand });
    }
  }
  if (low !== 0) throw new Error(`the pattern "${pattern}" has ${32 - low} bits`);
  const { valid, text, emit, flow, run } = definition;
  return { pattern, mask, match, variantMask, fields, valid, text, emit, flow, run };
}

export function fieldsOf({ fields }: Row, word: number): Fields {
  const values: Fields = {};
  for (let i = 0; i < fields.length; i++) {
    const { name, low, width, signed } = fields[i];
    const top = word << (32 - low - width);
    values[name] = signed ? top >> (32 - width) : top >>> (32 - width);
  }
  return values;
}
