// The built-in boards.
import type { Board } from './board';
import { qemuVirt } from './qemu-virt';

/** The first is the default. */
export const BOARDS: readonly Board[] = [qemuVirt];
