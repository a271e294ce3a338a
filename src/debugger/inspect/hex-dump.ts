// Bytes as rows of hexadecimal and text.
import { hexBytes } from '../../common/numbers';

const ROW = 16;

export function hexDump(bytes: Uint8Array): { offset: number; text: string }[] {
  return Array.from({ length: Math.ceil(bytes.length / ROW) }, (_, index) => {
    const row = bytes.subarray(index * ROW, (index + 1) * ROW);
    const characters = String.fromCharCode(...row).replace(/[^ -~]/g, '.');
    return { offset: index * ROW, text: `${hexBytes(row).padEnd(ROW * 3)} ${characters}` };
  });
}
