// Disk images made with dosfstools, mtools and the partitioning tools.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { after } from 'node:test';

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-storage-'));
after(() => fs.rmSync(folder, { recursive: true }));
let count = 0;

export const HELLO = 'Hello from the disk';

export const scratch = (name) => path.join(folder, `${count++}-${name}`);

export function tool(command, args, input?) {
  const env = {
    ...process.env,
    PATH: `${process.env.PATH}:/usr/sbin:/sbin`,
    MTOOLS_SKIP_CHECK: '1',
    LC_ALL: 'C.UTF-8',
  };
  return execFileSync(command, args.map(String), { env, input, stdio: 'pipe', maxBuffer: 1 << 26 });
}

/** The same bytes for the same arguments, with no period. */
export const noise = (length, seed = '') => createHash('shake256', { outputLength: length }).update(seed).digest();

export function fileOf(name, contents, size = Buffer.byteLength(contents)) {
  const file = scratch(name);
  fs.writeFileSync(file, contents);
  fs.truncateSync(file, size);
  return file;
}

/** Makes a file system in part of an image, with `files` (by path) in it. */
export function format(image, files, { offset = 0, kilobytes = undefined, options = [] } = {}) {
  tool('mkfs.fat', ['-n', 'TESTDISK', '--offset', offset / 512, ...options, image, ...(kilobytes ? [kilobytes] : [])]);
  const drive = ['-i', `${image}@@${offset}`];
  for (const [name, contents] of Object.entries(files)) {
    if (name.endsWith('/')) tool('mmd', [...drive, `::${name.slice(0, -1)}`]);
    else tool('mcopy', [...drive, fileOf('contents', contents), `::${name}`]);
  }
  return image;
}

export function fatDisk(files = {}, megabytes = 8, options = []) {
  return format(fileOf('fat.img', '', megabytes * 2 ** 20), { 'hello.txt': `${HELLO}\n`, ...files }, { options });
}
