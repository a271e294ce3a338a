// GUIDs. In TypeScript a GUID is its registry form in lower case, so it compares with === and keys a Map.
import type { Reader } from './guest-memory';

export type Guid = string;

export const ZERO_GUID: Guid = '00000000-0000-0000-0000-000000000000';

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

export function isGuid(text: string): boolean {
  return /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(text);
}

const MEMO_SIZE = 1024;
/** Firmware names the same few hundred GUIDs in every call, and a string that was seen before is already hashed. */
const memoWords = new Int32Array(MEMO_SIZE * 4);
const memoTexts = new Array<Guid>(MEMO_SIZE).fill(ZERO_GUID);
const memoBytes = new Map<Guid, Uint8Array>();

export function readGuid(memory: Reader, address: number): Guid {
  const a = memory.u32(address) | 0;
  const b = memory.u32(address + 4) | 0;
  const c = memory.u32(address + 8) | 0;
  const d = memory.u32(address + 12) | 0;
  const index = (a ^ (a >>> 12) ^ d) & (MEMO_SIZE - 1);
  const at = index * 4;
  if (memoWords[at] !== a || memoWords[at + 1] !== b || memoWords[at + 2] !== c || memoWords[at + 3] !== d) {
    memoWords.set([a, b, c, d], at);
    memoTexts[index] = guidText(a, b, c, d);
  }
  return memoTexts[index];
}

function guidText(a: number, b: number, c: number, d: number): Guid {
  return (
    `${HEX[a >>> 24]}${HEX[(a >>> 16) & 255]}${HEX[(a >>> 8) & 255]}${HEX[a & 255]}-` +
    `${HEX[(b >>> 8) & 255]}${HEX[b & 255]}-${HEX[b >>> 24]}${HEX[(b >>> 16) & 255]}-` +
    `${HEX[c & 255]}${HEX[(c >>> 8) & 255]}-${HEX[(c >>> 16) & 255]}${HEX[c >>> 24]}` +
    `${HEX[d & 255]}${HEX[(d >>> 8) & 255]}${HEX[(d >>> 16) & 255]}${HEX[d >>> 24]}`
  );
}

/** As `guidBytes`, for a caller that only reads them. */
export function sharedGuidBytes(guid: Guid): Uint8Array {
  let bytes = memoBytes.get(guid);
  if (bytes) return bytes;
  if (memoBytes.size >= MEMO_SIZE) memoBytes.clear();
  memoBytes.set(guid, (bytes = Uint8Array.from(guidBytes(guid))));
  return bytes;
}

export function guidBytes(guid: Guid): Uint8Array {
  const bytes = Buffer.from(guid.replaceAll('-', ''), 'hex');
  // The first three groups are little-endian integers.
  bytes.subarray(0, 4).swap32();
  bytes.subarray(4, 8).swap16();
  return bytes;
}
