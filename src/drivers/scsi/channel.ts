// The two pass-thru protocols, as the one thing that ScsiBus needs of them.
import type { Dxe } from '../../core/dxe';
import { devicePath } from '../../uefi/device-path';
import {
  DataDirection,
  PassThruAttribute,
  TARGET_MAX_BYTES,
  type ExtScsiPassThru,
  type ScsiPassThru,
} from '../../uefi/protocols/scsi';
import type { Client } from '../../uefi/schema';
import { isError, Status } from '../../uefi/status';
import { ref, type Ref } from '../../uefi/types';
import type { Packet } from './pass-thru';

export interface Location {
  readonly target: Uint8Array;
  readonly lun: bigint;
}

export interface Channel {
  readonly adapterId: number;
  readonly ioAlign: number;
  readonly nonBlocking: boolean;
  next(after?: Location): Location | undefined;
  locate(node: Uint8Array): Location | undefined;
  buildPath(location: Location, path: Ref<number>): Status;
  send(location: Location, packet: Packet, event: number): Status;
  resetBus(): Status;
  resetDevice(location: Location): Status;
}

const BEFORE_FIRST: Location = { target: new Uint8Array(TARGET_MAX_BYTES).fill(0xff), lun: 0n };

export function extendedChannel(dxe: Dxe, passThru: Client<typeof ExtScsiPassThru>): Channel {
  const { AdapterId, IoAlign, Attributes } = passThru.Mode!;
  const ask = (start: Location, question: (target: Ref<number>, lun: Ref<bigint>) => Status): Location | undefined =>
    dxe.withBuffer(TARGET_MAX_BYTES, (target) => {
      const lun = ref(start.lun);
      dxe.ram.write(target, start.target);
      return isError(question(ref(target), lun))
        ? undefined
        : { target: dxe.ram.read(target, TARGET_MAX_BYTES), lun: lun.value };
    });
  return {
    adapterId: AdapterId,
    ioAlign: IoAlign,
    nonBlocking: (Attributes & PassThruAttribute.NONBLOCKIO) !== 0,
    next: (after = BEFORE_FIRST) => ask(after, (target, lun) => passThru.GetNextTargetLun(target, lun)),
    locate: (node) =>
      ask({ target: new Uint8Array(), lun: 0n }, (target, lun) => passThru.GetTargetLun(devicePath(node), target, lun)),
    buildPath: ({ target, lun }, path) => passThru.BuildDevicePath(target, lun, path),
    send: ({ target, lun }, packet, event) => passThru.PassThru(target, lun, packet, event),
    resetBus: () => passThru.ResetChannel(),
    resetDevice: ({ target, lun }) => passThru.ResetTargetLun(target, lun),
  };
}

/** The older protocol numbers its targets, and has one data buffer. It is always used blocking. */
export function legacyChannel(passThru: Client<typeof ScsiPassThru>): Channel {
  const { AdapterId, IoAlign } = passThru.Mode!;
  const numberOf = ({ target }: Location): number => Buffer.from(target).readUInt32LE();
  const ask = (start: Location, question: (target: Ref<number>, lun: Ref<bigint>) => Status): Location | undefined => {
    const [target, lun] = [ref(numberOf(start)), ref(start.lun)];
    return isError(question(target, lun))
      ? undefined
      : { target: new Uint8Array(Uint32Array.of(target.value, 0, 0, 0).buffer), lun: lun.value };
  };
  return {
    adapterId: AdapterId,
    ioAlign: IoAlign,
    nonBlocking: false,
    next: (after = BEFORE_FIRST) => ask(after, (target, lun) => passThru.GetNextDevice(target, lun)),
    locate: (node) => ask(BEFORE_FIRST, (target, lun) => passThru.GetTargetLun(devicePath(node), target, lun)),
    buildPath: (location, path) => passThru.BuildDevicePath(numberOf(location), location.lun, path),
    send(location, packet) {
      const { Timeout, SenseData, Cdb, CdbLength, SenseDataLength, DataDirection: direction } = packet;
      if (direction === DataDirection.BIDIRECTIONAL) return Status.UNSUPPORTED;
      const way = direction === DataDirection.WRITE ? 'Out' : 'In';
      // prettier-ignore
      const older = {
        Timeout, SenseData, Cdb, CdbLength, SenseDataLength, DataDirection: direction, HostAdapterStatus: 0, TargetStatus: 0,
        DataBuffer: packet[`${way}DataBuffer`], TransferLength: packet[`${way}TransferLength`],
      };
      const status = passThru.PassThru(numberOf(location), location.lun, older, 0);
      packet[`${way}TransferLength`] = older.TransferLength;
      for (const field of ['SenseDataLength', 'HostAdapterStatus', 'TargetStatus'] as const)
        packet[field] = older[field];
      return status;
    },
    resetBus: () => passThru.ResetChannel(),
    resetDevice: (location) => passThru.ResetTarget(numberOf(location), location.lun),
  };
}
