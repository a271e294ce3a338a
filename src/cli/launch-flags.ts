// The flags that describe a launch.
import type { parseArgs, ParseArgsConfig } from 'node:util';
import { InputError } from '../common/errors';
import type { Launch } from '../debugger/launch';
import { choice, parseFlags, PLATFORM_FLAGS, PLATFORM_HELP } from './platform-flags';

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
  finally: { type: 'string', multiple: true },
  inject: { type: 'string', multiple: true },
  suppress: { type: 'string', multiple: true },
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
  --finally COMMAND         Run a command after the application
  --inject FAULT            Inject a fault, as in gBS.AllocatePool,from=MyDxe,nth=3; repeat for more
  --suppress CODE[@IMAGE]   Leave out findings; the code may be FAMILY/*
  --checks on|off           The run-time checkers (default: on)`;

type Values = ReturnType<typeof parseArgs<{ options: typeof LAUNCH_FLAGS }>>['values'];

const FLAGS = Object.keys(LAUNCH_FLAGS) as (keyof Values)[];

/** The launch keys that are not spelt as their flags are. */
const KEYS: Partial<Record<keyof Values, keyof Launch>> = {
  buildtarget: 'target',
  tagname: 'toolchain',
  define: 'defines',
  pcd: 'pcds',
  'sku-id': 'sku',
  device: 'devices',
  driver: 'drivers',
  command: 'commands',
};

export function flagFor(key: string): string | undefined {
  const flag = FLAGS.find((each) => (KEYS[each] ?? each) === key);
  return flag && ('short' in LAUNCH_FLAGS[flag] ? `-${(LAUNCH_FLAGS[flag] as { short: string }).short}` : `--${flag}`);
}

/** The command line that runs a launch, quoted for a POSIX shell. */
export function commandLineOf(launch: Launch): string {
  const flags = FLAGS.flatMap((flag) => {
    const key = KEYS[flag] ?? (flag as keyof Launch);
    const value = launch[key];
    const values = typeof value === 'boolean' ? (value ? [] : ['off']) : [value ?? []].flat();
    return values.flatMap((each) => [flagFor(key)!, each]);
  });
  const words = [...flags, ...(launch.args.length > 0 ? ['--', ...launch.args] : [])];
  return [
    'bringup run',
    ...words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)),
  ].join(' ');
}

/** What follows `--` is the application's. */
export function parseLaunchFlags<O extends ParseArgsConfig['options']>(
  command: string,
  args: string[],
  options: O,
): ReturnType<typeof parseArgs<{ options: O; allowPositionals: true }>> & { appArgs: string[] } {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const parsed = parseFlags(command, { args: args.slice(0, end), options, allowPositionals: true, tokens: true });
  // The parser would keep the last in silence, and a script or an application would then not run.
  const given = (parsed.tokens as { kind: string; name?: string; rawName?: string }[]).filter(
    ({ kind }) => kind === 'option',
  );
  const repeated = given.find(
    ({ name = '' }, index) => !options?.[name].multiple && given.findIndex((each) => each.name === name) < index,
  );
  if (repeated) throw new InputError(`${repeated.rawName} can be given only once.`);
  if (end < args.length - 1 && !given.some(({ name }) => name === 'app' || name === 'help'))
    throw new InputError('the words after "--" are for an application, and there is no --app.');
  return { ...parsed, appArgs: args.slice(end + 1) } as never;
}

/** A launch configuration. */
export function launchFromFlags(values: Values): Record<string, unknown> {
  return {
    ...Object.fromEntries(FLAGS.map((flag) => [KEYS[flag] ?? flag, values[flag]])),
    checks: choice('--checks', values.checks ?? 'on', ['on', 'off']),
  };
}
