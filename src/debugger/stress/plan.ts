// What a stress test does to one driver, and the points at which a fault can be injected into that.
import { InputError } from '../../common/errors';
import { hex } from '../../common/numbers';
import { didYouMean } from '../../common/suggest';
import type { Core } from '../../core/core';
import { childrenOf } from '../../core/handles/connect';
import { BlockIo } from '../../uefi/protocols/block-io';
import { AllocateType, MemoryType, TPL_NOTIFY } from '../../uefi/boot-services';
import { SimpleNetwork } from '../../uefi/protocols/simple-network';
import { SimpleFileSystem } from '../../uefi/protocols/file-system';
import { isError } from '../../uefi/status';
import { EFI_STATUS } from '../../uefi/types';
import { mappings } from '../commands/mappings';
import { isMap } from '../injection/rules';
import type { Launch } from '../launch';
import { Session } from '../session';
import { controllersOf } from '../views/drivers';
import { HAND_OVER, LEAVING_NO_TRACE, runTrial, symbolsFor, type Outcome } from './trial';

export interface Plan {
  readonly driver: string;
  /** The launch with the stress test's own commands added. */
  readonly launch: Launch;
  readonly baseline: Outcome;
  /** How much work a trial may do. */
  readonly limit: number;
  /** Each is a rule for `inject`, or HAND_OVER. */
  readonly faults: readonly string[];
}

/** Giving back what was taken cannot fail, so no driver is expected to cope with that. */
const INFALLIBLE =
  /\.(Free|Close|Uninstall|Unmap|SignalEvent|CheckEvent|SetTimer|Stall|Disconnect|Exit|OutputString|GetTimerPeriod)\w*$/;
/** How many times one call stack is tried: the first call, and one that is not the first. */
const TRIES = 2;

/** A run with a fault may be this many times as long as the plain one. A time-out can take many polls. */
const PATIENCE = 20;
const LEAST_LIMIT = 20e6;
/** An ARP request for 10.0.2.2. */
const FRAME = 'ffffffffffff525400123456080600010800060400015254001234560a00020f0000000000000a000202';

/** A card owns a frame until it has sent it, so the frame goes in the lowest free page, which nothing else will take. */
function networkUse({ pages }: Core): string[] {
  const free = pages.map.ranges.find(
    ({ start, value }) => start > 0 && value.type === MemoryType.EfiConventionalMemory,
  );
  const [page, length] = [hex(free!.start), FRAME.length / 2];
  return [
    `call gBS.AllocatePages ${AllocateType.AllocateAddress} ${MemoryType.EfiLoaderData} 1 ${page}`,
    `call gBS.CopyMem @${page} ${FRAME} ${length}`,
    'call SimpleNetwork.Start',
    'call SimpleNetwork.Initialize 0 0',
    `call SimpleNetwork.Transmit 0 ${length} @${page} NULL NULL NULL`,
    'stall 1000',
    'call SimpleNetwork.GetStatus',
    'call SimpleNetwork.Receive NULL 1514',
  ];
}

/** Reads each disk and file system that lies above the driver's controllers, and talks on the first network card. */
function usualUse(core: Core, controllers: number[]): string[] {
  const above = new Set(controllers);
  for (const handle of above) for (const child of childrenOf(core, handle)) above.add(child);
  const [card] = core.handles.installationsOf(SimpleNetwork.guid);
  const reads = mappings(core)
    .filter(({ handle }) => above.has(handle))
    .flatMap(({ name, handle }) => {
      if (name.startsWith('FS')) return core.handles.find(handle, SimpleFileSystem.guid) ? `ls ${name}:` : [];
      return core.protocolOn(handle, BlockIo)?.Media?.MediaPresent ? `dblk ${name} 0 1` : [];
    });
  return card && above.has(card.handle.address) ? [...reads, ...networkUse(core)] : reads;
}

/** The launch's own script, commands and application are the use, if it has any. */
function withCommands(launch: Launch, name: string): { driver: string; launch: Launch } {
  const session = new Session(
    { ...launch, script: undefined, commands: [], app: undefined, inject: [] },
    LEAVING_NO_TRACE,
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

  const baseline = runTrial(launch, undefined, Infinity, symbolsFor(launch), ({ core, machine }) => {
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
    const isAtWork = (): boolean => core.stack().some(({ image }) => image?.name === driver);
    let lastAccess: string | undefined;
    machine.events.on('mmio', ({ target }) => {
      lastAccess = isAtWork() ? `timer,at=${target.name},from=${driver},nth=${next(counts, target.name)}` : undefined;
    });
    machine.events.on('sequence', ({ phase }) => {
      const isOpen = phase === 'step' && core.events.tpl < TPL_NOTIFY;
      if (isOpen && lastAccess && isNew('timer')) faults.push(lastAccess);
    });
    machine.events.on('stage', (stage) => stage === 'finished' && !core.exited && faults.push(HAND_OVER));
    machine.injects = (point) => {
      if (!isAtWork()) return false;
      const nth = next(counts, point);
      if (isNew(point)) faults.push(`${point},from=${driver},nth=${nth}`);
      return false;
    };
  });
  return { driver, launch, baseline, limit: baseline.work * PATIENCE + LEAST_LIMIT, faults };
}
