// The emitter for translated code, which keeps registers and the operands of the flags in WebAssembly locals.
//
// As a rule, what has changed is also written to memory before anything that may leave the region. An exit then costs
// the engine one constant, and keeps no value alive. In tight loops those stores would set the pace, so there each exit
// makes them for itself.
import { WINDOW } from '../machine/memory-window';
import { type Access, Emitter } from './emitter';
import { at, load, load32, type Place, store, store32, type Value, W, type Width, X } from './expression';
import { conditionOf, conditionOfNzcv, flagKind, FlagOperation, kindWidth, nzcvOf } from './flags';
import { BUDGET, CALL_TOP, FLAGS_A, FLAGS_B, FLAGS_KIND, FRAME_SIZE, PC, SP } from './layout';
import type { Context } from './region-graph';
import { RegionExit, STORED_NZCV } from './run-loop';
import {
  branch,
  when,
  branchIf,
  byte,
  type Code,
  DROP,
  END,
  getLocal,
  I32,
  I64,
  type Locals,
  RETURN,
  setLocal,
} from './wasm';

export const UNKNOWN = -1;

/** What is known at a point on a path through the region. */
export interface PathState {
  /** One bit for each register whose local holds its value, and one for each whose cell in memory does not. */
  loaded: number;
  dirty: number;
  /** The kind of the flags, if their operands are in locals, and the kind that memory holds. */
  kind: number;
  storedKind: number;
  flagsDirty: boolean;
  /** How many of the region's own calls have their frames on the shadow call stack. */
  storedFrames: number;
  /** Instructions that have retired but are not yet taken from the budget. */
  uncounted: number;
}

const cell = (index: number) => at(index * 8);

/** An exit to the interpreter is one 64-bit constant: the address, then these fields. */
const ADDRESS_BITS = 49;
const COUNT_BITS = 10;
const DEPTH_BITS = 3;

export class RegionEmitter extends Emitter {
  pc = 0;
  /** The calls that the region has made and not returned from. CALL_TOP catches up when it exits. */
  context!: Context;
  isTight = false;
  /** How many blocks are open inside the one that exits to the interpreter. */
  nesting = 0;
  state: PathState = {
    loaded: 0,
    dirty: 0,
    kind: UNKNOWN,
    storedKind: UNKNOWN,
    flagsDirty: false,
    storedFrames: 0,
    uncounted: 0,
  };
  /** Inside a loop: collects the registers to load ahead of it. */
  preload: { registers: number } | undefined;

  private readonly budget: number;
  private readonly registerLocals: number[] = [];
  /** By depth: the stack pointer at each call. */
  private readonly callLocals: number[] = [];
  private readonly flagLocals: number[];

  constructor(
    locals: Locals,
    private readonly checksShadow: boolean,
  ) {
    super(locals);
    this.budget = locals.add(I32);
    this.flagLocals = ([I32, I32, I64, I64] as const).map((type) => locals.add(type));
  }

  get(w: Width, register: Value): Value {
    return register === 31 ? 0 : this.getSp(w, register);
  }

  getSp(w: Width, register: Value): Value {
    const bit = 1 << (register as number);
    if (!(this.state.loaded & bit)) {
      if (this.preload) this.preload.registers |= bit;
      else this.do(this.loadRegisters(bit));
      this.state.loaded |= bit;
    }
    return w.from64(getLocal(this.local(register as number)));
  }

  set(w: Width, register: Value, value: Value): void {
    if (register !== 31) this.setSp(w, register, value);
  }

  setSp(w: Width, register: Value, value: Value): void {
    this.do(setLocal(this.local(register as number), X.code(w.to64(value))));
    this.state.loaded |= 1 << (register as number);
    this.state.dirty |= 1 << (register as number);
  }

  setFlags(operation: number, w: Width, a: Value, b: Value): void {
    const kind = flagKind(operation, w);
    this.do(setLocal(this.flagLocal(kind, 0), w.code(a)) + setLocal(this.flagLocal(kind, 1), w.code(b)));
    this.state.kind = kind;
    this.state.flagsDirty = true;
  }

  nzcv(): Value {
    const { kind } = this.state;
    if (kind !== UNKNOWN) return nzcvOf(kind, ...this.flagOperands(kind));
    return this.keep(W, STORED_NZCV);
  }

  holds(condition: Value): Value {
    const { kind } = this.state;
    if (kind === UNKNOWN) return conditionOfNzcv(condition, this.nzcv());
    return conditionOf(condition as number, kind, ...this.flagOperands(kind));
  }

  leaveIf(condition: Value, short = false): void {
    if (condition === 0) return;
    if (!this.isTight) this.flush();
    const stores = this.aside({ ...this.state }, () => this.flush());
    const fields =
      this.state.uncounted | (this.context.depth << COUNT_BITS) | (Number(short) << (COUNT_BITS + DEPTH_BITS));
    let exit = '\x42';
    for (let i = 0, rest = this.pc; i < ADDRESS_BITS / 7; i++, rest = Math.floor(rest / 128))
      exit += byte((rest % 128) | 0x80);
    exit += byte((fields & 0x7f) | 0x80, fields >> 7);
    if (stores) this.do(when(W.code(condition), stores + exit + branch(this.nesting + 1)));
    else this.do(exit + branchIf(this.nesting, W.code(condition)) + DROP);
  }

  /** Returns what `emit` emits from another state, and leaves this path as it was. */
  aside(state: PathState, emit: () => void): Code {
    const [code, present, context] = [this.code, this.state, this.context];
    this.code = '';
    this.state = state;
    emit();
    const emitted = this.code;
    this.code = code;
    this.state = present;
    this.context = context;
    return emitted;
  }

  /** Links. The frame is stored only if the region may be left before the call returns. */
  beginCall(): void {
    const depth = this.context.depth + 1;
    this.do(setLocal((this.callLocals[depth] ??= this.locals.add(I64)), X.code(this.getSp(X, SP))));
    this.set(X, 30, this.pc + 4);
  }

  /** Moves into a callee, or back to its caller. */
  enter(context: Context): void {
    this.context = context;
    this.state.storedFrames = Math.min(this.state.storedFrames, context.depth);
  }

  /** Any access that is not plain is left to the interpreter, which is why translated code is exact. */
  access(address: Value, access: Access, move: (place: Place) => void): void {
    const offset = this.windowOffset(address);
    this.leaveIf(this.tagMisses(address, offset, access));
    if (this.checksShadow) this.leaveIf(this.isShadowed(offset, access.size));
    move(at(WINDOW, offset));
  }

  loadRegisters(registers: number): Code {
    let code = '';
    for (let rest = registers; rest !== 0; rest &= rest - 1) {
      const register = 31 - Math.clz32(rest & -rest);
      code += setLocal(this.local(register), load(cell(register)));
    }
    return code;
  }

  /** Brings memory up to date, but for what `allowed` has out of date too. */
  flush(allowed?: PathState): void {
    const { state } = this;
    for (let rest = state.dirty & ~(allowed?.dirty ?? 0); rest !== 0; rest &= rest - 1) {
      const register = 31 - Math.clz32(rest & -rest);
      this.do(store(cell(register), getLocal(this.local(register))));
    }
    state.dirty &= allowed?.dirty ?? 0;
    if (state.storedFrames < (allowed?.storedFrames ?? this.context.depth)) this.storeFrames();
    if (state.flagsDirty && !allowed?.flagsDirty) this.storeFlags();
  }

  private storeFrames(): void {
    const top = this.keep(W, load32(at(CALL_TOP)));
    for (let context = this.context; context.depth > this.state.storedFrames; context = context.caller!) {
      const { depth, returnAddress, callee } = context;
      this.storeFrame(at(depth * FRAME_SIZE, top), returnAddress, callee, getLocal(this.callLocals[depth]));
    }
    this.state.storedFrames = this.context.depth;
  }

  private storeFlags(): void {
    const { state } = this;
    const [a, b] = this.flagOperands(state.kind);
    const put = kindWidth(state.kind) === X ? store : store32;
    const operation = state.kind >> 1;
    this.do(put(cell(FLAGS_A), a));
    if (operation === FlagOperation.subtract || operation === FlagOperation.add) this.do(put(cell(FLAGS_B), b));
    if (state.storedKind !== state.kind) this.do(store32(cell(FLAGS_KIND), state.kind));
    state.storedKind = state.kind;
    state.flagsDirty = false;
  }

  /** Makes this path fit to join others whose state is `allowed`; without that, it leaves nothing owed. */
  settle(allowed?: PathState): void {
    this.flush(allowed);
    if (this.state.uncounted)
      this.do(setLocal(this.budget, W.code(W.sub(getLocal(this.budget), this.state.uncounted))));
    this.state.uncounted = 0;
  }

  requireBudget(count: number): void {
    this.leaveIf(W.less(getLocal(this.budget), count), true);
  }

  /** Leaves the region between two instructions. */
  exitTo(address: Value): void {
    this.flush();
    this.do(
      this.exit(address, W.sub(getLocal(this.budget), this.state.uncounted), this.context.depth, RegionExit.jumped),
    );
  }

  /** The whole function, round its body. */
  finish(body: Code): Code {
    const exit = this.locals.add(I64);
    const field = (low: number, bits: number) =>
      W.and(W.from64(X.shr(getLocal(exit), ADDRESS_BITS + low)), 2 ** bits - 1);
    return (
      setLocal(this.budget, load32(at(BUDGET))) +
      setLocal(exit, '\x02' + I64 + body + END) +
      this.exit(
        X.and(getLocal(exit), 2 ** ADDRESS_BITS - 1),
        W.sub(getLocal(this.budget), field(0, COUNT_BITS)),
        field(COUNT_BITS, DEPTH_BITS),
        W.select(field(COUNT_BITS + DEPTH_BITS, 1), RegionExit.short, RegionExit.interpret),
      )
    );
  }

  private exit(address: Value, budget: Value, callDepth: Value, result: Value): Code {
    const top = callDepth === 0 ? '' : store32(at(CALL_TOP), W.add(load32(at(CALL_TOP)), W.mul(callDepth, FRAME_SIZE)));
    return store(at(PC), address) + store32(at(BUDGET), budget) + top + W.code(result) + RETURN;
  }

  private local(register: number): number {
    return (this.registerLocals[register] ??= this.locals.add(I64));
  }

  private flagLocal(kind: number, operand: number): number {
    return this.flagLocals[(kind & 1) * 2 + operand];
  }

  private flagOperands(kind: number): [Code, Code] {
    return [getLocal(this.flagLocal(kind, 0)), getLocal(this.flagLocal(kind, 1))];
  }
}
