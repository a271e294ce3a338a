// An AArch64 core at EL1, with no MMU and no exception vectors. docs/cpu.md explains how it works.
import { hex, type Word } from '../common/numbers';
import type { Memory } from '../machine/memory';
import type { CallFrame } from './call-stack';
import { Core } from './core';
import { truthTable } from './flags';
import type { CpuHost, Exit } from './host';
import { fillCrcTables } from './instructions/integer-register';
import { Interpreter } from './interpreter';
import { CONDITIONS, LAST_TARGETS } from './layout';
import type { Registers } from './registers';
import { createRunLoop, type RunLoop, Service } from './run-loop';
import { systemRegisterNamed } from './system-registers';
import { Translator } from './translator';

export type { CallFrame } from './call-stack';
export { CpuFault, type CpuHost, type Exit, type FaultKind } from './host';
export { DAIF_I } from './system-state';

export interface CpuOptions {
  /** False leaves everything to the interpreter. Results are the same either way. */
  translate?: boolean;
  /** How many jumps to an address make it worth translating: a power of two, up to 32768. */
  hotAfter?: number;
}

export interface CpuContext {
  readonly registers: Uint8Array;
  readonly daif: number;
}

/** The engine swaps in optimised code only between calls, so even a long run returns to JavaScript this often. */
const SLICE = 1 << 20;
/** Translating a region costs about as much as interpreting it this many times. */
const HOT_AFTER = 16_384;

export class Cpu {
  private readonly core: Core;
  private readonly registers: Registers;
  private readonly loop: RunLoop;
  private readonly interpreter: Interpreter;
  private readonly translator: Translator;
  private running = false;
  /** The address whose hook the next instruction may pass, or -1. */
  private skippedHook = -1;

  constructor(memory: Memory, host: CpuHost, { translate = true, hotAfter = HOT_AFTER }: CpuOptions = {}) {
    if (memory.codeObserver) throw new Error('this Memory already has a Cpu');
    this.core = new Core(memory, host);
    this.registers = this.core.registers;
    const conditions = new Uint16Array(memory.wasm.buffer, CONDITIONS, 16);
    for (let condition = 0; condition < 16; condition++) conditions[condition] = truthTable(condition);
    fillCrcTables(new Int32Array(memory.wasm.buffer, 0, LAST_TARGETS / 4));
    this.loop = createRunLoop(
      memory.wasm,
      (service, operand) => this.serve(service, operand),
      translate ? hotAfter : 0,
    );
    this.translator = new Translator(this.core, this.loop, hotAfter);
    this.interpreter = new Interpreter(this.core, this.loop);
  }

  get pc(): number {
    return this.registers.pc;
  }

  set pc(value: number) {
    this.registers.pc = value;
  }

  get sp(): number {
    return this.registers.sp;
  }

  set sp(value: number) {
    this.registers.sp = value;
  }

  /** As MRS gives it: N, Z, C and V in bits 31 to 28. */
  get nzcv(): number {
    return (this.registers.flags << 28) >>> 0;
  }

  set nzcv(value: number) {
    this.registers.flags = value >>> 28;
  }

  /** As MRS gives it: D, A, I and F in bits 9 to 6. All are set at reset. */
  get daif(): number {
    return this.core.system.daif;
  }

  set daif(value: number) {
    this.core.system.daif = value & 0x3c0;
  }

  get retired(): number {
    return this.core.retired;
  }

  set retired(count: number) {
    this.core.retired = count;
  }

  /** How much has been translated so far, counting what has since been dropped. */
  get translated(): { regions: number; instructions: number } {
    return { ...this.translator.counts };
  }

  /** The immediate of the SVC, HVC, SMC, BRK or HLT that ended the last run. */
  get exitImmediate(): number {
    return this.core.exitImmediate;
  }

  /** Unsigned. Register 31 is the zero register. */
  x(n: number): bigint {
    return this.registers.x(n);
  }

  setX(n: number, value: bigint): void {
    this.registers.setX(n, value);
  }

  word(n: number): Word {
    return this.registers.word(n);
  }

  setWord(n: number, value: Word): void {
    if (typeof value === 'number') this.registers.setPointer(n, value);
    else this.registers.setX(n, value);
  }

  /** A register as a number: exact below 2^53, and never a valid address above. */
  pointer(n: number): number {
    return this.registers.pointer(n);
  }

  setPointer(n: number, value: number): void {
    this.registers.setPointer(n, value);
  }

  vector(n: number): bigint {
    return this.registers.lane(n, 3, 0) | (this.registers.lane(n, 3, 1) << 64n);
  }

  setVector(n: number, value: bigint): void {
    this.registers.setLanes(n, 3, [value, value >> 64n]);
  }

  /** A system register that the CPU holds, such as `TTBR0_EL1`; undefined for any other name. */
  systemRegister(name: string): bigint | undefined {
    return this.core.system.get(systemRegisterNamed(name)?.name ?? name);
  }

  /**
   * Executes at most `budget` instructions. A spent budget is reported ahead of a hook on the next instruction.
   * A host callback may call it too, between `saveContext` and `restoreContext`; the outer run keeps its own budget.
   */
  run(budget: number): Exit {
    const { core, running } = this;
    if (!(budget >= 1)) return 'budget';
    let skipsHook = this.skippedHook === this.registers.pc && core.code.isHooked(this.skippedHook) ? 1 : 0;
    this.skippedHook = -1;
    const resume = running ? core.suspend() : undefined;
    core.exit = undefined;
    core.reserve = Math.floor(budget);
    this.running = true;
    try {
      for (; core.reserve > 0; skipsHook = 0) {
        this.translator.review();
        core.budget = Math.min(core.reserve, SLICE);
        core.reserve -= core.budget;
        if (this.loop.run(skipsHook)) return 'hook';
        if (core.exit !== undefined) return core.exit;
      }
      return 'budget';
    } finally {
      this.running = running;
      resume?.();
    }
  }

  /** From a host callback: makes `run` return once the current instruction has retired. Otherwise it does nothing. */
  requestExit(): void {
    if (this.running) this.core.exitAfter('requested');
  }

  /** Hooks are counted. The address need not be RAM. */
  addHook(address: number): void {
    this.core.code.addHook(address);
  }

  removeHook(address: number): void {
    this.core.code.removeHook(address);
  }

  /** For a hook that is not likely to come back, so that it does not cut up the translation of a loop for good. */
  forgetHook(address: number): void {
    this.core.code.forgetHook(address);
  }

  isHooked(address: number): boolean {
    return this.core.code.isHooked(address);
  }

  /** Lets the next run execute the instruction at the present `pc`, if it starts there. */
  skipHookOnce(): void {
    this.skippedHook = this.registers.pc;
  }

  /** Every register, including `pc`; but not `retired` or the call stack. */
  saveContext(): CpuContext {
    // A small Buffer comes from a pool, where a new typed array would be an allocation outside the heap.
    return { registers: Buffer.from(this.registers.bytes), daif: this.daif };
  }

  /** Like a return from an exception, this makes a pending store-exclusive fail. */
  restoreContext({ registers, daif }: CpuContext): void {
    this.registers.bytes.set(registers);
    this.registers.clearMonitor();
    this.daif = daif;
  }

  /** The address of the latest BR, or 0. After a tail call through a pointer, that is the only trace of the caller. */
  get lastJump(): number {
    return this.registers.lastJump;
  }

  get callDepth(): number {
    return this.core.calls.depth;
  }

  set callDepth(depth: number) {
    this.core.calls.depth = depth;
  }

  /** Frame 0 is the outermost, and `callDepth - 1` the innermost. */
  callFrame(index: number): CallFrame {
    return this.core.calls.frame(index);
  }

  /** As `callFrame(index).callSite`, for a caller that walks the stack often. */
  callSite(index: number): number {
    return this.core.calls.callSite(index);
  }

  /** Does what a BL at `callSite` would: links, pushes a frame and goes to `target`. */
  pushCall(callSite: number, target: number): void {
    this.core.calls.push(callSite, target, this.sp);
    this.setPointer(30, callSite + 4);
    this.pc = target;
  }

  /** Does what a RET would: pops the call stack and goes to X30. */
  popCall(): void {
    const target = this.pointer(30);
    this.core.returnTo(target);
    this.pc = target;
  }

  private serve(service: number, operand: number): number {
    switch (service) {
      case Service.enterPage:
        return this.enterPage();
      case Service.decode:
        return this.interpreter.decodeNext();
      case Service.warm:
        this.translator.translate();
        break;
      case Service.execute:
        this.interpreter.execute(operand);
        break;
      case Service.load:
        this.core.load(operand & 0xff, operand >> 8);
        break;
      case Service.store:
        this.core.store(operand & 0xff, operand >> 8);
        break;
    }
    return 1;
  }

  private enterPage(): number {
    const { core, pc } = this;
    const hooked = core.code.isHooked(pc);
    if (pc % 4 === 0 && (core.memory.isRam(pc) || hooked)) return core.code.enter(pc);
    if (hooked) return 0;
    const exact = this.registers.exactPc;
    if (pc % 4 !== 0) throw core.fault('alignment', `instruction fetch at ${hex(exact)}, which is misaligned`, exact);
    throw core.fault('fetch', `instruction fetch at ${hex(exact)}, outside RAM`, exact);
  }
}
