// The rings as pictures, from the nodes of the Rings view that say that they are rings and slots.
import type { RingEntry, RingPicture } from '../../common/pictures';
import type { ViewNode } from '../../common/view';

/** A receive queue has dozens of buffers, all alike, which would push the next ring out of sight. */
const MOST_CHAINS = 8;

const below = (node: ViewNode): ViewNode[] => (node.children ?? []).flatMap((child) => [child, ...below(child)]);

function entryOf({ slot, label, description = '', children = [] }: ViewNode): RingEntry[] {
  const chain = children.map(({ label: name, description: detail = '', memory }) => ({ name, detail, memory }));
  return slot === undefined ? [] : [{ slot, request: label, state: description, chain }];
}

function pictureOf(device: ViewNode, node: ViewNode): RingPicture[] {
  if (!node.ring) return [];
  const { size, consumer, producer, filled } = node.ring;
  const near = [...(node.children ?? []), ...(device.children ?? [])];
  const log = near.find(({ label }) => label === 'completed')?.children ?? [];
  const problems = [...below(node), ...near].filter(({ label }) => label === 'malformed' || label === 'error');
  return [
    {
      name: `${device.label} ${node.label}`,
      summary: node.description ?? '',
      breakpoint: node.breakpoint ?? device.breakpoint,
      size,
      filled,
      indices: [consumer, producer].flatMap((index) => (index ? { ...index, slot: index.value % size } : [])),
      entries: below(node)
        .flatMap(entryOf)
        .slice(0, producer ? MOST_CHAINS : size),
      completed: log.map(({ label, description = '', event }) => ({ request: label, result: description, event })),
      problems: [...new Set(problems.map(({ description = '' }) => description))],
    },
  ];
}

export function ringPictures(devices: readonly ViewNode[]): RingPicture[] {
  return devices.flatMap((device) => (device.children ?? []).flatMap((node) => pictureOf(device, node)));
}
