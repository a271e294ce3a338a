import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Memory } from '../../src/machine/memory';
import { seeded } from './support';

const BASE = 0x80_0000_0000;

function sixteenGigabytes() {
  const memory = new Memory();
  memory.addRam(BASE, 2 ** 34);
  return memory;
}

test('reads, writes, fills and copies agree with a flat buffer, across chunks', () => {
  const memory = sixteenGigabytes();
  const flat = Buffer.alloc(0x4_0000);
  const random = seeded(1);
  const place = () => 0x1_0000 * (1 + random(2)) - random(random(2) ? 12 : 0x1_0000);
  for (let i = 0; i < 3000; i++) {
    const [to, from, length, value] = [place(), place(), random(random(8) ? 30 : 0x1_8000), random()];
    [
      () => (memory.setU16(BASE + to, value), flat.writeUInt16LE(value & 0xffff, to)),
      () => (memory.setU32(BASE + to, value), flat.writeUInt32LE(value, to)),
      () => (memory.setPointer(BASE + to, value * 999), flat.writeBigUInt64LE(BigInt(value * 999), to)),
      () => (memory.fill(BASE + to, length, value & 3), flat.fill(value & 3, to, to + length)),
      () => (memory.copy(BASE + to, BASE + from, length), flat.copyWithin(to, from, from + length)),
    ][random(5)]();
    assert.equal(memory.u64(BASE + from), flat.readBigUInt64LE(from));
  }
  assert.ok(flat.equals(memory.read(BASE, flat.length)));
});

test('only what is written takes room, and zeros do not change the digest', () => {
  const memory = sixteenGigabytes();
  const empty = memory.digest();
  memory.fill(BASE, 2 ** 30, 0);
  assert.equal(memory.u32(BASE + 2 ** 33), 0);
  memory.setU8(BASE + 2 ** 34 - 1, 0);
  assert.deepEqual([memory.mappedBytes, memory.digest()], [0x1_0000, empty]);
  memory.setU8(BASE, 1);
  assert.notEqual(memory.digest(), empty);
});

test('an access that leaves RAM fails whole', () => {
  const memory = sixteenGigabytes();
  assert.throws(() => memory.setU32(BASE + 2 ** 34 - 2, -1), {
    name: 'BadAddress',
    message: /write of 4 bytes at 0x83fffffffe/,
  });
  assert.equal(memory.u16(BASE + 2 ** 34 - 2), 0);
  assert.throws(() => memory.u8(0), { name: 'BadAddress' });
  assert.throws(() => memory.addRam(BASE - 1, 2), /overlaps/);
});

test('watches and shadows are exact', () => {
  const memory = sixteenGigabytes();
  const [first, second] = [0, 8].map((offset) => memory.watch(BASE + offset, 1, { write: true }));
  first();
  first();
  assert.deepEqual(
    [true, false].map((write) => memory.isWatched(BASE + 8, 1, write)),
    [true, false],
  );
  second();
  assert.equal(memory.isWatched(BASE, 1, true), false);
  memory.setShadow(BASE + 0xfffe, 4, 7);
  memory.setShadow(BASE + 0xfffe, 3, 0);
  assert.equal(memory.firstShadowed(BASE, 0x2_0000), BASE + 0x1_0001);
  assert.equal(memory.shadowAt(BASE + 0x1_0001), 7);
});
