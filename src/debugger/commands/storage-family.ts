import type { Command } from './command';
import { dblk } from './dblk';
import { cd, cp, ls, type } from './files';

export const STORAGE_COMMANDS: readonly Command[] = [cd, ls, type, cp, dblk];
