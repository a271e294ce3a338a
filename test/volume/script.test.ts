// One startup.nsh, under Debian's firmware here and in QEMU. docs/firmware.md lists the differences that are masked.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import path from 'node:path';
import { before, describe, test } from 'node:test';
import { promisify } from 'node:util';
import { plainText, QEMU_ARGS } from '../support/qemu';
import { fatDisk, FIRMWARE, ROOT } from '../support/session';

const GUID = '6a1e8b42-55c0-4d0e-9b3a-7f21c4d8e905';
/** Each command, and something that its answer must hold. */
const SCRIPT = [
  ['map', /FS0:.*\n.*PciRoot\(0x0\)\/Pci\(0x1,0x0\)/],
  ['pci', /Vendor 1AF4 Device 1001/],
  ['ls fs0:', / 12 +hello\.txt/],
  ['cp fs0:\\hello.txt fs0:\\copy.txt', /\[ok\]/],
  ['type fs0:\\copy.txt', /Hello, disk/],
  ['dblk blk0 0 1', /mkfs\.fat/],
  ['dh -p BlockIo', /SimpleFileSystem DiskIO BlockIO/],
  ['dh -p DriverBinding', /LoadedImage\(Fat\)/],
  ['devtree', /FAT File System/],
  ['drivers', /D - - +1 +- Virtio Block Driver/],
  ['reconnect -r', /Result Success/],
  ['map -r', /FS0:/],
  [`setvar Probe -guid ${GUID} -bs -nv =0102`, /^/],
  ['dmpstore -all', /:Probe' DataSize = 0x02\n +00000000: 01 02/],
] as const;

function masked(text) {
  return text
    .replace(/(Ctrl|Handle )\[[0-9A-F]+\]/g, '$1[HANDLE]')
    .replace(/^ ?[0-9A-F]{1,2}(: | (?=[0-9A-F]{8} ))/gm, 'HANDLE ')
    .replace(/BlkIo [0-9A-F]+|MemoryMapped\(.*\)/g, 'ADDRESS')
    .replace(/^Variable .*:MemoryTypeInformation'.*\n( .*\n)*/m, '');
}

async function answers(command, args) {
  const running = promisify(execFile)(command, args, { timeout: 300_000, maxBuffer: 1 << 28 });
  running.child.stdin.end();
  return plainText((await running).stdout)
    .split(/^Shell> /m)
    .slice(1);
}

describe('the Shell answers as it does under QEMU', () => {
  let ours, theirs;
  before(async () => {
    const script = [...SCRIPT.map(([line]) => line), 'reset -s', ''].join('\r\n');
    const disk = fatDisk({ 'startup.nsh': script, 'hello.txt': 'Hello, disk\n' });
    const run = [path.join(ROOT, 'dist/bringup.js'), 'run', '--firmware', FIRMWARE, '--real', 'all'];
    const drive = ['-drive', `if=none,id=d,file=${disk},format=raw,snapshot=on`, '-device', 'virtio-blk-pci,drive=d'];
    [ours, theirs] = await Promise.all([
      answers(process.execPath, [...run, '--device', `virtio-blk-pci,file=${disk}`]),
      answers('qemu-system-aarch64', [...QEMU_ARGS, '-boot', 'menu=on,splash-time=0', ...drive]),
    ]);
  });

  SCRIPT.forEach(([line, expected], index) =>
    test(line, () => {
      assert.ok(ours[index].startsWith(line), ours[index]);
      assert.match(ours[index], expected);
      assert.equal(masked(ours[index]), masked(theirs[index]));
    }),
  );
});
