// A virtio device in the Rings view. It reads the rings as they are now, so a request shows before its kick.
import { hex } from '../../common/numbers';
import { leaf, type ViewNode } from '../../common/view';
import { formatFlags } from '../../hardware/layout';
import { Descriptor, DeviceStatus } from '../../hardware/virtio/ring';
import { RingError, segmentNode } from '../request-log';
import type { VirtioDevice } from './device';
import type { Fetch, Virtqueue } from './queue';

const MOST_CHAINS = 64;

function orMalformed(id: string, nodes: () => ViewNode[]): ViewNode[] {
  try {
    return nodes();
  } catch (error) {
    if (!(error instanceof RingError)) throw error;
    return [{ id, label: 'malformed', description: error.message }];
  }
}

function describeQueue(device: VirtioDevice, queue: Virtqueue): ViewNode {
  const { dma } = device.wiring;
  const role = device.personality.queues[queue.index];
  const node = { label: queue.name, breakpoint: `kick ${device.name}` };
  if (!queue.enabled) return { ...node, description: 'not set up', children: [queue.log.describe()] };
  const peek: Fetch = (address, length) => {
    const bytes = dma.peek(address, length);
    if (!bytes) throw new RingError(`the ring at ${hex(address)} is out of the device's reach`);
    return bytes;
  };
  const state = role.posted ? 'posted' : 'pending';
  const describeChain = (ahead: number): ViewNode[] => {
    const id = `entry ${(queue.next + ahead) & 0xffff}`;
    return orMalformed(id, () => {
      const chain = queue.chain(ahead, peek);
      const children = chain.links.map((link) => {
        const label = `${link.indirect ? 'indirect ' : ''}descriptor ${link.index}`;
        return segmentNode(dma, label, link, link.writable ? ', device writes' : ', device reads');
      });
      const label = role.describe(chain) ?? 'unreadable request';
      return [
        { id, label, description: state, slot: (queue.next + ahead) % queue.size, children, expanded: !role.posted },
      ];
    });
  };

  let summary = 'malformed';
  const ring: ViewNode['ring'] = { size: queue.size, filled: 0, consumer: { name: 'used index', value: queue.next } };
  const rings = orMalformed('ring', () => {
    ring.producer = { name: 'available index', value: queue.availableIndex(peek) };
    const count = (ring.filled = queue.waiting(peek));
    summary = `${count} ${state}`;
    const chains = Array.from({ length: Math.min(count, MOST_CHAINS) }, (_, ahead) => describeChain(ahead)).flat();
    if (count > MOST_CHAINS) chains.push(leaf('…', `${count - MOST_CHAINS} more`));
    return [
      ...(role.posted ? [{ label: 'buffers', description: String(count), children: chains }] : chains),
      leaf('available index', queue.availableIndex(peek)),
    ];
  });
  const table = { address: queue.descriptors, length: queue.size * Descriptor.size };
  return {
    ...node,
    description: `${summary}, ${queue.size} entries`,
    ring,
    expanded: true,
    children: [...rings, leaf('used index', queue.next), segmentNode(dma, 'descriptors', table), queue.log.describe()],
  };
}

export function describeDevice(device: VirtioDevice): ViewNode {
  const { name, status, error, wiring } = device;
  const state = error ? 'broken' : status & DeviceStatus.DRIVER_OK ? 'running' : status ? 'starting' : 'reset';
  return {
    label: name,
    description: `${wiring.transport}, ${state}`,
    breakpoint: `mmio ${name}.QUEUE_NOTIFY`,
    expanded: true,
    children: [
      ...(error ? [leaf('error', error)] : []),
      ...device.queues.map((queue) => describeQueue(device, queue)),
      leaf('status', formatFlags(status, DeviceStatus)),
      leaf('features', device.featureText(device.accepted)),
    ],
  };
}
