import type { Command } from './command';

export const SOC_COMMANDS: readonly Command[] = [];
