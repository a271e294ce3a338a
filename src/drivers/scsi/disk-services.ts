// What ScsiDisk offers beside blocks: a unit's INQUIRY data, and security commands.
import type { Defer, Dxe } from '../../core/dxe';
import { Opcode, SecurityCdb } from '../../hardware/scsi/commands';
import { DiskInfo, DiskInterface, StorageSecurityCommand } from '../../uefi/protocols/disk-services';
import type { Client } from '../../uefi/schema';
import { Status } from '../../uefi/status';
import { allocateAligned, owned } from '../controller-driver';
import { persist, type Initiator, type Result } from './scsi-lib';

export function createDiskInfo(dxe: Dxe, defer: Defer, inquiry: Uint8Array, ufs: boolean): Client<typeof DiskInfo> {
  return owned(dxe, defer, DiskInfo, {
    Interface: ufs ? DiskInterface.UFS : DiskInterface.SCSI,
    Inquiry(buffer, size) {
      if (!size) return Status.INVALID_PARAMETER;
      const room = size.value;
      size.value = inquiry.length;
      if (room < inquiry.length) return Status.BUFFER_TOO_SMALL;
      dxe.ram.write(buffer, inquiry);
      return Status.SUCCESS;
    },
    Identify: () => Status.NOT_FOUND,
    SenseData: () => Status.NOT_FOUND,
    WhichIde: () => Status.UNSUPPORTED,
  });
}

export function createSecurity(
  dxe: Dxe,
  defer: Defer,
  unit: Initiator,
  ownMediaId: number,
): Client<typeof StorageSecurityCommand> {
  /** The payload goes through a buffer that is aligned. */
  const exchange = (write: boolean, protocol: number, specific: number, length: number, payload: number): Result =>
    dxe.scope((whenSent) => {
      const opcode = write ? Opcode.SECURITY_PROTOCOL_OUT : Opcode.SECURITY_PROTOCOL_IN;
      const cdb = SecurityCdb.encode({ opcode, protocol, specific, length });
      const buffer = allocateAligned(dxe, whenSent, length, unit.ioAlign);
      if (write) dxe.ram.copy(buffer, payload, length);
      const result = unit.run(persist({ cdb, data: { write, buffer, length } }));
      if (!write && result.good) dxe.ram.copy(payload, buffer, Math.min(length, result.moved));
      return result;
    });
  // EDK II lets 0 stand for any medium.
  const isStale = (mediaId: number): boolean => mediaId !== 0 && mediaId !== ownMediaId;
  return owned(dxe, defer, StorageSecurityCommand, {
    ReceiveData(mediaId, _timeout, protocol, specific, size, payload, transferred) {
      if (isStale(mediaId)) return Status.MEDIA_CHANGED;
      if (size > 0 && (payload === 0 || !transferred)) return Status.INVALID_PARAMETER;
      const { good, moved } = exchange(false, protocol, specific, size, payload);
      if (transferred) transferred.value = moved;
      return good ? Status.SUCCESS : Status.DEVICE_ERROR;
    },
    SendData(mediaId, _timeout, protocol, specific, size, payload) {
      if (isStale(mediaId)) return Status.MEDIA_CHANGED;
      if (size > 0 && payload === 0) return Status.INVALID_PARAMETER;
      return exchange(true, protocol, specific, size, payload).good ? Status.SUCCESS : Status.DEVICE_ERROR;
    },
  });
}
