// GUIDs. In TypeScript a GUID is its registry form in lower case, so it compares with === and keys a Map.
import type { Reader } from './guest-memory';

export type Guid = string;

export const ZERO_GUID: Guid = '00000000-0000-0000-0000-000000000000';

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

export function isGuid(text: string): boolean {
  return /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(text);
}

export function readGuid(memory: Reader, address: number): Guid {
  const a = memory.u32(address);
  const b = memory.u32(address + 4);
  const c = memory.u32(address + 8);
  const d = memory.u32(address + 12);
  return (
    `${HEX[a >>> 24]}${HEX[(a >>> 16) & 255]}${HEX[(a >>> 8) & 255]}${HEX[a & 255]}-` +
    `${HEX[(b >>> 8) & 255]}${HEX[b & 255]}-${HEX[b >>> 24]}${HEX[(b >>> 16) & 255]}-` +
    `${HEX[c & 255]}${HEX[(c >>> 8) & 255]}-${HEX[(c >>> 16) & 255]}${HEX[c >>> 24]}` +
    `${HEX[d & 255]}${HEX[(d >>> 8) & 255]}${HEX[(d >>> 16) & 255]}${HEX[d >>> 24]}`
  );
}

export function guidBytes(guid: Guid): Uint8Array {
  const bytes = Buffer.from(guid.replaceAll('-', ''), 'hex');
  // The first three groups are little-endian integers.
  bytes.subarray(0, 4).swap32();
  bytes.subarray(4, 8).swap16();
  return bytes;
}
