// A PCI hierarchy as a board offers it: the root bus, its windows, and how DMA and interrupts leave it.
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import type { DmaMemory, DmaStage } from '../../machine/dma';
import type { Machine } from '../../machine/machine';
import { Socket, type Options, type OptionValues, type Site } from '../device-type';
import { BusWindow, PciBus, type Space } from './bus';
import type { PciFunction } from './function';
import { describeHost } from './view';

export const PCI_HOST = new Socket<PciHost>('PCI bus');

/** A range of CPU addresses that reaches the root bus. */
export interface Aperture {
  readonly name: string;
  readonly space: Space;
  readonly base: number;
  readonly size: number;
  readonly busBase: number;
}

export interface HostWiring {
  readonly firstBus?: number;
  readonly lastBus?: number;
  /** How many devices the root bus holds. 32 where absent. */
  readonly slots?: number;
  /** What lies between a function and RAM. */
  dmaStages?(master: PciFunction): DmaStage[];
  /** RAM as masters see it, where they do not snoop the CPU's cache. */
  readonly dmaMemory?: DmaMemory;
  /** INTA to INTD, as 0 to 3. */
  interrupt?(line: number, asserted: boolean): void;
}

const hostsByMachine = new WeakMap<Machine, PciHost[]>();

export function pciHostsOf(machine: Machine): readonly PciHost[] {
  return hostsByMachine.get(machine) ?? [];
}

export class PciHost {
  readonly firstBus: number;
  readonly root: PciBus;
  /** Where a device goes when it names no bus. */
  defaultBus: PciBus;
  readonly functions: PciFunction[] = [];
  readonly apertures = new Set<Aperture>();
  private readonly buses = new Map<string, PciBus>();
  private readonly breakpointTags = ['read', 'write'];
  private readonly names = new Set<string>();
  private readonly asserting = [0, 1, 2, 3].map(() => new Set<PciFunction>());

  constructor(
    readonly machine: Machine,
    private readonly wiring: HostWiring = {},
  ) {
    this.firstBus = wiring.firstBus ?? 0;
    this.root = this.defaultBus = this.addBus(new PciBus(this, 'pcie.0', wiring.slots ?? 32));
    hostsByMachine.set(machine, [...pciHostsOf(machine), this]);
    machine.addView('pci', () => describeHost(this));
    machine.signalKinds.push({
      kind: 'config',
      summary: 'An access to the config space of a PCI function: config write, config virtio-blk0, config 0x04',
      tags: this.breakpointTags,
      number: 'register offset',
    });
  }

  /** Makes this the board's PCI bus. */
  offer(site: Site): void {
    site.provide(PCI_HOST, this);
    site.whenComplete(() => this.checkTopology());
  }

  /** Returns the function that closes it again. */
  openAperture(aperture: Aperture): () => void {
    const { space, base, size, busBase } = aperture;
    const unmap = this.machine.bus.map(base, new BusWindow(`pcie.${space}`, this.root, space, busBase, size));
    this.apertures.add(aperture);
    return () => {
      unmap();
      this.apertures.delete(aperture);
    };
  }

  bus(name: string): PciBus {
    const names = [...this.buses.keys()];
    const bus = this.buses.get(name);
    if (bus) return bus;
    const hint =
      didYouMean(name, names) || ` The buses so far are ${names.join(', ')}; a bridge must come before its devices.`;
    throw new InputError(`there is no bus "${name}".${hint}`);
  }

  addBus(bus: PciBus): PciBus {
    const numbers = (this.wiring.lastBus ?? 255) - this.firstBus + 1;
    if (this.buses.has(bus.name)) throw new InputError(`there is already a bus named ${bus.name}`);
    if (this.buses.size >= numbers)
      throw new InputError(`no bus number is left for ${bus.name}: the host bridge decodes ${numbers}`);
    this.buses.set(bus.name, bus);
    return bus;
  }

  register(added: PciFunction): void {
    if (this.names.has(added.name)) throw new InputError(`there is already a device named ${added.name}`);
    this.names.add(added.name);
    this.functions.push(added);
    this.breakpointTags.push(added.name);
  }

  connectDma(master: PciFunction): void {
    master.dma.stages.push(...(this.wiring.dmaStages?.(master) ?? []));
    if (this.wiring.dmaMemory) master.dma.memory = this.wiring.dmaMemory;
  }

  /** The pin is rotated by the device number at each level, and each line is the OR of the pins on it. */
  driveInterrupt(source: PciFunction, asserted: boolean): void {
    const line = [source, ...source.bus.bridgesAbove].reduce((sum, each) => sum + (each.devfn >> 3), 0) % 4;
    const sources = this.asserting[line];
    if (asserted) sources.add(source);
    else sources.delete(source);
    this.wiring.interrupt?.(line, sources.size > 0);
  }

  /** Firmware looks for other functions only where function 0 says that there are some. */
  private checkTopology(): void {
    for (const { name, bus, devfn } of this.functions.filter((each) => each.devfn & 7)) {
      const first = bus.functions.get(devfn & ~7);
      if (first?.isMultiFunction) continue;
      const cause = first ? `function 0 there, ${first.name}, lacks multifunction=on` : 'that device has no function 0';
      const address = `${(devfn >> 3).toString(16)}.${devfn & 7}`;
      throw new InputError(`no firmware could find ${name} at address ${address} of bus ${bus.name}: ${cause}`);
    }
  }
}

/** Spread these into the options of every PCI device. */
export const PCI_OPTIONS = {
  id: { kind: 'text', summary: 'its name in views and breakpoints; for a bridge, also the name of the bus behind it' },
  bus: { kind: 'text', summary: "pcie.0, or a bridge's id" },
  addr: { kind: 'text', summary: 'DEVICE[.FUNCTION], in hex' },
  multifunction: { kind: 'switch', summary: 'on function 0 of a device that has others' },
} as const satisfies Options;

function parseAddress(text: string): number {
  const match = /^(?:0x)?([0-9a-f]+)(?:\.(?:0x)?([0-7]))?$/i.exec(text);
  const device = match ? parseInt(match[1], 16) : Infinity;
  if (device > 0x1f) throw new InputError(`addr is "${text}", and must be DEVICE[.FUNCTION] in hex, from 0 to 1f.7`);
  return (device << 3) | Number(match![2] ?? 0);
}

export function plugPci(site: Site, added: PciFunction, options: Partial<OptionValues<typeof PCI_OPTIONS>> = {}): void {
  const host = site.get(PCI_HOST);
  const bus = options.bus === undefined ? host.defaultBus : host.bus(options.bus);
  bus.add(added, options.addr === undefined ? undefined : parseAddress(options.addr), options.multifunction);
}
