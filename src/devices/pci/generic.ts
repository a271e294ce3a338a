// The functions from which a topology is built, with QEMU's names, ids and BARs.
import { InputError } from '../../common/errors';
import { parseSize } from '../../common/numbers';
import { registerMap } from '../../hardware/register-map';
import type { Target } from '../../machine/bus';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import { deviceType } from '../device-type';
import { PciBridge } from './bridge';
import { PciFunction } from './function';
import { PCI_OPTIONS, plugPci } from './host';

export const RED_HAT = 0x1b36;
const LARGEST_BAR = 2n ** 46n;

/** It takes room, and an access to it is reported as a gap in the model. */
function unmodelled(machine: Machine, name: string, what: string, size: number): Target {
  return new RegisterBank(machine, name, registerMap({ name: what, size, widths: [1, 2, 4] }, {}));
}

const QEMU_ONLY = { kind: 'number', summary: 'accepted for QEMU, which needs it; it has no effect' } as const;

export const pciBridgeDevice = deviceType({
  name: 'pci-bridge',
  summary: 'a PCI-to-PCI bridge, with 32 device numbers behind it',
  options: {
    ...PCI_OPTIONS,
    chassis_nr: QEMU_ONLY,
    shpc: { kind: 'switch', summary: "whether it has a hot-plug controller's BAR; on by default" },
  },
  create(site, options) {
    const { machine } = site;
    const name = options.id ?? machine.nextName('bridge');
    const bridge = new PciBridge(machine, { name, vendorId: RED_HAT, deviceId: 0x0001 }, 'conventional');
    if (options.shpc ?? true) bridge.addBar(0, 'mem64', unmodelled(machine, name, 'hot-plug controller', 0x100));
    plugPci(site, bridge, options);
  },
});

export const rootPortDevice = deviceType({
  name: 'pcie-root-port',
  summary: 'a PCI Express root port, with one device behind it',
  options: { ...PCI_OPTIONS, chassis: QEMU_ONLY, slot: QEMU_ONLY, port: QEMU_ONLY },
  create(site, options) {
    const { machine } = site;
    const name = options.id ?? machine.nextName('port');
    const port = new PciBridge(machine, { name, vendorId: RED_HAT, deviceId: 0x000c }, 'root port');
    port.addBar(0, 'mem32', unmodelled(machine, name, 'MSI-X table', 0x1000));
    plugPci(site, port, options);
  },
});

function parseBarSize(text: string): number {
  const size = parseSize(text) ?? 0n;
  if (size < 16n || size > LARGEST_BAR || size & (size - 1n))
    throw new InputError(`membar is "${text}", and must be a power of two from 16 to 64T`);
  return Number(size);
}

/** Reads as zero and ignores writes, as in QEMU. */
function emptyBar(name: string, size: number): Target {
  return { name, size, read: () => 0, peek: () => 0, write() {} };
}

export const pciTestDevice = deviceType({
  name: 'pci-testdev',
  summary: 'a function with a memory BAR, an I/O BAR and a 64-bit BAR of any size',
  options: { ...PCI_OPTIONS, membar: { kind: 'text', summary: 'the size of a prefetchable BAR 2: 64K, 8G' } },
  create(site, options) {
    const { machine } = site;
    const name = options.id ?? machine.nextName('testdev');
    const added = new PciFunction(machine, { name, vendorId: RED_HAT, deviceId: 0x0005, classCode: 0x00ff00 });
    added.addBar(0, 'mem32', unmodelled(machine, `${name}.memory`, 'pci-testdev', 0x1000));
    added.addBar(1, 'io', unmodelled(machine, `${name}.io`, 'pci-testdev', 0x100));
    if (options.membar !== undefined)
      added.addBar(2, 'pmem64', emptyBar(`${name}.membar`, parseBarSize(options.membar)));
    plugPci(site, added, options);
  },
});
