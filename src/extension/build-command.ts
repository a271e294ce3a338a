// The command line that runs EDK II's own `build` for a platform.
import fs from 'node:fs';
import path from 'node:path';
import { inferWorkspace, Roots, type RootSettings } from '../edk2/files/roots';
import { FileStore } from '../edk2/files/store';

/** The keys of a launch configuration that say what to build, and any more words for `build`. */
export interface BuildChoice {
  platform: string;
  arch?: readonly string[];
  target?: string;
  toolchain?: string;
  defines?: readonly string[];
  pcds?: readonly string[];
  sku?: string;
  args?: readonly string[];
}

export interface BuildCommand {
  program: string;
  args: string[];
  cwd: string;
  env: Record<string, string>;
}

/** The machine that builds. */
export type Host = Pick<NodeJS.Process, 'platform' | 'arch' | 'env'>;

/** How distributions and Arm name GCC for AArch64. */
const CROSS_PREFIXES = ['aarch64-linux-gnu-', 'aarch64-none-linux-gnu-', 'aarch64-none-elf-', 'aarch64-elf-'];

/**
 * edksetup.sh reads the arguments of the shell that sources it, so a function with none sources it. A failure lingers,
 * since VS Code matches no line that its terminal has not drawn a tenth of a second after the end.
 */
const SET_UP_AND_BUILD = 'set_up() { . "$EDK_SETUP"; }; set_up && build "$@" || { status=$?; sleep 1; exit $status; }';

const toolchainOf = ({ toolchain }: BuildChoice): string => toolchain || 'GCC';

/** With no prefix, `build` gives AArch64's flags to the host's own GCC, whose errors do not say what is wrong. */
function crossPrefix(toolchain: string, { platform, arch, env }: Host): Record<string, string> {
  const name = `${toolchain}_AARCH64_PREFIX`;
  if (!toolchain.startsWith('GCC') || env[name] !== undefined || (platform === 'linux' && arch === 'arm64')) return {};
  const folders = env.PATH?.split(path.delimiter) ?? [];
  const program = platform === 'win32' ? 'gcc.exe' : 'gcc';
  const prefix = CROSS_PREFIXES.find((each) =>
    folders.some((folder) => fs.existsSync(path.join(folder, each + program))),
  );
  return prefix ? { [name]: prefix } : {};
}

function buildArguments(dsc: string, choice: BuildChoice): string[] {
  const each = (flag: string, values: readonly string[] | string = []): string[] =>
    [values].flat().flatMap((value) => (value ? [flag, value] : []));
  return [
    ...each('-p', dsc),
    ...each('-a', choice.arch?.length ? choice.arch : 'AARCH64'),
    ...each('-b', choice.target || 'DEBUG'),
    ...each('-t', toolchainOf(choice)),
    ...each('-x', choice.sku),
    ...each('-D', choice.defines),
    ...each('--pcd', choice.pcds),
    ...(choice.args ?? []),
  ];
}

/** `folder` is where the user stands. With no edksetup in any package root, `build` must be on the PATH already. */
export function buildCommand(choice: BuildChoice, folder: string, settings: RootSettings, host: Host): BuildCommand {
  const isWindows = host.platform === 'win32';
  const files = new FileStore();
  const beside = files.find(folder, choice.platform)?.path ?? path.resolve(folder, choice.platform);
  const workspace = settings.workspace ?? inferWorkspace(files, path.dirname(beside), folder);
  const roots = new Roots(files, workspace, settings.packagesPath);
  const dsc = roots.find(choice.platform, [folder])?.path ?? beside;
  const setup = roots.find(isWindows ? 'edksetup.bat' : 'edksetup.sh')?.path;
  const words = buildArguments(dsc, choice);
  const env = {
    WORKSPACE: workspace,
    PACKAGES_PATH: roots.known.join(path.delimiter),
    ...crossPrefix(toolchainOf(choice), host),
  };
  const cwd = workspace;
  if (isWindows)
    return {
      program: 'cmd.exe',
      args: ['/d', '/c', ...(setup ? ['call', setup, '&&'] : []), 'build', ...words],
      cwd,
      env,
    };
  if (!setup) return { program: 'build', args: words, cwd, env };
  return { program: 'bash', args: ['-c', SET_UP_AND_BUILD, 'build', ...words], cwd, env: { ...env, EDK_SETUP: setup } };
}
