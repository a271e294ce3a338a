// The flags that describe a launch.
import type { parseArgs } from 'node:util';
import { choice, PLATFORM_FLAGS, PLATFORM_HELP } from './platform-flags';

export const LAUNCH_FLAGS = {
  ...PLATFORM_FLAGS,
  board: { type: 'string' },
  dtb: { type: 'string' },
  device: { type: 'string', multiple: true },
  firmware: { type: 'string' },
  real: { type: 'string', multiple: true },
  skip: { type: 'string', multiple: true },
  driver: { type: 'string', multiple: true },
  app: { type: 'string' },
  script: { type: 'string' },
  command: { type: 'string', short: 'c', multiple: true },
  checks: { type: 'string' },
} as const;

export const LAUNCH_HELP = `${PLATFORM_HELP}
  --board NAME|FILE         The board (default: the platform's, or else qemu-virt)
  --dtb FILE                A device tree in place of the board's own
  --device SPEC             Plug in a device, as in virtio-blk-pci,file=disk.img; repeat for more
  --firmware FILE           A flash image or firmware volume to take real modules from
  --real NAME,...|all       The modules to run in place of their model twins
  --skip NAME,...           Drivers to leave out
  --driver FILE.efi         Load a driver; repeat for more
  --app FILE.efi|NAME       Run an application
  --script FILE             Run the commands in a file
  -c COMMAND                Run a command; repeat for more
  --checks on|off           The run-time checkers (default: on)`;

type Values = ReturnType<typeof parseArgs<{ options: typeof LAUNCH_FLAGS }>>['values'];

/** A launch configuration. */
export function launchFromFlags(values: Values): Record<string, unknown> {
  const { platform, arch, board, dtb, firmware, real, skip, app, script } = values;
  return {
    ...{ platform, arch, board, dtb, firmware, real, skip, app, script },
    target: values.buildtarget,
    toolchain: values.tagname,
    defines: values.define,
    pcds: values.pcd,
    sku: values['sku-id'],
    devices: values.device,
    drivers: values.driver,
    commands: values.command,
    checks: choice('--checks', values.checks ?? 'on', ['on', 'off']),
  };
}
