import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { plainText } from '../support/qemu';
import { fatDisk, FIRMWARE, launch, temporaryFolder } from '../support/session';
import { shell, typing, WHOLE } from './support';

const running = ({ session }, kind) => session.drivers().flatMap((each) => (each.kind === kind ? each.name : []));

test('the real network stack takes a lease and pings the peer, before BDS has tried any boot option', () => {
  const lines = ['ifconfig -s eth0 dhcp\r', 'stall 5000000\r', 'ifconfig -l eth0\r', 'ping -n 2 10.0.2.2\r'];
  const run = shell({ devices: ['virtio-net-pci'] }, ...lines);
  assert.doesNotMatch(run.text, /PXE|BdsDxe/);
  assert.match(run.text, /ipv4 address : 10\.0\.2\.15/);
  assert.match(run.text, /2 packets transmitted, 2 received/);
  assert.deepEqual([run.status, running(run, 'model')], [0, ['ArmCpuDxe']]);
});

test('a PXE boot that polls for minutes skips them', () => {
  const skip = ['HttpBootDxe', 'Dhcp6Dxe'];
  const { output, session } = launch({ ...WHOLE, devices: ['virtio-net-pci'], skip, checks: false });
  assert.match(plainText(output), /PXE-E16[^]*Shell> /);
  assert.ok(session.machine.clock.now > 100 * session.core.cpu.retired);
});

test('a model driver with no twin in the volume runs only for a device that needs it', () => {
  const run = launch({
    ...WHOLE,
    devices: [`ufs,file=${fatDisk({ 'a.txt': 'on UFS' })}`],
    commands: ['type fs0:\\a.txt'],
  });
  assert.match(run.output, /on UFS/);
  assert.deepEqual(running(run, 'model').sort(), ['ArmCpuDxe', 'UfsPassThruDxe', 'UfsPciHcDxe']);
});

test('variables are kept in a file, and only with write=on', () => {
  const file = path.join(temporaryFolder(), 'variables.fd');
  fs.writeFileSync(file, Buffer.alloc(1 << 20, 0xff));
  const setvar = (write, value) => {
    const line = 'setvar Kept -guid 6a1e8b42-55c0-4d0e-9b3a-7f21c4d8e905';
    const devices = [`pflash,file=${file},write=${write}`];
    return shell({ devices, checks: false }, `${line}\r`, `${line} -bs -nv =${value}\r`).text;
  };
  assert.match(setvar('on', 'c0de'), /Unable to get/);
  const stored = fs.readFileSync(file);
  assert.match(setvar('off', 'beef'), /^C0 DE/m);
  assert.ok(stored.equals(fs.readFileSync(file)));
});

test('the Shell takes arguments, and brings the services that it needs to the model drivers', () => {
  const devices = [`virtio-blk-pci,file=${fatDisk({ 'a.txt': 'some text' })}`];
  const run = launch({
    firmware: FIRMWARE,
    devices,
    app: 'Shell',
    args: ['-nostartup', '-exit', 'type', 'fs0:\\a.txt'],
  });
  assert.match(plainText(run.output), /^some text/m);
  assert.equal(run.status, 0, run.messages.join('\n'));
  assert.ok(running(run, 'real').includes('HiiDatabase') && running(run, 'model').includes('Fat'));
});

test("an xterm's editing keys work, on the real console and on the model's", () => {
  const [home, right, remove, end, backspace] = ['\x1b[1~', '\x1bOC', '\x1b[3~', '\x1b[F', '\x7f'];
  const keys = ['echo bcdx', backspace, home, right.repeat(5), remove, end, 'e\r'];
  for (const real of [['all'], []]) assert.match(shell({ real, checks: false }, ...keys).text, /\ncde\n/);
});

test('the whole volume runs the same with checks on and off', () => {
  const [on, off] = [true, false].map((checks) => {
    const { session, output } = launch({ ...WHOLE, checks }, { keyboard: typing('ver\r') });
    const { clock, events, memory } = session.machine;
    return [output, clock.now, events.count, memory.digest()];
  });
  assert.match(plainText(on[0]), /Shell> ver\nUEFI Interactive Shell/);
  assert.deepEqual(on, off);
});

test('a launch that has only `finally` commands takes over from the real BDS', () => {
  const { status, output } = launch({ ...WHOLE, checks: false, finally: ['echo At last'] });
  assert.equal(status, 0);
  assert.match(output, /At last\n$/);
});
