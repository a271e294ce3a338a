// The folders in which a launch's sources and build output are looked for.
import path from 'node:path';
import type { Launch } from './launch';

/** What the launch names comes in place of the environment's WORKSPACE and PACKAGES_PATH. */
export function sourceRoots({ cwd, workspace, packagesPath }: Launch): string[] {
  const { WORKSPACE = '', PACKAGES_PATH = '' } = process.env;
  const packages = packagesPath.length > 0 ? packagesPath : PACKAGES_PATH.split(path.delimiter);
  const named = [workspace ?? WORKSPACE, ...packages].filter(Boolean);
  return [...new Set([cwd, ...named.map((folder) => path.resolve(cwd, folder))])];
}
