// The enhanced configuration access mechanism: 4 KB of address space for each function.
import { allOnes, CONFIG_SIZE } from '../../hardware/pci/config';
import type { Target } from '../../machine/bus';
import type { PciHost } from './host';

const read = (_offset: number, size: number): number => allOnes(size);

/** An absent function reads as all ones and ignores writes, which is how firmware learns that it is absent. */
export const EMPTY_CONFIG: Pick<Target, 'read' | 'peek' | 'write'> = { read, peek: read, write() {} };

/** Offset 0 is the host's first bus. */
export function createEcam(host: PciHost, size: number): Target {
  return {
    ...EMPTY_CONFIG,
    name: 'pcie.ecam',
    size,
    route(offset) {
      const found = host.root.find(host.firstBus + Math.floor(offset / 2 ** 20), (offset >> 12) & 0xff);
      return found && { target: found.config, offset: offset % CONFIG_SIZE };
    },
  };
}
