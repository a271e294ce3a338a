// All the breakpoints of one run, and which of them a point hits.
import type { Moment } from '../control/moment';
import type { Point } from '../control/points';
import type { BreakpointRequest, BreakpointState } from '../requests';
import { bind } from './bind';
import { Binding, type BindingHost, type Hit, type Matcher } from './binding';

export interface BreakpointHit extends Hit {
  readonly id: number;
  /** Where its cause is, which for a watchpoint is the instruction before the stop. */
  readonly moment: Moment;
}

export class BreakpointSet {
  private bindings: Binding[] = [];

  constructor(private readonly host: BindingHost) {}

  /** Those that are bound already stay as they are, with their hit counts. */
  update(requests: readonly BreakpointRequest[]): void {
    const old = new Map(this.bindings.map((binding) => [binding.request.id, binding]));
    this.bindings = requests.map((request) => {
      const kept = old.get(request.id);
      old.delete(request.id);
      if (kept) return kept;
      const binding = new Binding(request, this.host);
      binding.attempt(() => bind(binding));
      binding.announce();
      return binding;
    });
    for (const gone of old.values()) gone.dispose();
  }

  get states(): BreakpointState[] {
    return this.bindings.map(({ state }) => state);
  }

  resetHits(id: number): void {
    for (const binding of this.bindings) if (binding.request.id === id) binding.hits = 0;
  }

  hitsAt(point: Point): BreakpointHit[] | undefined {
    const { kind, moment, accesses } = point;
    let hits: BreakpointHit[] | undefined;
    for (const binding of this.bindings) {
      const matcher =
        kind === 'instruction' ? binding.instructions.get(moment.pc!) : kind !== 'access' && binding.events[kind];
      const hit = matcher && (matcher as Matcher<unknown>)(point.event);
      if (hit) (hits ??= []).push({ ...hit, id: binding.request.id, moment });
      if (!accesses || !binding.access) continue;
      for (const access of accesses) {
        const touched = binding.access(access);
        if (touched) (hits ??= []).push({ ...touched, id: binding.request.id, moment: access.moment });
      }
    }
    return hits;
  }
}
