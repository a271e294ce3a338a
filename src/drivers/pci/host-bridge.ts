// The PCI host bridge driver: one root bridge, its apertures in the GCD, and the resource allocation protocol.
import { formatSize, hex } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { BAR_KINDS, isWide, type BarKind } from '../../hardware/pci/config';
import { AddressSpaceDescriptor, encodeResources, readResources, ResourceType } from '../../uefi/acpi-resources';
import type { Resource, ResourceInit } from '../../uefi/acpi-resources';
import { devicePath, Node, pnpId } from '../../uefi/device-path';
import { DevicePath } from '../../uefi/protocols/driver-model';
import { AllocationAttribute, AllocationPhase, ControllerPhase, CpuIo2 } from '../../uefi/protocols/pci-root-bridge';
import { PciHostBridgeResourceAllocation, PciRootBridgeIo } from '../../uefi/protocols/pci-root-bridge';
import { Status, StatusError } from '../../uefi/status';
import type { Ref } from '../../uefi/types';
import { descriptorFor, kindOf, narrow } from './descriptors';
import { addIo, addMemoryMappedIo, allocateSpace } from './gcd';
import { PciHostBridgeLib, type RootAperture, type RootBridge } from './platform-libs';
import { rootBridgeIo } from './root-bridge-io';

interface Request {
  readonly kind: BarKind;
  readonly length: number;
  readonly alignment: number;
  granted?: { readonly address: number; readonly translation: number };
}

/** EFI_RESOURCE_LESS: the request was not met. */
const UNSATISFIED = 0xffff_ffff_ffff_fffen;
/** Five kinds of range, the bus numbers, and the end tag. */
const CONFIGURATION_SIZE = 6 * AddressSpaceDescriptor.size + 2;

function demand(condition: unknown): asserts condition {
  if (!condition) throw new StatusError(Status.INVALID_PARAMETER);
}

class HostBridge {
  private rootHandle = 0;
  private canRestart = true;
  private requests: Request[] | undefined;
  private buses: ResourceInit | undefined;

  constructor(
    private readonly dxe: Dxe,
    private readonly bridge: RootBridge,
  ) {}

  install(): void {
    const { dxe, bridge } = this;
    const allocation = dxe.create(PciHostBridgeResourceAllocation, {
      NotifyPhase: (phase) => this.enter(phase),
      GetNextRootBridge: (handle) => {
        demand(handle && (handle.value === 0 || handle.value === this.rootHandle));
        if (handle.value !== 0) return Status.NOT_FOUND;
        handle.value = this.rootHandle;
        return Status.SUCCESS;
      },
      GetAllocAttributes: (handle, attributes) => {
        demand(handle === this.rootHandle && attributes);
        attributes.value = this.attributes;
        return Status.SUCCESS;
      },
      StartBusEnumeration: (handle, result) =>
        this.answer(handle, result, [busRange(bridge.firstBus, bridge.lastBus - bridge.firstBus + 1)]),
      SetBusNumbers: (handle, configuration) => this.setBusNumbers(this.given(handle, configuration)),
      SubmitResources: (handle, configuration) => this.submit(this.given(handle, configuration)),
      GetProposedResources: (handle, result) => this.answer(handle, result, this.proposal()),
      PreprocessController: (handle, _address, phase) => {
        demand(handle === this.rootHandle && phase <= ControllerPhase.BeforeResourceCollection);
        return Status.SUCCESS;
      },
    });
    const configuration = dxe.allocate(CONFIGURATION_SIZE);
    const io = dxe.create(
      PciRootBridgeIo,
      rootBridgeIo(dxe, bridge, () => {
        dxe.ram.write(configuration, encodeResources(this.configuration()));
        return configuration;
      }),
    );
    const path = dxe.allocateCopy(devicePath(Node.Acpi.make({ HID: pnpId(bridge.product), UID: 0 })));
    io.ParentHandle = dxe.install(0, [PciHostBridgeResourceAllocation, allocation]);
    this.rootHandle = dxe.install(0, [DevicePath, path], [PciRootBridgeIo, io]);
  }

  private get attributes(): bigint {
    const { mem64, pmem32, pmem64 } = this.bridge.apertures;
    const combines = pmem32 || pmem64 ? 0n : AllocationAttribute.COMBINE_MEM_PMEM;
    return combines | (mem64 || pmem64 ? AllocationAttribute.MEM64_DECODE : 0n);
  }

  private given(handle: number, configuration: number): Resource[] {
    demand(handle === this.rootHandle && configuration !== 0);
    const resources = readResources(this.dxe.ram, configuration);
    demand(resources);
    return resources;
  }

  private answer(handle: number, result: Ref<number> | null, resources: ResourceInit[]): Status {
    demand(handle === this.rootHandle && result);
    result.value = this.dxe.allocateCopy(encodeResources(resources));
    return Status.SUCCESS;
  }

  private enter(phase: number): Status {
    demand(phase <= AllocationPhase.EndEnumeration);
    if (phase === AllocationPhase.BeginEnumeration && !this.canRestart) return Status.NOT_READY;
    if (phase === AllocationPhase.BeginBusAllocation) this.canRestart = false;
    if (phase === AllocationPhase.AllocateResources) return this.allocate();
    if (phase === AllocationPhase.FreeResources) this.free();
    return Status.SUCCESS;
  }

  private setBusNumbers(resources: Resource[]): Status {
    demand(resources.length === 1 && resources[0].ResType === ResourceType.BUS);
    const [first, count] = [Number(resources[0].AddrRangeMin), Number(resources[0].AddrLen)];
    demand(count > 0 && first >= this.bridge.firstBus && first + count - 1 <= this.bridge.lastBus);
    this.buses = busRange(first, count);
    return Status.SUCCESS;
  }

  private submit(resources: Resource[]): Status {
    const requests = resources
      .filter(({ AddrLen }) => AddrLen > 0n)
      .map((resource): Request => {
        const kind = kindOf(resource);
        const mask = resource.AddrRangeMax;
        demand(kind && (mask & (mask + 1n)) === 0n);
        demand(!kind.startsWith('p') || !(this.attributes & AllocationAttribute.COMBINE_MEM_PMEM));
        return { kind, length: Number(resource.AddrLen), alignment: Number(mask + 1n) };
      });
    demand(new Set(requests.map(({ kind }) => kind)).size === requests.length);
    this.requests = requests;
    return Status.SUCCESS;
  }

  /** Best first: a 64-bit range may lie below 4 GB, and a prefetchable one in plain memory. */
  private aperturesFor(kind: BarKind): RootAperture[] {
    const plain = kind.replace(/^p/, '') as BarKind;
    const kinds = isWide(kind) ? [kind, plain, narrow(kind), narrow(plain)] : [kind, plain];
    return [...new Set(kinds)].flatMap((each) => this.bridge.apertures[each] ?? []);
  }

  private allocate(): Status {
    if (!this.requests) return Status.NOT_READY;
    // What must lie below 4 GB goes first, so that nothing that has a choice takes its room.
    const rank = ({ kind }: Request): number => Number(isWide(kind));
    for (const request of this.requests.toSorted((a, b) => rank(a) - rank(b) || b.alignment - a.alignment)) {
      for (const aperture of this.aperturesFor(request.kind)) {
        if (request.granted) break;
        const address = allocateSpace(this.dxe, aperture, { ...request, io: request.kind === 'io' });
        if (address !== undefined) request.granted = { address, translation: aperture.translation };
      }
    }
    const refused = this.requests.filter(({ granted }) => !granted);
    for (const { kind, length } of refused) {
      const sizes = this.aperturesFor(kind).map(({ base, size }) => `${formatSize(size)} at ${hex(base)}`);
      this.dxe.debug(
        `No room for ${formatSize(length)} of ${BAR_KINDS[kind].title}. Apertures: ${sizes.join(', ') || 'none'}`,
      );
    }
    return refused.length > 0 ? Status.OUT_OF_RESOURCES : Status.SUCCESS;
  }

  private free(): void {
    for (const { kind, length, granted } of this.requests ?? []) {
      if (granted && kind === 'io') this.dxe.ds.FreeIoSpace(granted.address, length);
      else if (granted) this.dxe.ds.FreeMemorySpace(granted.address, length);
    }
    this.requests = undefined;
    this.canRestart = true;
  }

  /** In bus addresses. For a request that was not met, the range is that of the aperture, which the PI leaves open. */
  private proposal(): ResourceInit[] {
    return (this.requests ?? []).map(({ kind, length, granted }) => {
      if (granted)
        return { ...descriptorFor(kind), AddrRangeMin: granted.address - granted.translation, AddrLen: length };
      const [aperture] = this.aperturesFor(kind);
      const range = aperture && { AddrRangeMin: aperture.base, AddrRangeMax: aperture.base + aperture.size - 1 };
      return { ...descriptorFor(kind), ...range, AddrTranslationOffset: UNSATISFIED };
    });
  }

  /** In CPU addresses; adding the translation offset gives the bus's. */
  private configuration(): ResourceInit[] {
    const ranges = (this.requests ?? []).flatMap(({ kind, length, granted }) => {
      if (!granted) return [];
      const range = { AddrRangeMin: granted.address, AddrRangeMax: granted.address + length - 1, AddrLen: length };
      return [{ ...descriptorFor(kind), ...range, AddrTranslationOffset: -granted.translation }];
    });
    return this.buses ? [...ranges, this.buses] : ranges;
  }
}

function busRange(first: number, count: number): ResourceInit {
  return { ResType: ResourceType.BUS, AddrRangeMin: first, AddrRangeMax: first + count - 1, AddrLen: count };
}

export const PciHostBridgeDxe: ModelDriver = {
  name: 'PciHostBridgeDxe',
  twins: ['PciHostBridge'],
  depex: [CpuIo2],
  entry(dxe) {
    const bridge = dxe.library(PciHostBridgeLib);
    if (!bridge) return Status.UNSUPPORTED;
    for (const [kind, aperture] of Object.entries(bridge.apertures)) {
      if (aperture)
        (kind === 'io' ? addIo : addMemoryMappedIo)(dxe, aperture.base + aperture.translation, aperture.size);
    }
    new HostBridge(dxe, bridge).install();
    return Status.SUCCESS;
  },
};
