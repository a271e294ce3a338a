// Translates a region of hot guest code to one WebAssembly function, with its branches as structured loops and blocks.
//
// The nesting follows the dominator tree. A node that one path reaches is emitted in place, and one that several reach
// follows a block that its dominator opens.
import { BranchTargets } from './branch-targets';
import type { Core } from './core';
import { at, load32, store, store32, type Value, W, X } from './expression';
import {
  CALL_FRAMES,
  CALL_TOP,
  FRAME_SIZE,
  LAST_JUMP,
  MAX_CALL_DEPTH,
  MISSED_SITE,
  MISSED_TARGET,
  MISSES,
} from './layout';
import { type PathState, RegionEmitter, UNKNOWN } from './region-emitter';
import { calleeContext, type Edge, findRegion, MAX_INLINE_DEPTH, type Node } from './region-graph';
import type { Flow, Operands } from './row';
import type { RunLoop } from './run-loop';
import {
  BLOCK,
  branch,
  type Code,
  END,
  IF,
  Locals,
  LOOP,
  Signature,
  UNREACHABLE,
  type WasmFunction,
  getLocal,
  setLocal,
} from './wasm';

/** A jump to a join. What it has to store is known only when all the others have been seen. */
interface Arrival {
  state: PathState;
  /** Where those stores go. */
  gap: number;
}

function joinStates(states: PathState[], node: Node): PathState {
  const joined = { ...states[0], uncounted: 0 };
  for (const state of states) {
    joined.loaded &= state.loaded;
    joined.dirty = node.isTight ? joined.dirty | state.dirty : joined.dirty & state.dirty;
    joined.flagsDirty = node.isTight ? joined.flagsDirty || state.flagsDirty : joined.flagsDirty && state.flagsDirty;
    joined.storedFrames = Math.min(joined.storedFrames, state.storedFrames);
    if (joined.kind !== state.kind) joined.kind = UNKNOWN;
  }
  joined.dirty &= joined.loaded;
  joined.flagsDirty &&= joined.kind !== UNKNOWN;
  joined.storedKind = joined.flagsDirty ? UNKNOWN : joined.kind;
  return joined;
}

class RegionBuilder {
  private readonly locals = new Locals(Signature.step);
  private readonly c: RegionEmitter;
  /** The code ahead of the emitter's own, with gaps that are filled later. */
  private readonly pieces: Code[] = [];
  /** `level` is the nesting inside the block that ends at a join, or inside a loop. */
  private readonly joins = new Map<Node, { level: number; arrivals: Arrival[] }>();
  private readonly loops = new Map<Node, { level: number; state: PathState }>();
  private readonly preloads = new Map<Node | undefined, { registers: number }>();

  constructor(
    private readonly targets: BranchTargets,
    checksShadow: boolean,
  ) {
    this.c = new RegionEmitter(this.locals, checksShadow);
  }

  build(nodes: Node[]): WasmFunction {
    const { c } = this;
    const [entry] = nodes;
    this.arrive(entry);
    if (nodes.some((node) => node.row.flow?.kind === 'call')) {
      const lastWithRoom = CALL_FRAMES + (MAX_CALL_DEPTH - MAX_INLINE_DEPTH - 1) * FRAME_SIZE;
      c.leaveIf(W.below(lastWithRoom, load32(at(CALL_TOP))), true);
    }
    if (entry.backSources.length === 0) c.requireBudget(entry.longestPath);
    this.subtree(entry);
    return this.locals.finish(c.finish(this.pieces.join('') + c.code));
  }

  /** A node and all that it dominates. Control never falls out of the end. */
  private subtree(node: Node): void {
    const { c } = this;
    if (node.backSources.length === 0) return this.withJoins(node);
    if (node.isTight) {
      c.settle(c.state);
      c.state = joinStates([c.state], node);
    } else {
      c.settle();
      // Registers held all round an outer loop would crowd out those of its inner loops.
      c.state = { ...c.state, loaded: node.hasInnerLoop ? 0 : c.state.loaded, kind: UNKNOWN, storedKind: UNKNOWN };
    }
    const state = { ...c.state };
    const preload = { registers: 0 };
    if (!node.hasInnerLoop) this.preloads.set(node, preload);
    const gap = this.leaveGap();
    this.open(LOOP);
    this.loops.set(node, { level: c.nesting, state });
    this.arrive(node);
    c.requireBudget(node.longestPath);
    this.withJoins(node);
    this.close();
    c.do(UNREACHABLE);
    this.pieces[gap] = c.loadRegisters(preload.registers & ~state.loaded);
  }

  private withJoins(node: Node): void {
    const { c } = this;
    for (let i = node.joins.length - 1; i >= 0; i--) {
      this.open(BLOCK);
      this.joins.set(node.joins[i], { level: c.nesting, arrivals: [] });
    }
    this.straightRun(node);
    for (const join of node.joins) {
      this.close();
      const { arrivals } = this.joins.get(join)!;
      const joined = (c.state = joinStates(
        arrivals.map(({ state }) => state),
        join,
      ));
      this.arrive(join);
      for (const { state, gap } of arrivals) this.pieces[gap] = c.aside(state, () => c.settle(joined));
      this.subtree(join);
    }
  }

  private arrive(node: Node): void {
    this.locals.release();
    this.c.pc = node.address;
    this.c.context = node.context;
    this.c.isTight = node.isTight;
    this.c.preload = this.preloads.get(node.loop);
  }

  /** Emits a straight run, up to and with the branch or the edge that ends it. */
  private straightRun(first: Node): void {
    const { c } = this;
    for (let node = first; ;) {
      const { flow } = node.row;
      const f = node.fields as Operands;
      this.arrive(node);
      if (flow && f.simm === undefined) return this.branchToRegister(node, flow.kind, c.get(X, f.rn));
      if (!flow) node.row.emit!(c, f);
      else if (flow.kind === 'call') c.beginCall();
      c.state.uncounted++;
      if (flow?.taken) this.followIf(flow.taken(c, f), node, node.edges[0]);
      const edge = node.edges[node.edges.length - 1];
      const next = edge.node;
      if (next?.forwardSources.length !== 1 || next.backSources.length + next.joins.length > 0)
        return this.follow(node, edge);
      c.enter(edge.context);
      node = next;
    }
  }

  private branchToRegister(node: Node, kind: Flow['kind'], target: Value): void {
    const { c } = this;
    if (kind === 'return') {
      const [toCaller] = node.edges;
      if (toCaller) c.leaveIf(X.ne(target, toCaller.address));
      else c.return(target);
      c.state.uncounted++;
      return toCaller ? this.follow(node, toCaller) : c.exitTo(target);
    }
    // Temporaries are reused after each guess, so this has a local of its own.
    const local = this.locals.add(X.type);
    c.do(setLocal(local, X.code(target)));
    const actual = getLocal(local);
    if (kind === 'call') c.beginCall();
    else c.do(store(at(LAST_JUMP), node.address));
    c.state.uncounted++;
    for (const edge of node.edges) this.followIf(X.eq(actual, edge.address), node, edge);
    if (!this.targets.isFull(node.address)) {
      c.do(store(at(MISSED_SITE), node.address) + store(at(MISSED_TARGET), actual));
      c.do(store32(at(MISSES), W.add(load32(at(MISSES)), 1)));
    }
    if (kind === 'call') c.enter(calleeContext(node, actual));
    c.exitTo(actual);
  }

  private followIf(condition: Value, from: Node, edge: Edge): void {
    const state = { ...this.c.state };
    this.open(W.code(condition) + IF);
    this.follow(from, edge);
    this.close();
    this.c.state = state;
    this.arrive(from);
  }

  private follow(from: Node, { node, address, context }: Edge): void {
    const { c } = this;
    c.enter(context);
    if (!node) return c.exitTo(address);
    if (node.order <= from.order) {
      const { level, state } = this.loops.get(node)!;
      c.settle(state);
      return c.do(branch(c.nesting - level));
    }
    if (node.forwardSources.length === 1) return this.subtree(node);
    const { level, arrivals } = this.joins.get(node)!;
    arrivals.push({ state: c.state, gap: this.leaveGap() });
    c.do(branch(c.nesting - level));
  }

  private leaveGap(): number {
    const index = this.pieces.push(this.c.code, '') - 1;
    this.c.code = '';
    return index;
  }

  private open(code: Code): void {
    this.c.do(code);
    this.c.nesting++;
  }

  private close(): void {
    this.c.do(END);
    this.c.nesting--;
  }
}

export class Translator {
  /** How many regions, and how many instructions in them, have been translated so far. */
  readonly counts = { regions: 0, instructions: 0 };
  private readonly targets: BranchTargets;

  constructor(
    private readonly core: Core,
    private readonly loop: RunLoop,
    private readonly hotAfter: number,
  ) {
    core.code.onDrop = (region) => loop.table.set(region.index, null);
    this.targets = new BranchTargets(core.memory.wasm.buffer);
  }

  /** Drops the regions round a branch that keeps going where they do not expect. They will be made again, knowing more. */
  review(): void {
    const site = this.targets.learn(this.hotAfter * 16);
    if (site !== undefined) this.core.code.dropRegionsWith(site);
  }

  /** Translates from the program counter on. Paths taken less than once in a hundred times are left out. */
  translate(): void {
    const { code, memory, registers } = this.core;
    const nodes = findRegion(code, this.targets, registers.pc, this.hotAfter >> 7);
    if (nodes.length === 0) return;
    const source = new RegionBuilder(this.targets, memory.shadowInUse).build(nodes);
    const [compiled] = this.loop.compile([source]);
    const region = code.addRegion(registers.pc, new Set(nodes.map((node) => node.address)));
    this.loop.table.set(region.index, compiled);
    this.counts.regions++;
    this.counts.instructions += nodes.length;
  }
}
