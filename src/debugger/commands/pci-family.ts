import type { Command } from './command';

export const PCI_COMMANDS: readonly Command[] = [];
