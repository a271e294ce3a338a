// What a session adds to the event stream.
import type { PcdRead } from './assemble/configuration';
import type { Finding } from './findings';
import type { ScriptLine } from './commands/script';

declare module '../machine/events' {
  interface EventMap {
    /** A line is about to run. Its frame is the top one. */
    line: ScriptLine;
    /** A model driver is about to use a PCD's value. */
    pcd: PcdRead;
    /** `connected` comes before the first command, and `finished` after the last one and the application. */
    stage: 'connected' | 'finished';
    /** The machine is as it was at the mistake, even if the finding is fatal. */
    finding: Finding;
    /** Bringup's own voice: a failed command, or how the run ended. */
    message: { text: string; error: boolean };
  }
}
