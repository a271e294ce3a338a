// Handles and events that are passed to a service although they do not exist.
import { hex } from '../common/numbers';
import type { Call } from '../core/calls/call';
import type { Image } from '../core/images/image';
import { BootServices, Open } from '../uefi/boot-services';
import type { Signature } from '../uefi/schema';
import { EFI_EVENT, EFI_HANDLE } from '../uefi/types';
import { at, type Context, type Stack } from './checker';

interface Parameter {
  readonly name: string;
  readonly index: number;
  readonly isEvent: boolean;
  /** The argument points at the handle or event. */
  readonly indirect: boolean;
}

const PARAMETERS = new Map<Signature | undefined, Parameter[]>(
  BootServices.methods.map((signature) => [
    signature,
    signature.params.flatMap(([name, type], index) => {
      const { to = type, direction = 'IN' } = type.pointer ?? {};
      const isChecked = (to === EFI_HANDLE || to === EFI_EVENT) && direction !== 'OUT';
      return isChecked ? [{ name, index, isEvent: to === EFI_EVENT, indirect: to !== type }] : [];
    }),
  ]),
);

/** A list of handles goes stale as its controllers are connected or stopped, so these must put up with a dead one. */
const TOLERANT = /\.(ConnectController|DisconnectController)$/;
/** These are how to ask whether a handle is still there. */
const ASKING = /\.(HandleProtocol|OpenProtocol|OpenProtocolInformation|ProtocolsPerHandle)$/;
const REMEMBERED = 4096;
const MOST_EVENTS = 1024;

export function checkHandles(context: Context): void {
  const { handles, events, calls, machine } = context.core;
  const gone = new Map<number, { by: Image | undefined; stack: Stack }>();

  function bury(address: number, by: Image | undefined): void {
    if (gone.size >= REMEMBERED) for (const oldest of [...gone.keys()].slice(0, REMEMBERED / 2)) gone.delete(oldest);
    gone.set(address, { by, stack: context.here() });
  }

  function check(call: Call, { name, isEvent }: Parameter, value: number): void {
    if (value === 0 || (isEvent ? events.all : handles.all).has(value)) return;
    const grave = gone.get(value);
    const doing = `${call.name}: ${name} is ${hex(value)}`;
    if (isEvent) {
      const cause = grave ? 'an event that has been closed' : 'which is no event';
      return context.error('handles/invalid-event', `${doing}, ${cause}`, undefined, at('Closed here', grave?.stack));
    }
    // A bus driver that stops a tree comes to some handles twice.
    const mayNotKnow = grave?.by !== calls.callerOf() || calls.frames.at(-2)?.name === 'DriverBinding.Stop';
    if (grave && (TOLERANT.test(call.name) || (ASKING.test(call.name) && mayNotKnow))) return;
    const pointsAtOne = machine.memory.isRam(value, 8) && handles.all.has(machine.memory.pointer(value));
    const cause = grave
      ? 'a handle that went with its last protocol'
      : pointsAtOne
        ? 'which is a pointer to a handle'
        : 'which is no handle';
    context.error('handles/invalid-handle', `${doing}, ${cause}`, undefined, at('Removed here', grave?.stack));
  }

  machine.events.on('uninstalled', ({ handle }) => {
    const direct = calls.frames.at(-1)?.name.startsWith('gBS.Uninstall');
    if (handles.all.get(handle)!.protocols.size === 1) bury(handle, direct ? calls.callerOf() : undefined);
  });
  machine.events.on('call', (call) => {
    const parameters = PARAMETERS.get(call.signature);
    if (!parameters?.length) return;
    const { name } = call;
    // An open that only looks may name anything as its agent and controller.
    const looks = name === 'gBS.OpenProtocol' && call.u32(5) < Open.BY_CHILD_CONTROLLER;
    for (let index = 0; index < parameters.length; index++) {
      const parameter = parameters[index];
      const value = call.number(parameter.index);
      if (!parameter.indirect) check(call, parameter, value);
      const length = !parameter.indirect ? 0 : parameter.isEvent ? Math.min(call.number(0), MOST_EVENTS) : 1;
      for (let place = value; place < value + length * 8 && machine.memory.isRam(place, 8); place += 8) {
        check(call, parameter, machine.memory.pointer(place));
      }
      if (looks) break;
    }
    if (name === 'gBS.CloseEvent' && events.all.has(call.number(0))) bury(call.number(0), undefined);
  });
}
