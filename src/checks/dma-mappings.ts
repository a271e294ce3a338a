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
import type { Protocol } from '../uefi/schema';
import { isError } from '../uefi/status';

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
  /** The image that called Map, then the others on the call stack. */
  readonly mappedBy: readonly string[];
  /** The number of the event at which Map returned. */
  readonly event: number;
}

const MAPPERS: readonly Protocol[] = [PciIo, PciRootBridgeIo, IoMmu];
const OPERATION_NAMES = Object.keys(PciIoOperation);

export class DmaMappings {
  /** By the address of the interface that made them, oldest first. */
  private readonly byInterface = new Map<bigint, DmaMapping[]>();
  /** The outermost Map or Unmap under way. The calls that it makes to lower layers are part of it. */
  private open: { call: Call; protocol: Protocol; bounce?: number } | undefined;
  private count = 0;

  /** It adds the `dma` view. */
  constructor(private readonly core: Core) {
    const { machine } = core;
    machine.events.on('call', (call) => this.begin(call));
    machine.events.on('return', (call) => this.end(call));
    machine.events.on('abandon', (call) => this.end(call));
    machine.events.on('pagesAllocated', ({ address, forPool }) => {
      if (this.open && !forPool) this.open.bounce ??= address;
    });
    machine.addView('dma', () => this.live.map((mapping) => this.describe(mapping)));
  }

  /** Oldest first. */
  get live(): DmaMapping[] {
    return [...this.byInterface.values()].flat().sort((a, b) => a.number - b.number);
  }

  private begin(call: Call): void {
    const { signature } = call;
    if (this.open || (signature?.path !== 'Map' && signature?.path !== 'Unmap')) return;
    const protocol = MAPPERS.find((each) => each === signature.owner);
    if (protocol) this.open = { call, protocol };
  }

  private end(call: Call): void {
    if (this.open?.call !== call) return;
    const { protocol, bounce } = this.open;
    this.open = undefined;
    if (call.result === undefined || isError(call.result)) return;
    const mappings = this.byInterface.get(call.arg('This')) ?? [];
    this.byInterface.set(call.arg('This'), mappings);
    if (call.signature!.path === 'Map') {
      const mapping = this.mappingFrom(call, protocol, bounce);
      if (mapping) mappings.push(mapping);
      return;
    }
    // Of several with one token, the newest goes: rings outlive the requests on them.
    const index = mappings.findLastIndex(({ token }) => token === call.arg('Mapping'));
    if (index >= 0) mappings.splice(index, 1);
  }

  private mappingFrom(call: Call, { guid }: Protocol, bounce: number | undefined): DmaMapping | undefined {
    const { machine, handles } = this.core;
    const places = ['NumberOfBytes', 'DeviceAddress', 'Mapping'].map((name) => Number(call.arg(name)));
    if (!places.every((place) => machine.memory.isRam(place, 8))) return undefined;
    const [length, deviceAddress, token] = places.map((place) => machine.memory.u64(place));
    const callers = this.core
      .stack()
      .slice(1)
      .flatMap(({ image }) => (image && image !== this.core.image ? image.name : []));
    return {
      number: ++this.count,
      handle: handles.installationsOf(guid).find(({ address }) => address === Number(call.arg('This')))?.handle.address,
      operation: Number(call.arg('Operation') & 0xffff_ffffn) % DmaOperation.BusMasterRead64,
      hostAddress: Number(call.arg('HostAddress')),
      deviceAddress: Number(deviceAddress),
      length: Number(length),
      bounce,
      token,
      mappedBy: [...new Set(callers)],
      event: machine.events.count,
    };
  }

  private describe(mapping: DmaMapping): ViewNode {
    const { machine, handles } = this.core;
    const { hostAddress, deviceAddress, length, bounce, mappedBy } = mapping;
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
