// Calls between model code and guest code, in all four directions, on one stack.
import { alignDown, hex, type Word } from '../../common/numbers';
import type { Cpu } from '../../cpu/cpu';
import { MachineFault } from '../../machine/faults';
import type { Machine } from '../../machine/machine';
import type { Signature } from '../../uefi/schema';
import { Status, StatusError } from '../../uefi/status';
import { EFI_STATUS, placeBytes } from '../../uefi/types';
import type { Image } from '../images/image';
import { Call } from './call';
import { aapcs64, type Convention } from './convention';
import { Loops, type Executor } from './executor';
import { Scratch } from './scratch';
import { Thunks, type ModelFunction } from './thunks';

const MAX_DEPTH = 400;
const MAX_VARIADIC = 128;
const NO_ARGS: readonly Word[] = [];

/** What `Calls` asks of the rest of the core. */
export interface CallContext {
  imageAt(address: number): Image | undefined;
  /** The method that guest code is entering at a hooked address, if it is entering one. */
  methodAt(address: number): Signature | undefined;
  /** A call has returned, and no listener has heard of that yet. */
  returned(call: Call): void;
}

export class Calls {
  /** Outermost first. After a fault it stays as it was at the fault. */
  readonly frames: Call[] = [];
  readonly convention: Convention;
  readonly thunks: Thunks;
  /** The hook for injected faults. A function that returns EFI_STATUS is not run if this gives a status for it. */
  injects: ((call: Call) => Status | undefined) | undefined;
  private readonly cpu: Cpu;
  /** Return addresses stay hooked, since the same call is nearly always made again. */
  private readonly returnSites = new Set<number>();

  constructor(
    private readonly machine: Machine,
    private readonly executor: Executor,
    private readonly context: CallContext,
    code: { base: number; size: number },
  ) {
    this.cpu = executor.cpu;
    this.convention = aapcs64(this.cpu, machine.memory);
    this.thunks = new Thunks(this.cpu, code.base, code.size);
    executor.asInterrupt = (name, handler) => this.interrupt(name, handler);
  }

  /** Gives a TypeScript function a guest address. */
  define(image: Image, signature: Signature, handler: unknown, receiver?: object): number {
    return this.thunks.add({ image, signature, handler: handler as ModelFunction['handler'], receiver });
  }

  release(address: number): void {
    this.thunks.remove(address);
  }

  /** Calls the function at an address from model code. `args` are TypeScript values, which follow `self` if it is given. */
  call(signature: Signature, address: number, args: readonly unknown[], self?: number): unknown {
    const { params, type } = signature;
    const scratch = new Scratch(this.cpu, this.machine.memory, signature);
    const first = self === undefined ? 0 : 1;
    const words = new Array<Word>(params.length);
    if (self !== undefined) words[0] = self;
    for (let index = first; index < params.length; index++)
      words[index] = params[index][1].toRaw(args[index - first] as never, scratch);
    for (let index = params.length - first; type.variadic && index < args.length; index++) {
      const value = args[index] as Uint8Array | number;
      words.push(typeof value === 'object' ? placeBytes(value, scratch) : value);
    }
    const result = this.callRaw(signature, address, words);
    scratch.finish();
    return type.returns === EFI_STATUS ? result : type.returns.fromRaw(result, this.machine.ram);
  }

  callRaw(signature: Signature, address: number, args: readonly Word[]): bigint {
    const model = this.thunks.at(address);
    // A callback keeps the name under which it was defined, which says more than its type's.
    if (model) return this.runModel(model, address, args, 0);
    if (address === 0) throw new MachineFault('firmware/null-call', `${signature.name} was called, and is NULL`);
    return this.runGuest(signature, address, args);
  }

  /** Runs a part of model code in a frame of its own. */
  named<T>(name: string, image: Image | undefined, body: () => T): T {
    const call = new Call(name, undefined, NO_ARGS, image, false, 0, 0, this.cpu.sp, this.cpu.callDepth);
    this.push(call);
    const result = this.onStatusError(body, () => this.pop(call, undefined));
    this.pop(call, undefined);
    return result;
  }

  /** Any other exception ends the run or the image, and then no more firmware may run. */
  onStatusError<T>(body: () => T, cleanUp: () => void): T {
    try {
      return body();
    } catch (error) {
      if (error instanceof StatusError) cleanUp();
      throw error;
    }
  }

  /** Returns the function that abandons every call made after this point, as LongJump does. */
  setJump(): () => void {
    const { cpu, frames } = this;
    const [depth, callDepth, saved] = [frames.length, cpu.callDepth, cpu.saveContext()];
    return () => {
      while (frames.length > depth) this.machine.events.notify('abandon', frames.pop()!);
      cpu.callDepth = callDepth;
      cpu.restoreContext({ ...saved, daif: cpu.daif });
    };
  }

  /** The image whose code made a call: by default, the innermost one. */
  callerOf(index = this.frames.length - 1): Image | undefined {
    const from = this.frames[index]?.from;
    return (from ? this.context.imageAt(from) : undefined) ?? this.frames[index - 1]?.image;
  }

  /** Drops the hooks in code that is being unloaded. */
  forget(base: number, size: number): void {
    for (const address of this.returnSites) {
      if (address < base || address >= base + size) continue;
      this.returnSites.delete(address);
      this.cpu.removeHook(address);
    }
  }

  private push(call: Call): Status | undefined {
    if (this.frames.length >= MAX_DEPTH) {
      throw new MachineFault('firmware/recursion', `Calls are nested ${MAX_DEPTH} deep, and ${call.name} is the next`);
    }
    this.frames.push(call);
    this.machine.events.emit('call', call);
    return this.injects && call.signature?.type.returns === EFI_STATUS ? this.injects(call) : undefined;
  }

  private pop(call: Call, result: bigint | undefined): void {
    call.result = result;
    this.context.returned(call);
    this.machine.events.emit('return', call);
    this.frames.pop();
  }

  private runModel(model: ModelFunction, address: number, args: readonly Word[], from: number): bigint {
    const { signature, image, handler } = model;
    const { params, type } = signature;
    const { cpu } = this;
    const call = new Call(signature.name, signature, args, image, false, address, from, cpu.sp, cpu.callDepth);
    if (from !== 0 && call.cpuDepth > 0 && cpu.callFrame(call.cpuDepth - 1).target !== address)
      call.jump = cpu.lastJump;
    let result = this.push(call);
    if (result === undefined) {
      const first = type.takesThis ? 1 : 0;
      const values = new Array<unknown>(params.length - first);
      for (let index = first; index < params.length; index++)
        values[index - first] = params[index][1].fromRaw(args[index] ?? 0, this.machine.ram);
      for (let index = params.length; type.variadic && index < args.length; index++) values.push(BigInt(args[index]));
      try {
        const value: unknown = Reflect.apply(handler, model.receiver, values);
        result =
          type.returns === EFI_STATUS && typeof value === 'bigint' ? value : BigInt(type.returns.toRaw(value as never));
      } catch (error) {
        if (!(error instanceof StatusError)) throw error;
        call.reason = error.message;
        result = type.returns === EFI_STATUS ? error.status : 0n;
      }
    }
    this.pop(call, result);
    return result;
  }

  private runGuest(signature: Signature, address: number, args: readonly Word[]): bigint {
    const { cpu, convention, executor } = this;
    const saved = cpu.saveContext();
    const depth = cpu.callDepth;
    convention.enter(address, args, this.thunks.returnAddress);
    const image = this.context.imageAt(address);
    const call = new Call(signature.name, signature, args, image, true, address, 0, cpu.sp, cpu.callDepth);
    call.saved = saved;
    let result = this.push(call);
    if (result === undefined) {
      const loops = new Loops(cpu.sp);
      while (this.serveHook(executor.runToHook(loops), loops));
      result = convention.result();
    }
    cpu.callDepth = depth;
    this.pop(call, result);
    cpu.restoreContext({ registers: saved.registers, daif: cpu.daif });
    return result;
  }

  /** False once guest code has returned to the model code that called it. */
  private serveHook(pc: number, loops: Loops): boolean {
    const { cpu, convention, thunks } = this;
    this.endGuestCalls(pc, loops);
    if (pc === thunks.returnAddress) return false;
    const model = thunks.at(pc);
    if (model) {
      const result = this.runModel(model, pc, this.readArguments(model.signature), convention.returnAddress());
      convention.leave(result);
      if (result === Status.NOT_READY) this.executor.refused(loops);
      return true;
    }
    if (thunks.contains(pc)) {
      throw new MachineFault(
        'memory/stale-function',
        `The function at ${hex(pc)} was called after its driver removed it`,
      );
    }
    const signature = this.context.methodAt(pc);
    const top = this.frames[this.frames.length - 1];
    // The top frame is already this call if model code made it, or if a loop has come back to the first instruction.
    if (signature && !(top.target === pc && top.sp === cpu.sp)) {
      const from = convention.returnAddress();
      const image = this.context.imageAt(pc);
      const args = this.readArguments(signature);
      if (from !== thunks.returnAddress && !this.returnSites.has(from) && this.machine.memory.isRam(from)) {
        this.returnSites.add(from);
        cpu.addHook(from);
      }
      const injected = this.push(
        new Call(signature.name, signature, args, image, true, pc, from, cpu.sp, cpu.callDepth),
      );
      if (injected !== undefined) {
        convention.leave(injected);
        return true;
      }
    }
    this.executor.passHook();
    return true;
  }

  /** Pops the calls between guest functions that have returned to `pc`, or that a LongJump has left. */
  private endGuestCalls(pc: number, loops: Loops): void {
    const { frames } = this;
    const { sp } = this.cpu;
    for (let top = frames[frames.length - 1]; top.real && top.from !== 0; top = frames[frames.length - 1]) {
      if (top.from === pc && top.sp === sp) {
        this.pop(top, this.convention.result());
        if (top.result === Status.NOT_READY) this.executor.refused(loops);
      } else if (top.sp < sp || pc === this.thunks.returnAddress) {
        this.machine.events.notify('abandon', frames.pop()!);
      } else {
        break;
      }
    }
  }

  private readArguments({ params, type }: Signature): Word[] {
    const { convention } = this;
    const args = new Array<Word>(params.length);
    for (let index = 0; index < params.length; index++) args[index] = convention.argument(index);
    // The variadic services take pairs, up to one that starts with NULL.
    while (type.variadic && args[args.length - 2] !== 0 && args.length < MAX_VARIADIC) {
      const first = convention.argument(args.length);
      args.push(first, first === 0 ? 0 : convention.argument(args.length + 1));
    }
    return args;
  }

  private interrupt(name: string, handler: () => void): void {
    const { cpu } = this;
    const from = this.frames[this.frames.length - 1]?.real ? cpu.pc : 0;
    const call = new Call(name, undefined, NO_ARGS, undefined, false, 0, from, cpu.sp, cpu.callDepth);
    const saved = cpu.saveContext();
    call.interrupt = true;
    call.saved = saved;
    cpu.sp = alignDown(cpu.sp, 16);
    this.push(call);
    handler();
    this.pop(call, undefined);
    cpu.restoreContext(saved);
  }
}
