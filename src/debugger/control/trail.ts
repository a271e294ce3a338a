// The latest lines and calls that a run has passed, so that a step back knows where to go without a replay to find out.
// Lines are followed only in a few functions, and not round a hot loop.
import type { Die } from '../../formats/dwarf/unit';
import type { Frame } from '../inspect/stack';
import type { Target } from '../inspect/target';
import { entryOf, type Statement } from '../symbols/statements';
import type { Halt } from './halt';
import type { Destination } from './journey';
import { compareMoments, START, type Moment } from './moment';
import { isLineCall, type Point, type Points } from './points';
import { callDepth, isSameLine, steppedFrame } from './stepping';

/** How often an instruction is noted before it counts as hot, at first and when a hot loop has been left. */
const [PATIENCE, PATIENCE_AFTER_LOOP] = [100, 2];
const CAPACITY = 100_000;

interface Followed {
  readonly subprogram: Die;
  readonly probes: Probe[];
  /** Every statement of it since then has been noted. Undefined while some are not being noted. */
  since: Moment | undefined;
}

interface Probe {
  readonly address: number;
  readonly owner: Followed;
  left: number;
  unhook?: () => void;
}

export class Trail {
  /** While this is set nothing counts as hot. */
  private thorough = false;
  private readonly functions = new Map<number, Followed>();
  private readonly probes = new Map<number, Probe>();
  private passed: { moment: Moment; depth: number; owner: Followed }[] = [];
  /** By depth, the latest call or device access. */
  private readonly calls: Moment[] = [];

  constructor(
    private readonly target: Target,
    private readonly points: Points,
  ) {
    target.core.machine.events.on('unload', ({ base, size }) => {
      for (const [address, probe] of this.probes) {
        if (address < base || address >= base + size) continue;
        probe.unhook?.();
        this.probes.delete(address);
        this.functions.delete(address);
      }
    });
  }

  /** Follows the C function that an address is in, from now on. */
  follow(address: number, now = this.points.now): void {
    const placed = this.target.programOf(this.target.imageAt(address));
    placed?.program.ask((dwarf, statements) => {
      const subprogram = dwarf.functionAt(address - placed.bias);
      if (!subprogram) return;
      const entry = entryOf(subprogram) + placed.bias;
      const owner = this.functions.get(entry) ?? { subprogram, probes: [], since: undefined };
      if (owner.probes.length === 0) {
        for (const each of new Set([
          entry,
          ...statements.of(subprogram).map((statement) => statement.address + placed.bias),
        ])) {
          owner.probes.push({ address: each, owner, left: 0 });
          this.probes.set(each, owner.probes.at(-1)!);
        }
        this.functions.set(entry, owner);
      }
      this.arm(owner, PATIENCE, now);
    });
  }

  setThorough(thorough: boolean, now: Moment): void {
    if (thorough === this.thorough) return;
    this.thorough = thorough;
    if (thorough) for (const owner of this.functions.values()) this.arm(owner, PATIENCE, now);
  }

  /** Notes a point that the run is leaving. */
  pass(point: Point): void {
    const { kind, moment } = point;
    if ((kind === 'call' && !isLineCall(point.event)) || kind === 'mmio')
      this.calls[callDepth(this.target, point)] = moment;
    else if (kind === 'line' || kind === 'stage') this.calls[0] = moment;
    const probe = kind === 'instruction' ? this.probes.get(moment.pc!) : undefined;
    if (!probe?.unhook) return;
    const { owner } = probe;
    if (!owner.since && probe.left > PATIENCE / 2) this.arm(owner, PATIENCE_AFTER_LOOP, moment);
    if (this.passed.push({ moment, depth: this.target.core.cpu.callDepth, owner }) > CAPACITY)
      this.passed = this.passed.slice(CAPACITY / 2);
    if (this.thorough || --probe.left > 0) return;
    probe.unhook();
    probe.unhook = owner.since = undefined;
  }

  /** Where a step back from a stop goes. Undefined if the trail does not reach that far. */
  previous(halt: Halt, frames: readonly Frame[], byInstruction: boolean): Destination | undefined {
    const { point } = halt;
    const { retired } = point.moment;
    const { machine, code } = steppedFrame(frames) ?? {};
    if (point.kind === 'call' && point.event.from && (byInstruction || this.target.hasSource(point.event.from))) {
      return { retired: retired - 1, isLineDone: true };
    }
    if (!machine || point.kind === 'call' || !(code || byInstruction)) return { moment: this.previousCall(point) };
    // An instruction that is under way has not retired.
    const isUnderWay = point.kind !== 'instruction' && point.kind !== 'return';
    const { call, subprogram, entered } = machine;
    // A tail call enters a function at an address that no call went to.
    const entry = subprogram ? entryOf(subprogram) + machine.bias : entered.target;
    const comesFromCall =
      call?.target === entry && (call.from === 0 || !(byInstruction || this.target.hasSource(call.from)));
    const beforeEntry = ({ retired: count, sequence }: Moment): Destination =>
      comesFromCall ? { moment: { retired: count, sequence } } : { retired: count - 1, isLineDone: true };
    if (point.kind === 'instruction' && machine.pc === entry) return beforeEntry(point.moment);
    if (byInstruction || !code) return { retired: isUnderWay ? retired : retired - 1 };

    const { program, bias } = machine.placed!;
    const owner = this.functions.get(entry);
    const statementAt = (pc: number): Statement | undefined =>
      program.ask((_dwarf, all) => all.at(pc - bias).findLast((each) => all.isVisibleFrom(code.scope, each)));
    const isLineDone = halt.isLineDone || halt.statement !== undefined;
    let found: { moment: Moment; statement: Statement } | undefined;
    for (let index = this.passed.length - 1; index >= 0 && owner?.since; index--) {
      const { moment, depth, owner: each } = this.passed[index];
      if (compareMoments(moment, owner.since) < 0) break;
      if (each !== owner || depth !== machine.depth || compareMoments(moment, point.moment) >= 0) continue;
      const statement = statementAt(moment.pc!);
      if (statement && found && !isSameLine(statement, found.statement)) break;
      if (statement && (found || !(isLineDone && isSameLine(statement, code)))) found = { moment, statement };
      if (moment.pc === entry) return found ?? beforeEntry(moment);
    }
    return found;
  }

  private previousCall(point: Point): Moment {
    const candidates = this.calls.slice(
      0,
      point.kind === 'line' || point.kind === 'stage' ? 1 : callDepth(this.target, point) + 1,
    );
    return candidates
      .filter((moment) => compareMoments(moment, point.moment) < 0)
      .reduce((latest, moment) => (compareMoments(moment, latest) > 0 ? moment : latest), START);
  }

  private arm(owner: Followed, patience: number, now: Moment): void {
    for (const probe of owner.probes) {
      probe.left = Math.max(probe.left, patience);
      probe.unhook ??= this.points.observe(probe.address);
    }
    owner.since ??= now;
  }
}
