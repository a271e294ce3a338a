// The PCI bus driver: it enumerates a root bridge, and gives each function a handle with a device path and PciIo.
import { installDriverBinding } from '../../core/driver-binding';
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { CONFIG_SIZE, PCI_CONFIG } from '../../hardware/pci/config';
import { Open, TPL_HIGH_LEVEL } from '../../uefi/boot-services';
import { devicePath, Node, nodesOf, readDevicePath } from '../../uefi/device-path';
import { DevicePath } from '../../uefi/protocols/driver-model';
import { IoMmu, IoMmuAccess } from '../../uefi/protocols/iommu';
import { PCI_DEVICE_ENABLE, PciAttribute, PciAttributeOperation, PciIo } from '../../uefi/protocols/pci-io';
import { DmaOperation, PCI_ENUMERATION_COMPLETE, pciAddress } from '../../uefi/protocols/pci-root-bridge';
import { PciHostBridgeResourceAllocation, PciRootBridgeIo } from '../../uefi/protocols/pci-root-bridge';
import type { Client } from '../../uefi/schema';
import { check, isError, Status } from '../../uefi/status';
import { ref } from '../../uefi/types';
import { statusOf } from '../controller-driver';
import { enumerate, rangeHolding, rootResources, survey } from './enumerate';
import { pciIo, type Carrier } from './pci-io';
import type { Found, RootBridgeClient } from './scan';

const { COMMAND } = PCI_CONFIG.registers;
/** What the IOMMU is to allow for each of PciIo's operations. */
const ACCESS_FOR = [IoMmuAccess.READ, IoMmuAccess.WRITE, IoMmuAccess.READ | IoMmuAccess.WRITE];

interface Child {
  readonly found: Found;
  readonly io: Client<typeof PciIo>;
  readonly path: number;
}

/** One root bridge that the driver has started on. */
class RootBus {
  private readonly children = new Map<number, Child>();
  private readonly published = new Set<Found>();

  constructor(
    private readonly dxe: Dxe,
    private readonly handle: number,
    private readonly root: RootBridgeClient,
    private readonly functions: Found[],
    private readonly iommu: () => Client<typeof IoMmu> | undefined,
  ) {}

  get childCount(): number {
    return this.children.size;
  }

  /** Gives handles to the functions along a path, or to all if there is none. */
  publish(wanted?: Uint8Array[], functions = this.functions, parent = this.dxe.devicePathOf(this.handle)): void {
    for (const found of functions) {
      const node = Node.Pci.make({ Device: (found.bdf >> 3) & 0x1f, Function: found.bdf & 7 });
      if (found.rejected || (wanted && !(wanted[0] && Buffer.compare(wanted[0], node) === 0))) continue;
      const path = devicePath(parent, node);
      if (!this.published.has(found)) this.addChild(found, path);
      if (found.children) this.publish(wanted?.slice(1), found.children, path);
    }
  }

  removeChild(handle: number): Status {
    const { dxe } = this;
    const child = this.children.get(handle);
    if (!child) return Status.INVALID_PARAMETER;
    dxe.close(this.handle, PciRootBridgeIo, handle);
    const status = dxe.uninstall(handle, [DevicePath, child.path], [PciIo, child.io]);
    if (isError(status)) {
      dxe.open(this.handle, PciRootBridgeIo, Open.BY_CHILD_CONTROLLER, handle);
      return status;
    }
    // A bridge goes on forwarding, for the functions behind it may still be in use.
    if (!child.found.children) statusOf(() => child.found.config.write(COMMAND, 0));
    dxe.destroy(child.io);
    dxe.free(child.path);
    this.children.delete(handle);
    this.published.delete(child.found);
    return Status.SUCCESS;
  }

  private addChild(found: Found, pathBytes: Uint8Array): void {
    const { dxe, root } = this;
    const { bdf, bars, config } = found;
    let handle = 0;
    const lacksPorts = bars.some(({ address }) => address === undefined);
    const members = pciIo(dxe, {
      bridge: this.carrierFor(() => handle),
      bars,
      location: [root.SegmentNumber, bdf >> 8, (bdf >> 3) & 0x1f, bdf & 7],
      configSize: found.express ? CONFIG_SIZE : 0x100,
      decodes: lacksPorts ? PCI_DEVICE_ENABLE & ~PciAttribute.IO : PCI_DEVICE_ENABLE,
      config: (write, width, offset, count, buffer) =>
        root.Pci[write ? 'Write' : 'Read'](width, pciAddress(bdf, offset), count, buffer),
      command: (set, clear) =>
        dxe.atTpl(TPL_HIGH_LEVEL, () => config.write(COMMAND, (config.read(COMMAND) | set) & ~clear)),
      translationOf: (bar) => rangeHolding(rootResources(dxe, root), bar)?.AddrTranslationOffset ?? 0n,
    });
    dxe.acquire((defer) => {
      const io = dxe.create(PciIo, members);
      defer(() => dxe.destroy(io));
      const path = dxe.allocateCopy(pathBytes);
      defer(() => dxe.free(path));
      if (found.children) check(io.Attributes(PciAttributeOperation.Enable, PCI_DEVICE_ENABLE, null));
      handle = dxe.install(0, [DevicePath, path], [PciIo, io]);
      defer(() => dxe.uninstall(handle, [DevicePath, path], [PciIo, io]));
      dxe.open(this.handle, PciRootBridgeIo, Open.BY_CHILD_CONTROLLER, handle);
      this.children.set(handle, { found, io, path });
      this.published.add(found);
    });
  }

  /** The root bridge, with the IOMMU told which function may use each mapping. */
  private carrierFor(handle: () => number): Carrier {
    const { root } = this;
    return {
      Mem: root.Mem,
      Io: root.Io,
      PollMem: (...args) => root.PollMem(...args),
      PollIo: (...args) => root.PollIo(...args),
      CopyMem: (...args) => root.CopyMem(...args),
      AllocateBuffer: (...args) => root.AllocateBuffer(...args),
      FreeBuffer: (...args) => root.FreeBuffer(...args),
      Flush: () => root.Flush(),
      Map: (operation, host, bytes, device, mapping) => {
        check(root.Map(operation, host, bytes, device, mapping));
        // As in EDK II, the result is ignored: an IOMMU with a fixed map answers EFI_UNSUPPORTED.
        this.iommu()?.SetAttribute(handle(), mapping!.value, ACCESS_FOR[operation % DmaOperation.BusMasterRead64]);
        return Status.SUCCESS;
      },
      Unmap: (mapping) => {
        this.iommu()?.SetAttribute(handle(), mapping, 0n);
        return root.Unmap(mapping);
      },
    };
  }
}

/** Only the first Start under a host bridge assigns resources. Later ones take the hardware as it is. */
function discover(dxe: Dxe, controller: number, root: RootBridgeClient): Found[] {
  const host = root.ParentHandle && dxe.get(root.ParentHandle, PciHostBridgeResourceAllocation);
  if (!host || !isError(dxe.bs.HandleProtocol(root.ParentHandle, PCI_ENUMERATION_COMPLETE.guid, ref(0))))
    return survey(dxe, root);
  return dxe.frame('PciEnumerator', () => {
    const functions = enumerate(dxe, host).get(controller) ?? [];
    dxe.install(root.ParentHandle, [PCI_ENUMERATION_COMPLETE, 0]);
    return functions;
  });
}

export const PciBusDxe: ModelDriver = {
  name: 'PciBusDxe',
  entry(dxe) {
    const started = new Map<number, { bus: RootBus; release: () => void }>();
    const wantedBy = (remaining: number): Uint8Array[] | undefined => {
      const path = readDevicePath(dxe.ram, remaining);
      return path && nodesOf(path);
    };
    const stop = (controller: number): void => {
      started.get(controller)?.release();
      started.delete(controller);
    };

    installDriverBinding(dxe, {
      title: 'PCI Bus Driver',
      version: 0xa,
      supported(controller, remaining) {
        const first = wantedBy(remaining)?.[0];
        if (first && !Node.Pci.match(first)) return Status.UNSUPPORTED;
        if (!started.has(controller)) dxe.scope((defer) => dxe.claim(controller, PciRootBridgeIo, defer));
        return Status.SUCCESS;
      },
      start(controller, remaining) {
        if (!started.has(controller)) {
          let bus!: RootBus;
          const release = dxe.acquire((defer) => {
            const root = dxe.claim(controller, PciRootBridgeIo, defer);
            let iommu = dxe.locate(IoMmu);
            const arrival = dxe.onProtocol(IoMmu, () => (iommu ??= dxe.locate(IoMmu)));
            defer(() => dxe.closeEvent(arrival));
            bus = new RootBus(dxe, controller, root, discover(dxe, controller, root), () => iommu);
          });
          started.set(controller, { bus, release });
        }
        const { bus } = started.get(controller)!;
        const before = bus.childCount;
        const status = statusOf(() => bus.publish(wantedBy(remaining)));
        if (isError(status) && bus.childCount === 0) stop(controller);
        // The children that were made are in use, so the Start stands.
        return bus.childCount > before ? Status.SUCCESS : status;
      },
      stop(controller, children) {
        const bus = started.get(controller)?.bus;
        if (!bus) return Status.DEVICE_ERROR;
        if (children.length === 0) stop(controller);
        const results = children.map((child) => bus.removeChild(child));
        return results.some(isError) ? Status.DEVICE_ERROR : Status.SUCCESS;
      },
    });
  },
};
