// Going backwards, as journeys. Where the destination is not known, a first replay looks for it and a second goes there.
import type { Frame } from '../inspect/stack';
import type { Stop } from '../requests';
import type { Halt } from './halt';
import { Rewind, type CausedHalt, type Destination, type Journey, type Wanted } from './journey';
import { compareMoments, START, type Moment } from './moment';
import type { Run } from './run';

/** How many instructions before a destination are followed closely, at first, and how that grows if they are too few. */
const [WINDOW, GROWTH] = [20_000, 50];
const REGISTER_WINDOW = 1_000_000;
const FOLLOWED_FRAMES = 8;

const AT_START: Stop = { reason: 'entry', description: 'The start of the run' };
const STEPPED: Stop = { reason: 'step', description: 'Step back' };

const here = ({ point, stop: _stop, ...viewpoint }: Halt): Destination => ({ ...viewpoint, moment: point.moment });

/** The functions on the stack are followed on the way, so that the next step back needs only one replay too. */
export function journeyTo(to: Destination, stop: Stop, frames: readonly Frame[], window = WINDOW): Journey {
  const follow = frames.flatMap(({ machine, code }) => (code && machine ? machine.pc : [])).slice(0, FOLLOWED_FRAMES);
  const retired = 'moment' in to ? to.moment.retired : 'retired' in to ? to.retired : Infinity;
  const isStart = 'moment' in to && compareMoments(to.moment, START) <= 0;
  return { to, follow, thoroughFrom: retired - window, arrive: () => (isStart ? AT_START : stop) };
}

export function stepBack(run: Run, halt: Halt, byInstruction: boolean, window = WINDOW): Journey {
  const frames = run.framesAt(halt);
  const previous = run.trail.previous(halt, frames, byInstruction);
  if (previous) return journeyTo(previous, STEPPED, frames);
  // Even the whole run may hold no statement of this function, if it has only just begun.
  if (window / GROWTH > Math.max(WINDOW, halt.point.moment.retired)) return stepBack(run, halt, true);
  return {
    ...journeyTo(here(halt), STEPPED, frames, window),
    arrive(replay, again) {
      throw new Rewind(stepBack(replay, { ...again, stop: halt.stop }, byInstruction, window * GROWTH));
    },
  };
}

/** Looks for the last stop that `breakpoints` would have made. `otherwise` ends the journey, back here, if there is none. */
function lastHit(
  run: Run,
  halt: Halt,
  breakpoints: readonly Wanted[],
  otherwise: () => Stop,
  adjust = (stop: Stop): Stop => stop,
): Journey {
  let last: CausedHalt | undefined;
  const frames = run.framesAt(halt);
  return {
    to: here(halt),
    inputs: run.playback.inputsMade,
    breakpoints,
    passing(_run, _point, hit) {
      if (hit && compareMoments(hit.cause, halt.point.moment) < 0) last = hit;
    },
    arrive() {
      if (!last) return otherwise();
      const { statement, invocation, cause, stop } = last;
      const journey = journeyTo({ moment: cause, statement, invocation }, adjust(stop), frames);
      throw new Rewind({ ...journey, follow: [cause.pc ?? 0, ...journey.follow!] });
    },
  };
}

export function reverseContinue(run: Run, halt: Halt, breakpoints: readonly Wanted[]): Journey {
  return lastHit(run, halt, breakpoints, () => {
    throw new Rewind(journeyTo({ moment: START }, AT_START, []));
  });
}

function unwritten(what: string, say: (text: string) => void): Stop {
  const description = `Nothing has written ${what}`;
  say(`${description}.`);
  return { reason: 'goto', description };
}

/** `range` is as the words that follow `watch`. */
export function lastWrite(run: Run, halt: Halt, range: string, say: (text: string) => void): Journey {
  const found = ({ description }: Stop): Stop => {
    say(`Last write of ${range}: ${description}`);
    return { reason: 'goto', description };
  };
  return lastHit(run, halt, [{ id: 0, where: `watch ${range} w` }], () => unwritten(range, say), found);
}

/** The instruction of one function's frame that last changed a register, since no store did. */
export function lastRegisterChange(run: Run, halt: Halt, register: number, say: (text: string) => void): Journey {
  const { callDepth } = run.target.core.cpu;
  const from = halt.point.moment.retired - REGISTER_WINDOW;
  const frames = run.framesAt(halt);
  let before: { moment: Moment; value: bigint } | undefined;
  let last: Moment | undefined;
  return {
    to: here(halt),
    inputs: run.playback.inputsMade,
    passing({ points, target }, { kind, moment }) {
      const { cpu } = target.core;
      points.wantInstruction(Math.max(from, moment.retired));
      // A callee may use the register and put it back, and a caller may have left it for this function.
      if (kind !== 'instruction' || cpu.callDepth > callDepth || compareMoments(moment, halt.point.moment) > 0) return;
      if (before && before.value !== cpu.x(register)) last = before.moment;
      before = moment.retired >= from ? { moment, value: cpu.x(register) } : undefined;
    },
    arrive() {
      if (!last) return unwritten(`x${register} in the last ${REGISTER_WINDOW} instructions`, say);
      throw new Rewind(
        journeyTo({ moment: last }, { reason: 'goto', description: `x${register} is changed here` }, frames),
      );
    },
  };
}
