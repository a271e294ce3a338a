// The compression of the UEFI specification (LZ77 with Huffman-coded blocks), and its Tiano variant with a wider window.
import type { Region } from '../region';

const HEADER_SIZE = 8;
const MAX_CODE_LENGTH = 16;

/** Reads one symbol. */
type Code = () => number;

class BitReader {
  private position = 0;

  constructor(private readonly data: Region) {}

  damaged(): Error {
    return this.data.error(this.position >>> 3, 'the EFI-compressed data is damaged at or before this offset');
  }

  bits(count: number): number {
    if (this.position + count > this.data.length * 8) {
      throw this.data.error(this.data.length, 'the EFI-compressed data ends early: it is truncated or damaged');
    }
    let value = 0;
    for (; count > 0; count--, this.position++) {
      value = value * 2 + ((this.data.bytes[this.position >>> 3] >> (~this.position & 7)) & 1);
    }
    return value;
  }

  /** Reads a count of symbols and then their code lengths, which `readLengths` appends, one or more a call. */
  code(countBits: number, symbols: number, readLengths: (lengths: number[]) => void): Code {
    const count = this.bits(countBits);
    if (count === 0) {
      const only = this.bits(countBits);
      if (only >= symbols) throw this.damaged();
      return () => only;
    }
    if (count > symbols) throw this.damaged();
    const lengths: number[] = [];
    while (lengths.length < count) readLengths(lengths);
    const byLength = Array.from({ length: MAX_CODE_LENGTH + 1 }, (): number[] => []);
    lengths.forEach((length, symbol) => byLength[length].push(symbol));
    // The code is canonical: the codes of one length are consecutive, and come before all longer ones.
    return () => {
      for (let length = 1, rank = 0; length <= MAX_CODE_LENGTH; length++) {
        rank = rank * 2 + this.bits(1);
        if (rank < byLength[length].length) return byLength[length][rank];
        rank -= byLength[length].length;
      }
      throw this.damaged();
    };
  }

  /** A length of three bits, where 7 goes on in unary. */
  shortLength(): number {
    let length = this.bits(3);
    if (length === 7) while (length <= MAX_CODE_LENGTH && this.bits(1)) length++;
    if (length > MAX_CODE_LENGTH) throw this.damaged();
    return length;
  }
}

function readBlockCodes(reader: BitReader, distanceCountBits: number): { symbol: Code; distanceWidth: Code } {
  const zeros = (count: number): number[] => new Array<number>(count).fill(0);
  const lengthCode = reader.code(5, 19, (lengths) => {
    if (lengths.push(reader.shortLength()) === 3) lengths.push(...zeros(reader.bits(2)));
  });
  const symbol = reader.code(9, 510, (lengths) => {
    const value = lengthCode();
    if (value > 2) lengths.push(value - 2);
    else lengths.push(...zeros(value === 0 ? 1 : value === 1 ? reader.bits(4) + 3 : reader.bits(9) + 20));
  });
  return { symbol, distanceWidth: reader.code(distanceCountBits, 31, (lengths) => lengths.push(reader.shortLength())) };
}

/** The size that the header promises. */
export function efiCompressedSize(stream: Region): number {
  return stream.part(0, HEADER_SIZE, 'the compression header').u32(4);
}

/** Fills `output`, whose length is `efiCompressedSize(stream)`. */
export function decodeEfi(stream: Region, output: Uint8Array, variant: 'efi' | 'tiano'): void {
  const reader = new BitReader(stream.part(HEADER_SIZE, stream.u32(0), 'the compressed data'));
  for (let written = 0; written < output.length;) {
    let remaining = reader.bits(16) || 0x10000;
    const { symbol, distanceWidth } = readBlockCodes(reader, variant === 'efi' ? 4 : 5);
    for (; remaining > 0 && written < output.length; remaining--) {
      const value = symbol();
      if (value < 256) {
        output[written++] = value;
        continue;
      }
      const width = distanceWidth();
      const distance = 1 + (width < 2 ? width : 2 ** (width - 1) + reader.bits(width - 1));
      if (distance > written) throw reader.damaged();
      const end = Math.min(output.length, written + value - 253);
      for (; written < end; written++) output[written] = output[written - distance];
    }
  }
}
