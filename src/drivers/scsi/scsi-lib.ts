// Sending one SCSI command and reading its outcome, for the bus and disk drivers.
import { alignUp } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import { CDB_SIZE, decodeSense, Sense, SENSE_SIZE } from '../../hardware/scsi/commands';
import { AdapterStatus, DataDirection, ExtScsiPacket, TargetStatus } from '../../uefi/protocols/scsi';
import { Status } from '../../uefi/status';
import type { Packet, Transfer } from './pass-thru';

/** 30 seconds, in units of 100 ns. */
const TIMEOUT = 300_000_000n;

export interface Result {
  readonly status: Status;
  /** The adapter carried it, and the target says GOOD. It may still have been short. */
  readonly good: boolean;
  readonly moved: number;
  readonly sense: number;
}

export class Initiator {
  constructor(
    private readonly dxe: Dxe,
    private readonly ioAlign: number,
    private readonly execute: (packet: Packet) => Status,
  ) {}

  send(cdb: Uint8Array, { write, buffer, length }: Transfer = { write: false, buffer: 0, length: 0 }): Result {
    const { ram } = this.dxe;
    const senseRoom = alignUp(SENSE_SIZE, 8);
    return this.withAligned(senseRoom + CDB_SIZE + ExtScsiPacket.size, (SenseData) => {
      const Cdb = SenseData + senseRoom;
      ram.write(Cdb, cdb);
      const data = write
        ? { OutDataBuffer: buffer, OutTransferLength: length }
        : { InDataBuffer: buffer, InTransferLength: length };
      // prettier-ignore
      ExtScsiPacket.write(ram, Cdb + CDB_SIZE, {
        Timeout: TIMEOUT, SenseData, SenseDataLength: SENSE_SIZE, Cdb, CdbLength: cdb.length, ...data,
        DataDirection: write ? DataDirection.WRITE : DataDirection.READ,
      });
      const packet = ExtScsiPacket.read(ram, Cdb + CDB_SIZE);
      const status = this.execute(packet);
      const carried =
        packet.HostAdapterStatus === AdapterStatus.OK ||
        packet.HostAdapterStatus === AdapterStatus.DATA_OVERRUN_UNDERRUN;
      const checked = packet.TargetStatus === TargetStatus.CHECK_CONDITION;
      return {
        status,
        good: status === Status.SUCCESS && carried && packet.TargetStatus === TargetStatus.GOOD,
        moved: write ? packet.OutTransferLength : packet.InTransferLength,
        sense: checked ? decodeSense(ram.read(SenseData, Math.min(SENSE_SIZE, packet.SenseDataLength))) : Sense.NONE,
      };
    });
  }

  /** For a command that returns up to `length` bytes. Those that it does not return are zero. */
  ask(cdb: Uint8Array, length: number): Result & { data: Uint8Array } {
    return this.withAligned(length, (buffer) => ({
      ...this.send(cdb, { write: false, buffer, length }),
      data: this.dxe.ram.read(buffer, length),
    }));
  }

  private withAligned<T>(size: number, body: (address: number) => T): T {
    const alignment = Math.max(8, this.ioAlign);
    return this.dxe.withBuffer(size + alignment - 8, (address) => body(alignUp(address, alignment)));
  }
}
