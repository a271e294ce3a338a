// The sections of a firmware file (PI specification, volume 3), with compressed and GUID-defined ones opened up.
import { messageOf } from '../common/errors';
import { alignUp, formatSize, hex } from '../common/numbers';
import { decodeEfi, efiCompressedSize } from './compression/efi';
import { decodeLzma, lzmaSize, undoX86Filter } from './compression/lzma';
import { crc32 } from './crc32';
import type { DecompressionCache } from './decompression-cache';
import { Region } from './region';

export const SectionType = {
  Compression: 0x01,
  GuidDefined: 0x02,
  Disposable: 0x03,
  Pe32: 0x10,
  Pic: 0x11,
  Te: 0x12,
  DxeDepex: 0x13,
  Version: 0x14,
  UserInterface: 0x15,
  Compatibility16: 0x16,
  FirmwareVolumeImage: 0x17,
  FreeformSubtypeGuid: 0x18,
  Raw: 0x19,
  PeiDepex: 0x1b,
  MmDepex: 0x1c,
} as const;

export interface FfsSection {
  type: number;
  /** What follows the common header. */
  data: Uint8Array;
  /** The same bytes, for errors that say where they are. */
  region: Region;
}

/** Sections within sections and volumes within volumes, counted together. */
export const MAX_NESTING = 16;
const MAX_DECOMPRESSED_SIZE = 256 << 20;
const MAX_ITEMS = 200_000;

/** What one firmware image may use in all, so that a small file cannot unfold without end. */
export class Budget {
  private bytes = MAX_DECOMPRESSED_SIZE;
  private items = MAX_ITEMS;

  constructor(readonly cache?: DecompressionCache) {}

  allocate(stream: Region, size: number): Uint8Array {
    if (size > this.bytes) {
      const limit = formatSize(MAX_DECOMPRESSED_SIZE);
      throw stream.error(0, `decompressing ${hex(size)} bytes would pass the limit of ${limit} for one image`);
    }
    this.bytes -= size;
    return new Uint8Array(size);
  }

  count(item: Region): void {
    if (--this.items < 0) throw item.error(0, `the image has more than ${MAX_ITEMS} files and sections`);
  }
}

type Decoder = (stream: Region, budget: Budget) => Uint8Array;

const lzma: Decoder = (stream, budget) => {
  const output = budget.allocate(stream, lzmaSize(stream));
  if (budget.cache) budget.cache.fill(stream.bytes, output, () => decodeLzma(stream, output));
  else decodeLzma(stream, output);
  return output;
};

const lzmaX86: Decoder = (stream, budget) => {
  const output = lzma(stream, budget);
  undoX86Filter(output);
  return output;
};

const efi =
  (variant: 'efi' | 'tiano'): Decoder =>
  (stream, budget) => {
    const output = budget.allocate(stream, efiCompressedSize(stream));
    decodeEfi(stream, output, variant);
    return output;
  };

// EDK II puts the sizes of the output and of a scratch buffer before the stream.
const brotli: Decoder = (stream, budget) => {
  const output = budget.allocate(stream, Number(stream.u64(0)));
  const { bytes } = stream.rest(16, 'the Brotli data');
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- zlib takes time to load, and few images need it.
    const zlib = require('node:zlib') as typeof import('node:zlib');
    output.set(zlib.brotliDecompressSync(bytes, { maxOutputLength: output.length }));
  } catch (error) {
    throw stream.error(0, `the Brotli data is damaged (${messageOf(error)})`);
  }
  return output;
};

const DECODERS: Record<string, Decoder> = {
  'ee4e5898-3914-4259-9d6e-dc7bd79403cf': lzma,
  'd42ae6bd-1352-4bfb-909a-ca72a6eae889': lzmaX86,
  'a31280ad-481e-41b6-95e8-127f4c984779': efi('tiano'),
  '3d532050-5cda-4fd0-879e-0f7f630d5afb': brotli,
};
const CRC32_GUID = 'fc1bcdb0-7d31-49aa-936a-a4600d9dd083';
const PROCESSING_REQUIRED = 1;

function decode(decoder: Decoder, stream: Region, budget: Budget): Region {
  return new Region(decoder(stream, budget), `${stream.origin}, in the data compressed at ${hex(stream.start)}`);
}

function openCompressed(body: Region, budget: Budget): Region {
  const stream = body.rest(5, 'a compression section');
  const method = body.u8(4);
  if (method > 1) throw body.error(4, `unknown compression type ${method}`);
  return method === 0 ? stream : decode(efi('efi'), stream, budget);
}

/** Returns nothing for an encoding that only the firmware's own drivers know. */
function openGuidDefined(section: Region, body: Region, budget: Budget): Region | undefined {
  const guid = body.guid(0);
  if (body.u16(16) < section.length - body.length + 20) throw body.error(16, "a section's data starts in its header");
  const stream = section.rest(body.u16(16), 'a GUID-defined section');
  if (DECODERS[guid]) return decode(DECODERS[guid], stream, budget);
  if (guid !== CRC32_GUID) return body.u16(18) & PROCESSING_REQUIRED ? undefined : stream;
  if (crc32(stream.bytes) !== body.u32(20)) throw body.error(20, "a section's CRC32 does not match its data");
  return stream;
}

/** Calls `found` with each leaf in order. A GUID-defined section that cannot be opened counts as a leaf. */
export function readSections(
  stream: Region,
  depth: number,
  budget: Budget,
  found: (section: FfsSection, depth: number) => void,
): void {
  if (depth > MAX_NESTING) throw stream.error(0, `sections and volumes nest more than ${MAX_NESTING} deep`);
  for (let offset = 0; offset + 4 <= stream.length;) {
    const headerSize = stream.u24(offset) === 0xffffff ? 8 : 4;
    const size = headerSize === 8 ? stream.u32(offset + 4) : stream.u24(offset);
    if (size < headerSize) throw stream.error(offset, `a section has the impossible size ${size}`);
    const section = stream.part(offset, size, 'a section');
    budget.count(section);
    const type = section.u8(3);
    const body = section.rest(headerSize, 'a section');
    let inner: Region | undefined;
    if (type === SectionType.Compression) inner = openCompressed(body, budget);
    if (type === SectionType.GuidDefined) inner = openGuidDefined(section, body, budget);
    if (inner) readSections(inner, depth + 1, budget, found);
    else found({ type, data: body.bytes, region: body }, depth);
    offset = alignUp(offset + size, 4);
  }
}
