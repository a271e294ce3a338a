// The S3 boot script's records, and the PEIM that replays them. A table is records end to end, and then a terminator.
import type { Basics, Peim } from '../../core/pei/peim';
import { MAX_BLOCK } from '../../hardware/smbus/messages';
import { MICROSECOND } from '../../machine/clock';
import { BootScriptExecuterPpi, BootScriptOpcode as Opcode } from '../../uefi/protocols/boot-script';
import { Smbus2Ppi } from '../../uefi/protocols/smbus';
import { check, Status, StatusError } from '../../uefi/status';
import { struct } from '../../uefi/struct';
import { encode, readRaw, ref, UINT16, UINT32, UINT64, type InputOf } from '../../uefi/types';
import { OPERATIONS } from './controller';
import { decodeSmbusAddress, smbusAddress, type Execute } from './smbus-lib';

/** `Size` bytes of data follow. `Target` is an address, in SmbusLib's encoding for SMBus; `How` is an operation or a width. */
const Record = struct(
  'BOOT_SCRIPT_RECORD',
  { OpCode: UINT16, How: UINT16, Size: UINT32, Target: UINT64 },
  { packed: true },
);
const TERMINATE = 0xff;
const MAX_DATA = 0x1_0000;

function record(head: InputOf<typeof Record>, ...data: Uint8Array[]): Uint8Array {
  const Size = data.reduce((sum, { length }) => sum + length, 0);
  return Buffer.concat([encode(Record, { ...head, Size }), ...data]);
}

export function tableOf(records: readonly Uint8Array[]): Uint8Array {
  return Buffer.concat([...records, record({ OpCode: TERMINATE })]);
}

/** Copies all that a call to Write refers to. Throws a StatusError. */
export function recordOf({ ram }: Basics, OpCode: number, operands: readonly bigint[]): Uint8Array {
  const invalid = (what: string): StatusError => new StatusError(Status.INVALID_PARAMETER, what);
  // An operand narrower than a register leaves the bits above it undefined.
  const narrow = (index: number, bits: number): number => Number(BigInt.asUintN(bits, operands[index]));
  const bytes = (index: number, length: number): Uint8Array => {
    if (length > MAX_DATA || (length > 0 && operands[index] === 0n)) throw invalid('The buffer');
    return ram.read(Number(operands[index]), length);
  };
  if (OpCode === Opcode.EFI_BOOT_SCRIPT_STALL_OPCODE) return record({ OpCode, Target: narrow(0, 32) });
  if (OpCode === Opcode.EFI_BOOT_SCRIPT_SMBUS_EXECUTE_OPCODE) {
    const [How, pec] = [narrow(2, 32), narrow(3, 8) !== 0];
    const shape = OPERATIONS.get(How);
    if (!shape) throw invalid('The operation');
    const size = shape.sends === 'block' ? Number(Buffer.from(bytes(4, 8)).readBigUInt64LE()) : shape.sends;
    if (shape.sends === 'block' && (size < 1 || size > MAX_BLOCK)) throw invalid('The length');
    return record({ OpCode, How, Target: smbusAddress(narrow(0, 7), narrow(1, 8), 0, pec) }, bytes(5, size));
  }
  if (OpCode !== Opcode.EFI_BOOT_SCRIPT_MEM_WRITE_OPCODE && OpCode !== Opcode.EFI_BOOT_SCRIPT_MEM_READ_WRITE_OPCODE)
    throw new StatusError(Status.UNSUPPORTED, `Boot script opcode ${OpCode} is not modelled`);
  if (narrow(0, 32) > 3) throw new StatusError(Status.UNSUPPORTED, 'Fifo and Fill widths are not modelled');
  const head = { OpCode, How: 2 ** narrow(0, 32), Target: operands[1] };
  if (OpCode === Opcode.EFI_BOOT_SCRIPT_MEM_WRITE_OPCODE) return record(head, bytes(3, head.How * Number(operands[2])));
  return record(head, bytes(2, head.How), bytes(3, head.How));
}

function replay(basics: Basics, execute: Execute, table: number): Status {
  const { ram } = basics;
  for (let at = table, index = 0; ; index++) {
    const { OpCode, How, Size, Target } = Record.read(ram, at);
    const [target, data] = [Number(Target), at + Record.size];
    const width = How as 1 | 2 | 4 | 8;
    if (OpCode === TERMINATE) return Status.SUCCESS;
    if (OpCode === Opcode.EFI_BOOT_SCRIPT_STALL_OPCODE) {
      basics.processor.delay(target * MICROSECOND);
    } else if (OpCode === Opcode.EFI_BOOT_SCRIPT_SMBUS_EXECUTE_OPCODE && Size <= MAX_BLOCK) {
      const { chip, command, pec } = decodeSmbusAddress(target);
      const buffer = new Uint8Array(MAX_BLOCK);
      buffer.set(ram.read(data, Size));
      check(execute(chip, command, How, pec, ref(Size || MAX_BLOCK), buffer), `Boot script record ${index}`);
    } else if (OpCode === Opcode.EFI_BOOT_SCRIPT_MEM_WRITE_OPCODE && width > 0) {
      for (let offset = 0; offset < Size; offset += width)
        basics.mmioWrite(target + offset, width, readRaw(ram, data + offset, width));
    } else if (OpCode === Opcode.EFI_BOOT_SCRIPT_MEM_READ_WRITE_OPCODE) {
      const old = width === 8 ? basics.mmioRead64(target) : BigInt(basics.mmioRead(target, width));
      basics.mmioWrite(target, width, (old & readRaw(ram, data + width, width)) | readRaw(ram, data, width));
    } else {
      throw new StatusError(Status.UNSUPPORTED, `Boot script record ${index} is corrupt`);
    }
    at = data + Size;
  }
}

export const BootScriptExecuterPei: Peim = {
  name: 'BootScriptExecuterPei',
  depex: [Smbus2Ppi],
  entry(pei) {
    pei.install(BootScriptExecuterPpi, {
      Execute: (_services, _self, table) =>
        table === 0n ? Status.INVALID_PARAMETER : replay(pei.basics, pei.locate(Smbus2Ppi)!.Execute, Number(table)),
    });
  },
};
