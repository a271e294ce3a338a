// An LZMA decoder for the ".lzma" container that EDK II's LzmaCompress writes, and the x86 branch filter that goes with it.
//
// Every launch from a firmware image waits for this, so it is written for speed. The output is its own dictionary, all
// state is 32-bit integers, and trees of bits are decoded without branches, since a processor cannot predict them.
import type { Region } from '../region';

const HEADER_SIZE = 13;

// Where each group of adaptive probabilities starts in the one table that holds them all.
const IS_MATCH = 0;
const IS_REPEAT = IS_MATCH + 12 * 16;
const IS_OLDER_THAN_0 = IS_REPEAT + 12;
const IS_OLDER_THAN_1 = IS_OLDER_THAN_0 + 12;
const IS_OLDER_THAN_2 = IS_OLDER_THAN_1 + 12;
const IS_LONG_REPEAT = IS_OLDER_THAN_2 + 12;
const DISTANCE_SLOT = IS_LONG_REPEAT + 12 * 16;
const DISTANCE_LOW = DISTANCE_SLOT + 4 * 64;
const DISTANCE_ALIGN = DISTANCE_LOW + 128;
const LENGTH_MODEL_SIZE = 2 + 2 * 16 * 8 + 256;
const MATCH_LENGTH = DISTANCE_ALIGN + 16;
const REPEAT_LENGTH = MATCH_LENGTH + LENGTH_MODEL_SIZE;
const LITERAL = REPEAT_LENGTH + LENGTH_MODEL_SIZE;

/** `range` and `code` are unsigned, but held as signed so that they are never boxed. */
class RangeDecoder {
  private range = -1;
  private code = 0;
  position = HEADER_SIZE + 5;
  private readonly odds: Uint16Array;

  constructor(
    private readonly input: Uint8Array,
    contexts: number,
  ) {
    this.odds = new Uint16Array(contexts).fill(1024);
    for (let index = HEADER_SIZE + 1; index < this.position; index++) this.code = (this.code << 8) | input[index];
  }

  bit(context: number): number {
    if (this.range >>> 24 === 0) {
      this.range <<= 8;
      this.code = (this.code << 8) | this.input[this.position++];
    }
    const odds = this.odds[context];
    const bound = Math.imul(this.range >>> 11, odds);
    if (this.code >>> 0 < bound >>> 0) {
      this.range = bound;
      this.odds[context] = odds + ((2048 - odds) >> 5);
      return 0;
    }
    this.range = (this.range - bound) | 0;
    this.code = (this.code - bound) | 0;
    this.odds[context] = odds - (odds >> 5);
    return 1;
  }

  /** A number below `limit`, a power of two, from its highest bit down. */
  tree(base: number, limit: number): number {
    const { input, odds: table } = this;
    let { range, code, position } = this;
    let node = 1;
    do {
      if (range >>> 24 === 0) {
        range <<= 8;
        code = (code << 8) | input[position++];
      }
      const odds = table[(base + node) | 0];
      const bound = Math.imul(range >>> 11, odds);
      const ones = -Number(code >>> 0 >= bound >>> 0) | 0;
      range = (bound + ((range - bound - bound) & ones)) | 0;
      code = (code - (bound & ones)) | 0;
      table[(base + node) | 0] = odds - ((odds - (2017 & ~ones)) >> 5);
      node = ((node << 1) - ones) | 0;
    } while (node < limit);
    this.range = range;
    this.code = code;
    this.position = position;
    return node - limit;
  }

  /** A byte that follows a match. While its bits agree with `expected`, they have probabilities of their own. */
  literalAfterMatch(base: number, expected: number): number {
    const { input, odds: table } = this;
    let { range, code, position } = this;
    let node = 1;
    let agreeing = 0x100;
    do {
      if (range >>> 24 === 0) {
        range <<= 8;
        code = (code << 8) | input[position++];
      }
      expected <<= 1;
      const context = (base + agreeing + (expected & agreeing) + node) | 0;
      const odds = table[context];
      const bound = Math.imul(range >>> 11, odds);
      const ones = -Number(code >>> 0 >= bound >>> 0) | 0;
      range = (bound + ((range - bound - bound) & ones)) | 0;
      code = (code - (bound & ones)) | 0;
      table[context] = odds - ((odds - (2017 & ~ones)) >> 5);
      node = ((node << 1) - ones) | 0;
      agreeing &= ~(expected ^ ones);
    } while (node < 0x100);
    this.range = range;
    this.code = code;
    this.position = position;
    return node & 0xff;
  }

  /** A number of `count` bits, from its lowest bit up. */
  reversedTree(base: number, count: number): number {
    let value = this.tree(base, 1 << count);
    value = ((value & 0x55) << 1) | ((value >> 1) & 0x55);
    value = ((value & 0x33) << 2) | ((value >> 2) & 0x33);
    return (((value & 0x0f) << 4) | (value >> 4)) >> (8 - count);
  }

  /** Bits whose two values are equally likely. */
  plainBits(count: number): number {
    let { range, code } = this;
    let value = 0;
    for (; count > 0; count--) {
      if (range >>> 24 === 0) {
        range <<= 8;
        code = (code << 8) | this.input[this.position++];
      }
      range >>>= 1;
      const zeros = (code - range) >> 31;
      code = (code - (range & ~zeros)) | 0;
      value = ((value << 1) + zeros + 1) | 0;
    }
    this.range = range;
    this.code = code;
    return value;
  }

  length(model: number, phase: number): number {
    if (this.bit(model) === 0) return 2 + this.tree(model + 2 + phase * 8, 8);
    if (this.bit(model + 1) === 0) return 10 + this.tree(model + 130 + phase * 8, 8);
    return 18 + this.tree(model + 258, 256);
  }

  /** One less than how far back a match starts. Negative for the end marker. */
  distance(length: number): number {
    const slot = this.tree(DISTANCE_SLOT + Math.min(length - 2, 3) * 64, 64);
    if (slot < 4) return slot;
    const count = (slot >> 1) - 1;
    const top = (2 | (slot & 1)) << count;
    if (slot < 14) return top | this.reversedTree(DISTANCE_LOW + top - slot, count);
    return top | (this.plainBits(count - 4) << 4) | this.reversedTree(DISTANCE_ALIGN, 4);
  }
}

/** The size that the header promises. */
export function lzmaSize(stream: Region): number {
  return Number(stream.part(0, HEADER_SIZE + 5, 'the LZMA header').u64(5));
}

/** Fills `output`, whose length is `lzmaSize(stream)`. */
export function decodeLzma(stream: Region, output: Uint8Array): void {
  const properties = stream.u8(0);
  if (properties >= 9 * 5 * 5 || stream.u8(HEADER_SIZE) !== 0) throw stream.error(0, 'the LZMA header is damaged');
  const contextBits = properties % 9;
  const literalPhases = 1 << (Math.floor(properties / 9) % 5);
  const phaseMask = (1 << Math.floor(properties / 45)) - 1;
  const decoder = new RangeDecoder(stream.bytes, LITERAL + ((0x300 * literalPhases) << contextBits));
  const inputSize = stream.length;
  const size = output.length;
  // `state` sums up the last few packets; below 7, the last was a literal. The last four distances can be used again.
  let state = 0;
  let distance0 = 0;
  let distance1 = 0;
  let distance2 = 0;
  let distance3 = 0;
  let previous = 0;
  let written = 0;

  while (written < size && decoder.position <= inputSize) {
    const phase = written & phaseMask;
    if (decoder.bit(IS_MATCH + state * 16 + phase) === 0) {
      const context = ((written & (literalPhases - 1)) << contextBits) + (previous >> (8 - contextBits));
      const base = LITERAL + 0x300 * context;
      previous = state < 7 ? decoder.tree(base, 256) : decoder.literalAfterMatch(base, output[written - distance0 - 1]);
      output[written++] = previous;
      state = state < 4 ? 0 : state < 10 ? state - 3 : state - 6;
      continue;
    }
    let length = 1;
    if (decoder.bit(IS_REPEAT + state) === 0) {
      length = decoder.length(MATCH_LENGTH, phase);
      distance3 = distance2;
      distance2 = distance1;
      distance1 = distance0;
      distance0 = decoder.distance(length);
      state = state < 7 ? 7 : 10;
    } else {
      let long = 1;
      if (decoder.bit(IS_OLDER_THAN_0 + state) === 0) {
        long = decoder.bit(IS_LONG_REPEAT + state * 16 + phase);
      } else {
        let chosen = distance1;
        if (decoder.bit(IS_OLDER_THAN_1 + state) !== 0) {
          chosen = distance2;
          if (decoder.bit(IS_OLDER_THAN_2 + state) !== 0) {
            chosen = distance3;
            distance3 = distance2;
          }
          distance2 = distance1;
        }
        distance1 = distance0;
        distance0 = chosen;
      }
      if (long) length = decoder.length(REPEAT_LENGTH, phase);
      state = state >= 7 ? 11 : long ? 8 : 9;
    }
    if (distance0 < 0 || distance0 >= written || length > size - written) break;
    let from = written - distance0 - 1;
    if (length > 32 && distance0 === 0) {
      previous = output[from];
      output.fill(previous, written, (written += length));
    } else {
      for (const end = written + length; written < end;) output[written++] = previous = output[from++];
    }
  }

  if (decoder.position > inputSize)
    throw stream.error(inputSize, 'the LZMA data ends early: it is truncated or damaged');
  if (written < size) throw stream.error(decoder.position, 'the LZMA data is damaged at or before this offset');
}

/** Turns the targets of x86 CALL and JMP instructions, made absolute so as to compress better, back into relative ones. */
export function undoX86Filter(bytes: Uint8Array): void {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const isSignByte = (byte: number): boolean => byte === 0 || byte === 0xff;
  // Bit n is set if the byte n + 1 places back is an opcode that was left alone.
  let skipped = 0;
  for (let at = 0; at + 5 <= bytes.length; at++) {
    const recent = skipped & 7;
    skipped = recent << 1;
    if ((bytes[at] & 0xfe) !== 0xe8) continue;
    const back = 32 - Math.clz32(recent);
    const ambiguous = recent !== 0 && ((recent & (recent - 1)) !== 0 || isSignByte(bytes[at + 4 - back]));
    if (ambiguous || !isSignByte(bytes[at + 4])) {
      skipped |= 1;
      continue;
    }
    let target = (view.getInt32(at + 1, true) - (at + 5)) | 0;
    if (recent !== 0 && isSignByte((target >>> (24 - back * 8)) & 0xff)) {
      target = ((target ^ (-1 >>> (back * 8))) - (at + 5)) | 0;
    }
    view.setInt32(at + 1, (target << 7) >> 7, true);
    at += 4;
    skipped = 0;
  }
}
