// The frames of guest functions, with their registers. The CPU's own record of calls says which frames there are, so a
// stack is whole without symbols; call frame information says where each callee has put its caller's registers.
import type { Call } from '../../core/calls/call';
import type { StackFrame } from '../../core/calls/stack';
import type { CpuContext } from '../../cpu/cpu';
import { VECTORS } from '../../cpu/layout';
import { At, Tag } from '../../formats/dwarf/constants';
import { covers } from '../../formats/dwarf/cursor';
import { OptimizedOut, evaluateValue, soleRegister, type ExpressionFrame } from '../../formats/dwarf/expression';
import type { Die } from '../../formats/dwarf/unit';
import { littleEndian } from '../../formats/region';
import { ByteMemory } from '../../uefi/guest-memory';
import { entryOf } from '../symbols/statements';
import type { PlacedProgram } from '../symbols/symbols';
import { savedRegisters } from './prologue';
import type { Target } from './target';

/** DWARF's numbers. */
export const LINK_REGISTER = 30;
export const STACK_POINTER = 31;
const FIRST_VECTOR = 64;

export type RegisterPlace = { live: number } | { address: number } | { value: bigint };
type Registers = (register: number) => RegisterPlace | undefined;

const survivesCalls = (n: number): boolean => (n >= 19 && n <= 29) || (n >= FIRST_VECTOR + 8 && n < FIRST_VECTOR + 16);
const exists = (n: number): boolean => n <= STACK_POINTER || (n >= FIRST_VECTOR && n < FIRST_VECTOR + 32);
const LIVE: Registers = (register) => ({ live: register });

function inContext({ registers }: CpuContext): Registers {
  return (n) => ({
    value: new ByteMemory(registers).u64(n < FIRST_VECTOR ? n * 8 : VECTORS + (n - FIRST_VECTOR) * 16),
  });
}

function callSites(scope: Die): Die[] {
  return scope.children.flatMap((child) =>
    child.tag === Tag.callSite || child.tag === Tag.gnuCallSite ? child : callSites(child),
  );
}

export class MachineFrame implements ExpressionFrame {
  readonly bias: number;
  /** The address, as linked, by which lines and variables are looked up. */
  readonly linked: number;
  /** The call that entered it, if that has a name. */
  call?: Call;
  /** The guest function that called it. */
  caller: () => MachineFrame | undefined = () => undefined;

  constructor(
    private readonly target: Target,
    readonly placed: PlacedProgram | undefined,
    readonly pc: number,
    /** The depth of the CPU's call stack while it runs. */
    readonly depth: number,
    private readonly registers: Registers,
    /** Set where `pc` is a call that is under way, which has used up the scratch registers. */
    private readonly spAtCall?: number,
  ) {
    this.bias = placed?.bias ?? 0;
    this.linked = pc - this.bias + (spAtCall === undefined ? 0 : 3);
  }

  /** The running function, at little cost: the rest of the stack is worked out only if it is needed. */
  static innermost(target: Target, placed: PlacedProgram | undefined): MachineFrame {
    const { cpu, calls } = target.core;
    const frame = new MachineFrame(target, placed, cpu.pc, cpu.callDepth, LIVE);
    const call = calls.frames.at(-1);
    if (call?.cpuDepth === frame.depth) frame.call = call;
    frame.caller = () => MachineFrame.unwind(target, target.core.stack())[0]?.caller();
    return frame;
  }

  /** One for each frame of `stack` that is guest code. */
  static unwind(target: Target, stack: readonly StackFrame[]): (MachineFrame | undefined)[] {
    const { cpu } = target.core;
    let [depth, registers, sp] = [cpu.callDepth, LIVE, undefined as number | undefined];
    const frames = stack.map(({ pc, entry, image, call }) => {
      let frame: MachineFrame | undefined;
      if (pc !== undefined) {
        while (depth > 1 && cpu.callFrame(depth - 1).target !== entry) depth--;
        const callee = (frame = new MachineFrame(
          target,
          target.programOf(image),
          pc,
          Math.max(1, depth--),
          registers,
          sp,
        ));
        frame.call = call;
        [registers, sp] = [(register) => callee.placeForCaller(register), frame.entered.sp];
      } else if (call && !call.real) sp = call.sp;
      if (call?.saved) registers = inContext(call.saved);
      if (call?.interrupt) sp = undefined;
      return frame;
    });
    frames.forEach((frame, index) => frame && (frame.caller = () => frames[index + 1]));
    return frames;
  }

  /** Where it was called from, where the call went, and the stack pointer then. */
  get entered(): { callSite: number; target: number; sp: number } {
    return this.target.core.cpu.callFrame(this.depth - 1);
  }

  get subprogram(): Die | undefined {
    return this.placed?.program.ask((dwarf) => dwarf.functionAt(this.linked));
  }

  placeOf(register: number): RegisterPlace | undefined {
    if (this.spAtCall === undefined) return exists(register) ? this.registers(register) : undefined;
    if (register === STACK_POINTER) return { value: BigInt(this.spAtCall) };
    return survivesCalls(register) ? this.registers(register) : undefined;
  }

  register(number: number): bigint {
    const place = this.placeOf(number);
    if (!place) throw new OptimizedOut();
    if ('value' in place) return place.value;
    if ('address' in place) return this.target.memory.u64(place.address);
    const { cpu } = this.target.core;
    if (number >= FIRST_VECTOR) return cpu.vector(number - FIRST_VECTOR);
    return place.live === STACK_POINTER ? BigInt(cpu.sp) : cpu.x(place.live);
  }

  read(address: number, size: number): bigint {
    return littleEndian(this.target.memory.read(address, size));
  }

  cfa(): bigint {
    const rule = this.placed?.program.ask((dwarf) => dwarf.callFrames.rulesAt(this.linked))?.cfa;
    return rule && this.placeOf(rule.register)
      ? this.register(rule.register) + BigInt(rule.offset)
      : BigInt(this.entered.sp);
  }

  frameBase(): bigint {
    const { subprogram } = this;
    const base = subprogram?.locations(At.frameBase).find(({ range }) => covers(range, this.linked));
    if (!subprogram || !base) throw new OptimizedOut();
    return evaluateValue(base.expression!, subprogram.unit, this);
  }

  entryValue(register: number): bigint {
    const { subprogram, call } = this;
    if (subprogram && this.linked === entryOf(subprogram)) return this.register(register);
    if (this.wasCalledDirectly && call && register < Math.min(8, call.args.length)) return call.args[register];
    return this.passed((parameter) =>
      parameter.locations(At.location).some(({ expression }) => soleRegister(expression!) === register),
    );
  }

  parameterValue(wanted: Die): bigint {
    const declared = wanted.lineage.at(-1);
    return this.passed(
      (parameter) => (parameter.reference(At.callParameter) ?? parameter.origin)?.lineage.at(-1) === declared,
    );
  }

  /** After a tail call, what the caller passed was for another function. */
  private get wasCalledDirectly(): boolean {
    const { subprogram } = this;
    return subprogram !== undefined && this.entered.target === entryOf(subprogram) + this.bias;
  }

  /** The function that was called, as it left for this one by its only tail call there. Only its entry values are known. */
  private tailCall(): [MachineFrame, Die] | [] {
    const { target, placed, subprogram } = this;
    const left = new MachineFrame(target, placed, this.entered.target, this.depth, () => undefined, this.entered.sp);
    Object.assign(left, { call: this.call, caller: this.caller });
    const sites = (left.subprogram ? callSites(left.subprogram) : []).filter((site) => {
      const callee = site.reference(At.callOrigin) ?? site.origin;
      return (
        (site.has(At.callTailCall) || site.has(At.gnuTailCall)) && callee?.lineage.at(-1) === subprogram?.lineage.at(-1)
      );
    });
    return sites.length === 1 && left.wasCalledDirectly ? [left, sites[0]] : [];
  }

  private ordinaryCall(): [MachineFrame?, Die?] {
    const caller = this.caller();
    const returnsHere = (site: Die): boolean =>
      (site.number(At.callReturnPc) ?? site.number(At.lowPc)) === caller!.linked + 1;
    return [caller, caller?.subprogram && callSites(caller.subprogram).find(returnsHere)];
  }

  /** An argument, from the caller's description of its call. */
  private passed(isWanted: (parameter: Die) => boolean): bigint {
    const [caller, site] = this.wasCalledDirectly ? this.ordinaryCall() : this.tailCall();
    const parameter = site?.children.find(isWanted);
    const [value] = [At.callValue, At.gnuCallSiteValue].flatMap((attribute) => parameter?.locations(attribute) ?? []);
    if (!value) throw new OptimizedOut();
    return evaluateValue(value.expression!, site!.unit, caller!);
  }

  private placeForCaller(register: number): RegisterPlace | undefined {
    const rules = this.placed?.program.ask((dwarf) => dwarf.callFrames.rulesAt(this.linked));
    if (!rules) return this.placeByPrologue(register);
    const rule = rules.registers.get(register);
    if (!rule) return this.placeOf(register);
    if (rule.kind === 'lost') return undefined;
    if (rule.kind === 'register') return this.placeOf(rule.register);
    const address = this.cfa() + BigInt(rule.offset);
    return rule.kind === 'saved' ? { address: Number(address) } : { value: address };
  }

  private placeByPrologue(register: number): RegisterPlace | undefined {
    const { memory } = this.target;
    const { callSite, target, sp } = this.entered;
    const symbol = this.placed?.program.symbolAt(this.linked);
    const saved = savedRegisters(memory, symbol ? symbol.address + this.bias : target, this.pc);
    // The return address shows whether that prologue is the one that ran.
    const link = saved.get(LINK_REGISTER);
    const trusted =
      link === undefined
        ? this.spAtCall === undefined
        : memory.isRam(sp + link, 8) && memory.u64(sp + link) === BigInt(callSite + 4);
    if (!trusted || register >= FIRST_VECTOR) return undefined;
    return saved.has(register) ? { address: sp + saved.get(register)! } : this.placeOf(register);
  }
}
