// The Extended SCSI Pass Thru protocol (UEFI 15.7) over any adapter: addressing, and the checks on every packet.
import type { Defer, Dxe } from '../../core/dxe';
import { Node } from '../../uefi/device-path';
import { PciIoOperation } from '../../uefi/protocols/pci-io';
import {
  AdapterStatus,
  DataDirection,
  ExtScsiMode,
  ExtScsiPassThru,
  PassThruAttribute,
  TARGET_MAX_BYTES,
  TargetStatus,
  type ExtScsiPacket,
} from '../../uefi/protocols/scsi';
import type { Client } from '../../uefi/schema';
import { Status } from '../../uefi/status';
import type { ValueOf } from '../../uefi/types';
import { mapWhole, type BusMaster } from '../bus-master';
import { owned, pooled } from '../controller-driver';

export type Packet = ValueOf<typeof ExtScsiPacket>;

export interface Unit {
  readonly target: number;
  readonly lun: bigint;
}

/** The one way in which a packet moves data. */
export interface Transfer {
  readonly write: boolean;
  readonly buffer: number;
  readonly length: number;
}

export interface Adapter {
  readonly lastTarget: number;
  /** Of every target, in order. */
  readonly luns: readonly bigint[];
  readonly longestCdb: number;
  readonly longestTransfer: number;
  readonly ioAlign?: number;
  readonly nonBlocking?: boolean;
  /** How a device path names a unit, where that is not by a SCSI node. */
  readonly paths?: { make(unit: Unit): Uint8Array; parse(node: Uint8Array): Unit | undefined };
  /** The packet has been checked. `event` is 0 unless the adapter is non-blocking. */
  execute(unit: Unit, packet: Packet, transfer: Transfer, event: number): Status;
  resetChannel?(): Status;
  resetUnit?(unit: Unit): Status;
}

const SCSI_PATHS: NonNullable<Adapter['paths']> = {
  make: ({ target, lun }) => Node.Scsi.make({ Pun: target, Lun: Number(lun) }),
  parse(node) {
    const fields = Node.Scsi.match(node);
    return fields && { target: fields.Pun, lun: BigInt(fields.Lun) };
  },
};

export function lunsUpTo(last: number): bigint[] {
  return Array.from({ length: last + 1 }, (_, lun) => BigInt(lun));
}

export interface Completion {
  readonly adapter: number;
  readonly target?: number;
  readonly moved?: number;
  readonly sense?: Uint8Array;
}

/** Fills in a packet's results. A length never grows. */
export function complete(
  dxe: Dxe,
  packet: Packet,
  { adapter, target = TargetStatus.GOOD, moved = 0, sense }: Completion,
): void {
  const given = sense?.subarray(0, packet.SenseDataLength) ?? new Uint8Array();
  dxe.ram.write(packet.SenseData, given);
  packet.SenseDataLength = given.length;
  packet.InTransferLength = Math.min(packet.InTransferLength, moved);
  packet.OutTransferLength = Math.min(packet.OutTransferLength, moved);
  packet.HostAdapterStatus = adapter;
  packet.TargetStatus = target;
}

/** For a failure of the adapter itself. EFI_NOT_READY would invite the caller to retry. */
export function adapterFailure(dxe: Dxe, packet: Packet): Status {
  complete(dxe, packet, { adapter: AdapterStatus.OTHER });
  return Status.DEVICE_ERROR;
}

/** Maps a packet's data until the deferred step, and gives its device address. */
export function mapTransfer(master: BusMaster, { write, buffer, length }: Transfer, defer: Defer): bigint {
  if (length === 0) return 0n;
  const { device, mapping } = mapWhole(
    master,
    write ? PciIoOperation.BusMasterRead : PciIoOperation.BusMasterWrite,
    buffer,
    length,
  );
  defer(() => master.unmap(mapping));
  return device;
}

function send(dxe: Dxe, adapter: Adapter, unit: Unit, packet: Packet, event: number): Status {
  const { DataDirection: direction, InTransferLength, OutTransferLength, CdbLength } = packet;
  const { longestTransfer, ioAlign = 1 } = adapter;
  const both = direction === DataDirection.BIDIRECTIONAL || (InTransferLength > 0 && OutTransferLength > 0);
  if (both || CdbLength > adapter.longestCdb) return Status.UNSUPPORTED;
  const write = direction === DataDirection.WRITE;
  const [buffer, length] = write ? [packet.OutDataBuffer, OutTransferLength] : [packet.InDataBuffer, InTransferLength];
  const invalid =
    direction > DataDirection.BIDIRECTIONAL ||
    CdbLength === 0 ||
    packet.Cdb === 0 ||
    length !== InTransferLength + OutTransferLength ||
    (length > 0 && (buffer === 0 || buffer % ioAlign !== 0)) ||
    (packet.SenseDataLength > 0 && packet.SenseData === 0);
  if (invalid) return Status.INVALID_PARAMETER;
  if (length <= longestTransfer)
    return adapter.execute(unit, packet, { write, buffer, length }, adapter.nonBlocking ? event : 0);
  complete(dxe, packet, { adapter: AdapterStatus.DATA_OVERRUN_UNDERRUN, moved: longestTransfer });
  return Status.BAD_BUFFER_SIZE;
}

export function createPassThru(dxe: Dxe, defer: Defer, adapter: Adapter): Client<typeof ExtScsiPassThru> {
  const { ram } = dxe;
  const { lastTarget, luns, paths = SCSI_PATHS } = adapter;
  const exists = ({ target, lun }: Unit): boolean => target <= lastTarget && luns.includes(lun);
  // As in EDK II's drivers, only the first bytes of a target's array count. All ones starts an enumeration.
  const targetAt = (address: number): number => (lastTarget > 0xff ? ram.u16(address) : ram.u8(address));
  const isStart = (address: number): boolean => ram.read(address, TARGET_MAX_BYTES).every((byte) => byte === 0xff);
  const setTarget = (address: number, target: number): void =>
    ram.write(address, Buffer.concat([Uint8Array.of(target, target >> 8)], TARGET_MAX_BYTES));
  const withUnit = (address: number, lun: bigint, absent: Status, action: (unit: Unit) => Status): Status => {
    if (address === 0) return Status.INVALID_PARAMETER;
    const unit = { target: targetAt(address), lun };
    return exists(unit) ? action(unit) : absent;
  };
  const nextTarget = (address: number): Status => {
    const target = isStart(address) ? 0 : targetAt(address) + 1;
    if (target > lastTarget + 1) return Status.INVALID_PARAMETER;
    if (target > lastTarget || luns.length === 0) return Status.NOT_FOUND;
    setTarget(address, target);
    return Status.SUCCESS;
  };
  const { PHYSICAL, LOGICAL, NONBLOCKIO } = PassThruAttribute;
  const mode = {
    AdapterId: 0xffff_ffff,
    Attributes: PHYSICAL | LOGICAL | (adapter.nonBlocking ? NONBLOCKIO : 0),
    IoAlign: adapter.ioAlign,
  };

  return owned(dxe, defer, ExtScsiPassThru, {
    Mode: pooled(dxe, defer, dxe.allocateStruct(ExtScsiMode, mode)),
    PassThru: (target, lun, packet, event) =>
      packet
        ? withUnit(target, lun, Status.INVALID_PARAMETER, (unit) => send(dxe, adapter, unit, packet, event))
        : Status.INVALID_PARAMETER,
    GetNextTargetLun(target, lun) {
      if (!target?.value || !lun) return Status.INVALID_PARAMETER;
      const first = isStart(target.value);
      if (!first && !exists({ target: targetAt(target.value), lun: lun.value })) return Status.INVALID_PARAMETER;
      const next = first ? undefined : luns[luns.indexOf(lun.value) + 1];
      const status = next === undefined ? nextTarget(target.value) : Status.SUCCESS;
      if (status === Status.SUCCESS) lun.value = next ?? luns[0];
      return status;
    },
    BuildDevicePath(target, lun, path) {
      if (!path) return Status.INVALID_PARAMETER;
      return withUnit(target, lun, Status.NOT_FOUND, (unit) => {
        path.value = dxe.allocateCopy(paths.make(unit));
        return Status.SUCCESS;
      });
    },
    GetTargetLun(node, target, lun) {
      if (node === 0 || !target?.value || !lun) return Status.INVALID_PARAMETER;
      const unit = paths.parse(readNode(dxe, node));
      if (!unit || !exists(unit)) return unit ? Status.NOT_FOUND : Status.UNSUPPORTED;
      setTarget(target.value, unit.target);
      lun.value = unit.lun;
      return Status.SUCCESS;
    },
    ResetChannel: () => adapter.resetChannel?.() ?? Status.UNSUPPORTED,
    ResetTargetLun: (target, lun) =>
      withUnit(target, lun, Status.INVALID_PARAMETER, (unit) => adapter.resetUnit?.(unit) ?? Status.UNSUPPORTED),
    GetNextTarget: (target) => (target?.value ? nextTarget(target.value) : Status.INVALID_PARAMETER),
  });
}

/** One node of a device path, which need have no end node after it. */
export function readNode(dxe: Dxe, address: number): Uint8Array {
  return dxe.ram.read(address, dxe.ram.u16(address + 2));
}
