// The PCDs that model drivers have read.
import type { Machine } from '../machine/machine';
import type { PcdRead } from './assemble/configuration';

/** By name, and then by the driver that read it: the latest read. */
export type PcdReads = ReadonlyMap<string, ReadonlyMap<string, PcdRead>>;

export function watchPcds(machine: Machine): PcdReads {
  const reads = new Map<string, Map<string, PcdRead>>();
  machine.events.on('pcd', (read) => {
    const { name } = read.resolved ?? read.declared;
    reads.set(name, (reads.get(name) ?? new Map()).set(read.image.name, read));
  });
  return reads;
}
