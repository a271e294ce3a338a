// Where ArmVirtPkg's SerialPortLib and DebugLib find the UART. The HOB has grown from one address to two (the console's
// and debug output's), and then by a debug level. The libraries of each period refuse any size but their own, so the size
// is read from the code of each image that looks for the HOB.
import { MOST_FITTED_BYTES, type GuidHob } from '../core/platform';
import { asBuffer } from '../formats/region';
import { guidBytes } from '../uefi/guid';
import { knownGuid } from '../uefi/guid-names';
import { encode, UINT64 } from '../uefi/types';

const GUID = knownGuid('gEarlyPL011BaseAddressGuid');
/** The header and the GUID. */
const DATA_OFFSET = 24;
/** How many instructions the test of the length and the use of the data may take, unoptimised. */
const REACH = 24;

type Encoding = readonly [mask: number, bits: number];
const LOAD_LENGTH: Encoding = [0xfffffc00, 0x79400400]; // ldrh Wt, [Xn, #2]
const SUBTRACT: Encoding = [0x5fc00000, 0x51000000]; // sub, subs or cmp, with an immediate
const COMPARE_IF: Encoding = [0x7fe00c10, 0x7a400800]; // ccmp, with an immediate
const NARROW: Encoding = [0x7f800000, 0x12000000]; // and, with an immediate
const MOVE: Encoding = [0x7fe0ffe0, 0x2a0003e0];
const BRANCH: Encoding = [0x1c000000, 0x14000000];
const DATA_USES: readonly Encoding[] = [
  [0xfffffc00, 0xf9400c00], // ldr Xt, [Xn, #24]
  [0xfffffc00, 0xf9401000], // ldr Xt, [Xn, #32]
  [0xfffffc00, 0x91006000], // add Xd, Xn, #24
];

const is = (word: number, [mask, bits]: Encoding): boolean => (word & mask) >>> 0 === bits;

/** The constant that a loaded length is compared with: all that is subtracted from it before the next branch. */
function comparedLength([load, ...rest]: readonly number[]): number {
  let [register, total] = [load & 31, 0];
  for (const word of rest) {
    if (is(word, BRANCH)) break;
    const [target, first, second] = [word & 31, (word >> 5) & 31, (word >> 16) & 31];
    if ((is(word, MOVE) ? second : first) !== register) continue;
    if (is(word, COMPARE_IF)) return total + second;
    if (is(word, SUBTRACT)) total += (word >> 10) & 0xfff;
    if ([SUBTRACT, NARROW, MOVE].some((encoding) => is(word, encoding))) register = target;
  }
  return total;
}

function sizeFor(image: Uint8Array): number | undefined {
  const bytes = asBuffer(image);
  if (!bytes.includes(asBuffer(guidBytes(GUID)))) return undefined;
  for (let at = 0; at + REACH * 4 <= bytes.length; at += 4) {
    if (!is(bytes.readUInt32LE(at), LOAD_LENGTH)) continue;
    const words = Array.from({ length: REACH }, (_, index) => bytes.readUInt32LE(at + index * 4));
    const size = comparedLength(words) - DATA_OFFSET;
    const usesData = words.some((word) => DATA_USES.some((encoding) => is(word, encoding)));
    if (usesData && size > 0 && size <= MOST_FITTED_BYTES && size % 8 === 0) return size;
  }
  return undefined;
}

export function uartHob(base: number): GuidHob {
  const address = encode(UINT64, base);
  return { guid: GUID, data: Buffer.concat([address, address, Buffer.alloc(8)]), sizeFor };
}
