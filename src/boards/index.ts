// The built-in boards.
import { armada70x0, armada80x0 } from './armada';
import type { Board } from './board';
import { qemuVirt } from './qemu-virt';
import { rpi4 } from './rpi4';
import { seattle } from './seattle';

/** The first is the default. */
export const BOARDS: readonly Board[] = [qemuVirt, seattle, rpi4, armada70x0, armada80x0];
