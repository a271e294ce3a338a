// The live DMA mappings, learnt by watching calls, so that model and real PciIo drivers are seen alike.
import { formatSize, hex } from '../common/numbers';
import { leaf, type ViewNode } from '../common/view';
import type { Call } from '../core/calls/call';
import type { Core } from '../core/core';
import { devicePathText, readDevicePath } from '../uefi/device-path';
import { DevicePath } from '../uefi/protocols/driver-model';
import { IoMmu } from '../uefi/protocols/iommu';
import { PciIo, PciIoOperation } from '../uefi/protocols/pci-io';
import { DmaOperation, PciRootBridgeIo } from '../uefi/protocols/pci-root-bridge';
import { VirtioDevice } from '../uefi/protocols/virtio-device';
import type { Protocol, Signature } from '../uefi/schema';
import { isError } from '../uefi/status';
import { Stacks, type Stack } from './stacks';

export interface DmaMapping {
  /** Counts the mappings of a run, from 1. */
  readonly number: number;
  /** The handle of the interface that made it: the PCI function, unless a driver went to a lower layer itself. */
  readonly handle: number | undefined;
  /** One of PciIoOperation. */
  readonly operation: number;
  readonly hostAddress: number;
  readonly deviceAddress: number;
  readonly length: number;
  /** Where the device's accesses land, if not at the host address. */
  readonly bounce: number | undefined;
  /** What Map returned for Unmap. EDK II returns one value for all the mappings that need no bounce buffer. */
  readonly token: bigint;
  /** The number of the event at which Map returned. */
  readonly event: number;
  readonly stack: Stack;
  /** The address of the interface that made it. */
  readonly mapper: number;
  /** The device has been at it. A checker keeps this. */
  used: boolean;
  unmappedAt?: Stack;
  /** The mappings that its Unmap may have been meant for instead. */
  rivals?: readonly DmaMapping[];
}

export function isCommon({ operation }: DmaMapping): boolean {
  return operation === PciIoOperation.BusMasterCommonBuffer;
}

/** The image that called Map, then the images that led it to. */
function mappersOf({ stack }: DmaMapping, core: Core): string[] {
  return [...new Set(stack.slice(1).flatMap(({ image }) => (image && image !== core.image ? image.name : [])))];
}

export function holds({ deviceAddress, length }: DmaMapping, address: number): boolean {
  return address >= deviceAddress && address < deviceAddress + length;
}

const MAPPERS: readonly Protocol[] = [PciIo, PciRootBridgeIo, IoMmu, VirtioDevice];
const MAP = ['Map', 'MapSharedBuffer'];
const UNMAP = ['Unmap', 'UnmapSharedBuffer'];
const MAPPER_OF = new Map<Signature | undefined, Protocol>(
  MAPPERS.flatMap((each) =>
    each.methods.filter(({ path }) => [...MAP, ...UNMAP].includes(path)).map((method) => [method, each] as const),
  ),
);
const REMEMBERED = 64;
export const OPERATION_NAMES = Object.keys(PciIoOperation);

export class DmaMappings {
  /** Oldest first. */
  live: readonly DmaMapping[] = [];
  /** The latest that have been unmapped, oldest first. */
  readonly ended: DmaMapping[] = [];
  onChange: (mapping: DmaMapping, isLive: boolean) => void = () => {};
  /** The outermost Map or Unmap under way. The calls that it makes to lower layers are part of it. */
  private open: { call: Call; protocol: Protocol; bounce?: number } | undefined;
  private count = 0;
  private readonly stacks: Stacks;

  /** It adds the `dma` view. */
  constructor(private readonly core: Core) {
    const { machine } = core;
    this.stacks = new Stacks(core);
    machine.events.on('call', (call) => this.begin(call));
    machine.events.on('return', (call) => this.end(call));
    machine.events.on('abandon', (call) => this.end(call));
    machine.events.on('pagesAllocated', ({ address, forPool }) => {
      if (this.open && !forPool) this.open.bounce ??= address;
    });
    machine.addView('dma', () => this.live.map((mapping) => this.describe(mapping)));
  }

  /** A Map or an Unmap is under way, and may be copying to or from a bounce buffer. */
  get isChanging(): boolean {
    return this.open !== undefined;
  }

  // Where mappings share a token, which one an Unmap meant is a guess. These two put right a guess that proves wrong.

  /** False if an Unmap may have been meant for this mapping, which then counts as ended. */
  confirm(mapping: DmaMapping): boolean {
    const other = this.ended.findLast(({ rivals }) => rivals?.includes(mapping));
    if (other) this.exchange(other, mapping);
    return !other;
  }

  /** A mapping of a device address that may have been wrongly taken for ended. It is then live again. */
  revive(address: number): DmaMapping | undefined {
    for (const mapping of this.ended.filter((each) => holds(each, address)).reverse()) {
      const rival = mapping.rivals?.findLast((each) => this.live.includes(each));
      if (!rival) continue;
      this.exchange(mapping, rival);
      return mapping;
    }
    return undefined;
  }

  private exchange(ended: DmaMapping, live: DmaMapping): void {
    this.ended.splice(this.ended.indexOf(ended), 1);
    this.drop(
      live,
      ended.unmappedAt!,
      ended.rivals!.filter((each) => each !== live),
    );
    ended.unmappedAt = ended.rivals = undefined;
    this.add(ended);
  }

  private add(mapping: DmaMapping): void {
    this.live = this.live.toSpliced(this.live.findLastIndex(({ number }) => number < mapping.number) + 1, 0, mapping);
    this.onChange(mapping, true);
  }

  private drop(mapping: DmaMapping, stack: Stack, rivals: readonly DmaMapping[]): void {
    this.live = this.live.filter((each) => each !== mapping);
    mapping.unmappedAt = stack;
    mapping.rivals = rivals;
    if (this.ended.push(mapping) > REMEMBERED) this.ended.shift()!.rivals = undefined;
    this.onChange(mapping, false);
  }

  private begin(call: Call): void {
    const { signature } = call;
    const protocol = this.open ? undefined : MAPPER_OF.get(signature);
    if (protocol) this.open = { call, protocol, bounce: undefined };
  }

  private end(call: Call): void {
    if (this.open?.call !== call) return;
    const { protocol, bounce } = this.open;
    this.open = undefined;
    if (call.result === undefined || isError(call.result)) return;
    if (MAP.includes(call.signature!.path)) {
      const mapping = this.mappingFrom(call, protocol, bounce);
      if (mapping) this.add(mapping);
      return;
    }
    // The likeliest is the newest that the device has finished with. Rings outlive the requests on them.
    const from = call.number(0);
    const given = BigInt(call.words[1]);
    const all = this.live.filter(({ mapper, token }) => mapper === from && token === given);
    const meant = all.findLast((each) => each.used && !isCommon(each)) ?? all.at(-1);
    if (meant)
      this.drop(
        meant,
        this.stacks.here(),
        all.filter((each) => each !== meant),
      );
  }

  private mappingFrom(call: Call, { guid }: Protocol, bounce: number | undefined): DmaMapping | undefined {
    const { machine, handles } = this.core;
    const { memory } = machine;
    // All four protocols have these arguments in this order.
    const mapper = call.number(0);
    const length = call.number(3);
    const deviceAddress = call.number(4);
    const token = call.number(5);
    if (!memory.isRam(length, 8) || !memory.isRam(deviceAddress, 8) || !memory.isRam(token, 8)) return undefined;
    return {
      number: ++this.count,
      handle: handles.installationsOf(guid).find(({ address }) => address === mapper)?.handle.address,
      operation: call.u32(1) % DmaOperation.BusMasterRead64,
      hostAddress: call.number(2),
      deviceAddress: memory.pointer(deviceAddress),
      length: memory.pointer(length),
      bounce,
      token: memory.u64(token),
      event: machine.events.count,
      stack: this.stacks.here(),
      mapper,
      unmappedAt: undefined,
      rivals: undefined,
      used: false,
    };
  }

  private describe(mapping: DmaMapping): ViewNode {
    const { machine, handles } = this.core;
    const { hostAddress, deviceAddress, length, bounce } = mapping;
    const mappedBy = mappersOf(mapping, this.core);
    const path = readDevicePath(machine.memory, handles.find(mapping.handle ?? 0, DevicePath.guid)?.address ?? 0);
    const inRam = (label: string, address: number): ViewNode => ({
      ...leaf(label, hex(address)),
      memory: { address, length },
    });
    const route = `host ${hex(hostAddress)} → device ${hex(deviceAddress)}${bounce === undefined ? '' : ', bounced'}`;
    return {
      id: String(mapping.number),
      label: OPERATION_NAMES[mapping.operation],
      description: `${formatSize(length)}, ${route}, by ${mappedBy.slice(0, 2).join(' ← ') || 'a command'}`,
      breakpoint: `dma ${hex(bounce ?? hostAddress)}+${hex(length)}`,
      event: mapping.event,
      children: [
        ...(path ? [leaf('Device', devicePathText(path))] : []),
        inRam('Host address', hostAddress),
        leaf('Device address', hex(deviceAddress)),
        bounce === undefined ? leaf('Bounce buffer', 'none') : inRam('Bounce buffer', bounce),
        leaf('Mapping', hex(mapping.token)),
        leaf('Mapped by', mappedBy.join(' ← ')),
      ],
    };
  }
}
