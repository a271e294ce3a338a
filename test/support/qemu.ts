// Debian's EDK II firmware under QEMU: the peer that Bringup is held against.
import { spawnSync } from 'node:child_process';
import { FIRMWARE } from './session';

/** The `virt` machine as the qemu-virt board has it. */
export const QEMU_ARGS = [
  '-M',
  'virt',
  '-cpu',
  'cortex-a57',
  '-m',
  '1024',
  '-bios',
  FIRMWARE,
  '-nic',
  'none',
  '-nodefaults',
  '-display',
  'none',
  '-serial',
  'stdio',
  '-no-reboot',
];

/** A console's text without escape sequences or carriage returns. */
export function plainText(output) {
  // eslint-disable-next-line no-control-regex
  return output.replace(/\x1b\[[0-9;=?]*[A-Za-z]|\r/g, '');
}

/** Boots with `args` added, until the guest calls ResetSystem. `['-kernel', app]` starts an application. */
export function runQemu(args) {
  const { status, stdout, stderr, error } = spawnSync('qemu-system-aarch64', [...QEMU_ARGS, ...args], {
    encoding: 'utf8',
    timeout: 180_000,
    maxBuffer: 1 << 28,
  });
  if (status !== 0)
    throw new Error(`QEMU failed: ${error?.message ?? stderr}\n${plainText(stdout ?? '').slice(-2000)}`);
  return plainText(stdout);
}
