// Every driver of a launch as model, real or skipped, and why one that runs manages nothing.
import type { Call } from '../core/calls/call';
import type { Image } from '../core/images/image';
import { DriverBinding } from '../uefi/protocols/driver-model';
import { isError, Status, statusName } from '../uefi/status';
import type { Session } from './session';
import { handleName } from './views/handles';

export interface DriverReport {
  readonly name: string;
  readonly kind: 'model' | 'real' | 'skipped';
  readonly reason?: string;
  readonly image?: Image;
}

const [SUPPORTED, START] = DriverBinding.methods;

/** A refusal says more if it came from Start, or is something other than "this is not my controller". */
function weight({ signature, result, reason }: Call): number {
  if (signature === START) return 3;
  if (result === Status.UNSUPPORTED) return reason && !reason.startsWith('Opening ') ? 1 : 0;
  return result === Status.ALREADY_STARTED || result === Status.ACCESS_DENIED ? 0 : 2;
}

/** Starts listening. The function that it returns reports on the drivers as they are then. */
export function watchDrivers(session: Session): () => DriverReport[] {
  const { core, modules } = session;
  const refusals = new Map<Image | undefined, Call>();
  const started = new Set<Image | undefined>();
  core.machine.events.on('return', (call) => {
    if (call.signature !== SUPPORTED && call.signature !== START) return;
    const known = refusals.get(call.image);
    if (isError(call.result!) && (!known || weight(call) > weight(known))) refusals.set(call.image, call);
    if (call.signature === START && !isError(call.result!)) started.add(call.image);
  });

  function idleReason(image: Image): string | undefined {
    if (!core.images.all.includes(image)) return 'it has been unloaded';
    const refusal = refusals.get(image);
    if (!refusal || (started.has(image) && refusal.signature !== START)) return undefined;
    if (weight(refusal) === 0) return 'it manages no controller: Supported accepted none (EFI_UNSUPPORTED)';
    const outcome = `${refusal.signature!.path} returned ${statusName(refusal.result!)} for ${handleName(core, Number(refusal.args[1]))}`;
    return `${started.has(image) ? '' : 'it manages no controller: '}${outcome}${refusal.reason ? ` (${refusal.reason})` : ''}`;
  }

  return () => [
    ...core.dispatcher.drivers.map((driver): DriverReport => {
      const { candidate, image } = driver;
      const [name, reason] = [candidate.name, core.dispatcher.reasonFor(driver)];
      if (reason !== undefined) return { name, kind: 'skipped', reason };
      const displaced = modules.displaced.find(
        (each) => image!.model && [name, ...(image!.model.twins ?? [])].includes(each.name),
      );
      return {
        name: displaced?.name ?? name,
        kind: image!.kind,
        reason: displaced?.reason ?? idleReason(image!),
        image,
      };
    }),
    ...modules.skipped.map((each) => ({ ...each, kind: 'skipped' as const })),
  ];
}
