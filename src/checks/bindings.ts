// The driver model's bargain (UEFI 11.1): Stop undoes Start, and Supported or a failed Start leaves nothing.
import type { Call } from '../core/calls/call';
import type { Image } from '../core/images/image';
import type { Problem } from '../machine/events';
import { Open } from '../uefi/boot-services';
import { guidName } from '../uefi/guid-names';
import { DriverBinding } from '../uefi/protocols/driver-model';
import { isError, Status, statusName } from '../uefi/status';
import { at, type Context } from './checker';
import type { Holdings, Origin } from './holdings';
import type { KeptThings } from './kept';
import { lost, reportLeaks } from './leaks';
import type { Ledger } from './ledger';

/** The serial numbers that were given out during a call. */
type Span = readonly [after: number, upTo: number];

const [SUPPORTED, START, STOP] = DriverBinding.methods;
/** With these, a driver stays on a controller that has no medium, to hear when one comes. */
const STAYING: Status[] = [Status.NO_MEDIA, Status.MEDIA_CHANGED, Status.ALREADY_STARTED];

function isWithin(spans: readonly Span[], serial: number): boolean {
  return spans.some(([after, upTo]) => serial > after && serial <= upTo);
}

export function checkBindings(context: Context, ledger: Ledger, holdings: Holdings, kept: KeptThings): void {
  const { machine, calls, events, interfaces, handles } = context.core;
  /** For each depth of the call stack, what held when the latest call to a binding at that depth began. */
  const began: { serial: number; children: readonly number[] }[] = [];
  /** The successful Starts of each driver on each controller. */
  const started = new Map<string, Span[]>();

  function leftOpen(
    when: string,
    agent: number,
    test: (controller: number, handle: number, serial: number) => boolean,
  ): boolean {
    const left = holdings
      .opensBy(agent)
      .filter(({ opening, installation }) =>
        test(opening.controller, installation.handle.address, holdings.originOf(opening)?.serial ?? 0),
      );
    for (const { opening, installation } of left) {
      const how = opening.attributes & Open.BY_CHILD_CONTROLLER ? 'for a child' : 'BY_DRIVER';
      const message = `${when}, and left ${guidName(installation.guid)} open ${how}`;
      context.error('handles/left-open', message, holdings.originOf(opening)?.stack);
    }
    return left.length > 0;
  }

  /** A module of a firmware volume is never unloaded, so what it keeps, it keeps for good. */
  const mayBeAtFault = (image: Image): boolean =>
    image.kind === 'real' && (image.file !== undefined || image.guid === undefined);

  function madeBy(image: Image, spans: readonly Span[]) {
    const during = <T extends Parameters<Holdings['originOf']>[0]>(things: T[]) =>
      things.flatMap((thing) => {
        const origin = holdings.originOf(thing);
        return origin && isWithin(spans, origin.serial) ? { ...origin, thing } : [];
      });
    return {
      installations: during(holdings.installations.filter(({ installer }) => installer === image)),
      events: during([...events.all.values()].filter(({ owner }) => owner === image)),
      memory: ledger.ownedBy(image, spans[0][0]).filter(({ serial }) => isWithin(spans, serial)),
    };
  }

  function leftovers(when: string, image: Image, controller: number, spans: readonly Span[], lastOfAll: boolean): void {
    if (spans.every(([after, upTo]) => after === upTo)) return;
    const made = madeBy(image, spans);
    const left = (code: string, what: string, origin: Origin, exists: () => boolean, mayBeShared: boolean): void => {
      const report = (_: unknown, severity: Problem['severity']): void =>
        context.report(severity, code, `${when}, and left ${what}`, origin.stack);
      if (!mayBeShared || image.kind === 'model') report(undefined, 'error');
      else if (mayBeAtFault(image)) kept.add(image, [{ ...origin, exists }], report);
    };
    for (const { thing, ...origin } of lastOfAll ? made.installations : []) {
      const { address, guid, handle } = thing;
      const isElsewhere = handle.address !== controller;
      // A NULL interface on a handle that has others says that something has been done, which stays true.
      if (isElsewhere && address === 0 && handle.protocols.size > 1) continue;
      const isGlobal = handle.address === image.handle || (address >= image.base && address < image.base + image.size);
      const exists = (): boolean => handles.find(handle.address, guid) === thing;
      left('handles/left-installed', `${guidName(guid)} installed`, origin, exists, isElsewhere && isGlobal);
    }
    const gone = lost(context, holdings, image, made.memory, true);
    for (const { thing, ...origin } of lastOfAll ? made.events : []) {
      // An event goes with its context, which may stay in use, as a volume does while a file on it is open.
      const block = ledger.blockAt(Number(thing.context));
      // A timer does harm while it waits.
      const mayBeShared = !thing.timer && !(block && (block.freedAt || gone.includes(block)));
      left('handles/left-event', 'this event open', origin, () => events.all.get(thing.address) === thing, mayBeShared);
    }
    reportLeaks(context, 'handles/left-memory', 'error', when, gone);
    if (!lastOfAll || !mayBeAtFault(image)) return;
    const inGlobals = lost(context, holdings, image, made.memory, false).filter((each) => !gone.includes(each));
    kept.add(
      image,
      inGlobals.map((memory) => ({
        serial: memory.serial,
        stack: memory.allocatedAt!,
        memory,
        exists: () => !memory.freedAt,
      })),
      (things, severity) =>
        reportLeaks(
          context,
          'handles/left-memory',
          severity,
          when,
          things.map(({ memory }) => memory),
        ),
    );
  }

  function childrenOf(stop: Call): number[] {
    const [length, list] = [stop.number(2), stop.number(3)];
    const isWhole = length > 0 && machine.memory.isRam(list, length * 8);
    return isWhole ? Array.from({ length }, (_, index) => machine.memory.pointer(list + index * 8)) : [];
  }

  machine.events.on('call', (call) => {
    const { signature } = call;
    if (signature?.owner !== DriverBinding) return;
    began[calls.frames.length] = { serial: ledger.serial, children: signature === STOP ? childrenOf(call) : [] };
  });

  machine.events.on('return', (call) => {
    const { signature, image, result } = call;
    if (signature?.owner !== DriverBinding) return;
    const { serial, children } = began[calls.frames.length];
    if (
      !image ||
      (signature === SUPPORTED && serial === ledger.serial) ||
      !machine.memory.isRam(call.number(0), DriverBinding.size)
    )
      return;
    const [agent, controller] = [interfaces.client(DriverBinding, call.number(0)).DriverBindingHandle, call.number(1)];
    const [key, span]: [string, Span] = [`${agent} ${controller}`, [serial, ledger.serial]];
    const when = `${image.name}'s ${signature.path} returned ${statusName(result!)}`;
    const runsElsewhere = (): boolean => [...started.keys()].some((other) => other.startsWith(`${agent} `));

    if (signature === SUPPORTED) {
      // Most drivers open and close one protocol on the controller, which is quick to rule out.
      const held = [...(handles.all.get(controller)?.protocols.values() ?? [])];
      const holds = held.some(({ opens }) => opens.some((each) => (holdings.originOf(each)?.serial ?? 0) > serial));
      if (holds) leftOpen(when, agent, (_controller, _handle, opened) => opened > serial);
    } else if (signature === START && (!isError(result!) || STAYING.includes(result!))) {
      started.set(key, [...(started.get(key) ?? []), span]);
      if (!mayBeAtFault(image)) return;
      const made = madeBy(image, [span]);
      const memory = made.memory.map((each) => ({ serial: each.serial, stack: each.allocatedAt! }));
      kept.started(image, serial, [...made.installations, ...made.events, ...memory]);
    } else if (signature === START) {
      // A bus driver that is asked for one more child may fail, and keep what it has.
      if (started.has(key)) return;
      leftOpen(when, agent, (_controller, _handle, opened) => opened > serial);
      leftovers(when, image, controller, [span], true);
    } else if (!isError(result!) && children.length > 0) {
      if (leftOpen(when, agent, (child, handle) => handle === controller && children.includes(child))) return;
      for (const installation of children.flatMap((child) => [...(handles.all.get(child)?.protocols.values() ?? [])])) {
        const origin = installation.installer === image ? holdings.originOf(installation) : undefined;
        const message = `${when} for a child, and left ${guidName(installation.guid)} on it`;
        if (origin && isWithin(started.get(key) ?? [], origin.serial))
          context.error('handles/left-installed', message, origin.stack, at('Stopped here', context.here()));
      }
    } else if (!isError(result!)) {
      const spans = started.get(key) ?? [];
      started.delete(key);
      leftOpen(when, agent, (owner, handle) => owner === controller || handle === controller);
      leftovers(when, image, controller, spans, !runsElsewhere());
    }
  });
}
