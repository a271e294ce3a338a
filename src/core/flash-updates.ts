// Tells a flash chip when the firmware has finished an update, so that its host file never holds half of one.
import type { Machine } from '../machine/machine';
import type { Call } from './calls/call';

/** To its caller each is one write, though its driver may erase and rewrite all that lies around. */
const UPDATES = /^(FirmwareVolumeBlock\.(Write|EraseBlocks)|MarvellSpiFlash\.Update\w*)$/;
/** Firmware is meant to recover from a cut in this one. ArmVirtQemu does not: it formats the store and the spare block. */
const ALL_OR_NOTHING = 'FaultTolerantWrite.Write';

export function watchFlashUpdates(machine: Machine, frames: readonly Call[]): void {
  const waiting = new Set<unknown>();
  machine.afterFlashUpdate = (save) => {
    if (waiting.has(save)) return;
    const update = frames.find(({ name }) => name === ALL_OR_NOTHING || UPDATES.test(name));
    if (!update) return save(false);
    waiting.add(save);
    const finish = (call: Call): void => {
      if (call !== update) return;
      for (const stop of listeners) stop();
      waiting.delete(save);
      save(update.name === ALL_OR_NOTHING);
    };
    const listeners = [machine.events.on('return', finish), machine.events.on('abandon', finish)];
  };
}
