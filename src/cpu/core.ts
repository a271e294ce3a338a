// The CPU as an instruction's JavaScript meaning sees it: its state, slow memory accesses, and ways to stop.
import { alignDown, hex } from '../common/numbers';
import type { Memory } from '../machine/memory';
import { PAGE_SIZE } from '../machine/memory-window';
import { CallStack } from './call-stack';
import { CodeCache } from './code-cache';
import { CpuFault, type CpuHost, type Exit, type FaultKind } from './host';
import { ACCESS_ADDRESS, ACCESS_BYTES, BUDGET, MAX_ACCESS } from './layout';
import { Registers } from './registers';
import { SystemState } from './system-state';

export class Core {
  readonly registers: Registers;
  readonly calls: CallStack;
  readonly code: CodeCache;
  readonly system: SystemState = new SystemState(this);
  /** The bytes that `load` fetched, or that `store` will write. */
  readonly accessBytes: Uint8Array;
  /** Why `run` must return, once the budget that was cut short for it has run out. */
  exit: Exit | undefined;
  exitImmediate = 0;
  /** The part of the run's budget that generated code has not been given yet. */
  reserve = 0;

  private readonly words: Int32Array;
  private readonly view: DataView;
  private readonly accessViews: Uint8Array[] = [];
  /** Generated code only counts BUDGET down, so this is what `retired` will be when that reaches zero. */
  private retiredAtEnd = 0;

  constructor(
    readonly memory: Memory,
    readonly host: CpuHost,
  ) {
    const { buffer } = memory.wasm;
    this.registers = new Registers(buffer);
    this.calls = new CallStack(buffer);
    this.code = new CodeCache(memory);
    this.words = new Int32Array(buffer, 0, (ACCESS_BYTES + MAX_ACCESS) / 4);
    this.view = new DataView(buffer, 0, ACCESS_BYTES + MAX_ACCESS);
    this.accessBytes = new Uint8Array(buffer, ACCESS_BYTES, MAX_ACCESS);
  }

  get retired(): number {
    return this.retiredAtEnd - this.words[BUDGET / 4];
  }

  set retired(count: number) {
    this.retiredAtEnd = count + this.words[BUDGET / 4];
  }

  get budget(): number {
    return this.words[BUDGET / 4];
  }

  set budget(count: number) {
    this.retiredAtEnd += count - this.words[BUDGET / 4];
    this.words[BUDGET / 4] = count;
  }

  /** Ends the run when the current instruction has retired. */
  exitAfter(reason: Exit, immediate = this.exitImmediate): void {
    if (this.exit === undefined || this.exit === 'requested') this.exit = reason;
    this.exitImmediate = immediate;
    this.budget = 1;
  }

  /** Ends the run with the current instruction not executed. */
  exitAt(reason: Exit, immediate: number): void {
    this.exitAfter(reason, immediate);
    // The run loop will count the instruction and step over it all the same.
    this.retired -= 1;
    this.registers.pc -= 4;
  }

  /** Sets a half-executed instruction aside, so that other code can run. Returns the function that takes it up again. */
  suspend(): () => void {
    const { exit, exitImmediate, reserve, budget } = this;
    const access = this.words.slice(ACCESS_ADDRESS / 4);
    return () => {
      this.words.set(access, ACCESS_ADDRESS / 4);
      // The run loop must look its page up again, so its slice ends with this instruction.
      Object.assign(this, { exit, exitImmediate, reserve: reserve + budget - 1, budget: 1 });
    };
  }

  fault(kind: FaultKind, cause: string, address?: bigint): CpuFault {
    return new CpuFault(kind, this.registers.pc, cause, address);
  }

  returnTo(target: number): void {
    this.calls.returnTo(target, this.registers.sp, this.code.isHooked(target));
  }

  /** Sets the address for `load` and `store`, as generated code does. */
  aim(address: bigint): void {
    this.view.setBigUint64(ACCESS_ADDRESS, address, true);
  }

  /** Outside RAM, the bus sees one access for each `element` bytes. */
  load(size: number, element: number): void {
    const address = this.address(size, false);
    if (this.reachRam(address, size, false)) return this.memory.readInto(address, this.firstBytes(size));
    const rom = this.memory.openRomAt(address, size);
    if (rom) {
      if (this.memory.isWatched(address, size, false)) this.host.touched(address, size, false);
      else if (!this.memory.isWatched(alignDown(address, PAGE_SIZE), PAGE_SIZE, false)) rom.allowDirect(address);
      return rom.readInto(address, this.firstBytes(size));
    }
    for (let done = 0; done < size; done += element) {
      const value = this.host.load(address + done, element);
      const offset = ACCESS_BYTES + done;
      if (element === 8) this.view.setBigUint64(offset, value, true);
      else
        for (let i = 0, low = Number(BigInt.asIntN(32, value)); i < element; i++)
          this.view.setUint8(offset + i, low >> (i * 8));
    }
  }

  store(size: number, element: number): void {
    const address = this.address(size, true);
    if (this.reachRam(address, size, true)) return this.memory.write(address, this.firstBytes(size));
    for (let done = 0; done < size; done += element) {
      let low = 0;
      for (let i = Math.min(element, 4) - 1; i >= 0; i--) low = low * 256 + this.accessBytes[done + i];
      const value = element === 8 ? this.view.getBigUint64(ACCESS_BYTES + done, true) : BigInt(low);
      this.host.store(address + done, element, value);
    }
  }

  private firstBytes(size: number): Uint8Array {
    return (this.accessViews[size] ??= this.accessBytes.subarray(0, size));
  }

  private address(size: number, write: boolean): number {
    const high = this.words[ACCESS_ADDRESS / 4 + 1] >>> 0;
    if (high < 0x1_0000) return high * 2 ** 32 + (this.words[ACCESS_ADDRESS / 4] >>> 0);
    const address = this.view.getBigUint64(ACCESS_ADDRESS, true);
    const what = `${write ? 'write' : 'read'} of ${size} ${size === 1 ? 'byte' : 'bytes'}`;
    throw this.fault('address', `${what} at ${hex(address)}, beyond the 48-bit address space`, address);
  }

  private reachRam(address: number, size: number, write: boolean): boolean {
    const { memory } = this;
    if (!memory.isRam(address, size)) return false;
    if (memory.isWatched(address, size, write) || memory.firstShadowed(address, size) !== undefined) {
      this.host.touched(address, size, write);
    } else {
      memory.allowDirect(address, write);
    }
    return true;
  }
}
