// Translates a region of hot guest code to one WebAssembly function, with its branches as structured loops and blocks.
//
// The nesting follows the dominator tree. A node that one path reaches is emitted in place, and one that several reach
// follows a block that its dominator opens.
import type { Core } from './core';
import { at, load32, type Value, W, X } from './expression';
import { CALL_FRAMES, CALL_TOP, FRAME_SIZE, MAX_CALL_DEPTH } from './layout';
import { type PathState, RegionEmitter, UNKNOWN } from './region-emitter';
import { type Edge, findRegion, MAX_INLINE_DEPTH, type Node } from './region-graph';
import type { Operands } from './row';
import type { RunLoop } from './run-loop';
import {
  BLOCK,
  branch,
  type Code,
  END,
  IF,
  instantiate,
  Locals,
  LOOP,
  Signature,
  UNREACHABLE,
  type WasmFunction,
} from './wasm';

class RegionBuilder {
  private readonly locals = new Locals(Signature.step);
  private readonly c: RegionEmitter;
  /** The nesting inside the block that ends at each join, and inside each loop. */
  private readonly blockLevels = new Map<Node, number>();
  private readonly loopLevels = new Map<Node, number>();
  private readonly joinStates = new Map<Node, PathState>();
  private readonly preloads = new Map<Node | undefined, { registers: number }>();

  constructor(checksShadow: boolean) {
    this.c = new RegionEmitter(this.locals, checksShadow);
  }

  build(nodes: Node[]): WasmFunction {
    const { c } = this;
    const [entry] = nodes;
    c.pc = entry.address;
    if (nodes.some((node) => node.row.flow?.kind === 'call')) {
      const lastWithRoom = CALL_FRAMES + (MAX_CALL_DEPTH - MAX_INLINE_DEPTH - 1) * FRAME_SIZE;
      c.leaveIf(W.below(lastWithRoom, load32(at(CALL_TOP))), true);
    }
    if (entry.backSources.length === 0) c.requireBudget(entry.longestPath);
    this.subtree(entry);
    return this.locals.finish(c.finish());
  }

  /** A node and all that it dominates. Control never falls out of the end. */
  private subtree(node: Node): void {
    const { c } = this;
    if (node.backSources.length === 0) return this.withJoins(node);
    c.settle();
    const before = c.code;
    const loaded = node.hasInnerLoop ? 0 : c.state.loaded;
    const preload = { registers: 0 };
    if (!node.hasInnerLoop) this.preloads.set(node, preload);
    c.code = '';
    c.state = { ...c.state, loaded, kind: UNKNOWN, storedKind: UNKNOWN };
    this.open(LOOP);
    this.loopLevels.set(node, c.nesting);
    this.arrive(node);
    c.requireBudget(node.longestPath);
    this.withJoins(node);
    this.close();
    c.code = before + c.loadRegisters(preload.registers & ~loaded) + c.code + UNREACHABLE;
  }

  private withJoins(node: Node): void {
    const { c } = this;
    for (let i = node.joins.length - 1; i >= 0; i--) {
      this.open(BLOCK);
      this.blockLevels.set(node.joins[i], c.nesting);
    }
    this.instruction(node);
    for (const join of node.joins) {
      this.close();
      c.state = this.joinStates.get(join)!;
      this.subtree(join);
    }
  }

  private arrive(node: Node): void {
    this.locals.release();
    this.c.pc = node.address;
    this.c.callDepth = node.context.depth;
    this.c.preload = this.preloads.get(node.loop);
  }

  private instruction(node: Node): void {
    const { c } = this;
    const { flow } = node.row;
    const f = node.fields as Operands;
    this.arrive(node);
    if (!flow) {
      node.row.emit!(c, f);
      c.state.uncounted++;
      return this.follow(node, node.next!);
    }
    if (flow.taken) {
      const taken = flow.taken(c, f);
      c.state.uncounted++;
      this.followIf(taken, node, node.target!);
      return this.follow(node, node.next!);
    }

    const target = f.simm === undefined ? c.keep(X, c.get(X, f.rn)) : node.target!.address;
    if (flow.kind === 'call') c.pushFrame(load32(at(CALL_TOP)), c.callDepth + 1, target);
    else if (flow.kind === 'return' && node.target) c.leaveIf(X.ne(target, node.target.address));
    else if (flow.kind === 'return') c.return(target);
    c.state.uncounted++;
    const isCertain = f.simm !== undefined || flow.kind === 'return';
    if (isCertain && node.target) return this.follow(node, node.target);
    const depth = node.context.depth + Number(flow.kind === 'call');
    if (!node.target) return c.exitTo(target, depth);
    c.flush();
    c.do(W.code(X.ne(target, node.target.address)) + IF);
    c.exitTo(target, depth);
    c.do(END);
    this.follow(node, node.target);
  }

  private followIf(condition: Value, from: Node, edge: Edge): void {
    const state = { ...this.c.state };
    this.open(W.code(condition) + IF);
    this.follow(from, edge);
    this.close();
    this.c.state = state;
  }

  private follow(from: Node, { node, address, context }: Edge): void {
    const { c } = this;
    if (!node) return c.exitTo(address, context.depth);
    const isBackward = node.order <= from.order;
    if (!isBackward && node.forwardSources.length === 1) return this.subtree(node);
    c.settle();
    c.do(branch(c.nesting - (isBackward ? this.loopLevels : this.blockLevels).get(node)!));
    if (isBackward) return;
    const joined = this.joinStates.get(node);
    if (!joined) return void this.joinStates.set(node, { ...c.state });
    joined.loaded &= c.state.loaded;
    if (joined.kind !== c.state.kind) joined.kind = joined.storedKind = UNKNOWN;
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

  constructor(
    private readonly core: Core,
    private readonly loop: RunLoop,
    private readonly hotAfter: number,
  ) {
    core.code.onDrop = (region) => loop.table.set(region.index, null);
  }

  /** Translates from the program counter on. Paths taken less than once in a hundred times are left out. */
  translate(): void {
    const { code, memory, registers } = this.core;
    const nodes = findRegion(code, registers.pc, this.hotAfter >> 7);
    if (nodes.length === 0) return;
    const source = new RegionBuilder(memory.shadowInUse).build(nodes);
    const [compiled] = instantiate(memory.wasm, this.loop.imports, [source]).functions;
    const region = code.addRegion(registers.pc, new Set(nodes.map((node) => node.address)));
    this.loop.table.set(region.index, compiled);
    this.counts.regions++;
    this.counts.instructions += nodes.length;
  }
}
