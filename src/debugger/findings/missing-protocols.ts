// A module that is built for another platform often dies for want of a protocol, and its ASSERT does not say which.
import type { Core } from '../../core/core';
import type { Image } from '../../core/images/image';
import { readGuid } from '../../uefi/guid';
import { guidName } from '../../uefi/guid-names';
import { Status } from '../../uefi/status';

/** In instructions. It leaves room for an ASSERT to be printed, and for its dead loop to be noticed. */
const RECENT = 3_000_000;

/** Returns the function that names the protocol which an image has just failed to locate, if it has. */
export function watchLookUps({ machine, calls, cpu }: Core): (image: Image | undefined) => string | undefined {
  let last: { image: Image | undefined; name: string; retired: number } | undefined;
  // Only the user's own images are worth the cost of listening to every return.
  const stop = machine.events.on('load', ({ pe, guid }) => {
    if (!pe || guid !== undefined) return;
    stop();
    machine.events.on('return', (call) => {
      if (call.name !== 'gBS.LocateProtocol') return;
      const image = calls.callerOf();
      if (call.result === Status.NOT_FOUND)
        last = { image, name: guidName(readGuid(machine.memory, Number(call.args[0]))), retired: cpu.retired };
      else if (image === last?.image) last = undefined;
    });
  });
  return (image) => (last && last.image === image && cpu.retired - last.retired < RECENT ? last.name : undefined);
}
