// The flags of EDK II's `build` that name a platform, which `run`, `lint` and `resolve` all take.
import { parseArgs, type ParseArgsConfig } from 'node:util';
import { InputError, messageOf } from '../common/errors';
import { didYouMean } from '../common/suggest';

/** For `parseArgs`, with `build`'s own long names. */
export const PLATFORM_FLAGS = {
  platform: { type: 'string', short: 'p' },
  arch: { type: 'string', short: 'a', multiple: true },
  buildtarget: { type: 'string', short: 'b' },
  tagname: { type: 'string', short: 't' },
  define: { type: 'string', short: 'D', multiple: true },
  pcd: { type: 'string', multiple: true },
  'sku-id': { type: 'string', short: 'x' },
} as const;

export const PLATFORM_HELP = `  -p DSC                    The platform, from here or from a package root
  -a ARCH                   An architecture; repeat for more (default: all that the DSC supports)
  -b TARGET                 DEBUG, RELEASE or NOOPT (default: DEBUG)
  -t TOOLCHAIN              The tool chain tag (default: GCC)
  -D NAME[=VALUE]           Define a macro
  --pcd [Space.]Name=VALUE  Set a PCD
  -x SKU                    The SKU (default: the DSC's SKUID_IDENTIFIER)`;

export interface PlatformFlagValues {
  platform?: string;
  arch?: string[];
  buildtarget?: string;
  tagname?: string;
  define?: string[];
  pcd?: string[];
  'sku-id'?: string;
}

/** `parseArgs`, with its complaints worded for a user. */
export function parseFlags<T extends ParseArgsConfig>(command: string, config: T): ReturnType<typeof parseArgs<T>> {
  try {
    return parseArgs(config);
  } catch (error) {
    const flag = /^Unknown option '(.*?)'/.exec(messageOf(error))?.[1];
    const advice = flag
      ? didYouMean(
          flag,
          Object.keys(config.options ?? {}).map((name) => `--${name}`),
        )
      : '';
    throw new InputError(
      `${flag ? `unknown option ${flag}` : messageOf(error).split(/\.\s/)[0]}.${advice} See "bringup ${command} --help".`,
    );
  }
}

export function choice<T extends string>(flag: string, value: string, choices: readonly T[]): T {
  if (!(choices as readonly string[]).includes(value))
    throw new InputError(`${flag} ${value}: expected ${choices.join(', ')}.`);
  return value as T;
}
