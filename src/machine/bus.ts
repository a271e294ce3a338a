// Address decoding, and the CPU's accesses to everything that is not RAM.
import { hex } from '../common/numbers';
import type { Register } from '../hardware/register-map';
import { SECOND, type Clock } from './clock';
import type { EventStream, MmioEvent } from './events';
import { MachineFault } from './faults';

export interface Location {
  readonly target: Target;
  readonly offset: number;
}

/** Something that decodes a range of addresses. It sees sizes of 1, 2 and 4: the bus splits 8 bytes, low half first. */
export interface Target {
  /** `uart0`, `virtio-blk0.common` */
  readonly name: string;
  readonly size: number;
  read(offset: number, size: number): number;
  write(offset: number, size: number, value: number): void;
  /** What a read would give, with no side effect; undefined if that cannot be known. */
  peek(offset: number, size: number): number | undefined;
  /** A bridge or window names what lies behind it, with no side effect. If nothing does, it takes the access itself. */
  route?(offset: number): Location | undefined;
  /** The register at an offset, with its index in the name if it is one of an array. */
  registerAt?(offset: number, write: boolean): { name: string; register: Register<never> } | undefined;
  /** Called once for each access, with its whole size, to report one that the hardware would not accept. */
  checkWidth?(offset: number, size: number, write: boolean): void;
}

export interface Mapping {
  readonly base: number;
  readonly size: number;
  readonly target: Target;
}

/** A set of ranges and what decodes each: the CPU's, or a PCI bus's memory or I/O space. Of two that overlap, the later wins. */
export class AddressSpace {
  private mapped: Mapping[] = [];

  get mappings(): readonly Mapping[] {
    return this.mapped;
  }

  /** Returns the function that unmaps it. */
  map(base: number, target: Target, size = target.size): () => void {
    const mapping = { base, size, target };
    this.mapped.push(mapping);
    return () => (this.mapped = this.mapped.filter((each) => each !== mapping));
  }

  /** Follows bridges and windows to what decodes an address in the end. */
  locate(address: number): Location | undefined {
    const mapping = this.mapped.findLast(({ base, size }) => address >= base && address < base + size);
    if (!mapping) return undefined;
    let location: Location = { target: mapping.target, offset: address - mapping.base };
    for (let next; (next = location.target.route?.(location.offset));) location = next;
    return location;
  }
}

/** What one access costs, so that a driver that polls a register sees time pass. */
const ACCESS_TIME = 100;
const LONGEST_POLLING_LOOP = 2000;
/** No device takes longer, so a loop that goes on is counting down to its time-out, and gains nothing from skipping. */
const LONGEST_WAIT = 10 * SECOND;

export class Bus extends AddressSpace {
  /** The access that is under way, for the top of a call stack. */
  current: MmioEvent | undefined;
  private lastRead = -1n;

  constructor(
    private readonly clock: Clock,
    private readonly events: EventStream,
  ) {
    super();
  }

  read(address: number, size: number): bigint {
    const event = this.begin(address, size, false, 0n);
    const { target, offset } = event;
    try {
      target.checkWidth?.(offset, size, false);
      event.value = BigInt(target.read(offset, Math.min(size, 4)) >>> 0);
      if (size === 8) event.value |= BigInt(target.read(offset + 4, 4) >>> 0) << 32n;
      this.events.emit('mmio', event);
    } finally {
      this.current = undefined;
    }
    if (event.value === this.lastRead) this.clock.polled(address, LONGEST_POLLING_LOOP, LONGEST_WAIT);
    this.lastRead = event.value;
    this.clock.advance(ACCESS_TIME);
    return event.value;
  }

  write(address: number, size: number, value: bigint): void {
    const event = this.begin(address, size, true, BigInt.asUintN(size * 8, value));
    const { target, offset } = event;
    try {
      this.events.emit('mmio', event);
      target.checkWidth?.(offset, size, true);
      target.write(offset, Math.min(size, 4), Number(event.value & 0xffff_ffffn));
      if (size === 8) target.write(offset + 4, 4, Number(event.value >> 32n));
    } finally {
      this.current = undefined;
    }
    this.clock.progressed();
    this.clock.advance(ACCESS_TIME);
  }

  /** The firmware has stalled, so a loop that it is in keeps its own time. */
  paced(): void {
    this.lastRead = -1n;
  }

  /** What a read of 1, 2 or 4 bytes would give, with no side effect. */
  peek(address: number, size: number): number | undefined {
    const location = this.locate(address);
    return location?.target.peek(location.offset, size);
  }

  private begin(address: number, size: number, write: boolean, value: bigint): MmioEvent & { value: bigint } {
    const location = this.locate(address);
    if (!location) {
      const cause = address < 0x1000 ? 'a NULL pointer' : 'no RAM or device is there';
      const access = `${size}-byte ${write ? 'write to' : 'read of'} ${hex(address)}`;
      throw new MachineFault(address < 0x1000 ? 'memory/null-pointer' : 'registers/unmapped', `${access}: ${cause}`);
    }
    const { target, offset } = location;
    const found = target.registerAt?.(offset, write);
    const name = found ? `${target.name}.${found.name}` : `${target.name}+${hex(offset)}`;
    const event = { address, size, write, value, target, offset, name, register: found?.register };
    this.current = event;
    return event;
  }
}
