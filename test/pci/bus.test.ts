// The model host bridge and bus drivers.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readResources } from '../../src/uefi/acpi-resources';
import { PciAttributeOperation, PciIo, Width } from '../../src/uefi/protocols/pci-io';
import { PciRootBridgeIo } from '../../src/uefi/protocols/pci-root-bridge';
import { Status } from '../../src/uefi/status';
import { ref } from '../../src/uefi/types';
import { buffers, edu, run } from './support';

const functionsOf = ({ dxe }) => dxe.handles(PciIo).map((handle) => dxe.get(handle, PciIo));

function barOf({ dxe }, io, index) {
  const result = ref(0);
  return io.GetBarAttributes(index, null, result) === Status.SUCCESS
    ? readResources(dxe.ram, result.value)[0]
    : undefined;
}

for (const board of ['qemu-virt', 'seattle', 'armada-70x0']) {
  test(`on ${board} every BAR behind nested bridges is where PciIo says, and is owned in the GCD`, () => {
    const devices = [
      'pci-bridge,id=a',
      'pci-testdev,bus=a,membar=1G',
      'pci-bridge,id=b,bus=a',
      'pci-testdev,bus=b,membar=4K',
      'edu,bus=b',
    ];
    const result = run({ board, devices });
    const { machine } = result.session;
    const reached = [];
    machine.events.on(
      'mmio',
      ({ target, offset }) => /config/.test(target.name) || reached.push(`${target.name}+${offset}`),
    );
    for (const io of functionsOf(result).filter((each) => barOf(result, each, 2))) {
      io.Attributes(PciAttributeOperation.Enable, 0x700n, null);
      io.Mem.Read(Width.Uint32, 0, 4, 1, new Uint8Array(4));
      io.Io.Read(Width.Uint8, 1, 255, 1, new Uint8Array(1));
      io.Mem.Read(Width.Uint32, 2, 8, 1, new Uint8Array(4));
      const [address, entry] = [barOf(result, io, 2).AddrRangeMin, {}];
      assert.ok(address >= 2 ** 32);
      Object.assign(entry, { GcdMemoryType: 0, ImageHandle: 0 });
      result.dxe.ds.GetMemorySpaceDescriptor(address, entry);
      assert.ok(entry.GcdMemoryType === 3 && entry.ImageHandle !== 0);
    }
    const places = [0, 1].flatMap((n) => ['memory+4', 'io+255', 'membar+8'].map((place) => `testdev${n}.${place}`));
    assert.deepEqual(reached, places);
  });
}

test("on the Pi a BAR holds a bus address, and GetBarAttributes gives the CPU's", () => {
  const pi = run({ board: 'rpi4', devices: ['edu'] });
  const { AddrRangeMin, AddrTranslationOffset } = barOf(pi, edu(pi).io, 0);
  assert.deepEqual(
    [AddrRangeMin, BigInt.asUintN(64, AddrRangeMin + AddrTranslationOffset)],
    [0x6_0000_0000n, 0xf800_0000n],
  );
  assert.match(pi.command('mm 600000000 -w 4'), /0x010000ED/);
  assert.match(pi.command('show pci'), /BAR 0.* 1 MB of 32-bit memory at 0xf8000000 \(CPU 0x600000000\)/);
  assert.deepEqual(pi.command('pci').match(/Vendor \w+/g), ['Vendor 14E4', 'Vendor 1234']);
  assert.deepEqual(run({ board: 'rpi4' }).findings(), [], 'an empty link is no error');
});

test("on the Pi an event handler cannot come between a config access's index and its data", () => {
  const pi = run({ board: 'rpi4', devices: ['pci-bridge,id=b', 'edu,bus=b'] });
  const [{ dxe }, [, bridge, device]] = [pi, functionsOf(pi)];
  const vendorOf = (io) => {
    const bytes = Buffer.alloc(2);
    io.Pci.Read(Width.Uint16, 0, 1, bytes);
    return bytes.readUInt16LE();
  };
  const seen = [];
  dxe.bs.SetTimer(
    dxe.createEvent(0x8000_0200, 16, () => seen.push(vendorOf(bridge))),
    1,
    1n,
  );
  // The next tick falls due while the index is being written.
  const { clock, events } = pi.session.machine;
  const stop = events.on(
    'mmio',
    ({ name }) => name === 'pcie.CFG_INDEX' && (stop(), clock.advance(clock.next - clock.now)),
  );
  assert.deepEqual([vendorOf(device), seen], [0x1234, [0x1b36]]);
});

test('a BAR that does not fit is named with its aperture, and the other functions go on', () => {
  const pi = run({
    board: 'rpi4',
    devices: ['pci-bridge,id=b', 'pci-testdev,bus=b,membar=128M', 'pci-testdev,bus=b', 'edu,bus=b'],
  });
  const findings = pi.findings().join('\n');
  assert.match(
    findings,
    /BAR 2 of 02:00.0 \(1b36:0005\), 128 MB of 64-bit prefetchable memory, does not fit in the 32-bit memory aperture \(0xf8000000–0xfbffffff, 64 MB\).* left out/,
  );
  assert.match(findings, /BAR 1 of 02:01.0 .* I\/O aperture.* left unassigned/);
  assert.deepEqual([pi.status, functionsOf(pi).length], [1, 4]);
  assert.match(pi.command('pci 2 1 -i'), /BAR 0: 4 KB[^\n]*\n$/);
  const { from, to, arrived } = buffers(pi);
  edu(pi).copy(to, from, 64);
  assert.deepEqual([arrived(), pi.findings().join('\n')], [true, findings]);
});

test("Seattle's PCDs decide its buses, its apertures and where its ports are", () => {
  const seattle = (pcd, ...devices) => run({ board: 'seattle', pcds: [pcd], devices });
  assert.match(
    seattle('PcdPciBusMax=1', 'pci-bridge', 'pci-bridge').findings()[0],
    /No bus number is left for the bridge 00:01.0/,
  );
  assert.match(
    seattle('PcdPciMmio64Size=0x8000000000').findings()[0],
    /pci\/aperture-conflict: .* RAM .* at 0x8000000000/,
  );
  const misplaced = seattle('PcdPciIoTranslation=0xBFFF0000', 'pci-testdev');
  misplaced.command('mm 1000 -IO');
  assert.match(misplaced.findings()[0], /master-abort: 1-byte read of PCI memory address 0xbfff1000/);
});

test('disconnecting frees everything, and a later Start finds the same BARs, along a path or in full', () => {
  const board = run({ devices: ['pci-bridge,id=b', 'pci-testdev,bus=b,membar=8G', 'edu'] });
  const { dxe, session } = board;
  const [root] = dxe.handles(PciRootBridgeIo);
  const before = [board.command('pci 1 0 -i'), session.core.handles.all.size];
  const live = new Set();
  session.machine.events.on('poolAllocated', ({ address }) => live.add(address));
  session.machine.events.on('poolFreed', ({ address }) => live.delete(address));

  assert.equal(dxe.bs.DisconnectController(root, 0, 0), Status.SUCCESS);
  dxe.bs.ConnectController(root, null, Uint8Array.of(1, 1, 6, 0, 0, 2, 0x7f, 0xff, 4, 0), false);
  assert.equal(functionsOf(board).length, 1);
  dxe.bs.ConnectController(root, null, null, false);
  assert.deepEqual([board.command('pci 1 0 -i'), session.core.handles.all.size], before);
  dxe.bs.DisconnectController(root, 0, 0);
  assert.deepEqual([functionsOf(board), [...live], board.findings()], [[], [], []]);
});

test('the work of enumeration is linear in the number of functions', () => {
  const events = (buses) => {
    const devices = Array.from({ length: buses }, (_, bus) => [
      `pci-bridge,id=b${bus}`,
      ...Array.from({ length: 63 }, (_, n) => `edu,bus=b${bus},addr=${n >> 3}.${n & 7},multifunction=on`),
    ]);
    const board = run({ devices: devices.flat() });
    assert.deepEqual([functionsOf(board).length, board.findings()], [1 + 64 * buses, []]);
    return board.session.machine.events.count;
  };
  const [none, some, all] = [0, 1, 4].map(events);
  assert.ok(all - none <= 4.1 * (some - none), `${none}, ${some} and ${all} events`);
});

test("Armada's PCDs choose which controllers become PciIo, with the class and BAR that their drivers expect", () => {
  const controllers = (board, ...pcds) => {
    const result = run({ board, pcds });
    const listed = functionsOf(result).map((io) => {
      const [config, first] = [Buffer.alloc(12), Buffer.alloc(4)];
      io.Pci.Read(Width.Uint32, 0, 3, config);
      const index = barOf(result, io, 0) ? 0 : 5;
      io.Mem.Read(Width.Uint32, index, config[11] === 8 ? 0x40 : 0, 1, first);
      const numbers = [config.readUInt32LE(8) >> 8, index, barOf(result, io, index).AddrRangeMin, first.readUInt32LE()];
      return numbers.map((number) => number.toString(16)).join(' ');
    });
    return [...listed, ...result.findings().filter((finding) => !finding.startsWith('pcd/'))];
  };
  assert.equal(controllers('armada-80x0').length, 7);
  assert.deepEqual(controllers('armada-80x0', 'PcdPciEXhci={0,0,0,1}', 'PcdPciEAhci={0,1}', 'PcdPciESdhci={1}'), [
    'c0330 0 f4510000 1000020',
    '10601 5 f4540000 c0341f01',
    '80500 0 f06e0000 156cc8b2',
  ]);
  const lists = {
    BaseAddress: '0xF2500000;0xF2510000',
    RegSize: '0x4000;0x4000',
    ClassCode1: '0x30;0x30',
    ClassCode2: '3;3',
    ClassCode3: '12;12',
  };
  const older = [
    ...Object.entries(lists).map(([name, text]) => `PcdPciEDev${name}=L"${text}"`),
    ...['Xhci', 'Ahci', 'Sdhci'].map((name) => `PcdPciE${name}={0}`),
  ];
  assert.deepEqual(controllers('armada-70x0', ...older, 'PcdPciEDevCount=2'), [
    'c0330 0 f2500000 1000020',
    'c0330 0 f2510000 1000020',
  ]);
  assert.match(
    controllers('armada-70x0', ...older, 'PcdPciEDevCount=3')[0],
    /PcdPciEDevBaseAddress .* must hold 3 numbers/,
  );
});
