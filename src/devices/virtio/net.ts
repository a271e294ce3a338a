// virtio-net (Virtio 1.1, 5.1), with no offloads and no receive filter.
import { InputError } from '../../common/errors';
import { describeFrame, Ethernet, MTU } from '../../hardware/net/frames';
import { NET_CONFIG, NetFeature, NetHeader, netHeaderSize, NetQueue } from '../../hardware/virtio/net';
import { DeviceStatus, VirtioId } from '../../hardware/virtio/ring';
import { connectPeer } from '../net/link';
import { RingError } from '../request-log';
import type { QueueRole } from './device';
import { virtioTypes } from './device-types';

const QUEUE_SIZE = 256;
/** Frames that wait for a receive buffer. Any more are lost. */
const BACKLOG = 256;
/** With a VLAN tag. */
const LONGEST_FRAME = Ethernet.size + 4 + MTU;

function parseMac(text: string): Uint8Array {
  if (!/^[0-9a-f]{2}([:-][0-9a-f]{2}){5}$/i.test(text))
    throw new InputError(`mac is "${text}", and must be like 52:54:00:12:34:56`);
  const mac = Buffer.from(text.replace(/[:-]/g, ''), 'hex');
  if (mac[0] & 1) throw new InputError(`mac is ${text}, which is a multicast address`);
  return mac;
}

export const VIRTIO_NET = virtioTypes({
  stem: 'virtio-net',
  id: VirtioId.NET,
  summary: 'a virtio network card, wired to a peer at 10.0.2.2 that answers ARP, ping and DHCP',
  options: {
    mac: { kind: 'text', summary: 'its Ethernet address' },
    pcap: { kind: 'output', summary: 'a file that captures every frame' },
    link: { kind: 'switch', summary: 'off unplugs the cable' },
  },
  create(site, device, { mac: macText, pcap, link = true }) {
    const { machine, name } = device;
    const card = Number(machine.nextName('nic').slice(3));
    const mac = macText ? parseMac(macText) : Uint8Array.of(0x52, 0x54, 0, 0x12, 0x34, 0x56 + card);
    const arrived: Uint8Array[] = [];
    const headerSize = (): number => netHeaderSize(device.accepted);
    const send = connectPeer(site, pcap, (frame) => {
      if (!(device.status & DeviceStatus.DRIVER_OK) || arrived.length >= BACKLOG) return;
      arrived.push(frame);
      device.wake(NetQueue.RECEIVE);
    });

    const receive: QueueRole = {
      name: 'receiveq',
      size: QUEUE_SIZE,
      posted: true,
      ready: () => arrived.length > 0,
      serve({ head, readable, writable }) {
        if (readable.length > 0) throw new RingError(`the receive buffer at descriptor ${head} is not all writable`);
        const frame = arrived.shift()!;
        const packet = Buffer.concat([NetHeader.encode({ buffers: 1 }).subarray(0, headerSize()), frame]);
        if (packet.length > writable.length)
          throw new RingError(
            `the buffer at descriptor ${head} has ${writable.length} bytes, and a packet needs ${packet.length}`,
            'short-descriptor',
          );
        return { request: describeFrame(frame), result: 'received', written: writable.write(0, packet) };
      },
      describe: ({ writable }) => `room for ${writable.length} bytes`,
    };

    const transmit: QueueRole = {
      name: 'transmitq',
      size: QUEUE_SIZE,
      serve({ head, readable }) {
        const length = readable.length - headerSize();
        if (length < 0)
          throw new RingError(
            `the packet at descriptor ${head} lacks its ${headerSize()}-byte header`,
            'short-descriptor',
          );
        const frame = readable.read(headerSize(), Math.min(length, LONGEST_FRAME));
        const wrongSize = length < Ethernet.size || length > LONGEST_FRAME;
        if (wrongSize)
          device.misuse(`a frame of ${length} bytes was dropped: Ethernet takes ${Ethernet.size} to ${LONGEST_FRAME}`);
        const lost = wrongSize
          ? 'wrong size'
          : !link
            ? 'no link'
            : machine.injects(`${name}.drop`)
              ? 'injected'
              : undefined;
        if (!lost) send(frame);
        return {
          request: describeFrame(frame),
          result: lost ? `dropped: ${lost}` : 'sent',
          failed: !!lost,
          written: 0,
        };
      },
      describe({ readable }) {
        const frame = readable.peek(headerSize(), Math.max(0, Math.min(readable.length - headerSize(), LONGEST_FRAME)));
        return frame && describeFrame(frame);
      },
    };

    return {
      features: NetFeature.MAC | NetFeature.STATUS,
      featureNames: NetFeature,
      config: NET_CONFIG,
      behaviours: {
        MAC: { get: (index) => mac[index], write: (value, index) => (mac[index] = value) },
        LINK_STATUS: { get: () => Number(link) },
      },
      queues: [receive, transmit],
      reset: () => (arrived.length = 0),
    };
  },
});
