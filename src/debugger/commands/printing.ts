// Numbers and bytes, as the Shell prints them.
import { hexBytes } from '../../common/numbers';
import type { CommandContext } from './command';

export function upperHex(value: number | bigint, digits: number): string {
  return value.toString(16).toUpperCase().padStart(digits, '0');
}

/** Prints bytes as the Shell's `dblk` and `dmem` do, 16 a line. */
export function printDump(context: CommandContext, bytes: Uint8Array, firstOffset = 0): void {
  for (let offset = 0; offset < bytes.length; offset += 16) {
    const row = Array.from(bytes.subarray(offset, offset + 16));
    const digits = row.map((byte, index) => upperHex(byte, 2) + (index === 7 ? '-' : ' ')).join('');
    const text = row.map((byte) => (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : '.')).join('');
    context.print(`  ${upperHex(firstOffset + offset, 8)}: ${digits.padEnd(48)} *${text}*`);
  }
}

/** Sixteen a line. */
export function printBytes(context: CommandContext, bytes: Uint8Array): void {
  for (let offset = 0; offset < bytes.length; offset += 16)
    context.print(hexBytes(bytes.subarray(offset, offset + 16)));
}
