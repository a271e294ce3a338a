// One PCI bus: the functions on it, and the addresses that they decode.
import { InputError } from '../../common/errors';
import { formatSize, hex } from '../../common/numbers';
import { allOnes } from '../../hardware/pci/config';
import { AddressSpace, type Location, type Target } from '../../machine/bus';
import type { PciBridge } from './bridge';
import type { PciFunction } from './function';
import type { PciHost } from './host';

export type Space = 'memory' | 'io';

export class PciBus {
  readonly memory = new AddressSpace();
  readonly io = new AddressSpace();
  /** By device and function number. */
  readonly functions = new Map<number, PciFunction>();
  readonly bridges: PciBridge[] = [];
  /** Nearest first. */
  readonly bridgesAbove: readonly PciBridge[];

  constructor(
    readonly host: PciHost,
    /** What `bus=` calls it. */
    readonly name: string,
    /** How many devices it holds: 32, or 1 for a PCI Express link. */
    readonly slots: number,
    readonly bridge?: PciBridge,
  ) {
    this.bridgesAbove = bridge ? [bridge, ...bridge.bus.bridgesAbove] : [];
  }

  get number(): number {
    return this.bridge ? this.bridge.config.get('SECONDARY_BUS') : this.host.firstBus;
  }

  /** The functions in the order of their addresses. */
  get sorted(): PciFunction[] {
    return [...this.functions.values()].sort((a, b) => a.devfn - b.devfn);
  }

  /** Takes the first free device number if none is given. */
  add(added: PciFunction, devfn = this.freeSlot(), multiFunction = false): void {
    const place = `${(devfn >> 3).toString(16)}.${devfn & 7} of bus ${this.name}`;
    if (devfn >> 3 >= this.slots) throw new InputError(`there is no address ${place}: a link holds device 0 alone`);
    const occupant = this.functions.get(devfn);
    if (occupant) throw new InputError(`address ${place} is taken by ${occupant.name}`);
    this.host.register(added);
    this.functions.set(devfn, added);
    added.attach(this, devfn, multiFunction);
  }

  /** Routes a configuration request by the bus numbers in the bridges. */
  find(busNumber: number, devfn: number): PciFunction | undefined {
    if (busNumber === this.number) return this.functions.get(devfn);
    return this.bridges.find((bridge) => bridge.leadsTo(busNumber))?.secondary.find(busNumber, devfn);
  }

  /** Why nothing answers at an address, as far as the registers show. */
  explainSilence(space: Space, address: number): string {
    const bit = space === 'io' ? 'I/O' : 'memory';
    const holders = this.host.functions.flatMap((each) =>
      each
        .claims()
        .filter((claim) => claim.space === space && address >= claim.base && address < claim.base + claim.size)
        .map((claim) => ({ owner: each, claim })),
    );
    const closed = holders.find(({ owner }) => !owner.decodes(space));
    if (closed) {
      const { owner, claim } = closed;
      return `it is in ${claim.what} of ${owner.title}, whose command register has ${bit} decoding off`;
    }
    const hidden = holders.find(({ claim }) => claim.what.startsWith('BAR'));
    if (!hidden) return 'no BAR holds that address';
    const { owner, claim } = hidden;
    return `it is in ${claim.what} of ${owner.title} (${formatSize(claim.size)}), which no bridge window leads to`;
  }

  private freeSlot(): number {
    for (let slot = 0; slot < this.slots; slot++) if (!this.functions.has(slot << 3)) return slot << 3;
    const holds = this.slots === 1 ? `one device, and has ${this.sorted[0].name}` : `${this.slots} devices`;
    throw new InputError(`bus ${this.name} is full: it holds ${holds}. Put a pci-bridge there, and name it in bus=`);
  }
}

/** A range that is passed on to a bus. What nothing claims there ends in a master abort, and reads as all ones. */
export class BusWindow implements Target {
  constructor(
    readonly name: string,
    private readonly bus: PciBus,
    private readonly space: Space,
    private readonly busBase: number,
    readonly size: number,
  ) {}

  route(offset: number): Location | undefined {
    return this.bus[this.space].locate(this.busBase + offset);
  }

  peek(_offset: number, size: number): number {
    return allOnes(size);
  }

  read(offset: number, size: number): number {
    return this.peek(offset, size);
  }

  write(): void {}

  checkWidth(offset: number, size: number, write: boolean): void {
    const address = this.busBase + offset;
    const access = `${size}-byte ${write ? 'write to' : 'read of'} PCI ${this.space === 'io' ? 'I/O' : 'memory'} address`;
    const message = `${access} ${hex(address)} ends in a master abort: ${this.bus.explainSilence(this.space, address)}`;
    this.bus.host.machine.report({ code: 'registers/master-abort', severity: 'error', message });
  }
}
