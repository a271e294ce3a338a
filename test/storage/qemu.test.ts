// The same bus accesses go to Bringup's devices and to QEMU's, and all that comes back must agree.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileOf, noise } from './disks';
import { chainOf, CONFIG, descriptor, enablePci, INDIRECT, MEMORY_BAR, MMIO_SLOT, model, NEXT, pack } from './rig';
import { pvscsi, qemu, RAM, virtio, WRITE } from './rig';

const [HEADER, ANSWER, TABLE, DATA] = [0x100000, 0x101000, 0x102000, 0x200000].map((offset) => RAM + offset);
const SECTORS = 2048;
const INDIRECT_DESC = 1 << 28;
const EVENT_IDX = 1 << 29;
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const image = () => fileOf('noise.img', noise(SECTORS * 512));
const drive = (extra = '') => ['-drive', `if=none,id=disk,format=raw,file=${image()}${extra}`];

/** Returns what both gave. */
async function compare(ours, theirs, sequence) {
  const notes = [];
  for (const rig of [model([ours].flat()), qemu(theirs)]) {
    const seen = {};
    notes.push(seen);
    try {
      await sequence(rig, (name, value) => (seen[name] = Buffer.isBuffer(value) ? value.toString('hex') : value));
    } finally {
      rig.close();
    }
  }
  assert.deepEqual(notes[0], notes[1]);
  return notes[0];
}

/** Bringup's and QEMU's spelling of one transport. QEMU's optional features that Bringup lacks are turned off. */
function spell(stem, transport, options = '', theirOptions = '') {
  const theirs = `${options}${theirOptions},queue_reset=off`;
  if (transport.startsWith('mmio')) {
    const legacy = `force-legacy=${transport === 'mmio1' ? 'on' : 'off'}`;
    return [
      `${stem}-device,${legacy}${options}`,
      ['-global', `virtio-mmio.${legacy}`, '-device', `${stem}-device${theirs}`],
    ];
  }
  const only = transport === 'modern' ? ',disable-legacy=on' : '';
  return [`${stem}-pci${only}${options}`, ['-device', `${stem}-pci,vectors=0${only}${theirs}`]];
}

async function identify(rig, transport, note) {
  if (transport.startsWith('mmio')) {
    for (const slot of [MMIO_SLOT, MMIO_SLOT - 0x200]) {
      for (const offset of [0, 8, 12]) note(`register ${(slot + offset).toString(16)}`, await rig.read(slot + offset));
    }
    return note('version', await rig.read(MMIO_SLOT + 4));
  }
  for (const offset of [0, 8, 0x2c]) note(`config ${offset}`, await rig.read(CONFIG + offset));
  const regions = {};
  for (let at = await rig.read(CONFIG + 0x34, 1); at; at = await rig.read(CONFIG + at + 1, 1)) {
    const type = await rig.read(CONFIG + at + 3, 1);
    if ((await rig.read(CONFIG + at, 1)) !== 9 || type > 4) continue;
    regions[type] = [];
    for (const offset of type === 2 ? [4, 8, 12, 16] : [4, 8, 12])
      regions[type].push(await rig.read(CONFIG + at + offset));
  }
  note('capabilities', regions);
}

const BLOCK_EXTRAS = ',drive=disk,discard=off,write-zeroes=off,config-wce=off';
/** GEOMETRY, which QEMU invents; SCSI and ANY_LAYOUT, which it varies by transport; its trap for drivers that accept all. */
const NOT_COMPARED = (1 << 4) | (1 << 7) | (1 << 27) | (1 << 30);

function blockRequests(rig, device, queue, note) {
  return async (name, type, sector, length, table = (pieces) => chainOf(pieces)) => {
    await rig.store(HEADER, pack([4, type], [4, 0], [8, sector]));
    await rig.store(ANSWER, Buffer.from([0xee]));
    await rig.store(DATA, type === 1 ? noise(length, name) : Buffer.alloc(length + 1, 0xaa));
    const data = length ? [[DATA, length, type === 1 ? 0 : WRITE]] : [];
    const used = await queue.send(await table([[HEADER, 16], ...data, [ANSWER, 1, WRITE]]));
    const [status] = await rig.load(ANSWER, 1);
    note(name, {
      used,
      status,
      isr: await device.takeInterrupt(),
      data: (await rig.load(DATA, length + 1)).toString('hex'),
    });
  };
}

for (const transport of ['legacy', 'modern', 'mmio1', 'mmio2']) {
  test(`virtio-rng over ${transport}`, async () => {
    await compare(...spell('virtio-rng', transport), async (rig, note) => {
      await identify(rig, transport, note);
      const device = virtio(rig, transport);
      const [low, high] = await device.negotiate(0);
      const queue = await device.queue(0);
      await device.start();
      note('set up', [low & ~NOT_COMPARED, high, queue.most]);
      note('used', await queue.send(chainOf([[DATA, 40, WRITE]])));
    });
  });

  test(`virtio-blk over ${transport}`, async () => {
    const [ours, theirs] = spell('virtio-blk', transport, ',serial=ABC123', BLOCK_EXTRAS);
    const seen = await compare(`${ours},file=${image()}`, [...drive(), ...theirs], async (rig, note) => {
      await identify(rig, transport, note);
      const device = virtio(rig, transport);
      const [low, high] = await device.negotiate(INDIRECT_DESC | (1 << 9));
      note('features', [low & ~NOT_COMPARED, high]);
      for (const offset of [0, 4, 8, 12, 20, 24, 28]) note(`field ${offset}`, await device.config(offset, 4));
      const queue = await device.queue(0);
      await device.start();
      note('queue', [queue.most, await device.get('status')]);
      const request = blockRequests(rig, device, queue, note);
      await request('read', 0, 3, 1024);
      await request('write', 1, 7, 1536);
      await request('read back', 0, 6, 2560);
      await request('last sector', 0, SECTORS - 1, 512);
      await request('past the end', 0, SECTORS - 1, 1024);
      await request('write past the end', 1, 2n ** 60n, 512);
      await request('part of a sector', 0, 0, 100);
      await request('flush', 4, 0, 0);
      await request('id', 8, 0, 20);
      await request('unknown', 0x40, 0, 0);
      await request('indirect', 0, 9, 512, async (pieces) => {
        await rig.store(TABLE, chainOf(pieces));
        return descriptor(TABLE, 48, INDIRECT);
      });
      await request('split', 0, 9, 512, ([, , status]) =>
        chainOf([[HEADER, 6], [HEADER + 6, 10], [DATA, 1, WRITE], [DATA + 1, 511, WRITE], status]),
      );
      await rig.store(queue.available, pack([2, 1]));
      await request('no interrupt', 0, 0, 512);
      await device.set('select', 5);
      note('absent queue', await device.get('most'));
      await device.set('status', 0);
      note('after reset', [
        await device.get('status'),
        await device.get('isr'),
        await device.get(device.modern ? 'enable' : 'page'),
      ]);
    });
    assert.equal(seen.read.data, `${noise(2560).subarray(1536).toString('hex')}aa`);
    assert.deepEqual([seen['past the end'].status, seen.unknown.status, seen['no interrupt'].isr], [1, 2, 0]);
  });
}

test('virtio-blk with large blocks, a topology, two queues, event indices and no writing', async () => {
  const options =
    ',logical_block_size=4096,physical_block_size=16384,min_io_size=8192,opt_io_size=65536,num-queues=2,queue-size=64';
  const [ours, theirs] = spell('virtio-blk', 'modern', options, BLOCK_EXTRAS);
  const seen = await compare(
    `${ours},readonly=on,file=${image()}`,
    [...drive(',readonly=on'), ...theirs],
    async (rig, note) => {
      const device = virtio(rig, 'modern');
      note('features', (await device.negotiate(EVENT_IDX | (1 << 12)))[0] & ~NOT_COMPARED);
      for (const offset of [0, 12, 20, 24, 28]) note(`field ${offset}`, await device.config(offset, 4));
      note('queues', [await device.config(34, 2), await rig.read(MEMORY_BAR + 0x12, 2)]);
      await device.queue(0);
      const queue = await device.queue(1);
      await device.start();
      const request = blockRequests(rig, device, queue, note);
      await request('read', 0, 8, 4096);
      await rig.store(queue.available + 4 + 2 * queue.size, pack([2, 2]));
      await request('misaligned', 0, 1, 4096);
      await request('write', 1, 0, 4096);
      await request('small', 0, 0, 512);
    },
  );
  assert.deepEqual(
    [seen.read, seen.misaligned, seen.write, seen.small].map(({ status, isr }) => [status, isr]),
    [
      [0, 1],
      [1, 0],
      [1, 1],
      [1, 0],
    ],
  );
});

test('malformed chains leave virtio-blk needing a reset, which cures it', async () => {
  const [ours, theirs] = spell('virtio-blk', 'modern', '', BLOCK_EXTRAS);
  const status = descriptor(ANSWER, 1, WRITE);
  const cases = {
    loop: [pack(descriptor(HEADER, 16, NEXT, 1), descriptor(DATA, 512, NEXT, 0))],
    'next out of range': [descriptor(HEADER, 16, NEXT, 8)],
    'head out of range': [status, 9],
    'empty buffer': [
      chainOf([
        [HEADER, 16],
        [DATA, 0, WRITE],
        [ANSWER, 1, WRITE],
      ]),
    ],
    'read after write': [
      chainOf([
        [HEADER, 16],
        [DATA, 512, WRITE],
        [ANSWER, 1],
      ]),
    ],
    'short header': [
      chainOf([
        [HEADER, 8],
        [ANSWER, 1, WRITE],
      ]),
    ],
    'no status': [descriptor(HEADER, 16)],
    'odd indirect table': [descriptor(TABLE, 20, INDIRECT)],
  };
  const seen = await compare(`${ours},file=${image()}`, [...drive(), ...theirs], async (rig, note) => {
    const device = virtio(rig, 'modern');
    for (const [name, [table, head]] of [...Object.entries(cases), ['cured', []]]) {
      await device.negotiate(INDIRECT_DESC);
      const queue = await device.queue(0);
      await device.start();
      if (!table) return blockRequests(rig, device, queue, note)(name, 0, 0, 512);
      await queue.offer(table, head);
      await queue.kick();
      await rig.until(async () => (await device.get('status')) !== 15);
      note(name, [await device.get('status'), (await device.takeInterrupt()) & 2, await rig.load(queue.used + 2, 2)]);
    }
  });
  assert.deepEqual([seen.loop[0], seen.cured.status], [0x4f, 0]);
});

/** Name, CDB, bytes of buffer (negative to write), and the address if it is not 0:0. */
const COMMANDS = [
  ['inquiry before the attention', '12 00 00 00 04 00', 4],
  ['unit attention', '00 00 00 00 00 00', 0],
  ['ready', '00 00 00 00 00 00', 0],
  ['no sense', '03 00 00 00 12 00', 18],
  ['capacity 10', '25 00 00000000 00 0000 00', 8],
  ['capacity 16', '9e 10 0000000000000000 0000000e 00 00', 14],
  ['read 6', '08 000005 01 00', 512],
  ['write 10', '2a 00 00000010 00 0002 00', -1024],
  ['read 10', '28 00 0000000f 00 0003 00', 1536],
  ['write 16', '8a 00 00000000000007ff 00000001 00 00', -512],
  ['read 16', '88 00 00000000000007fe 00000002 00 00', 1024],
  ['read 12', 'a8 00 00000001 00000001 00 00', 512],
  ['short read', '25 00 00000000 00 0000 00', 64],
  ['out of range', '28 00 000007ff 00 0002 00', 1024],
  ['synchronize', '35 00 00000000 00 0000 00', 0],
  ['unknown opcode', '06 00 00 00 00 00', 0],
  ['unknown page', '12 01 77 00 40 00', 64],
  ['luns', 'a0 00 00 000000 00000040 00 00', 64],
  ['absent lun', '12 00 00 00 01 00', 1, 0, 1],
  ['absent lun is not ready', '00 00 00 00 00 00', 0, 0, 1],
  ['absent target', '12 00 00 00 24 00', 36, 1],
  ['cd-rom', '12 00 00 00 02 00', 2, 3],
  ['cd-rom attention', '00 00 00 00 00 00', 0, 3],
  ['cd-rom is empty', '00 00 00 00 00 00', 0, 3],
];
/** QEMU's PVSCSI has only LUN 0, so these are for virtio-scsi. */
const SPARSE_COMMANDS = [
  ['absent lun 0', '12 00 00 00 01 00', 1, 5],
  ['luns of a sparse target', 'a0 00 00 000000 00000018 00 00', 24, 5],
  ['overrun', '28 00 00000000 00 0002 00', 512],
];
const [CD, SPARSE] = ['scsi-cd,scsi-id=3', 'scsi-cd,scsi-id=5,lun=2'];
const THEIR_UNITS = ['-device', 'scsi-hd,drive=disk', '-device', CD];

for (const transport of ['modern', 'mmio1']) {
  test(`virtio-scsi over ${transport}`, async () => {
    const [ours, theirs] = spell('virtio-scsi', transport, '', ',hotplug=off,param_change=off');
    const seen = await compare(
      [`${ours},file=${image()}`, CD, SPARSE],
      [...drive(), ...theirs, ...THEIR_UNITS, '-device', SPARSE],
      async (rig, note) => {
        await identify(rig, transport, note);
        const device = virtio(rig, transport);
        note('features', (await device.negotiate(0))[0] & ~NOT_COMPARED);
        for (let offset = 0; offset < 36; offset += 4) note(`field ${offset}`, await device.config(offset, 4));
        const [control, , queue] = [await device.queue(0), await device.queue(1), await device.queue(2)];
        await device.start();
        const lunField = (target, lun) => Buffer.from([1, target, 0x40, lun, 0, 0, 0, 0]);
        const run = async ([name, cdb, length, target = 0, lun = 0]) => {
          await rig.store(HEADER, Buffer.concat([lunField(target, lun), Buffer.alloc(11), hex(cdb)], 51));
          await rig.store(ANSWER, Buffer.alloc(108));
          await rig.store(DATA, noise(2048, name));
          const [request, answer] = [
            [HEADER, 51],
            [ANSWER, 108, WRITE],
          ];
          const pieces =
            length < 0
              ? [request, [DATA, -length], answer]
              : [request, answer, ...(length ? [[DATA, length, WRITE]] : [])];
          await queue.send(chainOf(pieces));
          note(name, (await rig.load(ANSWER, 30)).toString('hex'));
          note(`${name}: data`, await rig.load(DATA, Math.abs(length) + 1));
        };
        for (const command of [...COMMANDS, ...SPARSE_COMMANDS]) await run(command);
        for (const [name, subtype, target, lun] of [
          ['reset', 5, 0, 0],
          ['bad target', 5, 9, 0],
          ['bad lun', 5, 0, 4],
          ['abort', 0, 0, 0],
          ['aca', 2, 0, 0],
        ]) {
          await rig.store(HEADER, pack([4, 0], [4, subtype], lunField(target, lun), [8, 0]));
          note(`task ${name}`, [
            await control.send(
              chainOf([
                [HEADER, 24],
                [ANSWER, 1, WRITE],
              ]),
            ),
            await rig.load(ANSWER, 1),
          ]);
        }
        await run(['attention after the reset', '00 00 00 00 00 00', 0]);
      },
    );
    assert.match(seen['unit attention'], /^12000000000000000000020070000600.{16}29/);
  });
}

test('PVSCSI', async () => {
  const seen = await compare(
    [`pvscsi,file=${image()}`, CD],
    [...drive(), '-device', 'pvscsi', ...THEIR_UNITS],
    async (rig, note) => {
      for (const offset of [0, 8, 0x2c]) note(`config ${offset}`, await rig.read(CONFIG + offset));
      await enablePci(rig);
      const driver = pvscsi(rig);
      for (const code of [1, 0, 2, 7, 9, 10, 4, 3]) note(`command ${code}`, await driver.command(code));
      note('configuration', await driver.command(7, Buffer.alloc(24)));
      note('too many pages', await driver.setUpRings(33));
      note('rings', [await driver.setUpRings(), await rig.load(driver.state, 24)]);
      note('messages', [
        await driver.command(8, pack([8, 1], [8, RAM / 4096 + 9], Buffer.alloc(120))),
        await rig.load(driver.state + 128, 12),
      ]);
      await rig.write(MEMORY_BAR + 0x2010, 3);
      note('mask', await rig.read(MEMORY_BAR + 0x2010));
      const run = async ([name, cdb, length, target, lun], overrides = {}) => {
        await rig.store(DATA, noise(2048, name));
        const request = {
          cdb: hex(cdb),
          address: DATA,
          length: Math.abs(length),
          flags: length < 0 ? 16 : 8,
          target,
          lun,
        };
        const { moved: _qemuLeavesItZero, ...completion } = await driver.send({ ...request, ...overrides });
        note(name, completion);
        note(`${name}: data`, await rig.load(DATA, Math.abs(length) + 1));
      };
      for (const command of COMMANDS) await run(command);
      await rig.store(TABLE, pack([8, DATA + 700], [8, 324], [8, DATA], [8, 700]));
      await run(['list', '28 00 00000020 00 0002 00', 1024], { flags: 9, address: TABLE });
      for (const target of [0, 9]) note(`reset ${target}`, await driver.command(5, pack([4, target], [8, 0])));
      note('abort', await driver.command(6, Buffer.alloc(16)));
      await run(['attention after the reset', '00 00 00 00 00 00', 0]);
      for (let round = 0; round < 130; round++) await run(['after both rings wrap', '00 00 00 00 00 00', 0]);
    },
  );
  assert.deepEqual(
    [seen['absent target'].hostStatus, seen['short read'].hostStatus, seen['read 10'].hostStatus],
    [0x11, 0x12, 0],
  );
});

for (const transport of ['legacy', 'mmio2']) {
  test(`virtio-net over ${transport}, against QEMU's user networking with no way out`, async () => {
    const [ours, theirs] = spell('virtio-net', transport, '', `,netdev=n${transport === 'legacy' ? ',romfile=' : ''}`);
    const seen = await compare(ours, ['-netdev', 'user,id=n,restrict=on,ipv6=off', ...theirs], async (rig, note) => {
      await identify(rig, transport, note);
      const device = virtio(rig, transport);
      const macAndStatus = (1 << 5) | (1 << 16);
      note('features', (await device.negotiate(macAndStatus))[0] & macAndStatus);
      for (let offset = 0; offset < 8; offset++) note(`field ${offset}`, await device.config(offset, 1));
      const [receive, transmit] = [await device.queue(0), await device.queue(1)];
      await device.start();
      const header = device.modern ? 12 : 10;
      await receive.offer(
        chainOf([
          [ANSWER, header, WRITE],
          [DATA, 1514, WRITE],
        ]),
      );
      await receive.kick();
      await rig.store(HEADER, Buffer.alloc(header));
      await rig.store(
        TABLE,
        hex('ffffffffffff 525400123456 0806 0001 0800 0604 0001 525400123456 0a00020f 000000000000 0a000202'),
      );
      note(
        'sent',
        await transmit.send(
          chainOf([
            [HEADER, header],
            [TABLE, 42],
          ]),
        ),
      );
      note('padded', (await receive.finished()) >= header + 60);
      note('header', await rig.load(ANSWER, 10));
      note('reply', await rig.load(DATA, 42));
    });
    assert.match(seen.reply, /^52540012345652550a0002020806/);
  });
}
