// The bus driver's dialogue with a host bridge: bus numbers, then resources, giving up what does not fit.
import { formatSize, hex } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import { BAR_KINDS } from '../../hardware/pci/config';
import { encodeResources, readResources, ResourceType, type Resource } from '../../uefi/acpi-resources';
import { AllocationPhase, pciAddress, PciRootBridgeIo } from '../../uefi/protocols/pci-root-bridge';
import type { PciHostBridgeResourceAllocation } from '../../uefi/protocols/pci-root-bridge';
import type { Client } from '../../uefi/schema';
import { check, isError, Status, StatusError } from '../../uefi/status';
import { ref, type Ref } from '../../uefi/types';
import { descriptorFor, kindOf } from './descriptors';
import { assign, barsIn, clearResources, layOutRoot, type Block } from './layout';
import { Scan, type Found, type FoundBar, type RootBridgeClient } from './scan';

type Host = Client<typeof PciHostBridgeResourceAllocation>;

/** Descriptors that the host bridge allocates and its caller frees. */
function fetch(dxe: Dxe, call: (result: Ref<number>) => Status): Resource[] {
  const result = ref(0);
  check(call(result));
  const resources = readResources(dxe.ram, result.value) ?? [];
  dxe.free(result.value);
  return resources;
}

function numberBuses(dxe: Dxe, host: Host, handle: number): Found[] {
  const [range] = fetch(dxe, (result) => host.StartBusEnumeration(handle, result));
  const first = Number(range.AddrRangeMin);
  const scan = new Scan(dxe, dxe.get(handle, PciRootBridgeIo)!, first, {
    lastBus: first + Number(range.AddrLen) - 1,
    prepare: (bdf, phase) => host.PreprocessController(handle, pciAddress(bdf), phase),
  });
  const functions = scan.bus();
  const used = { ResType: ResourceType.BUS, AddrRangeMin: first, AddrLen: scan.highestBus - first + 1 };
  check(host.SetBusNumbers(handle, encodeResources([used])), 'SetBusNumbers');
  return functions;
}

function submit(host: Host, handle: number, functions: Found[], omitted: Set<FoundBar>): Block[] {
  const attributes = ref(0n);
  check(host.GetAllocAttributes(handle, attributes));
  const blocks = layOutRoot(functions, attributes.value, omitted);
  const requests = blocks.map(({ kind, size, alignment }) => ({
    ...descriptorFor(kind),
    AddrLen: size,
    AddrRangeMax: BigInt(alignment) - 1n,
  }));
  check(host.SubmitResources(handle, encodeResources(requests)), 'SubmitResources');
  return blocks;
}

/** Gives up the largest BAR of a block. A function can do without an I/O BAR, but not without a memory BAR. */
function giveUp(dxe: Dxe, block: Block, { AddrRangeMin, AddrRangeMax }: Resource, omitted: Set<FoundBar>): void {
  const largest = barsIn(block).reduce((best, each) => (each.size >= best.size ? each : best));
  const [owner, bar] = [largest.owner!, largest.bar!];
  omitted.add(bar);
  owner.rejected = bar.kind !== 'io';
  const size = formatSize(Number(AddrRangeMax - AddrRangeMin) + 1);
  const range = AddrRangeMax > 0n ? ` (${hex(AddrRangeMin)}–${hex(AddrRangeMax)}, ${size})` : ', if there is one';
  const message =
    `BAR ${bar.index} of ${owner.title}, ${formatSize(bar.size)} of ${BAR_KINDS[bar.kind].title}, does not fit in the ` +
    `${BAR_KINDS[block.kind].title} aperture${range}: ${formatSize(block.size)} is needed there in all. ` +
    (owner.rejected ? 'The function is left out' : 'The BAR is left unassigned');
  dxe.report({ code: 'pci/out-of-resources', severity: owner.rejected ? 'error' : 'warning', message });
}

function assignResources(dxe: Dxe, host: Host, roots: Map<number, Found[]>): void {
  const omitted = new Set<FoundBar>();
  for (;;) {
    const submitted = [...roots].map(([handle, found]) => ({ handle, blocks: submit(host, handle, found, omitted) }));
    const status = host.NotifyPhase(AllocationPhase.AllocateResources);
    if (status !== Status.OUT_OF_RESOURCES) check(status, 'Allocating PCI resources');
    const offers = submitted.flatMap(({ handle, blocks }) =>
      fetch(dxe, (result) => host.GetProposedResources(handle, result)).flatMap((offer) =>
        blocks.filter(({ kind }) => kind === kindOf(offer)).map((block) => ({ block, offer })),
      ),
    );
    if (!isError(status)) {
      check(host.NotifyPhase(AllocationPhase.SetResources));
      for (const functions of roots.values()) clearResources(functions);
      for (const { block, offer } of offers) assign(block, Number(offer.AddrRangeMin));
      return;
    }
    host.NotifyPhase(AllocationPhase.FreeResources);
    const refused = offers.find(({ offer }) => offer.AddrTranslationOffset !== 0n);
    if (!refused) throw new StatusError(status, 'Allocating PCI resources');
    giveUp(dxe, refused.block, refused.offer, omitted);
  }
}

/** Configures all that is under a host bridge. Returns the functions on each root bus, by the root bridge's handle. */
export function enumerate(dxe: Dxe, host: Host): Map<number, Found[]> {
  const roots = new Map<number, Found[]>();
  check(host.NotifyPhase(AllocationPhase.BeginEnumeration), 'Beginning PCI enumeration');
  dxe.acquire((defer) => {
    // This lets a later Start begin again.
    defer(() => host.NotifyPhase(AllocationPhase.FreeResources));
    check(host.NotifyPhase(AllocationPhase.BeginBusAllocation));
    for (const handle = ref(0); !isError(host.GetNextRootBridge(handle));) {
      roots.set(handle.value, numberBuses(dxe, host, handle.value));
    }
    check(host.NotifyPhase(AllocationPhase.EndBusAllocation));
    check(host.NotifyPhase(AllocationPhase.BeginResourceAllocation));
    assignResources(dxe, host, roots);
    check(host.NotifyPhase(AllocationPhase.EndResourceAllocation));
    check(host.NotifyPhase(AllocationPhase.EndEnumeration));
  });
  return roots;
}

/** The ranges that a root bridge decodes, with CPU addresses. */
export function rootResources(dxe: Dxe, root: RootBridgeClient): Resource[] {
  const result = ref(0);
  check(root.Configuration(result), 'PciRootBridgeIo.Configuration');
  return readResources(dxe.ram, result.value) ?? [];
}

/** The range that holds a BAR. */
export function rangeHolding(ranges: Resource[], { kind, address, size }: FoundBar): Resource | undefined {
  return ranges.find(({ ResType, AddrRangeMin, AddrTranslationOffset, AddrLen }) => {
    const base = Number(BigInt.asUintN(64, AddrRangeMin + AddrTranslationOffset));
    const holds = address !== undefined && address >= base && address + size <= base + Number(AddrLen);
    return holds && ResType === descriptorFor(kind).ResType;
  });
}

/** Finds what is under a root bridge that has been configured already. */
export function survey(dxe: Dxe, root: RootBridgeClient): Found[] {
  const ranges = rootResources(dxe, root);
  const buses = ranges.find(({ ResType }) => ResType === ResourceType.BUS);
  const dropStrays = (functions: Found[]): Found[] => {
    for (const each of functions) {
      const strays = each.bars.filter((bar) => !rangeHolding(ranges, bar));
      for (const bar of strays) bar.address = undefined;
      each.rejected = strays.some(({ kind }) => kind !== 'io');
      dropStrays(each.children ?? []);
    }
    return functions;
  };
  return dropStrays(new Scan(dxe, root, Number(buses?.AddrRangeMin ?? 0)).bus());
}
