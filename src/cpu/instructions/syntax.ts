// Pieces of assembly text, spelt as LLVM spells them.
import { hex } from '../../common/numbers';

export const SHIFT_NAMES = ['lsl', 'lsr', 'asr', 'ror'];
export const EXTEND_NAMES = ['uxtb', 'uxth', 'uxtw', 'uxtx', 'sxtb', 'sxth', 'sxtw', 'sxtx'];
/** By the logarithm of the size in bytes. */
export const SIZE_LETTERS = 'bhsdq';

export const reg = (sf: number, n: number): string => (sf ? 'x' : 'w') + (n === 31 ? 'zr' : n);
export const regSp = (sf: number, n: number): string => (n === 31 ? (sf ? 'sp' : 'wsp') : reg(sf, n));
export const scalar = (size: number, n: number): string => SIZE_LETTERS[size] + n;
export const arrangement = (size: number, q: number): string => `${(8 << q) >> size}${SIZE_LETTERS[size]}`;
export const vector = (size: number, q: number, n: number): string => `v${n}.${arrangement(size, q)}`;
export const lane = (size: number, n: number, index: number): string => `v${n}.${SIZE_LETTERS[size]}[${index}]`;
export const address = (value: number): string => hex(BigInt.asUintN(64, BigInt(value)));

/** Small numbers read best in decimal, and the others in hexadecimal. */
export function immediate(value: number | bigint): string {
  if (value > -256 && value < 256) return `#${value}`;
  return value < 0 ? `#-${hex(-value)}` : `#${hex(value)}`;
}

export function registerList(first: number, count: number, suffix: string): string {
  return `{ ${Array.from({ length: count }, (_, i) => `v${(first + i) % 32}.${suffix}`).join(', ')} }`;
}

/** Empty operands are left out. */
export function line(mnemonic: string, ...operands: string[]): string {
  return `${mnemonic} ${operands.filter(Boolean).join(', ')}`.trimEnd();
}
