// A chip that hands out a long record in 32-byte frames: a request is written to command 0x20, and 0x21 reads the reply.
import { InputError } from '../../common/errors';
import { hex } from '../../common/numbers';
import { leaf } from '../../common/view';
import { STANDARD_MODE } from '../../hardware/i2c/parts';
import { FRAME_DATA, FramedCommand, FramedError, FramedRequest, FramedResponse } from '../../hardware/smbus/messages';
import { deviceType } from '../device-type';
import { openImage } from '../disk-image';
import type { Image } from '../image';
import { byteRows } from '../memory-view';
import { addressOf, CHIP_OPTIONS, plugChip } from '../i2c/buses';
import type { I2cChip } from '../i2c/chip';
import { smbusTarget, type SmbusCommand } from './target';

function createResponder(address: number, record: Image, recordOpcode: number): I2cChip {
  let frame = FramedResponse.encode({ error_code: FramedError.BAD_PARAMETER });
  function answer(request: number[]): Uint8Array {
    if (request.length < FramedRequest.size) return FramedResponse.encode({ error_code: FramedError.BAD_PARAMETER });
    const { opcode, offset, length } = FramedRequest.decode(Uint8Array.from(request));
    if (opcode !== recordOpcode) return FramedResponse.encode({ opcode, error_code: FramedError.UNKNOWN_OPCODE });
    if (offset > record.size) return FramedResponse.encode({ opcode, error_code: FramedError.BAD_PARAMETER });
    const data = new Uint8Array(Math.min(length, FRAME_DATA, record.size - offset));
    record.readInto(offset, data);
    return FramedResponse.encode({ opcode, total_length: record.size, length: data.length, data });
  }
  const commands = new Map<number, SmbusCommand>([
    [FramedCommand.REQUEST, { size: 'block', write: (request) => (frame = answer(request)) }],
    [FramedCommand.RESPONSE, { size: 'block', read: () => [...frame] }],
  ]);
  return {
    name: 'framed SMBus responder',
    maxHertz: STANDARD_MODE,
    addresses: () => [address],
    ...smbusTarget({ command: (_address, code) => commands.get(code) }),
    describe: () => [
      leaf(`Opcode ${hex(recordOpcode)}`, `${record.size} bytes`),
      { label: 'Response frame', children: byteRows(frame) },
    ],
  };
}

export const framedResponder = deviceType({
  name: 'smbus-framed',
  summary: 'An SMBus chip that serves a record in 32-byte frames',
  options: {
    ...CHIP_OPTIONS,
    file: { kind: 'file', summary: 'the record that it serves', required: true },
    opcode: { kind: 'number', summary: "The record's opcode; 1 if absent", range: [0, 0xffff] },
  },
  create(site, given) {
    const options = { ...given, bus: given.bus ?? 'smbus' };
    const record = openImage(site, options.file);
    if (record.size >= 2 ** 32) throw new InputError(`${record.name}: a record must be shorter than 4 GB`);
    plugChip(site, options, createResponder(addressOf(options, 0x6c), record, options.opcode ?? 1));
  },
});
