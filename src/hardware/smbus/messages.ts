// What SMBus 2.0 puts on the wire, and the frames of a chip that answers in 32-byte pieces.
import { bytes, UINT16, UINT32, UINT8 } from '../../uefi/types';
import { layout } from '../layout';

export const MAX_BLOCK = 32;
/** Where a chip sends Host Notify. */
export const HOST_ADDRESS = 0x08;
/** Where every ARP-capable chip listens. */
export const ARP_ADDRESS = 0x61;
export const ArpCommand = { PREPARE: 1, RESET: 2, GET_UDID: 3, ASSIGN: 4 } as const;
export const UDID_SIZE = 16;
/** The last byte of a Get UDID reply from a chip that has no address. */
export const NO_ADDRESS = 0xff;

/** The addresses that ARP may hand out: those that neither I2C nor SMBus reserves. */
export function isAssignable(address: number): boolean {
  return address >= 0x10 && address <= 0x77 && ![0x28, 0x2c, 0x2d, 0x37, ARP_ADDRESS].includes(address);
}

/** The packet error code: CRC-8 with polynomial 0x07, over every byte of a transaction, addresses included. */
export function pec(message: Iterable<number>): number {
  let crc = 0;
  for (const byte of message) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x80 ? 0x07 : 0)) & 0xff;
  }
  return crc;
}

export const FramedCommand = { REQUEST: 0x20, RESPONSE: 0x21 } as const;
export const FramedError = { NONE: 0, UNKNOWN_OPCODE: 1, BAD_PARAMETER: 2 } as const;
export const FRAME_DATA = 20;

export const FramedRequest = layout('STD_SMBUS_REQ', {
  lun: UINT8,
  arg: UINT8,
  opcode: UINT16,
  offset: UINT32,
  length: UINT32,
});

/** Always sent whole: unused data is zero, and so is everything after `opcode` in an error frame. */
export const FramedResponse = layout('STD_SMBUS_RSP', {
  error_code: UINT16,
  opcode: UINT16,
  total_length: UINT32,
  length: UINT32,
  data: bytes(FRAME_DATA),
});
