// From what a user asked for, a DSC's name and build options, to a resolved platform.
import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../common/errors';
import { didYouMean } from '../common/suggest';
import { rootSettingsFrom } from './files/roots';
import { FileStore } from './files/store';
import { Workspace } from './files/workspace';
import type { BuildOptions, Platform } from './platform';
import { resolvePlatform } from './resolve/resolve';

export interface PlatformRequest extends BuildOptions {
  /** Absolute, or relative to the current folder or to a package root. By default, target.txt's ACTIVE_PLATFORM. */
  readonly platform?: string;
}

/** The macros of `-D NAME[=VALUE]`. Throws an InputError. */
export function parseDefines(texts: readonly string[]): Record<string, string> {
  const defines: Record<string, string> = {};
  for (const define of texts) {
    const match = /^([A-Z][A-Z0-9_]*)(?:=(.*))?$/s.exec(define);
    if (!match)
      throw new InputError(`-D ${define}: expected NAME or NAME=VALUE, with a name of capitals, digits and _.`);
    defines[match[1]] = match[2]?.trim() ?? 'TRUE';
  }
  return defines;
}

/** Honours WORKSPACE and PACKAGES_PATH, and infers them when they are not set. Throws an InputError. */
export function openPlatform(
  request: PlatformRequest,
  cwd = process.cwd(),
  environment = process.env,
  files = new FileStore(),
): Platform {
  const settings = rootSettingsFrom(environment);
  if (settings.workspace && !fs.existsSync(settings.workspace))
    throw new InputError(`WORKSPACE is ${settings.workspace}, which does not exist.`);
  const platform = request.platform ?? Workspace.around(cwd, cwd, settings, files).defaults.platform;
  if (!platform) throw new InputError('this needs a platform: -p DSC, or ACTIVE_PLATFORM in Conf/target.txt.');
  const direct = path.resolve(cwd, platform);
  const exists = fs.existsSync(direct);
  const workspace = Workspace.around(exists ? path.dirname(direct) : cwd, cwd, settings, files);
  const file = exists ? direct : workspace.roots.find(platform)?.path;
  const named = request.platform ?? `ACTIVE_PLATFORM = ${platform}`;
  if (!file) {
    const advice = didYouMean(path.basename(direct), files.list(path.dirname(direct)));
    throw new InputError(`${named}: no such file, here or in any package root.${advice}`);
  }
  if (!/\.dsc$/i.test(file)) throw new InputError(`${named}: a platform is a .dsc file.`);
  return resolvePlatform(workspace, file, request);
}
