// RAM as model code touches it. Watchpoints and checkers see these accesses as they see the CPU's.
import type { Word } from '../common/numbers';
import type { EventStream } from './events';
import type { Memory } from './memory';
import { PAGE_SIZE } from './memory-window';

export class WatchedRam {
  constructor(
    private readonly memory: Memory,
    private readonly events: EventStream,
  ) {}

  isRam(address: number, length = 1): boolean {
    return this.memory.isRam(address, length);
  }
  u8(address: number): number {
    return this.touch(address, 1, false).u8(address);
  }
  u16(address: number): number {
    return this.touch(address, 2, false).u16(address);
  }
  u32(address: number): number {
    return this.touch(address, 4, false).u32(address);
  }
  u64(address: number): bigint {
    return this.touch(address, 8, false).u64(address);
  }
  word(address: number): Word {
    return this.touch(address, 8, false).word(address);
  }
  /** A stored address. */
  pointer(address: number): number {
    return this.touch(address, 8, false).pointer(address);
  }
  read(address: number, length: number): Uint8Array {
    return length === 0 ? new Uint8Array() : this.touch(address, length, false).read(address, length);
  }
  setU8(address: number, value: number): void {
    this.touch(address, 1, true).setU8(address, value);
    this.landed(address, 1);
  }
  setU16(address: number, value: number): void {
    this.touch(address, 2, true).setU16(address, value);
    this.landed(address, 2);
  }
  setU32(address: number, value: number): void {
    this.touch(address, 4, true).setU32(address, value);
    this.landed(address, 4);
  }
  setU64(address: number, value: Word): void {
    this.touch(address, 8, true).setU64(address, value);
    this.landed(address, 8);
  }
  setPointer(address: number, value: number): void {
    this.setU64(address, value);
  }
  write(address: number, bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.touch(address, bytes.length, true).write(address, bytes);
    this.landed(address, bytes.length);
  }
  fill(address: number, length: number, byte: number): void {
    if (length === 0) return;
    this.touch(address, length, true).fill(address, length, byte);
    this.landed(address, length);
  }
  copy(to: number, from: number, length: number): void {
    if (length === 0) return;
    this.touch(from, length, false);
    this.touch(to, length, true).copy(to, from, length);
    this.landed(to, length);
  }

  private landed(address: number, size: number): void {
    if (this.memory.isWatched(address, size, true)) this.events.notify('written', { address, size, write: true });
  }

  private touch(address: number, size: number, write: boolean): Memory {
    const { memory } = this;
    // An access that is not all in RAM throws by itself.
    if (size > PAGE_SIZE && !memory.isRam(address, size)) return memory;
    const isHeard = memory.isWatched(address, size, write) || memory.firstShadowed(address, size) !== undefined;
    if (isHeard && memory.isRam(address, size)) this.events.notify('access', { address, size, write });
    return memory;
  }
}
