// The GCD view: the memory space and the I/O space, with the memory map inside system memory.
import { formatSize, hex } from '../../common/numbers';
import type { ViewNode } from '../../common/view';
import type { Core } from '../../core/core';
import type { GcdSpace } from '../../core/memory/gcd';
import { MemoryAttribute, MemoryType } from '../../uefi/boot-services';
import { GcdIoType, GcdMemoryType } from '../../uefi/dxe-services';
import { placingOf } from '../placing';
import type { Session } from '../session';
import { handleName, imageOf } from './handles';
import { imageSource } from './sources';

function attributeNames(attributes: bigint): string {
  const set = Object.entries(MemoryAttribute).filter(([, bit]) => attributes & bit);
  return set.map(([name]) => name.replace('EFI_MEMORY_', '')).join('|');
}

function span(start: number, end: number, digits: number): Pick<ViewNode, 'id' | 'label'> {
  return { id: String(start), label: `${hex(start, digits)}–${hex(end - 1, digits)}` };
}

function allocations(core: Core, from: number, to: number): ViewNode[] {
  return core.pages.map.within(from, to).map(({ start: first, end: last, value }) => {
    const [start, end] = [Math.max(first, from), Math.min(last, to)];
    return {
      ...span(start, end, 8),
      description: `${Object.keys(MemoryType)[value.type] ?? hex(value.type)}, ${formatSize(end - start)}`,
      memory: { address: start, length: end - start },
    };
  });
}

function ranges(session: Session, space: GcdSpace, types: object): ViewNode[] {
  const { core } = session;
  const isMemory = space === core.gcd.memory;
  const existing = space.map.ranges.filter(({ value }) => value.type !== 0 || value.image !== 0);
  return existing.map(({ start, end, value: { type, attributes, capabilities, image, device } }) => {
    const isRam = isMemory && core.machine.memory.isRam(start, end - start);
    const parts = [
      Object.keys(types)[type].replace(/^EfiGcd\w+?Type/, ''),
      formatSize(end - start),
      attributeNames(attributes),
      image === 0
        ? 'free'
        : `owned by ${handleName(core, image)}${device === 0 ? '' : ` for ${handleName(core, device)}`}`,
    ];
    return {
      ...span(start, end, isMemory ? 8 : 4),
      description: parts.filter(Boolean).join(', '),
      breakpoint: isMemory && !isRam ? `mmio ${hex(start)}+${hex(end - start)}` : undefined,
      get source() {
        const owner = imageSource(session, imageOf(core, image));
        return owner ?? (isMemory ? placingOf(session.configuration.plan, start) : undefined);
      },
      children: isMemory
        ? [
            { label: 'Capabilities', description: attributeNames(capabilities) },
            ...(isRam ? allocations(core, start, end) : []),
          ]
        : undefined,
    };
  });
}

export function gcdView(session: Session): ViewNode[] {
  const { core } = session;
  const { memory, io } = core.platform.addressBits;
  return [
    {
      label: 'Memory space',
      description: `${memory} bits`,
      expanded: true,
      children: ranges(session, core.gcd.memory, GcdMemoryType),
    },
    {
      label: 'I/O space',
      description: `${io} bits`,
      expanded: true,
      children: ranges(session, core.gcd.io, GcdIoType),
    },
  ];
}
