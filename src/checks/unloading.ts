// What an image leaves behind when it exits, fails or is unloaded.
import type { Image } from '../core/images/image';
import { guidName } from '../uefi/guid-names';
import { PROTOCOLS } from '../uefi/protocols';
import type { Context } from './checker';
import type { Holdings } from './holdings';
import { lost, reportLeaks } from './leaks';
import type { Ledger } from './ledger';

export function checkUnloading(context: Context, ledger: Ledger, holdings: Holdings, image: Image): void {
  const { events, machine, calls } = context.core;
  const when = `${image.name} ${image.isApplication ? 'exited' : 'was unloaded'}`;
  const isInside = (address: number): boolean =>
    (address >= image.base && address < image.base + image.size) || calls.thunks.at(address)?.image === image;
  const dangle = (what: string, thing: Parameters<Holdings['originOf']>[0]): void =>
    context.error('memory/left-behind', `${when}, and left ${what}`, holdings.originOf(thing)?.stack);

  for (const event of events.all.values()) {
    if (typeof event.notify === 'number' && isInside(event.notify))
      dangle('this event open, whose notify function has gone with it', event);
  }
  for (const installation of holdings.installations) {
    const { guid, address, installer } = installation;
    const slots = PROTOCOLS.get(guid)?.methods.map(({ offset }) => address + offset) ?? [];
    const callsInto = slots.some((slot) => machine.memory.isRam(slot, 8) && isInside(machine.memory.pointer(slot)));
    if (installer && (isInside(address) || callsInto))
      dangle(`${guidName(guid)} installed, which points into it`, installation);
  }
  for (const { opening, installation } of holdings.opensBy(image.handle)) {
    const message = `${when}, and left ${guidName(installation.guid)} open`;
    context.report(context.leakSeverity(image), 'memory/left-behind', message, holdings.originOf(opening)?.stack);
  }
  reportLeaks(
    context,
    'memory/leak',
    context.leakSeverity(image),
    when,
    lost(context, holdings, image, ledger.ownedBy(image), false),
  );
}
