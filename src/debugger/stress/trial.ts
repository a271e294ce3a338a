// One run of a stress test.
import type { Finding } from '../findings';
import type { Launch } from '../launch';
import { Session } from '../session';
import { Symbols } from '../symbols/symbols';
import { MachineFault } from '../../machine/faults';

export interface Outcome {
  readonly findings: readonly Finding[];
  /** Retired instructions and events together: a measure of length that is the same on every host. */
  readonly work: number;
}

let symbols: Symbols | undefined;

/** A run that does more than `limit` work ends with a finding, since a driver that retries for ever has a bug too. */
export function runTrial(
  launch: Launch,
  fault: string | undefined,
  limit: number,
  watch?: (session: Session) => void,
): Outcome {
  symbols ??= new Symbols({ roots: [launch.cwd], firmware: launch.firmware, warn() {} });
  const inject = [...launch.inject, ...(fault ? [fault] : [])];
  // To give up is a proper answer to a fault.
  const suppress = [...launch.suppress, ...(fault ? ['firmware/not-started'] : [])];
  const session = new Session({ ...launch, inject, suppress, checks: true }, { symbols, isReplaying: () => true });
  const { machine, core } = session;
  const work = (): number => core.cpu.retired / 100 + machine.events.count;
  try {
    watch?.(session);
    machine.events.on('poll', () => {
      if (work() > limit)
        throw new MachineFault('firmware/no-progress', 'The run goes on far longer than it does without the fault');
    });
    session.run();
    return { findings: session.findings.all, work: work() };
  } finally {
    session.close();
  }
}
