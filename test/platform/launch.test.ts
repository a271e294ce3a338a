// Launching from a DSC.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { planOf } from '../../src/boards/platform/choose';
import { formatView } from '../../src/debugger/views';
import { PcdProtocol } from '../../src/uefi/protocols/pcd';
import { adapter } from '../dap/support';
import { buildEfi } from '../support/efi';
import { bringup, ROOT } from '../support/session';
import { cGuid, open, platform, run } from './support';

const DEMO = path.join(ROOT, 'examples/platform/Demo.dsc');
const lineIn = (file, text) =>
  fs
    .readFileSync(file, 'utf8')
    .split('\n')
    .findIndex((line) => line.includes(text)) + 1;
const view = ({ session }, name) => formatView(session.view(name)).join('\n');
const FLASH = 'FLASH_DEFINITION = P.fdf';
const volume = (...lines) => ({
  'P.fdf': `[Rule.Common.DXE_DRIVER]\nFILE DRIVER = $(NAMED_GUID) { PE32 PE32 |.efi }\n[FV.MAIN]\nFvAlignment = 8\n${lines.join('\n')}\n`,
});

test('the examples lint clean, and the demo reads a disk through the SMMU', () => {
  assert.match(
    bringup(['lint', 'examples/platform', 'examples/own-board'], { cwd: ROOT }).stdout,
    /^0 errors, 0 warnings, 0 hints/m,
  );
  const disk = 'virtio-blk-pci,file=fat:examples/platform/disk,disable-legacy=on,iommu_platform=on';
  const { status, stdout, stderr } = bringup(['run', '-p', DEMO, '--device', disk, '-c', 'type fs0:\\hello.txt'], {
    cwd: ROOT,
  });
  assert.equal(stderr, 'bringup: Demo runs on the seattle board, because it uses GenericSmmuStaticPciDmaDxe.\n');
  assert.deepEqual([status, stdout.trim()], [0, 'Hello from the Demo platform.']);
});

test('the board is inferred from modules and PCDs', () => {
  const boardOf = (description) => planOf(open(platform({ drivers: ['Fan'], ...description }))).board.name;
  assert.equal(boardOf({ drivers: ['AmdStyxFan'] }), 'seattle');
  assert.equal(boardOf({ pcds: { PcdBcm27xxPciRegBase: '0xFD500000' } }), 'rpi4');
  assert.equal(boardOf({ pcds: { PcdMaxCpCount: 1 } }), 'armada-70x0');
  assert.equal(boardOf({ pcds: { PcdMppChipCount: 3 } }), 'armada-80x0');
  assert.equal(boardOf({ drivers: ['FdtPciHostBridgeLib'] }), 'qemu-virt');
  assert.equal(
    boardOf({ drivers: ['FdtPciHostBridgeLib'], pcds: { PcdSystemMemoryBase: '0x10000000000' } }),
    'generic',
  );
});

test('the generic board follows the standard PCDs, and stands in for what they leave out', () => {
  const pcds = {
    PcdSystemMemoryBase: '0x900000000',
    PcdSystemMemorySize: '0x10000000',
    PcdSerialRegisterBase: '0x2F8',
  };
  const result = run(platform({ pcds, drivers: ['ArmGicDxe', 'ArmPciCpuIo2Dxe', 'PciHostBridgeDxe'] }), {
    commands: ['echo up'],
  });
  assert.deepEqual([result.status, result.output], [0, 'up\n']);
  assert.deepEqual(result.session.machine.memory.regions, [{ base: 0x9_0000_0000, size: 0x1000_0000 }]);
  assert.equal(result.drivers.ArmGicDxe.kind, 'model');
  assert.match(result.drivers.PciHostBridgeDxe.reason, /give no ECAM/);
});

test("components run in the FDF's order, under their depex, and the others say why they do not", () => {
  const waitsFor = (name) => `[Protocols]\n${name}\n[Depex]\n${name}`;
  const folder = platform({
    defines: FLASH,
    dec: `[Protocols]\ngClient = ${cGuid(50)}\ngNever = ${cGuid(51)}`,
    drivers: [
      'Fat',
      'DiskIoDxe',
      'PartitionDxe',
      'ScsiBus',
      { name: 'ClientDxe', inf: '[Protocols]\ngClient\n[Depex]\nTRUE' },
      { name: 'EnglishDxe', inf: waitsFor('gClient') },
      { name: 'ScsiDisk', inf: waitsFor('gNever') },
      { name: 'Early', type: 'PEIM' },
    ],
    files: volume(
      'APRIORI DXE {\nINF PartitionDxe.inf\n}',
      ...['DiskIoDxe', 'EnglishDxe', 'Fat', 'PartitionDxe', 'ClientDxe', 'ScsiDisk'].map((name) => `INF ${name}.inf`),
    ),
  });
  const loaded = [];
  const { drivers, session } = run(folder, {}, (events) =>
    events.on('call', ({ name }) => name.endsWith('.EntryPoint') && loaded.push(name.split('.')[0])),
  );
  assert.deepEqual(
    loaded.filter((name) => fs.existsSync(`${folder}/${name}.inf`)),
    ['PartitionDxe', 'DiskIoDxe', 'EnglishDxe', 'Fat'],
  );
  assert.deepEqual(
    ['ScsiBus', 'ScsiDisk', 'ClientDxe', 'Early'].map((name) => `${drivers[name].kind}: ${drivers[name].reason}`),
    [
      'skipped: no volume of the FDF lists it',
      'skipped: its depex waits for gNever',
      'skipped: it has no model',
      'skipped: it runs before DXE, and the board hands over in its place',
    ],
  );
  for (const name of ['P.dsc', 'P.fdf', 'P.dec', 'Fat.inf'])
    assert.ok(session.inputs.files.has(path.join(folder, name)), name);
});

test("a component's own PCD beats the platform's, and the launch's beats both", () => {
  const size = 'gArmTokenSpaceGuid.PcdPciMmio32Size';
  const bridge = {
    name: 'PciHostBridgeDxe',
    inf: `[Pcd]\n${size}\n[Depex]\nTRUE`,
    own: `<PcdsFixedAtBuild>\n${size}|0x2000000`,
  };
  const folder = platform({ pcds: { PcdPciMmio32Size: '0x1000000' }, drivers: ['ArmPciCpuIo2Dxe', bridge] });
  const own = run(folder, { board: 'seattle' });
  assert.match(view(own, 'gcd'), /41ffffff/i);
  assert.match(
    view(own, 'pcds'),
    new RegExp(
      `PcdPciMmio32Size  0x2000000 \\(P.dsc:${lineIn(`${folder}/P.dsc`, '0x2000000')}\\), read by PciHostBridgeDxe`,
    ),
  );
  assert.match(view(run(folder, { board: 'seattle', pcds: ['PcdPciMmio32Size=0x3000000'] }), 'gcd'), /42ffffff/i);
});

test('dynamic PCDs are served with the tokens that build gives them, and the view follows a Set', () => {
  const folder = platform({
    dec: '[PcdsDynamic]\ngOwn.PcdB|1|UINT32|1\ngOwn.PcdA|2|UINT32|2\ngOwn.PcdZ|3|UINT32|3',
    dsc: '[PcdsDynamicDefault]\ngOwn.PcdA|20\ngOwn.PcdB|10\ngOwn.PcdZ|30',
    drivers: [
      { name: 'Fan', inf: '[Pcd]\ngOwn.PcdA\ngOwn.PcdB\n[Depex]\nTRUE' },
      { name: 'Early', type: 'PEIM', inf: '[Pcd]\ngOwn.PcdZ\n[Depex]\nTRUE' },
    ],
  });
  const result = run(folder);
  result.within((dxe) => {
    const service = dxe.locate(PcdProtocol);
    assert.deepEqual(
      [1, 2, 3].map((token) => service.Get32(token)),
      [30, 20, 10],
    );
    service.Set32(2, 0x77);
  });
  assert.match(view(result, 'pcds'), /PcdA {2}0x77 \(P.dsc:\d+\), set in this run from 0x14/);
});

test("a built module is offered, and runs in its model's place", () => {
  const folder = platform({ drivers: ['Fan', 'Fat'] });
  assert.throws(() => run(folder, { real: ['Fan'] }), /Fan has not been built.*-m Fan.inf/);
  assert.throws(() => run(folder, { real: ['Fen'] }), /no such component\. Did you mean Fan/);
  const output = path.join(folder, 'Build/DEBUG_GCC/AARCH64');
  const image = buildEfi('unsigned long long EfiMain (void *Image, void *System) { return 0; }', { driver: true });
  for (const name of ['Fan', 'Fat']) fs.cpSync(image, path.join(output, `${name}.efi`));
  assert.match(run(folder).drivers.Fan.reason, /has been built: name it in "real"/);
  const { drivers } = run(folder, { real: ['Fan', 'Fat'] });
  assert.deepEqual([drivers.Fan.kind, drivers.Fat.kind], ['real', 'real']);

  fs.mkdirSync(path.join(output, 'Fan/OUTPUT'), { recursive: true });
  fs.writeFileSync(path.join(output, 'Fan/OUTPUT/Fan.depex'), Uint8Array.of(7, 8));
  assert.equal(run(folder, { real: ['Fan'] }).drivers.Fan.reason, 'its depex waits for FALSE');
});

test('another architecture, and a value that build would refuse, are refused plainly', () => {
  assert.throws(() => run(platform({ arch: 'X64', drivers: ['Fan'] })), /P.dsc is for X64, and only AARCH64 can run/);
  assert.throws(
    () => run(platform({ pcds: { PcdPciBusMax: '0x100000000' }, drivers: ['Fan'] })),
    /P.dsc:\d+: error: .*too large/,
  );
});

test("breakpoints on a DSC's lines stop at an entry point and at a PCD's read", async (context) => {
  const client = adapter(context);
  const lines = ['Pkg/PciHostBridgeDxe.inf', 'PcdPciMmio32Size|', 'FanDxe.inf', 'PLATFORM_NAME'].map((text) =>
    lineIn(DEMO, text),
  );
  let states;
  await client.start({ platform: DEMO }, async () => (states = await client.breakAt(DEMO, ...lines)));
  assert.deepEqual(
    states.map(({ verified }) => verified),
    [true, true, false, false],
  );
  assert.equal(states[2].message, 'FanDxe does not run: it has no model.');
  assert.equal((await client.top()).name, 'PciHostBridgeDxe.EntryPoint');
  await client.go();
  const { name, source, line } = await client.top();
  assert.deepEqual([name, source.path, line], ['PcdGet (PcdPciMmio32Size)', DEMO, lines[1]]);
  await client.go('reverseContinue');
  assert.equal((await client.top()).name, 'PciHostBridgeDxe.EntryPoint');
});
