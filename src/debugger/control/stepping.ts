// Steps forwards: by instruction, by line in C code, and by call everywhere else.
import type { Call } from '../../core/calls/call';
import { branchOf } from '../../cpu/disassemble';
import { inlineFrames } from '../../formats/dwarf/dwarf';
import { VOID, isScalar } from '../../uefi/types';
import { constant } from '../expressions/operand';
import type { MachineFrame } from '../inspect/machine-frame';
import type { Frame } from '../inspect/stack';
import type { Target } from '../inspect/target';
import type { StepKind } from '../requests';
import { typeOf } from '../symbols/c-types';
import type { Statement } from '../symbols/statements';
import type { Halt, Viewpoint } from './halt';
import { isLineCall, type Point, type Points } from './points';

/** Says, of each point, whether the step ends there. */
type Goal = (point: Point) => Viewpoint | undefined;

export const isSameLine = (a: Statement, b: Partial<Statement>): boolean =>
  a.line === b.line && a.file === b.file && a.scope === b.scope;

/** The frame that steps start from. A device's is only the tip of the code that reached it. */
export const steppedFrame = (frames: readonly Frame[]): Frame | undefined => frames.find(({ values }) => !values);

/** How many calls a point is inside, counting a call that it starts or ends, and a device access as one more. */
export function callDepth({ core }: Target, { kind }: Point): number {
  return core.calls.frames.length + (kind === 'call' || kind === 'return' ? 0 : 1);
}

function resultOfCall({ name, signature, result }: Call): Viewpoint['returned'] {
  return signature && signature.type.returns !== VOID
    ? { name, value: constant(signature.type.returns, result ?? 0n) }
    : undefined;
}

export class Step {
  /** Set if the step ends where it began, at a later statement of the same instruction. */
  readonly immediate: Viewpoint | undefined;
  private goal: Goal = () => undefined;
  private readonly undos: (() => void)[] = [];
  /** The interrupts that were under way at the start. Later ones are not stepped into. */
  private readonly interrupts: Set<Call>;

  constructor(
    private readonly target: Target,
    private readonly points: Points,
    private readonly how: StepKind,
    byInstruction: boolean,
    halt: Halt,
    frames: readonly Frame[],
  ) {
    this.interrupts = new Set(target.core.calls.frames.filter(({ interrupt }) => interrupt));
    const { machine, code } = steppedFrame(frames) ?? {};
    if (machine && byInstruction) this.goal = this.byInstruction(machine);
    else if (machine && code) this.immediate = this.byLine(machine, code, halt.statement);
    else if (machine && how === 'stepIn' && halt.point.kind !== 'mmio' && target.hasSource(machine.pc)) {
      this.immediate = this.enter(machine.pc);
    } else if (machine && how === 'stepOut' && halt.point.kind !== 'call' && !machine.call)
      this.goal = this.untilReturn(machine);
    else this.goal = this.byCall(halt);
  }

  endsAt(point: Point): Viewpoint | undefined {
    if (point.kind === 'line' || point.kind === 'stage') return {};
    if ((point.kind === 'call' || point.kind === 'return') && isLineCall(point.event)) return undefined;
    const isInterrupted = this.target.core.calls.frames.some((call) => call.interrupt && !this.interrupts.has(call));
    return isInterrupted ? undefined : this.goal(point);
  }

  dispose(): void {
    for (const undo of this.undos.splice(0)) undo();
  }

  private observe(address: number): void {
    this.undos.push(this.points.observe(address));
  }

  /** Ends the step at an instruction of the present function, which may be the one that is about to run. */
  private runTo(address: number, viewpoint: Viewpoint): undefined {
    this.observe(address);
    this.goal = ({ moment }) => (moment.pc === address ? viewpoint : undefined);
    return undefined;
  }

  /** Goes on to the first statement of the C function that has just been entered. */
  private enter(address: number, isAtInstruction = false): Viewpoint | undefined {
    const { program, bias } = this.target.programOf(this.target.imageAt(address))!;
    const statement = program.ask((dwarf, all) => all.first(dwarf.functionAt(address - bias)!));
    const first = statement && statement.address + bias >= address ? statement.address + bias : address;
    return isAtInstruction && first === address ? { statement } : this.runTo(first, { statement });
  }

  /** A call has returned. Its caller is shown, in C if it has that. */
  private leave(call: Call): Viewpoint | undefined {
    const returned = resultOfCall(call);
    return call.from && this.target.hasSource(call.from)
      ? this.runTo(call.from, { returned })
      : { hasLeft: true, returned };
  }

  private intoCall(call: Call): Viewpoint | undefined {
    return call.real && this.target.hasSource(call.target) ? this.enter(call.target) : {};
  }

  private byCall({ point, hasLeft }: Halt): Goal {
    const { how, target } = this;
    if (how !== 'stepIn' && (point.kind === 'line' || point.kind === 'stage')) return () => undefined;
    const depth = callDepth(target, point);
    // The call that a step out leaves. After a return that has been shown from the caller, it is the caller.
    const own = point.kind === 'call' || (point.kind === 'return' && !hasLeft) ? depth : depth - 1;
    if (point.kind === 'return' && !hasLeft && point.event.from && target.hasSource(point.event.from)) {
      this.leave(point.event);
      return this.goal;
    }
    const isShownReturning = point.kind === 'return' && !hasLeft;
    return (next) => {
      const level = callDepth(target, next);
      if (next.kind === 'return') {
        const toSource = level <= depth && next.event.from !== 0 && target.hasSource(next.event.from);
        const ends = level < depth || (level <= own && how === 'stepOut' && !isShownReturning);
        return (toSource && (how !== 'stepOut' || ends)) || (ends && level <= own) ? this.leave(next.event) : undefined;
      }
      if (how === 'stepOut' || (how === 'stepOver' && level > depth)) return undefined;
      if (next.kind === 'call') return how === 'stepIn' ? this.intoCall(next.event) : {};
      return next.kind === 'mmio' ? {} : undefined;
    };
  }

  private untilReturn(frame: MachineFrame): Goal {
    const { cpu, calls } = this.target.core;
    const [address, { subprogram }] = [frame.entered.callSite + 4, frame];
    const outer = calls.frames.filter(({ cpuDepth }) => cpuDepth <= frame.depth).length;
    const type = frame.placed?.program.ask(() => subprogram?.type && typeOf(subprogram.type));
    this.observe(address);
    return (point) => {
      if (point.kind === 'return' && calls.frames.length <= outer) return this.leave(point.event);
      if (point.moment.pc !== address || cpu.callDepth >= frame.depth) return undefined;
      return {
        returned:
          type && isScalar(type) ? { name: subprogram!.name ?? '', value: constant(type, cpu.x(0)) } : undefined,
      };
    };
  }

  private byInstruction(frame: MachineFrame): Goal {
    const { cpu } = this.target.core;
    const returning = this.untilReturn(frame);
    if (this.how === 'stepOut') return returning;
    const isCall =
      this.target.memory.isRam(frame.pc, 4) && branchOf(this.target.memory.u32(frame.pc), frame.pc)?.kind === 'call';
    if (isCall && this.how === 'stepOver') {
      this.observe(frame.pc + 4);
      return (point) => (point.moment.pc === frame.pc + 4 && cpu.callDepth <= frame.depth ? {} : returning(point));
    }
    const next = cpu.retired + 1;
    // By its address, since an interrupt may come first.
    this.observe(frame.pc + 4);
    this.observe(this.destinationOf(frame.pc) ?? frame.pc + 4);
    return (point) => {
      if (point.kind === 'call' && !point.event.real) return {};
      return point.kind === 'instruction' && cpu.retired >= next ? {} : returning(point);
    };
  }

  /** Where the branch that is about to run goes. */
  private destinationOf(pc: number): number | undefined {
    const word = this.target.memory.isRam(pc, 4) ? this.target.memory.u32(pc) : 0;
    const branch = branchOf(word, pc);
    return branch && (branch.target ?? this.target.core.cpu.pointer((word >>> 5) & 31));
  }

  private byLine(
    frame: MachineFrame,
    from: NonNullable<Frame['code']>,
    current: Statement | undefined,
  ): Viewpoint | undefined {
    const { how, target } = this;
    const { cpu } = target.core;
    const { program, bias } = frame.placed!;
    const subprogram = frame.subprogram!;
    const statements =
      how === 'stepOut' && from.scope === subprogram ? [] : (program.ask((_dwarf, all) => all.of(subprogram)) ?? []);
    const outer = inlineFrames(from).map(({ scope }) => scope);
    const choose = (candidates: Statement[]): Viewpoint | undefined => {
      const others = candidates.filter((each) => how !== 'stepOut' || each.scope !== from.scope);
      // Of the statements at one address, only the last has code there.
      const visible = others.findLast((each) => program.ask((_dwarf, all) => all.isVisibleFrom(from.scope, each)));
      const deeper = how === 'stepIn' ? others.find(({ scope }) => !outer.includes(scope))?.scope : undefined;
      const statement =
        visible && !isSameLine(visible, from) ? visible : others.findLast(({ scope }) => scope === deeper);
      return statement && { statement };
    };
    const at = (pc: number): Statement[] => statements.filter(({ address }) => address + bias === pc);
    const here = at(frame.pc);
    const immediate = current && here.includes(current) ? choose(here.slice(here.indexOf(current) + 1)) : undefined;
    if (immediate) return immediate;

    const exits = new Set<number>();
    for (const [start, end] of how === 'stepIn' ? subprogram.ranges : []) {
      for (let pc = start + bias; pc < end + bias && target.memory.isRam(pc, 4); pc += 4) {
        const branch = branchOf(target.memory.u32(pc), pc);
        const staysInside = branch?.target !== undefined && branch.target >= start + bias && branch.target < end + bias;
        if (branch && (branch.kind === 'call' || (branch.kind === 'jump' && !staysInside))) exits.add(pc);
      }
    }
    for (const pc of [...exits, ...statements.map(({ address }) => address + bias)]) this.observe(pc);

    /** Where the latest call or jump out of the function goes, and when it gets there. */
    let callee: { address: number | undefined; retired: number } | undefined;
    const noteExit = (pc: number): undefined => {
      if (!exits.has(pc)) return undefined;
      callee = { address: this.destinationOf(pc), retired: cpu.retired + 1 };
      this.observe(callee.address!);
    };
    noteExit(frame.pc);
    const returning = this.untilReturn(frame);
    this.goal = (point) => {
      const { pc } = point.moment;
      if (cpu.retired === callee?.retired) {
        if (point.kind === 'call') return this.intoCall(point.event);
        const isOwnBranch =
          cpu.callDepth === frame.depth && program.ask((dwarf) => dwarf.functionAt(cpu.pc - bias)) === subprogram;
        if (pc !== undefined && pc === callee.address && !isOwnBranch && target.hasSource(pc))
          return this.enter(pc, true);
      }
      const inFrame = pc !== undefined && cpu.callDepth === frame.depth;
      return (inFrame ? (choose(at(pc)) ?? noteExit(pc)) : undefined) ?? returning(point);
    };
    return undefined;
  }
}
