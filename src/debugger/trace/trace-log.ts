// The Trace view: the latest calls, device accesses and transfers, in order. Only a fixed number are kept.
import type { ViewNode } from '../../common/view';
import type { Call } from '../../core/calls/call';
import type { Core } from '../../core/core';
import { isLineCall, type Point } from '../control/points';
import { argumentList, captureArguments, dmaText, mmioText, resultText } from './describe';

const CAPACITY = 20_000;
const [SHOWN, NEAR] = [300, 40];
const DEEPEST_INDENT = 12;

export interface TraceEntry {
  readonly point: Point;
  /** The count of events, by which a view names a moment. */
  readonly event: number;
  readonly depth: number;
  readonly captured?: string[];
  /** The call that was under way. */
  readonly within?: Call;
}

function nodeOf({ point, event, captured }: TraceEntry, indent = 0): ViewNode {
  const node = (label: string, description?: string, breakpoint?: string): ViewNode => ({
    id: String(point.moment.sequence),
    label: '· '.repeat(Math.min(indent, DEEPEST_INDENT)) + label,
    description,
    breakpoint,
    event,
  });
  switch (point.kind) {
    case 'call': {
      const call = point.event;
      const result = resultText(call);
      return node(
        call.name,
        `${call.signature ? `(${argumentList(call, captured)})` : ''}${result && ` → ${result}`} ${call.image?.name ?? ''}`.trim(),
        call.name,
      );
    }
    case 'mmio':
      return node(mmioText(point.event), undefined, point.event.register && `mmio ${point.event.name}`);
    case 'dma':
      return { ...node(dmaText(point.event)), memory: { address: point.event.address, length: point.event.length } };
    case 'finding':
      return node(point.event.code, point.event.message);
    default:
      return node((point.event as { text: string }).text);
  }
}

/** Each word must be there, in any case, except that one which starts with "-" must not. */
function filterOf(text: string): (node: ViewNode) => boolean {
  const words = text.toLowerCase().split(/\s+/).filter(Boolean);
  return ({ label, description = '', breakpoint = '' }) => {
    const line = `${label} ${description} ${breakpoint}`.toLowerCase();
    return words.every((word) => (/^-./.test(word) ? !line.includes(word.slice(1)) : line.includes(word)));
  };
}

export class TraceLog {
  private readonly ring: TraceEntry[] = [];
  private count = 0;

  constructor(
    private readonly core: Core,
    /** What an earlier run of the same history went on to do. */
    public future: readonly TraceEntry[] = [],
  ) {}

  /** Oldest first. */
  get entries(): TraceEntry[] {
    const start = this.count % CAPACITY;
    const past =
      this.count <= CAPACITY
        ? this.ring.slice(0, this.count)
        : [...this.ring.slice(start), ...this.ring.slice(0, start)];
    const last = past.at(-1)?.point.moment.sequence ?? 0;
    return [...past, ...this.future.filter(({ point }) => point.moment.sequence > last)].slice(-2 * CAPACITY);
  }

  add(point: Point): void {
    const { kind } = point;
    if (
      kind !== 'call' &&
      kind !== 'mmio' &&
      kind !== 'dma' &&
      kind !== 'signal' &&
      kind !== 'finding' &&
      kind !== 'line'
    )
      return;
    if (kind === 'call' && isLineCall(point.event)) return;
    const { machine, calls } = this.core;
    const captured = kind === 'call' ? captureArguments(point.event, machine.memory) : undefined;
    const depth = kind === 'line' ? 0 : Math.max(0, calls.frames.length - (kind === 'call' ? 2 : 1));
    const within = calls.frames.at(kind === 'call' ? -2 : -1);
    this.ring[this.count++ % CAPACITY] = { point, event: machine.events.count, depth, captured, within };
  }

  /** The entries around the present, which has the count `sequence`. */
  view(sequence: number, filter = ''): ViewNode[] {
    const [entries, accepts] = [this.entries, filterOf(filter)];
    const firstLater = entries.findLastIndex(({ point }) => point.moment.sequence <= sequence) + 1;
    const gather = (start: number, step: number): TraceEntry[] => {
      const found: TraceEntry[] = [];
      for (let index = start; entries[index] && found.length < SHOWN; index += step) {
        if (accepts(nodeOf(entries[index]))) found.push(entries[index]);
      }
      return found;
    };
    const [past, future] = [gather(firstLater - 1, -1).reverse(), gather(firstLater, 1)];
    // Indents count from the shallowest entry near the present, and mean nothing once a filter has left gaps.
    const margin = filter
      ? Infinity
      : Math.min(...[...past.slice(-NEAR), ...future.slice(0, NEAR)].map(({ depth }) => depth));
    const show = (entry: TraceEntry): ViewNode => nodeOf(entry, Math.max(0, entry.depth - margin));
    return [...past.map(show), { id: 'now', label: '▶ Now' }, ...future.map(show)];
  }
}
