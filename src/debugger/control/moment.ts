// A moment of a run. Runs are deterministic, so the same launch passes through the same moments, and one can be found again.

export interface Moment {
  /** Guest instructions so far. */
  readonly retired: number;
  /** Calls, returns, device accesses and the like so far. */
  readonly sequence: number;
  /** Just before the guest instruction at this address. Without this or `access`, the moment is the event's own. */
  readonly pc?: number;
  /** At a memory access by model code: the nth, from 1, of its kind since that event. */
  readonly access?: { readonly address: number; readonly write: boolean; readonly nth: number };
}

export const START: Moment = { retired: 0, sequence: 1 };

const rank = ({ pc, access }: Moment): number => (pc !== undefined ? Number.MAX_SAFE_INTEGER : (access?.nth ?? 0));

/** Negative if `a` comes first. */
export function compareMoments(a: Moment, b: Moment): number {
  return a.sequence - b.sequence || a.retired - b.retired || rank(a) - rank(b);
}

/** Accesses to different addresses are counted apart, so between two events only like can be compared with like. */
export function isAtOrPast(moment: Moment, goal: Moment): boolean {
  const isOtherAccess =
    moment.access &&
    goal.access &&
    (moment.access.address !== goal.access.address || moment.access.write !== goal.access.write);
  return compareMoments(isOtherAccess ? { ...moment, access: undefined } : moment, goal) >= 0;
}
