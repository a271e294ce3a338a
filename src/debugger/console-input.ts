// Typed input. It is asked for only at moments that the guest decides, so a log of the answers replays a run.
import { MILLISECOND, SECOND } from '../machine/clock';
import { PowerOff } from '../machine/faults';
import type { Core } from '../core/core';
import { TPL_APPLICATION } from '../uefi/boot-services';
import { Status } from '../uefi/status';
import { respellKeys } from './terminal-keys';

export interface Keyboard {
  /** A person is typing, so a key may come at any time. Otherwise input is given only when the guest waits for it. */
  readonly interactive: boolean;
  /** Waits for input for at most that many milliseconds of host time. Undefined if none came; null if none ever will. */
  read(timeout: number): Uint8Array | undefined | null;
}

export const NO_KEYBOARD: Keyboard = { interactive: false, read: () => null };

/** How long the console must have been still before the guest counts as waiting for a person. */
const SETTLED = 100 * MILLISECOND;
/** How long a guest may go on waiting, in virtual time, for input that has ended. It may have a time-out of its own. */
const LAST_WAIT = 60 * SECOND;
const POLLS_THAT_MEAN_WAITING = 50;
const PACE = 10;

export function attachKeyboard(core: Core, keyboard: Keyboard): void {
  const { machine } = core;
  const { clock, events } = machine;
  let [lastActivity, lastPaced, polls] = [0, 0, 0];
  const active = (): void => {
    lastActivity = clock.now;
    polls = 0;
  };

  /** False once input has ended. */
  function take(timeout: number): boolean {
    const bytes = keyboard.read(timeout);
    if (bytes) {
      machine.receiveSerial(respellKeys(core, bytes));
      active();
    }
    return bytes !== null;
  }

  /** With `timed`, the guest may be meaning to go on without a key, so it is held to the pace of real time. */
  function wait(timed: boolean): void {
    const still = clock.now - lastActivity;
    if (still < SETTLED || clock.now - lastPaced < PACE * MILLISECOND) return;
    lastPaced = clock.now;
    if (take(timed && keyboard.interactive ? PACE : Infinity) || (timed && still < LAST_WAIT)) return;
    throw new PowerOff('the firmware waits for a key, and there is no more input');
  }

  events.on('serial', active);
  events.on('awaitingKey', ({ timed }) => {
    // A countdown is left to run out, so that it does not swallow a line that is meant for what comes after it.
    if (keyboard.interactive || !timed || clock.now - lastActivity > LAST_WAIT) wait(timed);
  });
  events.on('return', ({ interrupt, signature, result }) => {
    if (interrupt && keyboard.interactive) take(0);
    if (result !== Status.NOT_READY || !signature?.path.startsWith('ReadKeyStroke')) return;
    core.executor.expectKey();
    if (core.events.tpl === TPL_APPLICATION && ++polls > POLLS_THAT_MEAN_WAITING) wait(true);
  });
}
