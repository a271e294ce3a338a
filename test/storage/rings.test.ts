// What the debugger is shown: the Rings view at a doorbell, and the signals.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SimpleNetwork } from '../../src/uefi/protocols/simple-network';
import { launch } from '../support/session';
import { fatDisk } from './disks';

const disk = fatDisk();
const lines = (nodes) =>
  nodes.flatMap(({ label, description, children = [] }) => [`${label} | ${description}`, ...lines(children)]);

/** Runs `action`, and takes the view as the named register is written. */
function atDoorbell(device, doorbell, action) {
  const run = launch({ devices: [device] });
  const { machine } = run.session;
  const seen = { views: [], signals: [] };
  machine.events.on('signal', (signal) => seen.signals.push(signal));
  machine.events.on('mmio', ({ write, target, register }) => {
    if (!write || `${target.name}.${register?.name}` !== doorbell) return;
    const events = machine.events.count;
    seen.views.push(lines(run.session.view('rings')).join('\n'));
    assert.equal(machine.events.count, events);
  });
  action(run);
  return { ...seen, after: lines(run.session.view('rings')).join('\n') };
}

for (const [device, doorbell, request, piece] of [
  [
    'virtio-blk-pci',
    'virtio-blk0.QUEUE_NOTIFY',
    'READ sector 16, 1 KB',
    /descriptor 1 \| 0x\w+, 1024 bytes, device writes/,
  ],
  [
    'virtio-blk-pci,disable-legacy=on',
    'virtio-blk0.QUEUE_NOTIFY',
    'READ sector 16, 1 KB',
    /descriptor 0 \| 0x\w+, 16 bytes, device reads/,
  ],
  [
    'virtio-blk-device,id=boot',
    'boot.QUEUE_NOTIFY',
    'READ sector 16, 1 KB',
    /descriptor 2 \| 0x\w+, 1 byte, device writes/,
  ],
  [
    'virtio-scsi-pci',
    'virtio-scsi0.QUEUE_NOTIFY',
    '0:0 READ_10 LBA 16, 2 blocks [28 00 00 00 00 10 00 00 02 00]',
    /108 bytes/,
  ],
  [
    'pvscsi',
    'pvscsi0.KICK_RW_IO',
    '0:0 READ_10 LBA 16, 2 blocks [28 00 00 00 00 10 00 00 02 00]',
    /completion ring \| 0 unread/,
  ],
  [
    'ufs',
    'ufs0.UTRLDBR',
    'LUN 0 READ_10 LBA 16, 2 blocks [28 00 00 00 00 10 00 00 02 00]',
    /PRDT entry 0 \| 0x\w+, 8192 bytes/,
  ],
]) {
  test(`${device} shows a request as pending at ${doorbell}, and then as completed`, () => {
    const { views, after, signals } = atDoorbell(`${device},file=${disk}`, doorbell, (run) =>
      run.execute('dblk blk0 10 2'),
    );
    assert.ok(views[0].includes(`${request} | pending`), views[0]);
    assert.match(views[0], piece);
    assert.ok(
      after.includes(`${request} | ${request.includes('sector') ? 'OK' : 'GOOD'}`) && after.includes('0 pending'),
      after,
    );
    const name = doorbell.split('.')[0];
    assert.deepEqual(
      signals.map(({ kind }) => kind),
      request.includes('sector') ? ['kick', 'completion'] : ['kick', 'scsi', 'completion'],
    );
    assert.ok(signals.every(({ tags }) => tags.includes(name)));
    if (signals.length === 3)
      assert.deepEqual([signals[1].tags, signals[1].values.lba], [[name, 'READ_10', 0x28], 16n]);
  });
}

test('a failed command shows its sense key', () => {
  const { after, signals } = atDoorbell(`pvscsi,file=${disk}`, '', (run) => {
    run.session.machine.injects = () => true;
    run.execute('dblk blk0');
  });
  assert.match(after, /CHECK_CONDITION: MEDIUM_ERROR, UNRECOVERED_READ_ERROR/);
  assert.ok(signals.at(-1).tags.includes('failed'));
});

test('a frame shows its Ethernet header', () => {
  const arp = Buffer.from(
    'ffffffffffff52540012345608060001080006040001525400123456' + '0a00020f0000000000000a000202',
    'hex',
  );
  const { views, after } = atDoorbell('virtio-net-pci', 'virtio-net0.QUEUE_NOTIFY', (run) =>
    run.within((dxe) => {
      const network = dxe.locate(SimpleNetwork);
      network.Start();
      network.Initialize(0, 0);
      network.Transmit(0, arp.length, dxe.allocateCopy(arp), null, null, null);
      dxe.bs.Stall(1000);
    }),
  );
  assert.ok(
    views[1].includes('52:54:00:12:34:56 > ff:ff:ff:ff:ff:ff, ARP request 10.0.2.15 > 10.0.2.2, 42 bytes | pending'),
  );
  assert.match(after, /receiveq \| 63 posted[^]*ARP reply 10\.0\.2\.2 > 10\.0\.2\.15, 60 bytes \| received/);
});
