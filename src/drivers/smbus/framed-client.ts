// Reads a whole record from a chip that serves it in 32-byte frames.
import { hex } from '../../common/numbers';
import { FRAME_DATA, FramedCommand, FramedRequest, FramedResponse, MAX_BLOCK } from '../../hardware/smbus/messages';
import { check, Status, StatusError } from '../../uefi/status';
import { ref } from '../../uefi/types';
import { smbusAddress, type SmbusLib } from './smbus-lib';

/** Throws a StatusError for a bus error, an error frame, or a frame that does not fit those before it. */
export function readFramedRecord(lib: SmbusLib, chip: number, opcode: number, pec: boolean): Uint8Array {
  const parts: Uint8Array[] = [];
  const status = ref(Status.SUCCESS);
  for (let offset = 0, total = Infinity; offset < total;) {
    const request = FramedRequest.encode({ opcode, offset, length: FRAME_DATA });
    lib.SmBusWriteBlock(smbusAddress(chip, FramedCommand.REQUEST, request.length, pec), request, status);
    check(status.value);
    const bytes = new Uint8Array(MAX_BLOCK);
    const count = lib.SmBusReadBlock(smbusAddress(chip, FramedCommand.RESPONSE, 0, pec), bytes, status);
    check(status.value);
    const frame = FramedResponse.decode(bytes);
    if (count === FramedResponse.size && frame.error_code !== 0)
      throw new StatusError(Status.DEVICE_ERROR, `Opcode ${hex(opcode)} gave error code ${frame.error_code}`);
    if (offset === 0) total = frame.total_length;
    // Every frame but the last is full.
    const expected = Math.min(FRAME_DATA, total - offset);
    if (
      count !== FramedResponse.size ||
      frame.opcode !== opcode ||
      frame.total_length !== total ||
      frame.length !== expected
    )
      throw new StatusError(Status.PROTOCOL_ERROR, `The frame at offset ${offset} is malformed`);
    parts.push(frame.data.subarray(0, expected));
    offset += expected;
  }
  return Buffer.concat(parts);
}
