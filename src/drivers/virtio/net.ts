// VirtioNetDxe: SimpleNetwork over a virtio network card, on a child handle that bears its MAC address.
import type { Defer, Dxe } from '../../core/dxe';
import { Ethernet, MAC_SIZE, MTU } from '../../hardware/net/frames';
import { NET_CONFIG, NetFeature, NetHeader, netHeaderSize, NetQueue } from '../../hardware/virtio/net';
import { VirtioId } from '../../hardware/virtio/ring';
import { Node } from '../../uefi/device-path';
import { PciIoOperation } from '../../uefi/protocols/pci-io';
import { SimpleNetwork } from '../../uefi/protocols/simple-network';
import { VirtioDevice } from '../../uefi/protocols/virtio-device';
import { check, isError, Status, StatusError } from '../../uefi/status';
import { allocateShared, mapWhole } from '../bus-master';
import { controllerDriver, role, statusOf } from '../controller-driver';
import { createSimpleNetwork, ETHERNET, type Card, type Port } from '../net/simple-network';
import { masterOf, negotiate, readField, Ring, startDevice, type Virtio } from './virtio-lib';

const WANTED = NetFeature.MAC | NetFeature.STATUS;
const { MAC, LINK_STATUS } = NET_CONFIG.registers;
/** In each direction. A packet takes two descriptors, since a legacy device wants the header in its own. */
const MOST_PACKETS = 64;
const FRAME_ROOM = Ethernet.size + MTU;

const linkIsUp = (virtio: Virtio): boolean => LINK_STATUS.fields.LINK_UP.get(readField(virtio, LINK_STATUS)) === 1;

function transmitter(
  dxe: Dxe,
  virtio: Virtio,
  headerSize: number,
  defer: Defer,
): Pick<Port, 'transmit' | 'hasSent' | 'recycle'> {
  const master = masterOf(virtio);
  const ring = new Ring(dxe, virtio, NetQueue.TRANSMIT, 2, defer);
  // With no offloads, every packet shares one header of zeros.
  const header = { device: allocateShared(dxe, master, NetHeader.size, defer).device, length: headerSize };
  const free = Array.from({ length: Math.min(MOST_PACKETS, ring.size / 2) }, (_, index) => 2 * index);
  /** By head descriptor. Device addresses would not do as keys: one buffer may be sent twice. */
  const inFlight = new Map<number, { buffer: number; mapping: number }>();
  defer(() => inFlight.forEach(({ mapping }) => master.unmap(mapping)));
  return {
    transmit(buffer, length) {
      if (free.length === 0) return Status.NOT_READY;
      const mapped = statusOf(() => {
        const { device, mapping } = mapWhole(master, PciIoOperation.BusMasterRead, buffer, length);
        const head = free.shift()!;
        inFlight.set(head, { buffer, mapping });
        ring.describe(head, [header, { device, length }]);
        ring.offer(head);
      });
      return isError(mapped) ? Status.DEVICE_ERROR : ring.kick();
    },
    hasSent: () => ring.finished() !== undefined,
    recycle() {
      const used = ring.finished();
      if (!used) return 0;
      ring.release();
      const packet = inFlight.get(used.head);
      if (!packet) throw new StatusError(Status.DEVICE_ERROR, 'The device returned a packet that was not sent');
      inFlight.delete(used.head);
      free.push(used.head);
      master.unmap(packet.mapping);
      return packet.buffer;
    },
  };
}

function receiver(
  dxe: Dxe,
  virtio: Virtio,
  headerSize: number,
  defer: Defer,
): Pick<Port, 'peek' | 'discard'> & { ring: Ring } {
  const ring = new Ring(dxe, virtio, NetQueue.RECEIVE, 2, defer);
  const [count, stride] = [Math.min(MOST_PACKETS, ring.size / 2), headerSize + FRAME_ROOM];
  const buffers = allocateShared(dxe, masterOf(virtio), count * stride, defer);
  for (let index = 0; index < count; index++) {
    const device = buffers.device + BigInt(index * stride);
    ring.describe(2 * index, [
      { device, length: headerSize, deviceWrites: true },
      { device: device + BigInt(headerSize), length: FRAME_ROOM, deviceWrites: true },
    ]);
    ring.offer(2 * index);
  }
  return {
    ring,
    peek() {
      const used = ring.finished();
      if (!used) return undefined;
      if (used.head % 2 || used.head >= 2 * count)
        throw new StatusError(Status.DEVICE_ERROR, 'The device returned an unknown buffer');
      const length = Math.max(0, Math.min(used.length, stride) - headerSize);
      return dxe.ram.read(buffers.host + (used.head / 2) * stride + headerSize, length);
    },
    discard() {
      const { head } = ring.finished()!;
      ring.release();
      ring.offer(head);
      check(ring.kick(), 'Returning a receive buffer');
    },
  };
}

/** Reads the card's address and link, and leaves it reset. */
function describeCard(dxe: Dxe, virtio: Virtio): Card {
  return dxe.scope((whenRead) => {
    whenRead(() => virtio.SetDeviceStatus(0));
    const offered = negotiate(virtio, WANTED);
    if (!(offered & NetFeature.MAC)) throw new StatusError(Status.UNSUPPORTED, 'The card has no address');
    const reportsLink = (offered & NetFeature.STATUS) !== 0n;
    return {
      mac: Uint8Array.from({ length: MAC_SIZE }, (_, index) => readField(virtio, MAC, index)),
      reportsLink,
      linkIsUp: !reportsLink || linkIsUp(virtio),
      open(defer) {
        const { ring, ...port } = startDevice(dxe, virtio, WANTED, defer, (features) => ({
          ...receiver(dxe, virtio, netHeaderSize(features), defer),
          ...transmitter(dxe, virtio, netHeaderSize(features), defer),
        }));
        check(ring.kick(), 'Posting the receive buffers');
        return { ...port, linkIsUp: () => linkIsUp(virtio) };
      },
    };
  });
}

export const VirtioNetDxe = controllerDriver(
  { name: 'VirtioNetDxe', title: 'Virtio Network Driver' },
  role({
    consumes: VirtioDevice,
    supports: (_dxe, virtio) => virtio.SubSystemDeviceId === VirtioId.NET,
    start: () => [],
    scan(controller) {
      if (controller.children.size > 0) return;
      const { dxe, parent: virtio } = controller;
      const card = describeCard(dxe, virtio);
      const node = Node.Mac.make({ MacAddress: card.mac, IfType: ETHERNET });
      controller.addChild(node, (defer) => [[SimpleNetwork, createSimpleNetwork(dxe, defer, card)]]);
    },
  }),
);
