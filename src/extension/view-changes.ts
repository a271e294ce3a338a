// Gives each node of a view an identity that holds from stop to stop, and says what changed in between.
import { hex } from '../common/numbers';
import type { ViewNode } from '../common/view';

export interface MarkedNode {
  /** Unique in its view. */
  readonly id: string;
  readonly node: ViewNode;
  readonly children: MarkedNode[];
  /** `inside` is for a node that is the same itself, but has a change below it. */
  readonly change?: 'added' | 'modified' | 'inside';
  /** What a modified node said before. */
  readonly previous?: string;
}

export const textOf = ({ label, description }: ViewNode): string => (description ? `${label}  ${description}` : label);

/** With no `before` there is nothing to compare with, and nothing is marked. */
export function markChanges(nodes: ViewNode[], before: MarkedNode[] | undefined, parent = ''): MarkedNode[] {
  const earlier = new Map(before?.map((old) => [old.id, old]));
  const seen = new Map<string, number>();
  return nodes.map((node) => {
    const key = node.id ?? node.label;
    const twins = seen.get(key) ?? 0;
    seen.set(key, twins + 1);
    const id = `${parent}/${JSON.stringify(key)}${twins || ''}`;
    const old = earlier.get(id);
    const children = markChanges(node.children ?? [], old?.children, id);
    if (!old) return { id, node, children, change: before && 'added' };
    if (textOf(old.node) !== textOf(node))
      return { id, node, children, change: 'modified', previous: textOf(old.node) };
    const inside = children.length !== old.children.length || children.some((child) => child.change);
    return { id, node, children, change: inside ? 'inside' : undefined };
  });
}

/** The memory or the register that a node stands for, as the words that follow `watch`. */
export function writtenBy({ memory, breakpoint = '' }: ViewNode): string | undefined {
  return memory ? `${hex(memory.address)}+${hex(memory.length)}` : /^mmio (\S+)/.exec(breakpoint)?.[1];
}

/** A node and all below it, indented. */
export function outline(node: ViewNode, indent = ''): string {
  return [indent + textOf(node), ...(node.children ?? []).map((child) => outline(child, `${indent}  `))].join('\n');
}

/** The nodes that have every word, in any case, with all below them and the way down to them, which is shown open. */
export function matching(nodes: MarkedNode[], filter: string): MarkedNode[] {
  const words = filter.toLowerCase().split(/\s+/).filter(Boolean);
  return nodes.flatMap((item) => {
    if (words.every((word) => textOf(item.node).toLowerCase().includes(word))) return item;
    const children = matching(item.children, filter);
    // Under its own id, VS Code would leave it as open or closed as it was.
    const opened = { ...item, id: `${item.id} ${filter}`, node: { ...item.node, expanded: true }, children };
    return children.length > 0 ? opened : [];
  });
}
