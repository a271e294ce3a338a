// Conf/target.txt, which gives `build` the options that its command line leaves out.
import path from 'node:path';
import type { SourceFile } from '../syntax/source';
import type { Roots } from './roots';
import type { FileStore } from './store';

export interface BuildDefaults {
  readonly platform?: string;
  readonly archs: readonly string[];
  readonly targets: readonly string[];
  readonly toolchain?: string;
}

function settingsIn(file: SourceFile | undefined): Map<string, string> {
  return new Map(
    Array.from(file?.text.matchAll(/^[ \t]*(\w+)[ \t]*=(.*)/gm) ?? [], (match) => [match[1], match[2].trim()]),
  );
}

/**
 * `edksetup` copies the file from a template that names EmulatorPkg, IA32 and Visual Studio, and whoever passes flags
 * leaves it so. A value that is still the template's therefore counts as absent.
 */
export function buildDefaults(files: FileStore, roots: Roots, conf?: string): BuildDefaults {
  const read = (folders: readonly string[], name: string): SourceFile | undefined => {
    const found = folders.map((folder) => files.find(folder, name)).find(Boolean);
    return found && files.source(found.path);
  };
  const given = settingsIn(read(conf ? [conf] : roots.folders.map((root) => path.join(root, 'Conf')), 'target.txt'));
  const template = settingsIn(given.size > 0 ? read(roots.folders, 'BaseTools/Conf/target.template') : undefined);
  const text = (key: string): string | undefined => (given.get(key) === template.get(key) ? undefined : given.get(key));
  const words = (key: string): string[] => text(key)?.match(/\S+/g) ?? [];
  return {
    platform: text('ACTIVE_PLATFORM') || undefined,
    archs: words('TARGET_ARCH'),
    targets: words('TARGET'),
    toolchain: words('TOOL_CHAIN_TAG')[0],
  };
}
