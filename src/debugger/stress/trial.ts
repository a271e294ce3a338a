// One run of a stress test.
import { IMAGE_HISTORY } from '../../devices/disk-image';
import { MachineFault } from '../../machine/faults';
import type { Finding } from '../findings';
import type { Launch } from '../launch';
import { Session, type SessionOptions } from '../session';
import { sourceRoots } from '../source-roots';
import { Symbols } from '../symbols/symbols';

export interface Outcome {
  readonly findings: readonly Finding[];
  /** Retired instructions and events together: a measure of length that is the same on every host. */
  readonly work: number;
}

/** Trials run side by side, so none may write to the host: not by a command, a capture or a board file's disk. */
export const LEAVING_NO_TRACE: SessionOptions = {
  isReplaying: () => true,
  prepare: (site) => site.provide(IMAGE_HISTORY, { firstContents: new Map(), replay: true }),
};

/** In place of a fault: the run ends in ExitBootServices, with the driver still at work. */
export const HAND_OVER = 'exit-boot-services';

/** The launch of one trial. The last of a plan's `finally` commands is the one that retires the driver. */
export function launchWith(launch: Launch, fault: string | undefined): Launch {
  if (fault === HAND_OVER) return { ...launch, finally: launch.finally.with(-1, HAND_OVER) };
  return fault ? { ...launch, inject: [...launch.inject, fault] } : launch;
}

/** To give up, and say so, is a proper answer to a fault. */
const GIVING_UP = ['firmware/not-started', 'dma/no-reachable-memory', 'pci/out-of-resources'];
/** What other drivers come to when a fault has left the platform without its IOMMU. */
const OUT_OF_REACH = ['dma/unreachable', 'dma/smmu-fault'];

/** One serves all the trials of a launch. */
export function symbolsFor(launch: Launch): Symbols {
  return new Symbols({ roots: sourceRoots(launch), firmware: launch.firmware, warn() {} });
}

/** A run that does more than `limit` work ends with a finding, since a driver that retries for ever has a bug too. */
export function runTrial(
  launch: Launch,
  fault: string | undefined,
  limit: number,
  symbols = symbolsFor(launch),
  watch?: (session: Session) => void,
): Outcome {
  const suppress = [...launch.suppress, ...(fault ? GIVING_UP : [])];
  const session = new Session(
    { ...launchWith(launch, fault), suppress, checks: true },
    { ...LEAVING_NO_TRACE, symbols },
  );
  const { machine, core } = session;
  const work = (): number => core.cpu.retired / 100 + machine.events.count;
  try {
    watch?.(session);
    machine.events.on('poll', () => {
      if (work() > limit)
        throw new MachineFault('firmware/no-progress', 'The run goes on far longer than it does without the fault');
    });
    session.run();
    const faulted = /,from=([^,]+)/.exec(fault ?? '')?.[1];
    const isAftermath = ({ code, stack }: Finding): boolean =>
      faulted !== undefined && OUT_OF_REACH.includes(code) && stack.every(({ image }) => image !== faulted);
    return { findings: session.findings.all.filter((each) => !isAftermath(each)), work: work() };
  } finally {
    session.close();
  }
}
