// An access of several steps that an event breaks into, to make one of its own.
import type { Call } from '../core/calls/call';
import { EventNotify } from '../uefi/boot-services';
import { at, type Context, type Stack } from './checker';

export function checkSequences(context: Context): void {
  const { calls, machine } = context.core;
  /** By device: the calls that were under way at its latest step. */
  const open = new Map<string, { frames: readonly Call[]; stack: Stack }>();

  machine.events.on('sequence', ({ device, what, phase }) => {
    const { frames } = calls;
    const last = open.get(device);
    const notify = frames.findLastIndex(({ signature }) => signature?.type === EventNotify);
    // The code that made the last step has been broken into if the driver's call that made it has not returned. A
    // driver may also start a transfer, return, and go on with it from a timer, which is no mistake.
    const owner =
      last?.frames.findLast(({ image, signature }) => signature && image === frames.at(-1)?.image) ??
      last?.frames.findLast(({ real }) => real);
    if (
      last &&
      owner &&
      notify >= 0 &&
      !last.frames.includes(frames[notify]) &&
      frames.slice(0, notify).includes(owner)
    ) {
      const message = `An event reaches ${device} in the middle of another ${what}: raise the TPL for the whole of it`;
      context.error('registers/re-entered', message, undefined, at('The access that it broke into', last.stack));
    }
    if (phase === 'end') open.delete(device);
    else open.set(device, { frames: [...frames], stack: context.here() });
  });
}
