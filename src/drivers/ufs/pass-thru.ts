// UfsPassThruDxe: SCSI commands to a UFS device's units, blocking or not.
import { alignUp } from '../../common/numbers';
import type { Defer, Dxe } from '../../core/dxe';
import { BE16 } from '../../hardware/layout';
import { CDB_SIZE } from '../../hardware/scsi/commands';
import {
  CommandUpiu,
  DescriptorId,
  DeviceDescriptor,
  FLAGS,
  LOGICAL_UNITS,
  QueryOpcode,
  TaskFunction,
  TaskUpiu,
  Transaction,
  UnitDescriptor,
  UPIU_SIZE,
  UpiuFlag,
  WellKnownLun,
} from '../../hardware/ufs/upiu';
import { EventType, TimerDelay, TPL_NOTIFY } from '../../uefi/boot-services';
import { Node } from '../../uefi/device-path';
import { AdapterStatus, ExtScsiPassThru } from '../../uefi/protocols/scsi';
import { UfsDeviceConfig, UfsHostController } from '../../uefi/protocols/ufs';
import { Status, StatusError } from '../../uefi/status';
import { decode } from '../../uefi/types';
import { controllerDriver, pooled, role, statusOf, waitUntil } from '../controller-driver';
import {
  adapterFailure,
  complete,
  createPassThru,
  mapTransfer,
  type Adapter,
  type Packet,
  type Transfer,
  type Unit,
} from '../scsi/pass-thru';
import { LONGEST_TRANSFER, UFS_TIMEOUT, UfsHost } from './host';
import { createDeviceConfig, query } from './queries';

/** In microseconds. */
const [POLL_PERIOD, LONGEST_WAIT] = [1000, 60e6];
const WELL_KNOWN = { bit: 0x80, prefix: 0xc1n };

/** The 8-byte SCSI LUN of a UFS one (JESD220C, 10.8.5). */
const scsiLun = (lun: number): bigint =>
  (BigInt(lun & ~WELL_KNOWN.bit) << 8n) | (lun & WELL_KNOWN.bit ? WELL_KNOWN.prefix : 0n);
const ufsLun = ({ lun }: Unit): number => Number(lun >> 8n) | (lun & 0xffn ? WELL_KNOWN.bit : 0);

interface Task {
  readonly slot: number;
  /** In microseconds. */
  timeLeft: number;
  /** Frees the slot and the mapping, and fills in the packet. */
  finish(): Status;
}

function initializeDevice(dxe: Dxe, host: UfsHost): void {
  host.exchange((tag) => CommandUpiu.encode({ transaction: Transaction.NOP, tag }));
  const { id } = FLAGS.fDeviceInit;
  query(host, { opcode: QueryOpcode.SET_FLAG, id });
  if (!waitUntil(dxe, UFS_TIMEOUT, () => query(host, { opcode: QueryOpcode.READ_FLAG, id }).value === 0, 100))
    throw new StatusError(Status.TIMEOUT, 'Waiting for fDeviceInit to clear');
}

/** As EDK II does, it offers no well-known unit but RPMB, so that the boot unit is not seen as a second disk. */
function enabledLuns(host: UfsHost): number[] {
  const read = (id: number, index: number, length: number): Uint8Array =>
    Buffer.concat([query(host, { opcode: QueryOpcode.READ_DESCRIPTOR, id, index, length }).data], length);
  const luns = Array.from({ length: LOGICAL_UNITS }, (_, lun) => lun).filter(
    (lun) => UnitDescriptor.decode(read(DescriptorId.UNIT, lun, UnitDescriptor.size)).bLUEnable === 1,
  );
  return DeviceDescriptor.decode(read(DescriptorId.DEVICE, 0, DeviceDescriptor.size)).bSecurityLU
    ? [...luns, WellKnownLun.RPMB]
    : luns;
}

function parseResponse(dxe: Dxe, packet: Packet, length: number, response: Uint8Array | Status): Status {
  if (response === Status.TIMEOUT) {
    complete(dxe, packet, { adapter: AdapterStatus.TIMEOUT_COMMAND });
    return Status.TIMEOUT;
  }
  if (typeof response === 'bigint') return adapterFailure(dxe, packet);
  const { flags, count, status, dataLength, response: failure } = CommandUpiu.decode(response);
  const sense = response.subarray(UPIU_SIZE + BE16.size).subarray(0, dataLength && decode(BE16, response, UPIU_SIZE));
  const adapter = flags & UpiuFlag.OVERFLOW ? AdapterStatus.DATA_OVERRUN_UNDERRUN : AdapterStatus.OK;
  complete(dxe, packet, {
    adapter,
    target: status,
    sense,
    moved: flags & UpiuFlag.UNDERFLOW ? Math.max(0, length - count) : length,
  });
  return failure ? Status.DEVICE_ERROR : Status.SUCCESS;
}

function begin(dxe: Dxe, host: UfsHost, unit: Unit, packet: Packet, transfer: Transfer): Task {
  const { write, buffer, length } = transfer;
  let slot = 0;
  const release = dxe.acquire((defer) => {
    // A PRDT describes whole words, so any other length goes through a longer buffer.
    const padded = { write, buffer, length: alignUp(length, 4) };
    if (padded.length !== length) {
      padded.buffer = pooled(dxe, defer, dxe.allocate(padded.length));
      if (write) dxe.ram.copy(padded.buffer, buffer, length);
      else defer(() => dxe.ram.copy(buffer, padded.buffer, length));
    }
    const flags = length === 0 ? 0 : write ? UpiuFlag.WRITE : UpiuFlag.READ;
    const fields = {
      transaction: Transaction.COMMAND,
      flags,
      lun: ufsLun(unit),
      count: length,
      cdb: dxe.ram.read(packet.Cdb, packet.CdbLength),
    };
    slot = host.submit((tag) => CommandUpiu.encode({ ...fields, tag }), {
      ...padded,
      device: mapTransfer(host.master, padded, defer),
    });
  });
  return {
    slot,
    timeLeft: Number(packet.Timeout) / 10 || LONGEST_WAIT,
    finish() {
      const response = host.collect(slot);
      release();
      return parseResponse(dxe, packet, length, response);
    },
  };
}

/** Returns the function that leaves a task to a timer, which signals `event` at its end. */
function createBackground(dxe: Dxe, defer: Defer, host: UfsHost): (task: Task, event: number) => void {
  const waiting = new Map<Task, number>();
  const end = (task: Task, event: number): void => {
    waiting.delete(task);
    task.finish();
    dxe.bs.SignalEvent(event);
  };
  const timer = dxe.createEvent(EventType.EVT_TIMER | EventType.EVT_NOTIFY_SIGNAL, TPL_NOTIFY, () => {
    for (const [task, event] of waiting)
      if (host.isDone(task.slot) || (task.timeLeft -= POLL_PERIOD) < 0) end(task, event);
    if (waiting.size === 0) dxe.bs.SetTimer(timer, TimerDelay.TimerCancel, 0);
  });
  defer(() => {
    dxe.closeEvent(timer);
    for (const [task, event] of waiting) end(task, event);
  });
  return (task, event) =>
    dxe.atTpl(TPL_NOTIFY, () => {
      if (waiting.size === 0) dxe.bs.SetTimer(timer, TimerDelay.TimerPeriodic, POLL_PERIOD * 10);
      waiting.set(task, event);
    });
}

function describeAdapter(dxe: Dxe, defer: Defer, host: UfsHost): Adapter {
  const inBackground = createBackground(dxe, defer, host);
  return {
    lastTarget: 0,
    luns: enabledLuns(host).map(scsiLun),
    longestCdb: CDB_SIZE,
    longestTransfer: LONGEST_TRANSFER,
    ioAlign: 8,
    nonBlocking: true,
    paths: {
      make: (unit) => Node.Ufs.make({ Pun: 0, Lun: ufsLun(unit) }),
      parse(node) {
        const fields = Node.Ufs.match(node);
        return fields && { target: fields.Pun, lun: scsiLun(fields.Lun) };
      },
    },
    execute(unit, packet, transfer, event) {
      let task!: Task;
      const begun = statusOf(() => void (task = begin(dxe, host, unit, packet, transfer)));
      if (begun !== Status.SUCCESS) return begun === Status.NOT_READY ? begun : adapterFailure(dxe, packet);
      if (event !== 0) return statusOf(() => inBackground(task, event));
      waitUntil(dxe, task.timeLeft, () => host.isDone(task.slot));
      return task.finish();
    },
    resetUnit(unit) {
      const request = TaskUpiu.encode({
        transaction: Transaction.TASK,
        function: TaskFunction.LOGICAL_UNIT_RESET,
        lun: ufsLun(unit),
        tag: 0xff,
      });
      return TaskUpiu.decode(host.manage(request)).response === 0 ? Status.SUCCESS : Status.DEVICE_ERROR;
    },
  };
}

export const UfsPassThruDxe = controllerDriver(
  { name: 'UfsPassThruDxe', title: 'UFS Pass Thru Driver' },
  role({
    consumes: UfsHostController,
    start({ dxe, parent, defer }) {
      const host = new UfsHost(dxe, parent, defer);
      initializeDevice(dxe, host);
      return [
        [ExtScsiPassThru, createPassThru(dxe, defer, describeAdapter(dxe, defer, host))],
        [UfsDeviceConfig, createDeviceConfig(dxe, defer, host)],
      ];
    },
  }),
);
