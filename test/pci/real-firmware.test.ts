// The model against Debian's firmware, and both against QEMU.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { fdtValue, parseFdt, writeFdt } from '../../src/formats/fdt';
import { bareBoard, scratchFolder } from '../boards/support';
import { buildEfi } from '../support/efi';
import { runQemu } from '../support/qemu';
import { fatDisk, FIRMWARE } from '../support/session';
import { REAL_PCI_STACK, run } from './support';

const inScratch = scratchFolder();
const TEXT = 'Read by DMA, through every window on the way.';
const STORAGE = ['Fat', 'VirtioBlkDxe', 'Virtio10'];
const DISK = fatDisk({ 'hello.txt': TEXT });

function readsFile(config, place = '') {
  const devices = [
    ...(config.devices ?? []),
    `virtio-blk-pci,file=${DISK},disable-legacy=on,iommu_platform=on${place}`,
  ];
  const result = run({ firmware: FIRMWARE, commands: ['type fs0:\\hello.txt'], ...config, devices });
  assert.deepEqual([result.findings(), result.status], [[], 0], result.output);
  assert.ok(result.output.includes(TEXT), result.output);
  const real = result.session.drivers().filter(({ kind }) => kind === 'real');
  assert.deepEqual(real.map(({ name }) => name).sort(), config.real.toSorted());
  result.session.close();
  return result;
}

for (const board of ['qemu-virt', 'seattle', 'rpi4', 'armada-70x0', 'armada-80x0']) {
  test(`Debian's storage drivers read a file on ${board}`, () => void readsFile({ board, real: STORAGE }));
}

test("Debian's whole PCI stack reads it too, and its mappings are seen", () => {
  const devices = ['pcie-root-port,id=port'];
  const { session } = readsFile({ devices, real: [...REAL_PCI_STACK, ...STORAGE] }, ',bus=port');
  const [ring, ...others] = session.view('dma');
  assert.deepEqual([ring.label, others], ['BusMasterCommonBuffer', []]);
  const details = Object.fromEntries(ring.children.map(({ label, description }) => [label, description]));
  assert.equal(details.Device, 'PciRoot(0x0)/Pci(0x1,0x0)/Pci(0x0,0x0)');
  assert.match(details['Mapped by'], /VirtioBlkDxe ← BdsDxe$/);
});

test('either half of the stack works with the other half of the model', () => {
  readsFile({ real: ['PcdDxe', 'FdtClientDxe', 'PciBusDxe'] });
  readsFile({ real: REAL_PCI_STACK.filter((name) => name !== 'PciBusDxe') });
});

test("the apertures come from the user's device tree, with their translation", () => {
  const { root } = parseFdt(bareBoard('qemu-virt').handOff.deviceTree, 'own');
  const { properties } = root.children.find(({ name }) => name.startsWith('pcie'));
  properties.set('reg', fdtValue([0x3f00_0000n, 0x100_0000n]));
  properties.set('bus-range', fdtValue([4, 19]));
  const windows = [
    [0x0100_0000, 0n, 0x3e00_0000n, 0x1_0000n],
    [0x0200_0000, 0x8000_0000n, 0x2000_0000n, 0x100_0000n],
    [0x4300_0000, 0x1_0000_0000n, 0x5_0000_0000n, 0x1_0000_0000n],
  ];
  properties.set('ranges', fdtValue(windows.flat()));
  fs.writeFileSync(inScratch('my.dtb'), writeFdt({ root }));
  const { command } = readsFile({ dtb: inScratch('my.dtb'), devices: ['pci-testdev,membar=1G'], real: STORAGE });
  const bars = command('pci 4 1 -i');
  assert.match(bars, /BAR 0: 4 KB of 32-bit memory at 0x2000\d000\n/);
  assert.match(bars, /BAR 2: 1 GB of 64-bit prefetchable memory at 0x500000000\n/);
});

test('both stacks find what the firmware finds under QEMU, and answer awkward calls as it does', () => {
  const app = buildEfi(path.join(__dirname, 'probe.c'), { flags: ['-O1', '-w'] });
  const devices = [
    'edu,addr=1',
    'pci-bridge,id=a,chassis_nr=1,addr=2',
    'pci-testdev,bus=a,addr=1,membar=8G',
    'pci-bridge,id=b,chassis_nr=2,bus=a,addr=3',
    'pci-testdev,bus=b,addr=4.0,multifunction=on,membar=64K',
    'pci-testdev,bus=b,addr=4.5',
    'pcie-root-port,id=p,chassis=3,addr=3',
    'pci-testdev,bus=p,membar=1G',
  ];
  const linesOf = (output) => output.match(/\|[^\r\n]*/g);
  const expected = linesOf(runQemu(['-kernel', app, ...devices.flatMap((each) => ['-device', each])]));
  assert.ok(expected.includes('|9 functions') && expected.includes('|  BAR 2 type 0 size 200000000'));
  for (const real of [[], REAL_PCI_STACK]) {
    const { output, findings } = run({ firmware: FIRMWARE, real, devices, app });
    assert.deepEqual([linesOf(output), findings()], [expected, []]);
  }
});
