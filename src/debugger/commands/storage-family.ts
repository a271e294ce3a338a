import type { Command } from './command';

export const STORAGE_COMMANDS: readonly Command[] = [];
