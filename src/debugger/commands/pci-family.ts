import type { Command } from './command';
import { pciCommand } from './pci';
import { translateCommand } from './translate';

export const PCI_COMMANDS: readonly Command[] = [pciCommand, translateCommand];
