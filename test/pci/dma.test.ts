// Each board's way of breaking DMA, and what a correct driver gets there.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { PciAttribute, PciIoOperation } from '../../src/uefi/protocols/pci-io';
import { Status } from '../../src/uefi/status';
import { ref } from '../../src/uefi/types';
import { buffers, edu, run as runChecked } from './support';

const { BusMasterRead, BusMasterWrite, BusMasterCommonBuffer } = PciIoOperation;
const { DUAL_ADDRESS_CYCLE } = PciAttribute;
const [GB, DRAM] = [2 ** 30, 0x80_0000_0000];
/** The checkers would name each mistake before the board could show what it does there. */
const run = (config) => runChecked({ ...config, checks: false });
const NO_SMMU = { board: 'seattle', skip: ['GenericSmmuStaticPciDmaDxe'] };

test('on Seattle the first 4 GB are remapped, and the rest is bounced', () => {
  const board = run({ board: 'seattle', devices: ['edu'] });
  const [device, low, high] = [edu(board), buffers(board, BigInt(DRAM + GB)), buffers(board)];
  assert.deepEqual(device.copy(low.to, low.from, 5), [low.from - DRAM, low.to - DRAM]);
  assert.ok(high.from > DRAM + 4 * GB && device.copy(high.to, high.from, 5).every((address) => address < 4 * GB));
  assert.deepEqual([low.arrived(), high.arrived(), board.findings(), board.session.view('dma')], [true, true, [], []]);

  const { address } = device.map(BusMasterWrite, high.to, 5);
  const [mapping] = board.session.dmaMappings.live;
  assert.deepEqual([mapping.hostAddress, mapping.deviceAddress, mapping.bounce], [high.to, address, DRAM + address]);
  assert.equal(device.map(BusMasterCommonBuffer, high.to, 5).status, Status.UNSUPPORTED);
});

test('on Seattle a driver that skips Map is saved by the identity map, up to 4 GB', () => {
  const debug = [];
  const board = run({ board: 'seattle', devices: ['edu,dma-bits=64'] });
  board.session.machine.events.on('debug', ({ text }) => debug.push(text));
  const [device, low, high] = [edu(board), buffers(board, BigInt(DRAM + GB)), buffers(board)];
  device.fetch(low.from, 5);
  device.store(low.to, 5);
  assert.deepEqual([low.arrived(), board.findings()], [true, []]);
  device.store(high.to, 5);
  assert.equal(high.arrived(), false);
  assert.match(
    board.findings()[0],
    /^dma\/smmu-fault: edu0 .* translation fault at level 1 in context bank 0: entry 527/,
  );
  assert.deepEqual(debug, [`SMMU context fault at 0x${high.to.toString(16)}: FSR TF, FSYNR0 0x11`]);
});

test('translate shows the walk and causes no fault, and ExitBootServices puts the SMMU in bypass', () => {
  const board = run({ board: 'seattle', devices: ['edu'] });
  assert.match(board.command('translate edu0 0'), /It fails: .* bus mastering is off/);
  edu(board);
  const walk = board.command('translate edu0 40001234 write');
  assert.match(walk, /Stream 0x0 matches SMR\[0\], which leads to context bank 0/);
  assert.match(walk, /Level 1: entry 1 at 0x\w+ = 0x00000080400007fd, a 1 GB block at 0x8040000000, read and write/);
  assert.match(walk, /It reaches RAM at 0x8040001234/);
  assert.match(board.command('translate edu0 100000000'), /Level 1: entry 4 .* invalid\nIt fails/);
  assert.match(board.command('translate edo0 0'), /Did you mean edu0\?/);
  const { bus } = board.session.machine;
  assert.deepEqual([bus.peek(0xe0a0_8058, 4), bus.peek(0xe0a0_0000, 4), board.findings()], [0, 0, []]);
  board.command('exit-boot-services');
  assert.equal(bus.peek(0xe0a0_0000, 4), 1);
});

test('on Seattle without the SMMU driver, a 32-bit device cannot do DMA at all', () => {
  const board = run({ ...NO_SMMU, devices: ['edu'] });
  const [device, { from, to, arrived }] = [edu(board), buffers(board)];
  assert.equal(device.map(BusMasterRead, from, 5).status, Status.OUT_OF_RESOURCES);
  assert.equal(device.io.AllocateBuffer(0, 4, 1, ref(0), 0n), Status.OUT_OF_RESOURCES);
  assert.match(board.findings()[0], /^dma\/no-reachable-memory: There is no 4 KB of free RAM below 0x100000000/);

  edu(board, DUAL_ADDRESS_CYCLE).copy(to, from, 5);
  assert.equal(arrived(), false, 'claiming 64 bits does not give it them');
  assert.match(
    board.findings().join('\n'),
    /dma\/truncated-address.*\ndma\/unreachable: edu0: DMA read of 0x\w{8} is not RAM/,
  );
});

test('on Seattle without the SMMU driver, a 64-bit device works', () => {
  const board = run({ ...NO_SMMU, devices: ['edu,dma-bits=64'] });
  const { from, to, arrived } = buffers(board);
  assert.deepEqual(edu(board, DUAL_ADDRESS_CYCLE).copy(to, from, 5), [from, to]);
  assert.deepEqual([arrived(), board.findings()], [true, []]);
});

test('on the Pi buffers above 3 GB are bounced, and fail if the limit is set too high', () => {
  for (const limit of [0xbfff_ffff, 0xffff_ffff]) {
    const board = run({ board: 'rpi4', devices: ['edu'], pcds: [`PcdDmaDeviceLimit=${limit}`] });
    const { from, to, arrived } = buffers(board);
    assert.ok(to > 3 * GB);
    edu(board).copy(to, from, 64);
    assert.equal(arrived(), limit < 3 * GB);
    assert.match(board.findings().join(), limit < 3 * GB ? /^$/ : /beyond the first 3 GB/);
  }
});

for (const [name, device] of [
  ['rpi4', 'edu'],
  ['armada-80x0', 'edu-platform,coherent=off'],
]) {
  test(`on ${name} a missed Map or Unmap gives stale data`, () => {
    const board = run({ board: name, devices: [device] });
    const [master, { from, to, arrived }] = [edu(board), buffers(board, BigInt(GB))];
    master.fetch(master.map(BusMasterRead, from, 64).address, 64);
    const target = master.map(BusMasterWrite, to, 64);
    master.store(target.address, 64);
    assert.deepEqual([target.address, arrived()], [to, false]);
    target.unmap();
    assert.deepEqual([arrived(), board.findings()], [true, []]);

    const second = buffers(board, BigInt(GB));
    master.fetch(second.from, 64);
    const again = master.map(BusMasterWrite, second.to, 64);
    master.store(again.address, 64);
    again.unmap();
    assert.equal(second.arrived(), false);
    assert.match(board.findings()[0], /^dma\/stale-data: edu0 read stale data/);
  });

  test(`on ${name} a common buffer is uncached, and what shares a line with a mapping survives`, () => {
    const board = run({ board: name, devices: [device] });
    const { ram } = board.dxe;
    const [master, { to, arrived }] = [edu(board), buffers(board, BigInt(GB))];
    const host = ref(0);
    assert.equal(master.io.AllocateBuffer(0, 4, 1, host, 0n), Status.SUCCESS);
    const shared = master.map(BusMasterCommonBuffer, host.value, 4096);
    ram.write(host.value, Buffer.from('fresh'));
    master.fetch(shared.address, 5);
    const target = master.map(BusMasterWrite, to, 5);
    ram.setU8(to + 9, 7);
    master.store(target.address, 5);
    target.unmap();
    assert.deepEqual([arrived(), ram.u8(to + 9), board.findings()], [true, 7, []]);
    shared.unmap();
    assert.equal(master.io.FreeBuffer(1, host.value), Status.SUCCESS);
    assert.equal(master.map(BusMasterCommonBuffer, host.value, 64).status, Status.UNSUPPORTED);
  });
}

test('a coherent non-discoverable device needs no maintenance, and goes above 4 GB only with DUAL_ADDRESS_CYCLE', () => {
  const board = run({ board: 'armada-70x0', devices: ['edu-platform,dma-bits=64'] });
  const { from, to, arrived } = buffers(board);
  for (const attributes of [0n, DUAL_ADDRESS_CYCLE]) {
    const [master, host] = [edu(board, attributes), ref(0)];
    master.io.AllocateBuffer(0, 4, 1, host, 0n);
    const addresses = [host.value, master.map(BusMasterRead, from, 5).address];
    assert.deepEqual(
      addresses.map((address) => address >= 4 * GB),
      Array(2).fill(attributes !== 0n),
    );
  }
  const master = edu(board);
  master.fetch(from, 5);
  master.store(to, 5);
  assert.deepEqual([arrived(), board.findings()], [true, []]);
});
