// What to run: the keys of a launch configuration, which the flags of `bringup run` mirror.
import path from 'node:path';
import { InputError } from '../common/errors';
import { didYouMean } from '../common/suggest';

interface Kinds {
  string: string;
  /** A file or a folder, from `cwd`. */
  path: string;
  strings: string[];
  boolean: boolean;
}

export const LAUNCH_KEYS = {
  platform: { type: 'string', description: 'The DSC whose components and PCDs drive the board.' },
  arch: { type: 'strings', description: 'As `build -a`. Only AARCH64 can run.' },
  target: { type: 'string', description: 'As `build -b`: DEBUG, RELEASE or NOOPT.' },
  toolchain: { type: 'string', description: 'As `build -t`: the tool chain tag.' },
  defines: { type: 'strings', description: 'As `build -D`: each is `NAME=VALUE`.' },
  pcds: { type: 'strings', description: 'As `build --pcd`: each is `[Space.]Name=VALUE`.' },
  sku: { type: 'string', description: 'As `build -x`: the SKU.' },
  workspace: { type: 'path', description: 'As WORKSPACE, which is honoured or else inferred when this is absent.' },
  packagesPath: { type: 'strings', description: 'As PACKAGES_PATH: the folders that hold packages.' },
  board: {
    type: 'string',
    description: 'A built-in board or a board file. It is inferred from `platform`, or else is qemu-virt.',
  },
  dtb: { type: 'path', description: "A device tree to use in place of the board's own." },
  devices: { type: 'strings', description: 'Devices to plug in, as QEMU spells them: `virtio-blk-pci,file=disk.img`.' },
  firmware: {
    type: 'path',
    description: 'A flash image or a firmware volume, from which `real` and `app` take modules.',
  },
  real: {
    type: 'strings',
    description: 'The base names of the modules to run in place of their model twins, or `all`.',
  },
  skip: { type: 'strings', description: 'The base names of drivers to leave out, model or real.' },
  drivers: {
    type: 'strings',
    description: 'Driver `.efi` files to load. One with the name of a model driver replaces it.',
  },
  app: { type: 'string', description: 'An application to run last: an `.efi` file, or the name of a module.' },
  args: { type: 'strings', description: "The application's arguments." },
  script: { type: 'path', description: 'A file of commands, run once all controllers are connected.' },
  commands: { type: 'strings', description: 'Commands to run after the script.' },
  finally: { type: 'strings', description: 'Commands to run after the application.' },
  inject: {
    type: 'strings',
    description: 'Faults to inject: `gBS.AllocatePool,from=MyDxe,nth=3`, `PciIo.Map,short`, `i2c0.nack`.',
  },
  suppress: { type: 'strings', description: 'Findings to leave out: `CODE`, `CODE@IMAGE` or `FAMILY/*`.' },
  checks: { type: 'boolean', description: 'Whether the run-time checkers are on. They are unless this is false.' },
  stopOnEntry: { type: 'boolean', description: 'Stop once all controllers are connected, before the first command.' },
  cwd: { type: 'string', description: 'The folder from which relative paths start.' },
} as const satisfies Record<string, { type: keyof Kinds; description: string }>;

type Keys = typeof LAUNCH_KEYS;

/** Lists are never absent, and `cwd` and each `path` are absolute. */
export type Launch = {
  readonly [K in keyof Keys]: Keys[K]['type'] extends 'strings'
    ? readonly string[]
    : Kinds[Keys[K]['type']] | undefined;
} & { readonly cwd: string };

/** What an editor adds to a configuration. */
const EDITOR_KEYS =
  /^(__.*|type|request|name|noDebug|preLaunchTask|postDebugTask|presentation|internalConsoleOptions|debugServer|serverReadyAction|suppressMultipleSessionWarning|windows|linux|osx)$/;

function valueOf(key: string, type: keyof Kinds, value: unknown): unknown {
  if (value === undefined || value === null) return type === 'strings' ? [] : undefined;
  if (type === 'strings') {
    const isTable = (key === 'defines' || key === 'pcds') && typeof value === 'object' && !Array.isArray(value);
    const list = isTable ? Object.entries(value).map(([name, each]) => `${name}=${each}`) : [value].flat();
    if (list.every((each) => typeof each === 'string')) return list;
  } else if (type === 'boolean') {
    if (typeof value === 'boolean' || value === 'on' || value === 'off') return value === true || value === 'on';
  } else if (typeof value === 'string') {
    return value || undefined;
  }
  const wanted = { strings: 'an array of strings', boolean: 'true or false', string: 'a string', path: 'a path' }[type];
  throw new InputError(`launch key "${key}" is ${JSON.stringify(value)}, and must be ${wanted}`);
}

/** Checks a configuration. `otherKeys` are those that the caller sees to. */
export function parseLaunch(config: Readonly<Record<string, unknown>>, otherKeys: readonly string[] = []): Launch {
  const known = [...Object.keys(LAUNCH_KEYS), ...otherKeys];
  const unknown = Object.keys(config).find((key) => !known.includes(key) && !EDITOR_KEYS.test(key));
  if (unknown) throw new InputError(`unknown launch key "${unknown}".${didYouMean(unknown, known)}`);
  const cwd = path.resolve((valueOf('cwd', 'string', config.cwd) as string | undefined) ?? '.');
  const entries = Object.entries(LAUNCH_KEYS).map(([key, { type }]) => {
    const value = valueOf(key, type, config[key]);
    return [key, type === 'path' && value ? path.resolve(cwd, value as string) : value];
  });
  const launch = { ...Object.fromEntries(entries), cwd } as Launch;
  const names = (lists: readonly string[]): string[] => lists.flatMap((list) => list.match(/[^,\s]+/g) ?? []);
  return { ...launch, real: names(launch.real), skip: names(launch.skip) };
}
