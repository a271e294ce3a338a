// The enhanced configuration access mechanism: 4 KB of address space for each function.
import { CONFIG_SIZE } from '../../hardware/pci/config';
import type { Location, Target } from '../../machine/bus';
import type { PciHost } from './host';

export const ECAM_BUS_SIZE = 1 << 20;

/** An absent function reads as all ones and ignores writes, which is how firmware learns that it is absent. */
export class Ecam implements Target {
  readonly name = 'pcie.ecam';

  /** Offset 0 is the host's first bus. */
  constructor(
    private readonly host: PciHost,
    readonly size: number,
  ) {}

  route(offset: number): Location | undefined {
    const found = this.host.root.find(this.host.firstBus + (offset >> 20), (offset >> 12) & 0xff);
    return found && { target: found.config, offset: offset % CONFIG_SIZE };
  }

  peek(_offset: number, size: number): number {
    return 2 ** (size * 8) - 1;
  }

  read(offset: number, size: number): number {
    return this.peek(offset, size);
  }

  write(): void {}
}
