// The path from a bus master to RAM.
import { hex } from '../common/numbers';
import type { Machine } from './machine';

/** A transfer did not reach RAM. The device catches this, and fails as its hardware would. */
export class DmaError extends Error {
  constructor(
    /** `dma/name`, for the device's report. */
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export interface DmaRequest {
  readonly address: number;
  readonly length: number;
  readonly write: boolean;
  /** A view is looking: record no fault, and raise no interrupt. */
  readonly peek: boolean;
  /** For the `translate` command: each stage says what it does, a line a step. */
  readonly explain?: (line: string) => void;
}

/**
 * What lies between a master and RAM: a bus-master bit, an inbound window, an SMMU. It gives the address beyond it, and
 * the length for which that holds, which may be shorter than was asked. It throws DmaError to refuse.
 */
export type DmaStage = (request: DmaRequest) => { address: number; length: number };

/** Fills a piece of a transfer. `done` counts the bytes before the piece. */
export type Source = (piece: Uint8Array, done: number) => void;

/** RAM as a master sees it. Behind a cache that is not snooped, it differs from what the CPU sees. */
export interface DmaMemory {
  /** `master` is the device's name; it is absent when a view is looking. */
  readInto(address: number, target: Uint8Array, master?: string): void;
  write(address: number, bytes: Uint8Array): void;
  /** As `Memory.writeInPlace`, where the bytes do lie in place. */
  writeInPlace?(address: number, length: number, source: Source): void;
}

/** What a transfer that cannot be made in place is cut into. */
const PIECE = 256 << 10;

const portsByMachine = new WeakMap<Machine, DmaPort[]>();

/** Every bus master, in the order in which they were built. */
export function dmaPortsOf(machine: Machine): readonly DmaPort[] {
  return portsByMachine.get(machine) ?? [];
}

export class DmaPort {
  /** In order from the device. The bus that the device is plugged into sets these. */
  stages: DmaStage[] = [];
  memory: DmaMemory;
  /** UEFI has its driver map each buffer first, as it does for any PCI function. */
  needsMapping = false;
  /** Why the device may start a transfer with no further word from its driver ("queue 0 is live"), if it may. */
  armed: () => string | undefined = () => undefined;

  constructor(
    private readonly machine: Machine,
    /** The device's name. */
    readonly name: string,
  ) {
    this.memory = machine.memory;
    portsByMachine.set(machine, [...dmaPortsOf(machine), this]);
  }

  /** False if a transfer would be refused wherever it went, as it is with bus mastering off. */
  get canMaster(): boolean {
    try {
      this.stages[0]?.({ address: 0, length: 1, write: false, peek: true });
      return true;
    } catch (error) {
      return !(error instanceof DmaError && error.code === 'dma/bus-master-off');
    }
  }

  read(address: bigint | number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    this.readInto(address, bytes);
    return bytes;
  }

  readInto(address: bigint | number, target: Uint8Array): void {
    this.transfer(address, target, false, false);
  }

  write(address: bigint | number, bytes: Uint8Array): void {
    this.transfer(address, bytes, true, false);
  }

  /** Writes what `source` gives, with no copy in between where the master snoops. */
  writeFrom(start: bigint | number, total: number, source: Source): void {
    const { memory } = this;
    const first = this.checked(start);
    for (let done = 0; done < total;) {
      const { address, length } = this.begin(
        first + done,
        memory.writeInPlace ? total - done : Math.min(total - done, PIECE),
        true,
        false,
      );
      if (memory.writeInPlace) {
        memory.writeInPlace(address, length, (piece, within) => source(piece, done + within));
      } else {
        const piece = new Uint8Array(length);
        source(piece, done);
        memory.write(address, piece);
      }
      done += length;
    }
  }

  /** What a read would give, with no event or fault; undefined if it would fail. */
  peek(address: bigint | number, length: number): Uint8Array | undefined {
    try {
      const bytes = new Uint8Array(length);
      this.transfer(address, bytes, false, true);
      return bytes;
    } catch (error) {
      if (error instanceof DmaError) return undefined;
      throw error;
    }
  }

  /** Where the start of a request lands in RAM, and for how many bytes that holds. Throws DmaError. */
  translate(request: DmaRequest): { address: number; length: number } {
    const { stages } = this;
    const { write, peek, explain } = request;
    let span: { address: number; length: number } = request;
    for (let index = 0; index < stages.length; index++)
      span = stages[index]({ address: span.address, length: span.length, write, peek, explain });
    if (this.machine.memory.isRam(span.address, span.length)) return { address: span.address, length: span.length };
    const landing = span.address === request.address ? '' : ` reaches ${hex(span.address)}, which`;
    const access = `${request.write ? 'write to' : 'read of'} ${hex(request.address)}`;
    throw new DmaError('dma/unreachable', `${this.name}: DMA ${access}${landing} is not RAM`);
  }

  private checked(address: bigint | number): number {
    const value = Number(address);
    if (value >= 2 ** 52) throw new DmaError('dma/unreachable', `${this.name}: DMA address ${hex(address)} is not RAM`);
    return value;
  }

  /** Translates and announces the next piece of a transfer. */
  private begin(
    deviceAddress: number,
    most: number,
    write: boolean,
    peek: boolean,
  ): { address: number; length: number } {
    const span = this.translate({ address: deviceAddress, length: most, write, peek });
    const { address, length } = span;
    if (!peek) this.machine.events.emit('dma', { port: this, deviceAddress, address, length, write });
    return span;
  }

  private transfer(start: bigint | number, bytes: Uint8Array, write: boolean, peek: boolean): void {
    const first = this.checked(start);
    for (let done = 0; done < bytes.length;) {
      const { address, length } = this.begin(first + done, bytes.length - done, write, peek);
      const part = length === bytes.length ? bytes : bytes.subarray(done, done + length);
      if (write) this.memory.write(address, part);
      else this.memory.readInto(address, part, peek ? undefined : this.name);
      done += length;
    }
  }
}
