// Whatever a guest puts in a ring, the device either serves it or stops with a message, and a reset cures it.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { fileOf, noise } from './disks';
import {
  chainOf,
  CONFIG,
  descriptor,
  enablePci,
  INDIRECT,
  MEMORY_BAR,
  model,
  NEXT,
  pack,
  pvscsi,
  RAM,
  ufs,
  virtio,
  WRITE,
} from './rig';

const RUNS = { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 200) };
const image = fileOf('noise.img', noise(65536));
const [HEADER, TABLE, ANSWER, DATA] = [0x100000, 0x100040, 0x101000, 0x200000].map((offset) => RAM + offset);
const byte = fc.oneof(fc.nat(255), fc.nat(8), fc.constantFrom(0x40, 0x80, 0xff));
const editsIn = (...ranges) =>
  fc.array(
    fc.tuple(fc.oneof(...ranges.map(([start, length]) => fc.nat(length - 1).map((offset) => start + offset))), byte),
    { minLength: 1, maxLength: 5 },
  );

/** `attempt` sets up a sound request, calls `damage`, kicks, and says whether the request was finished. */
async function survive(rig, edits, attempt) {
  const counts = { served: 0, refused: 0 };
  const run = async (changes) => {
    rig.problems.length = 0;
    const finished = await attempt(async () => {
      for (const [address, value] of changes) await rig.store(address, Buffer.from([value]));
      rig.machine.view('rings');
    });
    const [{ description, children }] = rig.machine.view('rings');
    const broken = description.endsWith('broken');
    if (broken) assert.ok(rig.problems.at(-1).message.includes(children[0].description));
    counts[broken ? 'refused' : 'served']++;
    return finished;
  };
  await fc.assert(
    fc.asyncProperty(edits, async (changes) => void (await run(changes))),
    RUNS,
  );
  assert.ok(counts.served > 10 && counts.refused > 10, JSON.stringify(counts));
  assert.deepEqual([await run([]), rig.problems], [true, []]);
  rig.close();
}

const SCSI_READ = Buffer.from('28000000000100000200', 'hex');

for (const [device, index, header, pieces] of [
  [
    `virtio-blk-pci,file=${image}`,
    0,
    pack([8, 0], [8, 1]),
    [
      [HEADER, 16],
      [DATA, 512, WRITE],
      [ANSWER, 1, WRITE],
    ],
  ],
  [
    `virtio-scsi-pci,file=${image}`,
    2,
    pack([8, 1], Buffer.alloc(11), SCSI_READ),
    [
      [HEADER, 51],
      [ANSWER, 108, WRITE],
      [DATA, 1024, WRITE],
    ],
  ],
  [
    `virtio-scsi-pci,file=${image}`,
    0,
    pack([4, 0], [4, 5], [8, 1]),
    [
      [HEADER, 24],
      [ANSWER, 1, WRITE],
    ],
  ],
  [
    'virtio-net-pci',
    1,
    Buffer.alloc(12),
    [
      [HEADER, 12],
      [DATA, 60],
    ],
  ],
]) {
  test(`queue ${index} of ${device.split(',')[0]}`, async () => {
    const rig = model([device]);
    const driver = virtio(rig, 'modern');
    const table = RAM + 0x10000 * (index + 1);
    const edits = editsIn([table, 48], [table + 128, 8], [HEADER, 32], [TABLE, 48]);
    let round = 0;
    await survive(rig, edits, async (damage) => {
      await driver.negotiate(1 << 28);
      const queue = await driver.queue(index);
      await driver.start();
      await rig.store(HEADER, pack(Buffer.concat([header], 64), chainOf(pieces)));
      await queue.offer(round++ % 2 ? chainOf(pieces) : descriptor(TABLE, 16 * pieces.length, INDIRECT));
      await damage();
      await queue.kick();
      rig.machine.clock.advance(1e6);
      assert.equal((await driver.get('status')) === 0x4f, rig.machine.view('rings')[0].description.endsWith('broken'));
      return (await rig.load(queue.used + 2, 2)).readUInt16LE() === 1;
    });
  });
}

test('PVSCSI', async () => {
  const rig = model([`pvscsi,file=${image}`]);
  const driver = pvscsi(rig);
  await enablePci(rig);
  await survive(rig, editsIn([driver.state, 24], [driver.state + 4096, 72], [TABLE, 32]), async (damage) => {
    await driver.command(1);
    await driver.setUpRings();
    await driver.send({ cdb: Buffer.alloc(6) });
    await rig.store(TABLE, pack([8, DATA], [8, 512], [8, DATA], [8, 512]));
    await driver.offer({ cdb: SCSI_READ, address: TABLE, length: 1024, flags: 9 });
    await rig.store(driver.state + 4096, await rig.load(driver.state + 4096 + 128, 128));
    await damage();
    await rig.store(driver.state + 4096 + 128, await rig.load(driver.state + 4096, 128));
    await driver.kick();
    rig.machine.clock.advance(1e6);
    return (await rig.read(MEMORY_BAR + 0x100c)) === 1;
  });
});

test('UFS', async () => {
  const rig = model([`ufs,file=${image}`]);
  const { list, command } = await ufs(rig);
  await survive(rig, editsIn([list, 32], [command, 32], [command + 256, 16]), async (damage) => {
    const host = await ufs(rig);
    const request = { cdb: SCSI_READ, expected: 8192, prdt: [[DATA, 8192]] };
    await host.send(request);
    await host.offer(request);
    await damage();
    rig.machine.clock.advance(1e6);
    return (await rig.read(MEMORY_BAR + 0x58)) === 0;
  });
});

test('any writes to any registers', async () => {
  const value = fc.oneof(fc.nat(20), fc.nat(0xffff), fc.constantFrom(RAM, RAM / 4096, 0xffff_ffff));
  for (const device of [
    `virtio-scsi-pci,file=${image}`,
    `virtio-blk-pci,file=${image}`,
    'virtio-net-device',
    `pvscsi,file=${image}`,
    `ufs,file=${image}`,
  ]) {
    const rig = model([device]);
    if (!device.endsWith('device')) await enablePci(rig);
    await rig.store(RAM, noise(65536));
    const name = rig.machine.view('rings')[0].label;
    const registers = rig.machine.banks
      .filter((bank) => bank.name === name)
      .flatMap((bank) => Object.values(bank.map.registers).map((each) => [bank, each]));
    const property = fc.property(
      fc.array(fc.tuple(fc.constantFrom(...registers.keys()), value), { minLength: 20, maxLength: 40 }),
      (writes) => {
        for (const [which, written] of writes) {
          const [bank, { offset, size }] = registers[which];
          bank.write(offset, size, written);
          rig.machine.clock.advance(1000);
        }
        assert.equal(rig.machine.view('rings').length, 1);
      },
    );
    fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns / 2 });
    assert.ok(rig.problems.length > 0, device);
  }
});

test('the indices of a virtqueue wrap at 16 bits', async () => {
  const rig = model([`virtio-blk-pci,file=${image},queue-size=1024`]);
  const driver = virtio(rig, 'legacy');
  await driver.negotiate(0);
  const queue = await driver.queue(0);
  await rig.store(HEADER, pack([8, 4], [8, 0]));
  const heads = Array.from({ length: 1024 }, (_, index) => (2 * index) % 1024);
  const chains = heads
    .slice(0, 512)
    .map((head) => pack(descriptor(HEADER, 16, NEXT, head + 1), descriptor(ANSWER, 1, WRITE)));
  await queue.offer(pack(...chains));
  await rig.store(queue.available + 4, pack(...heads.map((head) => [2, head])));
  for (let count = 500; count <= 66000; count += 500) {
    await rig.store(queue.available + 2, pack([2, count]));
    await queue.kick();
    await rig.until(async () => (await rig.load(queue.used + 2, 2)).readUInt16LE() === count % 65536);
  }
  assert.deepEqual(rig.problems, []);
});

test('mistakes of protocol are named', async () => {
  const rig = model([`virtio-blk-pci,file=${image},iommu_platform=on`]);
  const driver = virtio(rig, 'modern');
  const last = () => rig.problems.at(-1).message;
  await driver.negotiate(0);
  assert.deepEqual(
    [await driver.get('status'), /refuses a driver that does not accept VIRTIO_F_IOMMU_PLATFORM/.test(last())],
    [3, true],
  );
  await driver.negotiate(1 << 5, 3);
  assert.match(last(), /accepted RO, which the device does not offer/);
  await driver.set('notify', 0);
  assert.match(last(), /a kick of requestq, which the driver has not set up/);
  const queue = await driver.queue(0);
  await rig.write(CONFIG + 4, 2, 2);
  await queue.kick();
  assert.match(last(), /before DRIVER_OK/);
  rig.machine.clock.advance(1e6);
  assert.match(last(), /bus mastering is off/);
});

test('each kind of mistake has its code', async () => {
  const rig = model([`virtio-blk-pci,file=${image}`]);
  const driver = virtio(rig, 'modern');
  const codes = async (action) => {
    await driver.negotiate(0);
    await action();
    rig.machine.clock.advance(1e6);
    return rig.problems.splice(0).map(({ code }) => code.replace('rings/', ''));
  };
  const offering = (...tables) =>
    codes(async () => {
      const queue = await driver.queue(0);
      await driver.start();
      for (const table of tables) await queue.offer(table);
      await queue.kick();
    });
  const flush = (size) =>
    chainOf([
      [HEADER, size],
      [ANSWER, 1, WRITE],
    ]);
  await rig.store(HEADER, pack([8, 4], [8, 0]));
  assert.deepEqual(await offering(flush(16)), []);
  assert.deepEqual(await offering(flush(16), flush(16)), ['published-twice']);
  assert.deepEqual(await offering(flush(8)), ['short-descriptor']);
  assert.deepEqual(await offering(descriptor(HEADER, 16, NEXT, 0)), ['loop']);
  assert.deepEqual(await offering(descriptor(HEADER, 16, NEXT, 8)), ['out-of-range']);
  const after = (status, step) =>
    codes(async () => {
      for (const each of [0, status]) await driver.set('status', each);
      await step?.();
    });
  assert.deepEqual(await after(2), ['init-order']);
  assert.deepEqual(await after(1, () => driver.set('accepted', 0)), ['init-order']);
  assert.deepEqual(await after(1, () => driver.queue(0)), ['init-order']);
  assert.deepEqual(await codes(() => driver.start()), ['init-order']);
});
