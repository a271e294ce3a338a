// `bringup resolve`: prints what `build` would make of a platform.
import v8 from 'node:v8';
import { hex } from '../common/numbers';
import { diagnosePlatform } from '../edk2/lint';
import { openPlatform } from '../edk2/open';
import type { Component, Platform, ResolvedPcd } from '../edk2/platform';
import type { Module } from '../edk2/readers/inf';
import { withoutSilenced } from '../edk2/silence';
import { formatValue, type PcdValue } from '../edk2/values/pcd-value';
import { asJson, asText, exitStatus, printable, sorted, whereIs } from './diagnostic-formats';
import { buildOptionsFrom } from './build-options';
import { choice, parseFlags, PLATFORM_FLAGS, PLATFORM_HELP } from './platform-flags';

const HELP = `Usage: bringup resolve [-p DSC] [OPTIONS]

Prints each component of a platform, with its library instances and PCDs.
Conf/target.txt stands in for -p, -a, -b and -t where they are not given.

${PLATFORM_HELP}
  --format text|json        How to print (default: text)`;

function encode(value: PcdValue | undefined): string | null {
  return value === undefined ? null : typeof value === 'bigint' ? hex(value) : Buffer.from(value).toString('hex');
}

/** `value` is what build gives the module. The PCD database may start with something else: `initialValue`. */
function pcdAsJson({ access, type, value, winner, declaration }: ResolvedPcd): object {
  if (/Hii|Vpd/.test(access)) return { access, type, value: null, initialValue: encode(value) };
  if (declaration.structure && access.startsWith('Dynamic'))
    return { access, type, value: encode(winner.value), initialValue: encode(value) };
  return { access, type, value: encode(value) };
}

function modulesAsJson(platform: Platform): string {
  // Most PCDs are shared by most modules, so each is spelt once.
  const spelt = new Map<ResolvedPcd, string>();
  const spell = (pcd: ResolvedPcd): string =>
    spelt.get(pcd) ?? spelt.set(pcd, `${JSON.stringify(pcd.name)}:${JSON.stringify(pcdAsJson(pcd))}`).get(pcd)!;
  const paths = new Map<Module, string>();
  const pathOf = (module: Module): string =>
    paths.get(module) ?? paths.set(module, platform.workspace.roots.relative(module.path)).get(module)!;
  return platform.builds
    .flatMap((build) => build.components)
    .map(({ arch, inf, guid, baseName, moduleType, libraries, pcds }) => {
      const instances = [...new Set(libraries.map(({ module }) => pathOf(module)))].sort();
      const head = JSON.stringify({ arch, inf, guid, baseName, moduleType, libraries: instances });
      return `${head.slice(0, -1)},"pcds":{${[...pcds.values()].map(spell).join(',')}}}`;
    })
    .join(',\n');
}

function componentAsText({ inf, arch, moduleType, guid, libraries, pcds, module }: Component): string {
  const libraryLines = libraries.map(
    (library) => `  ${library.libraryClass} = ${module.workspace.roots.relative(library.module.path)}`,
  );
  const pcdLines = Array.from(pcds.values(), ({ name, value, type, access, winner }) => {
    return `  ${name} = ${value === undefined ? '?' : formatValue(value, type)}  (${type}, ${access}, from ${whereIs(winner.valueAt)})`;
  });
  return [`${inf}  (${arch}, ${moduleType}, ${guid})`, ...libraryLines.sort(), ...pcdLines.sort()]
    .map(printable)
    .join('\n');
}

function print(platform: Platform, format: 'text' | 'json'): number {
  const diagnostics = sorted(withoutSilenced(diagnosePlatform(platform)));
  if (format === 'json') {
    process.stdout.write(
      `{"diagnostics":${JSON.stringify(asJson(diagnostics, false))},\n"modules":[\n${modulesAsJson(platform)}\n]}\n`,
    );
  } else {
    process.stdout.write(`${platform.builds.flatMap((build) => build.components.map(componentAsText)).join('\n\n')}\n`);
    const serious = diagnostics.filter(({ severity }) => severity !== 'hint');
    if (serious.length > 0) console.error(`\n${asText(serious)}`);
  }
  return exitStatus(diagnostics);
}

export function main(args: string[]): number {
  const options = {
    ...PLATFORM_FLAGS,
    format: { type: 'string', default: 'text' },
    help: { type: 'boolean', short: 'h' },
  } as const;
  const { values } = parseFlags('resolve', { args, options });
  if (values.help) {
    console.log(HELP);
    return 0;
  }
  const format = choice('--format', values.format, ['text', 'json']);
  const request = { platform: values.platform, ...buildOptionsFrom(values) };
  // One platform is resolved before optimised code could repay the time taken to make it. The flag is put back, since
  // V8 would refuse the bytecode that is cached at exit if its flags differed from those of the next start.
  v8.setFlagsFromString('--no-opt');
  try {
    return print(openPlatform(request), format);
  } finally {
    v8.setFlagsFromString('--opt');
  }
}
