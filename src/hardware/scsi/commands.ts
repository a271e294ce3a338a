// SCSI commands, status and sense data (SPC-4 and SBC-3), as every controller carries them.
import { hexBytes } from '../../common/numbers';
import { bytes, UINT8 } from '../../uefi/types';
import { BE16, BE32, BE64, layout, nameIn } from '../layout';

export const Opcode = {
  TEST_UNIT_READY: 0x00,
  REQUEST_SENSE: 0x03,
  READ_6: 0x08,
  WRITE_6: 0x0a,
  INQUIRY: 0x12,
  MODE_SENSE_6: 0x1a,
  START_STOP_UNIT: 0x1b,
  PREVENT_ALLOW_REMOVAL: 0x1e,
  READ_CAPACITY_10: 0x25,
  READ_10: 0x28,
  WRITE_10: 0x2a,
  VERIFY_10: 0x2f,
  SYNCHRONIZE_CACHE_10: 0x35,
  MODE_SENSE_10: 0x5a,
  READ_16: 0x88,
  WRITE_16: 0x8a,
  SYNCHRONIZE_CACHE_16: 0x91,
  READ_CAPACITY_16: 0x9e,
  REPORT_LUNS: 0xa0,
  SECURITY_PROTOCOL_IN: 0xa2,
  READ_12: 0xa8,
  WRITE_12: 0xaa,
  SECURITY_PROTOCOL_OUT: 0xb5,
} as const;

/** Opcode 0x9e is a family, in which this picks READ CAPACITY. */
export const READ_CAPACITY_ACTION = 0x10;
export const CDB_SIZE = 16;

export const ScsiStatus = { GOOD: 0x00, CHECK_CONDITION: 0x02, BUSY: 0x08 } as const;
export const DeviceKind = { DISK: 0x00, CDROM: 0x05, WELL_KNOWN: 0x1e, NONE: 0x1f } as const;

export const SenseKey = {
  NO_SENSE: 0,
  NOT_READY: 2,
  MEDIUM_ERROR: 3,
  ILLEGAL_REQUEST: 5,
  UNIT_ATTENTION: 6,
  DATA_PROTECT: 7,
} as const;

/** The key, the additional code and its qualifier, in 24 bits. */
export const Sense = {
  NONE: 0x000000,
  MEDIUM_NOT_PRESENT: 0x023a00,
  UNRECOVERED_READ_ERROR: 0x031100,
  WRITE_ERROR: 0x030c00,
  INVALID_OPCODE: 0x052000,
  LBA_OUT_OF_RANGE: 0x052100,
  INVALID_FIELD_IN_CDB: 0x052400,
  LUN_NOT_SUPPORTED: 0x052500,
  POWER_ON_OR_RESET: 0x062900,
  WRITE_PROTECTED: 0x072700,
} as const;

export const SENSE_SIZE = 18;

/** In the fixed format. */
export function encodeSense(sense: number): Uint8Array {
  const data = new Uint8Array(SENSE_SIZE);
  [data[0], data[2], data[7], data[12], data[13]] = [0x70, sense >> 16, SENSE_SIZE - 8, sense >> 8, sense];
  return data;
}

/** From the fixed or the descriptor format. */
export function decodeSense(data: Uint8Array): number {
  const [key = 0, code = 0, qualifier = 0] =
    (data[0] & 0x7e) === 0x72 ? data.subarray(1, 4) : [data[2], data[12], data[13]];
  return ((key & 15) << 16) | (code << 8) | qualifier;
}

export function describeStatus(status: number, sense: number): string {
  const name = nameIn(ScsiStatus, status);
  return sense === Sense.NONE ? name : `${name}: ${nameIn(SenseKey, sense >> 16)}, ${nameIn(Sense, sense)}`;
}

export const Inquiry = layout('INQUIRY data', {
  /** The qualifier in the top 3 bits, then the kind. */
  peripheral: UINT8,
  removable: UINT8,
  version: UINT8,
  format: UINT8,
  remaining: UINT8,
  flags: bytes(3),
  vendor: bytes(8),
  product: bytes(16),
  revision: bytes(4),
});
export const REMOVABLE = 0x80;
export const VitalPage = { SUPPORTED: 0x00, SERIAL: 0x80, BLOCK_LIMITS: 0xb0 } as const;
export const CD_BLOCK = 2048;
/** In the device-specific byte of a mode parameter header. */
export const WRITE_PROTECT = 0x80;

export const Capacity10 = layout('READ CAPACITY (10) data', { lastBlock: BE32, blockSize: BE32 });
export const Capacity16 = layout('READ CAPACITY (16) data', {
  lastBlock: BE64,
  blockSize: BE32,
  protection: UINT8,
  physicalExponent: UINT8,
  lowestAligned: BE16,
  reserved: bytes(16),
});

/** The CDB of SECURITY PROTOCOL IN and OUT. The top bit of `flags` has `length` count units of 512 bytes. */
export const SecurityCdb = layout('SECURITY PROTOCOL command', {
  opcode: UINT8,
  protocol: UINT8,
  specific: BE16,
  flags: UINT8,
  reserved: UINT8,
  length: BE32,
  rest: bytes(2),
});

/** By the top 3 bits of the opcode: the CDB's size, and the offset and size of its address and of its length. */
const GROUPS = [
  { size: 6, lba: [1, 3], length: [4, 1] },
  { size: 10, lba: [2, 4], length: [7, 2] },
  { size: 10, lba: [2, 4], length: [7, 2] },
  undefined,
  { size: 16, lba: [2, 8], length: [10, 4] },
  { size: 12, lba: [2, 4], length: [6, 4] },
];

const READS: number[] = [Opcode.READ_6, Opcode.READ_10, Opcode.READ_12, Opcode.READ_16];
const WRITES: number[] = [Opcode.WRITE_6, Opcode.WRITE_10, Opcode.WRITE_12, Opcode.WRITE_16];
// prettier-ignore
const QUESTIONS: number[] = [
  Opcode.REQUEST_SENSE, Opcode.INQUIRY, Opcode.MODE_SENSE_6, Opcode.MODE_SENSE_10, Opcode.READ_CAPACITY_10,
  Opcode.READ_CAPACITY_16, Opcode.REPORT_LUNS, Opcode.SECURITY_PROTOCOL_IN,
];

export interface Cdb {
  readonly bytes: Uint8Array;
  readonly opcode: number;
  readonly lba: bigint;
  /** In blocks if it moves blocks, and else in bytes. */
  readonly length: number;
  readonly movesBlocks: boolean;
  readonly direction: 'in' | 'out' | 'none';
}

export function parseCdb(given: Uint8Array): Cdb {
  const [opcode = 0] = given;
  const group = GROUPS[opcode >> 5] ?? GROUPS[4]!;
  const data = Buffer.concat([given], group.size);
  const field = ([offset, size]: number[]): bigint =>
    data.subarray(offset, offset + size).reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  const movesBlocks = READS.includes(opcode) || WRITES.includes(opcode);
  let length = Number(field(opcode === Opcode.INQUIRY ? [3, 2] : group.length));
  if (opcode === Opcode.READ_CAPACITY_10) length = Capacity10.size;
  if (movesBlocks && group.size === 6) length ||= 256;
  const lba = BigInt.asUintN(group.size === 6 ? 21 : 64, field(group.lba));
  const sends = WRITES.includes(opcode) || opcode === Opcode.SECURITY_PROTOCOL_OUT;
  const direction = sends ? 'out' : movesBlocks || QUESTIONS.includes(opcode) ? 'in' : 'none';
  return { bytes: data, opcode, lba, length, movesBlocks, direction };
}

export function makeCdb(opcode: number, length = 0, lba = 0n): Uint8Array {
  const group = GROUPS[opcode >> 5]!;
  const data = new Uint8Array(group.size);
  const put = ([offset, size]: number[], value: bigint): void => {
    for (let index = 0; index < size; index++)
      data[offset + size - 1 - index] = Number((value >> BigInt(8 * index)) & 0xffn);
  };
  put(group.lba, lba);
  put(group.length, BigInt(length));
  data[0] = opcode;
  if (opcode === Opcode.READ_CAPACITY_16) data[1] = READ_CAPACITY_ACTION;
  return data;
}

/** `READ_10 LBA 64, 8 blocks [28 00 ...]` */
export function describeCdb({ bytes: data, opcode, lba, length, movesBlocks }: Cdb): string {
  const range = movesBlocks ? ` LBA ${lba}, ${length} ${length === 1 ? 'block' : 'blocks'}` : '';
  return `${nameIn(Opcode, opcode)}${range} [${hexBytes(data)}]`;
}
