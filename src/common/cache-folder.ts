// Where Bringup keeps what only saves time. Any of it may be deleted, and the folder need not be writable.
import os from 'node:os';
import path from 'node:path';

export function cacheFolder(): string {
  const { BRINGUP_CACHE, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  return BRINGUP_CACHE ?? path.join(XDG_CACHE_HOME ?? LOCALAPPDATA ?? path.join(os.homedir(), '.cache'), 'bringup');
}
