// The rules on PvScsiDxe's limits. They hold for any architecture, and need no board.
import { PvScsiDxe } from '../../drivers/scsi/pvscsi';
import type { ArchBuild, Diagnostic } from '../../edk2';
import { resolvedIn } from '../platform/values';
import { warning } from './review';

const LAST_TARGET = 64;
/** Sixteen times what the defaults probe. */
const MOST_PROBES = 1040;
const LONGEST_SCAN = 1_000_000;

export function checkPvScsi(build: ArchBuild): Diagnostic[] {
  const component = build.components.find(({ baseName }) => baseName === PvScsiDxe.name);
  if (!component) return [];
  const [target, lun, stall] = PvScsiDxe.pcds!.map((declared) => {
    const resolved = resolvedIn(build, declared, component);
    const isSet = resolved && resolved.winner.origin !== 'dec';
    return { value: Number(resolved?.value ?? declared.initial), at: isSet ? resolved.winner.valueAt : undefined };
  });
  const probes = (target.value + 1) * (lun.value + 1);
  const found: Diagnostic[] = [];
  if (target.value > LAST_TARGET && target.at) {
    const message = `A PVSCSI adapter has no target beyond ${LAST_TARGET}, so each probe up to ${target.value} would time out on selection.`;
    found.push(warning('pvscsi-limit', target.at, message, String(LAST_TARGET)));
  }
  if (probes > MOST_PROBES && lun.at) {
    const message = `ScsiBus would probe ${probes} addresses at each boot: ${target.value + 1} targets with ${lun.value + 1} LUNs each. Lower one of the limits.`;
    found.push(warning('pvscsi-limit', lun.at, message));
  } else if (probes * stall.value > LONGEST_SCAN && stall.at) {
    const message = `Each request may wait ${stall.value} µs, so the ${probes} probes of a scan could take ${Math.round((probes * stall.value) / 1e6)} s. The default is 5.`;
    found.push(warning('pvscsi-limit', stall.at, message, '5'));
  }
  return found;
}
