// The trace as a sequence diagram: a lane for each driver and device, and a row for each call, access and transfer.
import type { Sequence, SequenceOptions, SequenceRow } from '../../common/pictures';
import type { Call } from '../../core/calls/call';
import type { Transaction } from '../../devices/bus-log';
import type { Machine } from '../../machine/machine';
import { argumentList, dmaText, mmioText, resultText } from '../trace/describe';
import type { TraceEntry } from '../trace/trace-log';
import { transactionsOf, waveformOf } from './waveforms';

const MOST_ROWS = 400;
const MOST_LANES = 12;

type Lane = Sequence['lanes'][number];

interface Step extends Omit<SequenceRow, 'from' | 'to'> {
  from: Lane;
  to: Lane;
  transaction?: Transaction;
}

const COMMANDS: Lane = { name: 'Commands', kind: 'model' };
const RAM: Lane = { name: 'RAM', kind: 'memory' };
const deviceLane = (name: string): Lane => ({ name: name.split('.')[0], kind: 'device' });

function laneOf(call: Call | undefined): Lane {
  const image = call?.image;
  return { name: image?.name ?? 'unknown code', kind: image?.kind ?? 'real' };
}

function stepOf({ point, event, depth, captured, within }: TraceEntry): Step {
  const from = point.kind === 'line' ? COMMANDS : laneOf(within);
  const step = { event, depth, from, to: from };
  switch (point.kind) {
    case 'call': {
      const call = point.event;
      const result = resultText(call);
      return {
        ...{ ...step, kind: 'call', to: laneOf(call), label: call.name, detail: argumentList(call, captured), result },
        failed: /^EFI_(?!SUCCESS|WARN)/.test(result),
        breakpoint: call.signature && call.name,
      };
    }
    case 'mmio': {
      const { target, register, name } = point.event;
      const breakpoint = register && `mmio ${name}`;
      return { ...step, kind: 'mmio', to: deviceLane(target.name), label: mmioText(point.event), breakpoint };
    }
    case 'dma': {
      const { port, address, length } = point.event;
      const label = dmaText(point.event).replace(`${port.name} `, '');
      return { ...step, kind: 'dma', from: deviceLane(port.name), to: RAM, label, memory: { address, length } };
    }
    case 'signal': {
      // A signal's text starts with the name of its device.
      const { kind, text } = point.event;
      const device = deviceLane(/^[^\s:]*/.exec(text)![0]);
      return { ...step, kind: 'signal', from: device, to: device, label: text, breakpoint: kind };
    }
    case 'finding':
      return { ...step, kind: 'finding', label: point.event.code, detail: point.event.message, failed: true };
    default:
      return { ...step, kind: 'line', label: (point.event as { text: string }).text };
  }
}

/** Whether a call is left out with all that happens within it. */
function isHidden(call: Call, options: SequenceOptions): boolean {
  if (call.interrupt) return !options.interrupts;
  if (call.name === 'DriverBinding.Supported' && call.result) return !options.services;
  return !options.console && /^(SimpleText|SerialIo|SerialPortLib)/.test(call.name);
}

/** A service is left out by itself, since what it goes on to call (Start, a notify function) is some driver's. */
function visibleSteps(entries: readonly TraceEntry[], options: SequenceOptions): Step[] {
  const steps: Step[] = [];
  let hiddenBelow = Infinity;
  /** The depths of the services that are under way. */
  let services: number[] = [];
  for (const entry of entries) {
    const { point, depth } = entry;
    // Everything is within DxeMain.
    if (point.kind === 'call' && !entry.within) continue;
    if (depth <= hiddenBelow) hiddenBelow = Infinity;
    else if (point.kind !== 'finding') continue;
    services = services.filter((service) => service < depth);
    if (point.kind === 'call' && isHidden(point.event, options)) {
      hiddenBelow = depth;
    } else if (point.kind === 'call' && !options.services && /^g(BS|RT|DS)\./.test(point.event.name)) {
      services.push(depth);
    } else {
      const step = stepOf(entry);
      steps.push({ ...step, depth: step.depth - services.length });
    }
  }
  return steps;
}

/** Puts each transaction after the step that began it. */
function withTransactions(steps: readonly Step[], machine: Machine): Step[] {
  const waiting = transactionsOf(machine)
    .filter(({ event }) => event >= (steps[0]?.event ?? Infinity))
    .reverse();
  return steps.flatMap((step, index) => {
    const added = [step];
    while (waiting.length > 0 && waiting.at(-1)!.event < (steps[index + 1]?.event ?? Infinity)) {
      const transaction = waiting.pop()!;
      const [lane, depth] = [deviceLane(transaction.bus), step.depth + Number(step.kind === 'call')];
      const label = `${transaction.bus}: ${transaction.summary()}`;
      added.push({ kind: 'waveform', from: lane, to: lane, depth, label, event: transaction.event, transaction });
    }
    return added;
  });
}

/** Keeps what has the wanted words, with all that is within it and the calls that led to it. */
function filtered(steps: readonly Step[], filter = ''): Step[] {
  const words = filter.toLowerCase().split(/\s+/).filter(Boolean);
  const [absent, wanted] = [words.filter((word) => /^-./.test(word)), words.filter((word) => !/^-./.test(word))];
  const kept: Step[] = [];
  let above: { step: Step; verdict: 'in' | 'out' | 'undecided'; isKept: boolean }[] = [];
  for (const step of steps) {
    above = above.filter((each) => each.step.depth < step.depth);
    const text = [step.label, step.detail, step.result, step.to.name].join(' ').toLowerCase();
    const inherited = above.at(-1)?.verdict;
    const isOut = inherited === 'out' || absent.some((word) => text.includes(word.slice(1)));
    const isIn = inherited === 'in' || wanted.every((word) => text.includes(word));
    above.push({ step, verdict: isOut ? 'out' : isIn ? 'in' : 'undecided', isKept: false });
    if (isOut || !isIn) continue;
    for (const each of above.filter(({ isKept }) => !isKept)) {
      each.isKept = true;
      kept.push(each.step);
    }
  }
  return kept;
}

/** A polling loop becomes one row. */
function folded(steps: readonly Step[]): Step[] {
  const rows: Step[] = [];
  for (const step of steps) {
    const last = rows.at(-1);
    if (step.kind === 'mmio' && last?.label === step.label && last.depth === step.depth)
      last.repeats = (last.repeats ?? 1) + 1;
    else rows.push(step);
  }
  return rows;
}

/** Where the diagram starts if it is to fit half a window: at the latest command or program, with few lanes. */
function startOfLatest(steps: readonly Step[], isFiltered: boolean): number {
  const lanes = new Set<string>();
  return steps.findLastIndex(({ from, to, depth }, index) => {
    // A stop on a line comes before that command has done anything, and then the one before it is of interest.
    if (!isFiltered && depth === 0 && steps[index + 1]?.depth > 0) return true;
    const before = steps[index - 1] ?? { from, to };
    return lanes.add(from.name).add(to.name).add(before.from.name).add(before.to.name).size > MOST_LANES;
  });
}

/** The steps from `wanted` on that there is room for, after the calls that the first of them is within. */
function stepsFrom(steps: readonly Step[], wanted: number): Step[] {
  const start = Math.max(0, wanted, steps.length - MOST_ROWS);
  const shown = steps.slice(start);
  for (let index = start - 1; index >= 0; index--) {
    if (steps[index].depth < shown[0].depth) shown.unshift(steps[index]);
  }
  return shown;
}

/** `entries` are oldest first, and end at the present. */
export function sequenceOf(entries: readonly TraceEntry[], machine: Machine, options: SequenceOptions): Sequence {
  const all = folded(filtered(withTransactions(visibleSteps(entries, options), machine), options.filter));
  const steps = stepsFrom(all, options.earlier ? 0 : startOfLatest(all, Boolean(options.filter)));
  const used = new Map(steps.flatMap(({ from, to }) => [from, to].map((lane) => [lane.name, lane])));
  const rank = ({ kind }: Lane): number => ['device', 'memory'].indexOf(kind);
  const lanes = [...used.values()].sort((a, b) => rank(a) - rank(b));
  const indexOf = (lane: Lane): number => lanes.findIndex(({ name }) => name === lane.name);
  const rows = steps.map(({ from, to, transaction, ...row }) => ({
    ...row,
    from: indexOf(from),
    to: indexOf(to),
    waveform: transaction && waveformOf(transaction),
  }));
  return { lanes, rows, omitted: all.length - steps.length };
}
