import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { layOut } from '../../src/debugger/pictures/address-layout';
import { adapter } from '../dap/support';
import { ROOT } from '../support/session';

function example(name, more = {}) {
  const cwd = path.join(ROOT, 'examples', name);
  const [config] = JSON.parse(fs.readFileSync(path.join(cwd, '.vscode/launch.json'), 'utf8')).configurations;
  return { ...config, cwd, ...more };
}

/** Goes from the entry to a breakpoint, and gives the function that asks for a picture there. */
async function stopAt(context, config, breakpoint) {
  const client = adapter(context);
  await client.start(config);
  await client.breakOn(breakpoint);
  await client.go();
  return async (picture, options = {}) => (await client.send('bringup/picture', { picture, ...options })).picture;
}

const ofKind = ({ boxes }, kind) => boxes.filter((box) => box.kind === kind);
const extents = (map, kind) => ofKind(map, kind).map(({ extent, translation }) => [extent, translation]);

test('ranges that collide share rows, take lanes of their own, and name each other, up to the top of 64 bits', () => {
  const range = (name, base, size) => ({ layer: 0, kind: 'device', name, base, size });
  const ranges = [range('b', 0x1800, 0x1000), range('a', 0x1000, 0x1000), range('top', 2n ** 64n - 1n, 1n)];
  const { rows, boxes } = layOut('', ranges);
  assert.deepEqual(
    rows.map(({ start, gap }) => (gap ? 'gap' : start)),
    ['0x1000', '0x1800', '0x2000', 'gap', '0xffffffffffffffff'],
  );
  assert.deepEqual(
    boxes.map(({ lane, lanes, row, rows, problems }) => [lane, lanes, row, rows, ...problems]),
    [
      [0, 1, 0, 2, 'Overlaps b at 0x1800–0x1fff'],
      [1, 1, 1, 2, 'Overlaps a at 0x1800–0x1fff'],
      [0, 2, 4, 1],
    ],
  );
});

test("the Raspberry Pi's map has its translated window, and DMA that stops at 3 GB", async (context) => {
  const map = await (await stopAt(context, example('rpi4'), 'kick'))('addressMap');
  assert.deepEqual(extents(map, 'pci').slice(1), [['0x600000000–0x603ffffff, 64 MB', 'bus 0xf8000000–0xfbffffff']]);
  assert.match(extents(map, 'bar')[0].join(' '), /^0x600000000–.* bus 0xf8000000–/);
  assert.deepEqual(extents(map, 'dma-window').at(-1), ['0x40000000–0xbfffffff, 2 GB', undefined]);
  assert.deepEqual(
    map.boxes.flatMap(({ problems }) => problems),
    [],
  );
});

test("Seattle's map has both of the SMMU's windows, and the bounce buffers in them", async (context) => {
  const picture = await stopAt(context, example('seattle'), 'kick');
  const map = await picture('addressMap');
  assert.deepEqual(extents(map, 'dma-window'), [
    ['0x8000000000–0x80ffffffff, 4 GB', 'device 0x0–0xffffffff'],
    ['0x8000000000–0x80ffffffff, 4 GB', undefined],
  ]);
  assert.ok(ofKind(map, 'dma-mapping').some(({ note }) => /bounce buffer for 0x83/.test(note)));
  await assert.rejects(picture('constructor'), /There is no picture "constructor"/);
});

for (const device of ['virtio-blk-pci', 'pvscsi', 'ufs']) {
  test(`at a kick, the ring of ${device} has the request between its indices`, async (context) => {
    const config = example('qemu-virt', {
      devices: [`${device},file=fat:disk`],
      script: undefined,
      commands: ['dblk blk0 5'],
    });
    const rings = await (await stopAt(context, config, 'kick'))('rings');
    const [{ entries, indices, size }, ...others] = rings.filter(({ filled }) => filled === 1);
    assert.deepEqual([entries.length, others], [1, []]);
    assert.match(entries[0].request, /READ/);
    assert.ok(entries[0].chain.some(({ memory }) => memory.length === (device === 'ufs' ? 4096 : 512)));
    const slots = device === 'ufs' ? [] : [entries[0].slot, (entries[0].slot + 1) % size];
    assert.deepEqual(
      indices.map(({ slot }) => slot),
      slots,
    );
  });
}

test('the sequence runs from driver to driver down to the register, and a filter keeps the way there', async (context) => {
  const picture = await stopAt(context, example('qemu-virt'), 'kick');
  const { lanes, rows } = await picture('sequence', { filter: 'QUEUE_NOTIFY' });
  const arrows = rows.map(({ from, to, label }) => `${lanes[from].name} > ${lanes[to].name}: ${label}`);
  assert.match(arrows.at(-1), /CpuIo2Dxe > virtio-blk0: write virtio-blk0.QUEUE_NOTIFY/);
  const read = rows[arrows.lastIndexOf('DiskIoDxe > VirtioBlkDxe: BlockIo.ReadBlocks')];
  assert.equal(read.result, '', 'It is still under way.');
  const labels = async (options) => (await picture('sequence', options)).rows.map(({ label }) => label).join('\n');
  assert.doesNotMatch(await labels({}), /^gBS\.|uart0/m);
  assert.match(await labels({ services: true }), /^gBS\./m);
  assert.match(await labels({ console: true, earlier: true }), /uart0/);
  assert.doesNotMatch(await labels({ filter: '-BlockIo' }), /QUEUE_NOTIFY/);
});

test("an application's sequence starts at its entry point, and leaves the boot's lanes out", async (context) => {
  const client = adapter(context);
  await client.start(example('find-the-bug'), () => client.breakOn('PciIo.Unmap'));
  const { lanes, rows } = (await client.send('bringup/picture', { picture: 'sequence' })).picture;
  assert.deepEqual([rows[0].label, rows.at(-1).label], ['Transmit.EntryPoint', 'PciIo.Unmap']);
  assert.deepEqual(lanes[rows.at(-1).from], { name: 'Transmit', kind: 'real' });
  assert.ok(!lanes.some(({ name }) => name === 'BdsDxe'));
});

test("an I2C transaction's waveform has the address on SDA at the rising edges of SCL", async (context) => {
  const { rows } = await (await stopAt(context, example('i2c'), 'MarvellEeprom.Transfer:return'))('sequence');
  const { label, waveform } = rows.findLast(({ kind }) => kind === 'waveform');
  assert.match(label, /^i2c1: 0x57 .*read 53 4e/);
  const [scl, sda] = waveform.wires;
  const level = (time) => sda.initial ^ (sda.edges.filter((edge) => edge <= time).length & 1);
  const bits = scl.edges.filter((_, index) => index % 2 === 1).map(level);
  assert.equal(bits.slice(0, 9).join(''), '1010111' + '0' + '0');
  assert.deepEqual(
    waveform.captions.slice(0, 2).map(({ text }) => text),
    ['S', '0x57 W ACK'],
  );
});
