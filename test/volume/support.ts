import { plainText } from '../support/qemu';
import { FIRMWARE, launch } from '../support/session';

export const WHOLE = { firmware: FIRMWARE, real: ['all'] };

/** Gives one entry each time that the firmware waits for a key. */
export function typing(...entries) {
  return { interactive: false, read: () => (entries.length > 0 ? Buffer.from(entries.shift()) : null) };
}

/** Types at the firmware's Shell, until there is no more to type. */
export function shell(config, ...entries) {
  const run = launch({ ...WHOLE, app: 'Shell', args: ['-nostartup'], ...config }, { keyboard: typing(...entries) });
  return { ...run, text: plainText(run.output) };
}
