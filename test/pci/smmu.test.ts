import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bareBoard } from '../boards/support';

const [SMMU, CB, DRAM] = [0xe0a0_0000, 0xe0a0_8000, 0x80_0000_0000];
const [FSR, FAR, FSYNR0] = [CB + 0x58, CB + 0x60, CB + 0x68];
const [TABLE, BLOCK, PAGE] = [3, 0x4c1, 0x4c3];
const STREAM = 5 << 3;

/** Context bank 0 takes every stream. Its first table is at the start of DRAM. */
function translating(tcr, aarch64) {
  const board = bareBoard('seattle', ['edu,addr=5']);
  const { write, machine } = board;
  write(0xf000_0004 + (STREAM << 12), 4, 2);
  write(SMMU + 0x800, 0xffff_0000);
  write(SMMU + 0x1800, Number(aarch64));
  write(CB + 0x20, DRAM % 2 ** 32);
  write(CB + 0x24, DRAM / 2 ** 32);
  write(CB + 0x30, tcr);
  write(CB, 0x67);
  write(SMMU, 0);
  const dma = board.port('edu0');
  const land = (address, write = false) => dma.translate({ address, length: 1, write, peek: false }).address;
  const entry = (table, index, value) => machine.memory.setPointer(DRAM + table + index * 8, value);
  return { ...board, dma, land, entry };
}

test('a 40-bit AArch32 walk starts in two concatenated tables', () => {
  const { land, entry } = translating(0x40 | 0x38, false);
  entry(0, 1, DRAM + 2 ** 30 + BLOCK);
  entry(0, 512, DRAM + BLOCK);
  assert.deepEqual([land(0x4000_1234), land(DRAM + 8)], [DRAM + 0x4000_1234, DRAM + 8]);
  assert.throws(() => land(2 ** 40), /TCR covers 40-bit addresses only/);
});

test('a table address may be written in one 64-bit access', () => {
  const { write, read, problems } = translating(0, true);
  write(CB + 0x20, DRAM + 0x2000, 8);
  assert.deepEqual([read(CB + 0x20, 8), problems], [DRAM + 0x2000, []]);
});

test('a transfer is split where its pages are apart, through four levels', () => {
  const { machine, dma, entry } = translating(0x80 | 16, true);
  [0, 0x1000, 0x2000].forEach((table) => entry(table, 0, DRAM + table + 0x1000 + TABLE));
  entry(0x3000, 1, DRAM + 0x9000 + PAGE);
  entry(0x3000, 2, DRAM + 0x5000 + PAGE);
  dma.write(0x1ffe, Uint8Array.of(1, 2, 3, 4));
  assert.deepEqual([machine.memory.u16(DRAM + 0x9ffe), machine.memory.u16(DRAM + 0x5000)], [0x201, 0x403]);
});

test('the 64 KB granule has 512 MB blocks', () => {
  const { land, entry } = translating(0x4000 | 0x40 | 24, true);
  entry(0, 3, DRAM + BLOCK);
  assert.equal(land(0x6123_4567), DRAM + 0x123_4567);
});

test('each kind of fault sets its bit, its address and its level, and the first is kept', () => {
  const { land, entry, read, write, signals } = translating(0x40 | 24, true);
  entry(0, 0, DRAM + 0x2000 + TABLE);
  entry(0x2000, 1, DRAM + BLOCK - 0x80);
  entry(0x2000, 2, DRAM + BLOCK - 0x400);
  entry(0x2000, 3, 0x1000 + TABLE);
  assert.equal(land(0x20_0000), DRAM);
  const cases = [
    [0x1000, /translation fault at level 2/, 2, 0x12],
    [0x20_0010, /permission fault at level 2 .* gives read-only/, 8, 0x12],
    [0x40_0000, /access flag fault/, 4, 0x12],
    [0x60_0000, /external fault at level 3 .* not in RAM/, 16, 0x13],
  ];
  for (const [address, message, status, syndrome] of cases) {
    assert.throws(() => land(address, true), message);
    assert.deepEqual([read(FSR), read(FAR), read(FSYNR0), read(SMMU + 0x1400)], [status, address, syndrome, STREAM]);
    assert.throws(() => land(0x3000));
    assert.deepEqual([read(FSR), read(FAR)], [2 ** 31 + status, address]);
    write(FSR, 0xffff_ffff);
  }
  assert.deepEqual(signals.find(({ kind }) => kind === 'smmu').tags, ['fault', 'translation', STREAM]);
});

test('a fault holds the context interrupt until it is cleared, and looking causes none', () => {
  const { dma, land, read, write } = translating(0x40 | 24, true);
  const pending = () => (read(0xe111_0200 + (365 >> 5) * 4) >> (365 % 32)) & 1;
  assert.deepEqual([dma.peek(0x1000, 4), read(FSR), pending()], [undefined, 0, 0]);
  assert.throws(() => land(0x1000));
  assert.equal(pending(), 1);
  write(FSR, 2);
  assert.equal(pending(), 0);
});

test('streams are matched under a mask, and may bypass or fault', () => {
  const { land, read, write } = translating(0x40 | 24, true);
  write(SMMU + 0x800, 0x8007_0000 + STREAM + 8);
  assert.equal(land(DRAM), DRAM, 'an unmatched stream bypasses');
  write(SMMU, 1 << 10);
  assert.throws(() => land(DRAM), /global fault \(USF\)/);
  assert.deepEqual([read(SMMU + 0x48), read(SMMU + 0x54)], [2, STREAM]);
  write(SMMU + 0x804, 0x8007_0000 + STREAM + 3);
  write(SMMU + 0xc04, 1 << 16);
  assert.equal(land(DRAM), DRAM);
  write(SMMU + 0x808, 0x8000_0000 + STREAM);
  assert.throws(() => land(DRAM), /matches SMR\[1\] and SMR\[2\]/);
});
