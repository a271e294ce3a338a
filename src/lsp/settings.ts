// The `bringup` section of the editor's settings. A value of the wrong type counts as absent.
import path from 'node:path';
import { canonical } from '../edk2/files/paths';
import type { RootSettings } from '../edk2/files/roots';
import type { BuildOptions } from '../edk2/platform';

export interface Settings {
  readonly platform?: string;
  readonly options: BuildOptions;
  readonly roots: RootSettings;
  readonly ignoredCodes: readonly string[];
}

function text(value: unknown): string | undefined {
  return typeof value === 'string' && value.trim() !== '' ? value.trim() : undefined;
}

function texts(value: unknown): string[] {
  return (Array.isArray(value) ? value : [value]).flatMap((each) => text(each) ?? []);
}

export function record(value: unknown): Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? { ...value } : {};
}

/** Paths are relative to `folder`. What the settings leave out comes from `fallback`. */
export function readSettings(section: unknown, folder: string, fallback: RootSettings): Settings {
  const given = record(section);
  const absolute = (each: string): string => canonical(path.resolve(folder, each));
  const [platform, workspace] = [text(given.platform), text(given.workspace) ?? fallback.workspace];
  const packagesPath = texts(given.packagesPath);
  const defines = Object.entries(record(given.defines)).map(([name, value]) => [
    name,
    typeof value === 'boolean' ? String(value).toUpperCase() : String(value),
  ]);
  return {
    platform: platform && path.isAbsolute(platform) ? absolute(platform) : platform,
    options: {
      archs: texts(given.architectures),
      target: text(given.target),
      toolchain: text(given.toolchain),
      defines: Object.fromEntries(defines),
      pcds: texts(given.pcds),
      sku: text(given.sku),
    },
    roots: {
      workspace: workspace && absolute(workspace),
      packagesPath: (packagesPath.length > 0 ? packagesPath : fallback.packagesPath)?.map(absolute),
      conf: fallback.conf && absolute(fallback.conf),
    },
    ignoredCodes: texts(given.ignoredCodes),
  };
}
