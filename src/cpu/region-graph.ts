// Chooses the instructions of a region, and finds the structure of their control flow.
//
// A region has one entry. It follows jumps and calls for as long as the interpreter has found them warm, so a callee
// appears once for each call site, and its returns are plain jumps.
import type { BranchTargets } from './branch-targets';
import type { CodeCache } from './code-cache';
import { decode } from './decode';
import type { Value } from './expression';
import { type Fields, fieldsOf, type Flow, type Row } from './row';

export const MAX_REGION_SIZE = 600;
export const MAX_INLINE_DEPTH = 5;
/** A smaller region is copied into those that lead to it, which is cheaper than going from one to the other. */
const WORTH_SHARING = 48;
const TIGHT_LOOP_SIZE = 40;
/** Bounds the growth of a region by first iterations. */
const MAX_PEELED = 200;

/** One activation of a function inside the region. */
export interface Context {
  depth: number;
  caller?: Context;
  /** Only a call that leaves the region can have a target that is not a constant. */
  callee: Value;
  returnAddress: number;
  nodes: Map<number, Node>;
}

/** Without a node, the edge leaves the region. */
export interface Edge {
  address: number;
  context: Context;
  node?: Node;
}

export class Node {
  /**
   * To a branch's target, or for a branch to a register, to each target that is expected. Last, if control can go on
   * to the following instruction, the edge to that.
   */
  edges: Edge[] = [];
  /** The place in reverse postorder. */
  order = -1;
  forwardSources: Node[] = [];
  backSources: Node[] = [];
  dominator: Node | undefined;
  /** The nodes that it immediately dominates and that several paths reach, in order. */
  joins: Node[] = [];
  /** The head of the innermost loop that it is in. */
  loop: Node | undefined;
  hasInnerLoop = false;
  /** Whether it is in a small innermost loop, or in the copy that runs that loop's first iteration. */
  isTight = false;
  /** The most instructions that can retire from here before the next loop head. */
  longestPath = 0;

  constructor(
    readonly address: number,
    readonly context: Context,
    readonly row: Row,
    readonly fields: Fields,
  ) {}

  forgetAnalysis(): void {
    this.order = -1;
    this.forwardSources = [];
    this.backSources = [];
    this.joins = [];
    this.loop = undefined;
    this.hasInnerLoop = false;
  }
}

/** In reverse postorder, so the entry is first; empty if there is nothing to translate. Every loop has one head. */
export function findRegion(code: CodeCache, targets: BranchTargets, entry: number, minimumHeat: number): Node[] {
  const found = explore(code, targets, entry, minimumHeat);
  if (found.length === 0) return found;
  leaveToOtherRegions(code, found);
  const nodes = analyse(found[0]);
  if (!peelTightLoops(nodes)) return nodes;
  for (const node of nodes) node.forgetAnalysis();
  return analyse(found[0]);
}

function analyse(entry: Node): Node[] {
  const nodes = reversePostorder(entry);
  findDominators(nodes);
  findLoops(nodes);
  return nodes;
}

/**
 * Gives each small loop a separate first iteration. The loop proper then begins in the state that it ends in, and so
 * need not write its registers and flags to memory as it goes round.
 */
function peelTightLoops(nodes: Node[]): boolean {
  let peeled = 0;
  for (const head of nodes) {
    if (head.loop !== head || head.hasInnerLoop) continue;
    const body = nodes.filter((node) => node.loop === head);
    if (body.length > TIGHT_LOOP_SIZE || peeled + body.length > MAX_PEELED) continue;
    peeled += body.length;
    const copies = new Map(body.map((node) => [node, new Node(node.address, node.context, node.row, node.fields)]));
    for (const [node, copy] of copies) {
      node.isTight = copy.isTight = true;
      copy.edges = node.edges.map((edge) => ({ ...edge, node: edge.node && (copies.get(edge.node) ?? edge.node) }));
      for (const edge of node.edges) if (edge.node === head) edge.node = copies.get(head);
    }
  }
  return peeled > 0;
}

function explore(code: CodeCache, targets: BranchTargets, entry: number, minimumHeat: number): Node[] {
  const nodes: Node[] = [];
  const root: Context = { depth: 0, callee: -1, returnAddress: -1, nodes: new Map() };
  const isWarm = (address: number) => code.heatAt(address) >= minimumHeat || code.regionAt(address) !== undefined;
  const queue: Edge[] = [{ address: entry, context: root }];

  function branchFrom(node: Node, kind: Flow['kind']): void {
    const { address, context, fields } = node;
    const add = (edge: Edge, follows: boolean) => {
      node.edges.push(edge);
      if (follows) queue.push(edge);
    };
    if (kind === 'return')
      return context.caller && add({ address: context.returnAddress, context: context.caller }, true);
    for (const target of fields.simm === undefined ? targets.of(address) : [address + fields.simm * 4]) {
      if (kind === 'jump') add({ address: target, context }, isWarm(target));
      else {
        const inlines =
          isWarm(target) && isWarm(address + 4) && context.depth < MAX_INLINE_DEPTH && !isActive(context, target);
        add({ address: target, context: calleeContext(node, target) }, inlines);
      }
    }
  }

  for (const first of queue) {
    for (let edge: Edge | undefined = first; edge !== undefined;) {
      const { address, context }: Edge = edge;
      if (edge !== queue[0] && code.wasEverHooked(address)) break;
      edge.node = context.nodes.get(address);
      if (edge.node || nodes.length === MAX_REGION_SIZE) break;
      const word = code.executedWord(address);
      const row = word === undefined ? undefined : decode(word);
      if (!row?.emit && !row?.flow) break;
      const node: Node = (edge.node = new Node(address, context, row, fieldsOf(row, word!)));
      nodes.push(node);
      context.nodes.set(address, node);
      if (row.flow) branchFrom(node, row.flow.kind);
      edge = !row.flow || row.flow.taken ? { address: address + 4, context } : undefined;
      if (edge) node.edges.push(edge);
    }
  }
  return nodes;
}

export function calleeContext({ address, context }: Node, callee: Value): Context {
  return { depth: context.depth + 1, caller: context, callee, returnAddress: address + 4, nodes: new Map() };
}

function isActive(context: Context | undefined, callee: number): boolean {
  return context !== undefined && (context.callee === callee || isActive(context.caller, callee));
}

/** Code that is translated already is translated again only where it is in a loop with the entry. */
function leaveToOtherRegions(code: CodeCache, nodes: Node[]): void {
  const shared: Edge[] = [];
  const sources = new Map<Node, Node[]>(nodes.map((node) => [node, []]));
  for (const node of nodes) {
    for (const edge of node.edges) {
      if (!edge.node) continue;
      sources.get(edge.node)!.push(node);
      if (edge.context.depth === 0 && (code.regionAt(edge.address)?.addresses.size ?? 0) >= WORTH_SHARING)
        shared.push(edge);
    }
  }
  const reachesEntry = new Set([nodes[0]]);
  for (const node of reachesEntry) for (const source of sources.get(node)!) reachesEntry.add(source);
  for (const edge of shared) if (!reachesEntry.has(edge.node!)) edge.node = undefined;
}

function reversePostorder(entry: Node): Node[] {
  const nodes: Node[] = [];
  const visit = (node: Node) => {
    node.order = 0;
    for (const edge of node.edges) if (edge.node && edge.node.order < 0) visit(edge.node);
    nodes.push(node);
  };
  visit(entry);
  nodes.reverse().forEach((node, i) => (node.order = i));
  return nodes;
}

function commonDominator(a: Node, b: Node): Node {
  while (a !== b) {
    if (a.order > b.order) a = a.dominator!;
    else b = b.dominator!;
  }
  return a;
}

/** A backward edge that would enter a loop anywhere but at its head becomes an exit. */
function findDominators(nodes: Node[]): void {
  for (const node of nodes) {
    if (node.forwardSources.length > 0) node.dominator = node.forwardSources.reduce(commonDominator);
    if (node.forwardSources.length > 1) node.dominator!.joins.push(node);
    for (const edge of node.edges) {
      const to = edge.node;
      if (!to) continue;
      if (to.order > node.order) to.forwardSources.push(node);
      else if (commonDominator(to, node) === to) to.backSources.push(node);
      else edge.node = undefined;
    }
  }
}

function findLoops(nodes: Node[]): void {
  for (let i = nodes.length - 1; i >= 0; i--) {
    const node = nodes[i];
    let longest = 0;
    for (const { node: to } of node.edges)
      if (to?.backSources.length === 0) longest = Math.max(longest, to.longestPath);
    node.longestPath = longest + 1;
    if (node.backSources.length === 0) continue;
    const body = new Set(node.backSources).add(node);
    for (const member of body) {
      if (member.loop) node.hasInnerLoop = true;
      else member.loop = node;
      if (member === node) continue;
      for (const source of member.forwardSources) body.add(source);
      for (const source of member.backSources) body.add(source);
    }
  }
}
