// What a stress test does to one driver, and the points at which a fault can be injected into that.
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import type { Core } from '../../core/core';
import { childrenOf } from '../../core/handles/connect';
import { BlockIo } from '../../uefi/protocols/block-io';
import { SimpleFileSystem } from '../../uefi/protocols/file-system';
import { isError } from '../../uefi/status';
import { EFI_STATUS } from '../../uefi/types';
import { mappings } from '../commands/mappings';
import { isMap } from '../injection';
import type { Launch } from '../launch';
import { Session } from '../session';
import { controllersOf } from '../views/drivers';
import { runTrial, type Outcome } from './trial';

export interface Plan {
  readonly driver: string;
  /** The launch with the stress test's own commands added. */
  readonly launch: Launch;
  readonly baseline: Outcome;
  /** Each is a rule for `inject`. */
  readonly faults: readonly string[];
}

/** Giving back what was taken cannot fail, so no driver is expected to cope with that. */
const INFALLIBLE =
  /\.(Free|Close|Uninstall|Unmap|SignalEvent|CheckEvent|SetTimer|Stall|Disconnect|Exit|OutputString|GetTimerPeriod)\w*$/;
/** How many times one call stack is tried: the first call, and one that is not the first. */
const TRIES = 2;

/** Reads each disk and file system that lies above the driver's controllers. */
function usualUse(core: Core, controllers: number[]): string[] {
  const above = new Set(controllers);
  for (const handle of above) for (const child of childrenOf(core, handle)) above.add(child);
  return mappings(core)
    .filter(({ handle }) => above.has(handle))
    .flatMap(({ name, handle }) => {
      if (name.startsWith('FS')) return core.handles.find(handle, SimpleFileSystem.guid) ? `ls ${name}:` : [];
      return core.protocolOn(handle, BlockIo)?.Media?.MediaPresent ? `dblk ${name} 0 1` : [];
    });
}

/** The launch's own script, commands and application are the use, if it has any. */
function withCommands(launch: Launch, name: string): { driver: string; launch: Launch } {
  const session = new Session(
    { ...launch, script: undefined, commands: [], app: undefined, inject: [] },
    { isReplaying: () => true },
  );
  try {
    session.run();
    const all = session.drivers();
    const found = all.find((each) => each.name.toLowerCase() === name.toLowerCase());
    if (!found)
      throw new InputError(
        `this launch has no driver named ${name}.${didYouMean(
          name,
          all.map((each) => each.name),
        )}`,
      );
    if (!found.image) throw new InputError(`${found.name} does not run in this launch: ${found.reason}`);
    const hasUse = launch.script !== undefined || launch.commands.length > 0 || launch.app !== undefined;
    const use = hasUse ? [] : usualUse(session.core, controllersOf(session, found.image));
    return {
      driver: found.name,
      launch: {
        ...launch,
        commands: [...launch.commands, ...use],
        finally: [...launch.finally, `retire ${found.name}`],
      },
    };
  } finally {
    session.close();
  }
}

/** Throws InputError. */
export function planStress(given: Launch, name: string): Plan {
  const writing = given.devices.find((device) => /,write(=(on|yes|true))?(,|$)/.test(device));
  if (writing)
    throw new InputError(`device ${writing}: a stress test runs many times at once, so it cannot have write=on`);
  const { driver, launch } = withCommands(given, name);
  const faults: string[] = [];
  const [counts, tried] = [new Map<string, number>(), new Map<string, number>()];
  const next = (tally: Map<string, number>, key: string): number => tally.set(key, (tally.get(key) ?? 0) + 1).get(key)!;

  const baseline = runTrial(launch, undefined, Infinity, ({ core, machine }) => {
    const isNew = (point: string): boolean =>
      next(tried, `${point} ${core.stack().map((frame) => frame.pc ?? frame.name)}`) <= TRIES;
    const occasions = new Map<object, number>();
    machine.events.on('call', (call) => {
      if (call.signature?.owner && core.calls.callerOf()?.name === driver) occasions.set(call, next(counts, call.name));
    });
    machine.events.on('return', (call) => {
      const nth = occasions.get(call);
      if (
        !occasions.delete(call) ||
        call.signature!.type.returns !== EFI_STATUS ||
        isError(call.result!) ||
        INFALLIBLE.test(call.name)
      )
        return;
      // Looking up what a handle is known to have fails only if the handle is bad.
      const looksUp =
        call.name === 'gBS.HandleProtocol' || (call.name === 'gBS.OpenProtocol' && (call.args[5] & 0x38n) === 0n);
      if (looksUp || !isNew(call.name)) return;
      faults.push(`${call.name},from=${driver},nth=${nth}`);
      if (isMap(call.signature!)) faults.push(`${call.name},from=${driver},nth=${nth},short`);
    });
    machine.injects = (point) => {
      if (!core.stack().some(({ image }) => image?.name === driver)) return false;
      const nth = next(counts, point);
      if (isNew(point)) faults.push(`${point},from=${driver},nth=${nth}`);
      return false;
    };
  });
  return { driver, launch, baseline, faults };
}
