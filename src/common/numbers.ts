// Spelling and rounding of addresses and sizes. These work above 32 bits, where JavaScript's bit operators do not.

export function hex(value: number | bigint, digits = 1): string {
  return `0x${value.toString(16).padStart(digits, '0')}`;
}

export function hexBytes(bytes: Uint8Array, separator = ' '): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(separator);
}

export function alignDown(value: number, alignment: number): number {
  return value - (value % alignment);
}

export function alignUp(value: number, alignment: number): number {
  return alignDown(value + alignment - 1, alignment);
}

/** A size in the largest binary unit that divides it: "64 KB", "4097 bytes". */
export function formatSize(bytes: number): string {
  const units = [bytes === 1 ? 'byte' : 'bytes', 'KB', 'MB', 'GB', 'TB'];
  let unit = 0;
  for (; bytes >= 1024 && bytes % 1024 === 0 && unit < units.length - 1; unit++) bytes /= 1024;
  return `${bytes} ${units[unit]}`;
}

/** Reads a decimal or 0x number, with optional underscores. */
export function parseInteger(text: string): bigint | undefined {
  return /^(0x[0-9a-f][0-9a-f_]*|\d[\d_]*)$/i.test(text) ? BigInt(text.replaceAll('_', '')) : undefined;
}

/** An integer that may end in K, M, G or T. */
export function parseSize(text: string): bigint | undefined {
  const [, digits, unit] = /^(.*?)([KMGT]?)$/is.exec(text)!;
  const count = parseInteger(digits);
  return count && unit ? count << BigInt(10 * ('KMGT'.indexOf(unit.toUpperCase()) + 1)) : count;
}

/**
 * The 64 bits of a register. Most fit a number, which is many times cheaper to make and to convert than a bigint; the
 * rest are a bigint. Code that takes a word must accept either form of any value.
 */
export type Word = number | bigint;

/** A number holds a word exactly if its upper half is less than this. */
const EXACT_UPPER = 2 ** 21;

/** From its two unsigned halves. */
export function wordOf(lower: number, upper: number): Word {
  if (upper === 0) return lower;
  return upper < EXACT_UPPER ? upper * 2 ** 32 + lower : (BigInt(upper) << 32n) | BigInt(lower);
}
