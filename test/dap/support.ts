import fs from 'node:fs';
import path from 'node:path';
import { buildProgram } from '../debugger/build-program.mjs';
import { FIRMWARE, ROOT, fatDisk, temporaryFolder } from '../support/session';
import { Client } from './client.mjs';

export const EXAMPLE = path.join(ROOT, 'examples/c-driver');
export const SURVEY = { cwd: EXAMPLE, drivers: ['DiskSurvey.efi'], devices: ['virtio-blk-pci,file=fat:disk'] };

/** An adapter that lasts as long as the test. */
export function adapter(context) {
  const client = new Client(ROOT);
  context.after(() => client.close());
  return client;
}

const scratch = temporaryFolder();
let disk;

/** Reads a file through Debian's drivers. */
export function readingLaunch(real = ['VirtioBlkDxe', 'DiskIoDxe', 'PartitionDxe', 'Fat', 'EnglishDxe']) {
  disk ??= fatDisk({ 'hello.txt': 'Hello, disk\n' });
  return { firmware: FIRMWARE, real, devices: [`virtio-blk-pci,file=${disk}`], commands: ['type fs0:\\hello.txt'] };
}

export function subject(toolchain, flags, rounds?) {
  const program = buildProgram(ROOT, fs.mkdtempSync(path.join(scratch, 'build-')), toolchain, flags, rounds);
  return { ...program, config: { cwd: program.folder, app: program.efi } };
}
