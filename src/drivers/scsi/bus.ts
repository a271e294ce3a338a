// ScsiBus: a child with ScsiIo for each unit that answers INQUIRY, over either pass-thru protocol.
import type { Defer, Dxe } from '../../core/dxe';
import { DeviceKind, Inquiry, makeCdb, Opcode } from '../../hardware/scsi/commands';
import { ExtScsiPassThru, ScsiIo, ScsiPassThru } from '../../uefi/protocols/scsi';
import type { Client } from '../../uefi/schema';
import { check, isError, Status } from '../../uefi/status';
import { ref } from '../../uefi/types';
import { controllerDriver, owned, role, type Controller } from '../controller-driver';
import { extendedChannel, legacyChannel, type Channel, type Location } from './channel';
import { readNode } from './pass-thru';
import { Initiator } from './scsi-lib';

/** An adapter whose enumeration never ends is given up after this many units. */
const MOST_UNITS = 1 << 16;

function createScsiIo(
  dxe: Dxe,
  defer: Defer,
  channel: Channel,
  location: Location,
  kind: number,
): Client<typeof ScsiIo> {
  return owned(dxe, defer, ScsiIo, {
    GetDeviceType(type) {
      if (!type) return Status.INVALID_PARAMETER;
      type.value = kind;
      return Status.SUCCESS;
    },
    GetDeviceLocation(target, lun) {
      if (!target?.value || !lun) return Status.INVALID_PARAMETER;
      dxe.ram.write(target.value, location.target);
      lun.value = location.lun;
      return Status.SUCCESS;
    },
    ResetBus: () => channel.resetBus(),
    ResetDevice: () => channel.resetDevice(location),
    ExecuteScsiCommand(packet, event) {
      if (!packet) return Status.INVALID_PARAMETER;
      const status = channel.send(location, packet, channel.nonBlocking ? event : 0);
      // The caller waits for its event even if the adapter has already finished.
      if (event !== 0 && !channel.nonBlocking && !isError(status)) dxe.bs.SignalEvent(event);
      return status;
    },
    IoAlign: channel.ioAlign,
  });
}

/** Returns false if the whole target is absent. */
function probe(controller: Controller, channel: Channel, location: Location): boolean {
  const { dxe } = controller;
  const path = ref(0);
  check(channel.buildPath(location, path), 'BuildDevicePath');
  const node = readNode(dxe, path.value);
  dxe.free(path.value);
  if (controller.hasChild(node)) return true;
  const initiator = new Initiator(dxe, channel.ioAlign, (packet, event) => channel.send(location, packet, event));
  const { good, status, data } = initiator.ask(makeCdb(Opcode.INQUIRY, Inquiry.size), Inquiry.size);
  // With a qualifier in the top bits, no unit is connected.
  const { peripheral } = Inquiry.decode(data);
  if (good && peripheral < DeviceKind.NONE)
    controller.addChild(node, (defer) => [[ScsiIo, createScsiIo(dxe, defer, channel, location, peripheral)]]);
  return status !== Status.TIMEOUT;
}

function scan(controller: Controller, channel: Channel, wanted: Uint8Array | undefined): void {
  if (wanted) {
    const location = channel.locate(wanted);
    if (location) probe(controller, channel, location);
    return;
  }
  let absent: Buffer | undefined;
  for (
    let location = channel.next(), count = 0;
    location && count < MOST_UNITS;
    location = channel.next(location), count++
  ) {
    const target = Buffer.from(location.target);
    if (target.readUInt32LE() === channel.adapterId || absent?.equals(target)) continue;
    if (!probe(controller, channel, location)) absent = target;
  }
}

export const ScsiBus = controllerDriver(
  { name: 'ScsiBus', title: 'SCSI Bus Driver', version: 0xa },
  role({
    consumes: ExtScsiPassThru,
    start: () => [],
    scan: (controller, wanted) => scan(controller, extendedChannel(controller.dxe, controller.parent), wanted),
  }),
  role({
    consumes: ScsiPassThru,
    start: () => [],
    scan: (controller, wanted) => scan(controller, legacyChannel(controller.parent), wanted),
  }),
);
