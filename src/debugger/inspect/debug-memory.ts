// Memory as a debugger reads it, with no side effect: RAM, what devices can say of their registers, and values that
// the compiler keeps in no one place.
import { InputError } from '../../common/errors';
import { hex } from '../../common/numbers';
import { OptimizedOut } from '../../formats/dwarf/expression';
import type { Machine } from '../../machine/machine';
import { ByteMemory, type Reader } from '../../uefi/guest-memory';

/** Beyond any real address. */
const ASSEMBLED = 2 ** 52;
const ASSEMBLED_SIZE = 2 ** 20;
const ASSEMBLED_SLOTS = 1 << 14;

export const isAssembled = (address: number): boolean =>
  address >= ASSEMBLED && address < ASSEMBLED + ASSEMBLED_SIZE * ASSEMBLED_SLOTS;

export class DebugMemory implements Reader {
  private readonly assembled: (number | undefined)[][] = [];
  private nextSlot = 0;

  constructor(private readonly machine: Machine) {}

  /** Gives an address, for a while, to bytes gathered from registers and constants. Some of them may be lost. */
  assemble(bytes: (number | undefined)[]): number {
    const slot = this.nextSlot++ % ASSEMBLED_SLOTS;
    this.assembled[slot] = bytes;
    return ASSEMBLED + slot * ASSEMBLED_SIZE;
  }

  isRam(address: number, length = 1): boolean {
    return this.machine.memory.isRam(address, length);
  }
  u8(address: number): number {
    return this.isRam(address) ? this.machine.memory.u8(address) : this.read(address, 1)[0];
  }
  u16(address: number): number {
    return this.isRam(address, 2) ? this.machine.memory.u16(address) : new ByteMemory(this.read(address, 2)).u16(0);
  }
  u32(address: number): number {
    return this.isRam(address, 4) ? this.machine.memory.u32(address) : new ByteMemory(this.read(address, 4)).u32(0);
  }
  u64(address: number): bigint {
    return this.isRam(address, 8) ? this.machine.memory.u64(address) : new ByteMemory(this.read(address, 8)).u64(0);
  }

  read(address: number, length: number): Uint8Array {
    const bytes = this.readSome(address, length);
    if (bytes.length === length) return bytes;
    throw isAssembled(address) ? new OptimizedOut() : new InputError(`<cannot read ${hex(address + bytes.length)}>`);
  }

  /** Up to the first byte that cannot be read. */
  readSome(address: number, length: number): Uint8Array {
    if (this.isRam(address, length)) return this.machine.memory.read(address, length);
    const bytes: number[] = [];
    for (let byte; bytes.length < length && (byte = this.byteAt(address + bytes.length)) !== undefined;)
      bytes.push(byte);
    return Uint8Array.from(bytes);
  }

  private byteAt(address: number): number | undefined {
    if (this.isRam(address)) return this.machine.memory.u8(address);
    if (!isAssembled(address)) return address >= 0 ? this.machine.bus.peek(address, 1) : undefined;
    return this.assembled[Math.floor((address - ASSEMBLED) / ASSEMBLED_SIZE)]?.[address % ASSEMBLED_SIZE];
  }
}
