import type { Command } from './command';
import { dblk } from './dblk';
import { cp, ls, type } from './files';

export const STORAGE_COMMANDS: readonly Command[] = [ls, type, cp, dblk];
