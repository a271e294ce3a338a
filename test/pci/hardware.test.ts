import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bareBoard } from '../boards/support';

const config = (bus, device, offset) => 0x40_1000_0000 + bus * 2 ** 20 + device * 2 ** 15 + offset;
const EDU_ID = 0x0100_00ed;

test('a BAR decodes only when its function and every bridge above it let it', () => {
  const { read, write, problems, port } = bareBoard('qemu-virt', ['pci-bridge,id=b,addr=1', 'edu,bus=b,addr=2']);
  assert.equal(read(config(1, 2, 0)), 0xffff_ffff, 'the bus has no number yet');
  write(config(0, 1, 0x18), 0x01_0100);
  write(config(1, 2, 0x10), 0xffff_ffff);
  assert.equal(read(config(1, 2, 0x10)), 0xfff0_0000);
  write(config(1, 2, 0x10), 0x1010_0000);

  const refused = (cause) => {
    assert.equal(read(0x1010_0000), 0xffff_ffff);
    assert.match(problems.pop().message, cause);
  };
  refused(/BAR 0 of edu0 \(01:02.0\), whose command register has memory decoding off/);
  write(config(1, 2, 4), 6, 2);
  refused(/which no bridge window leads to/);
  write(config(0, 1, 0x20), 0x1010_1010);
  refused(/the memory window of b \(00:01.0\)/);
  write(config(0, 1, 4), 2, 2);
  assert.equal(read(0x1010_0000), EDU_ID);

  assert.throws(() => port('edu0').read(0x4000_0000, 4), /bus mastering is off in .* the bridge b/);
  write(config(0, 1, 4), 6, 2);
  assert.equal(port('edu0').read(0x4000_0000, 4).length, 4);
});

test('a 64-bit BAR is sized across both halves, and a config access is signalled', () => {
  const { read, write, signals } = bareBoard('qemu-virt', ['pci-testdev,addr=3,membar=8G']);
  for (const offset of [0x18, 0x1c]) write(config(0, 3, offset), 0xffff_ffff);
  assert.deepEqual([read(config(0, 3, 0x18)), read(config(0, 3, 0x1c))], [0xc, 0xffff_fffe]);
  assert.deepEqual(
    [signals[0].tags, signals[0].text],
    [['write', 'testdev0', 0x18], 'testdev0 (00:03.0) BAR[2] ← 0xffffffff'],
  );
});

test('an impossible topology is refused with its cause', () => {
  const cases = [
    ['qemu-virt', ['edu,addr=0'], /address 0.0 of bus pcie.0 is taken by host-bridge/],
    ['qemu-virt', ['edu,addr=20'], /must be DEVICE\[.FUNCTION\] in hex/],
    ['qemu-virt', ['edu,bus=b', 'pci-bridge,id=b'], /there is no bus "b".*a bridge must come before its devices/],
    ['qemu-virt', ['pci-bridge,id=b,bus=b'], /there is no bus "b"/],
    ['qemu-virt', ['edu,addr=4.1'], /that device has no function 0/],
    ['qemu-virt', ['edu,addr=4', 'edu,addr=4.1'], /edu0, lacks multifunction=on/],
    ['qemu-virt', ['pcie-root-port,id=p', 'edu,bus=p,addr=1'], /a link holds device 0 alone/],
    ['qemu-virt', ['edu,id=x', 'edu,id=x'], /already a device named x/],
    ['qemu-virt', Array(32).fill('edu'), /bus pcie.0 is full: it holds 32 devices/],
    ['qemu-virt', ['pci-testdev,membar=3G'], /must be a power of two/],
    ['rpi4', ['edu', 'edu'], /it holds one device, and has edu0. Put a pci-bridge there/],
    ['rpi4', ['edu-platform'], /the rpi4 board has no room for non-discoverable devices/],
    [
      'seattle',
      Array.from({ length: 128 }, (_, n) => `pci-bridge,id=b${n + 1}${n ? `,bus=b${n}` : ''}`),
      /no bus number is left for b128/,
    ],
  ];
  for (const [board, devices, message] of cases)
    assert.throws(() => bareBoard(board, devices), { name: 'InputError', message });
});

const PI = 0xfd50_0000;

function piWithLink() {
  const board = bareBoard('rpi4', ['edu']);
  board.write(PI + 0x9210, 0);
  board.write(PI + 0x4204, 0);
  board.write(PI + 0x18, 0x01_0100);
  board.write(PI + 0x9000, 1 << 20);
  return board;
}

test('on the Pi, config data aborts while the link is down, and the device echoes in every slot', () => {
  assert.throws(() => bareBoard('rpi4', ['edu']).read(PI + 0x8000), /link is down: SW_INIT holds the bridge in reset/);
  const { read, write } = piWithLink();
  assert.deepEqual([read(PI), read(PI + 0x4068), read(PI + 0x8000)], [0x2711_14e4, 0xb0, 0x11e8_1234]);
  write(PI + 0x9000, (1 << 20) | (7 << 15));
  assert.equal(read(PI + 0x8000), 0x11e8_1234);
  write(PI + 0x9000, 2 << 20);
  assert.equal(read(PI + 0x8000), 0xffff_ffff);
});

test("the Pi's windows translate, and its DMA stops at 3 GB", () => {
  const { read, write, port } = piWithLink();
  write(PI + 0x8010, 0xf810_0000);
  write(PI + 0x20, 0xf810_f810);
  for (const command of [PI + 4, PI + 0x8004]) write(command, 6, 2);
  assert.throws(() => read(0x6_0010_0000), /no RAM or device is there/);
  for (const [offset, value] of [
    [0x400c, 0xf800_0000],
    [0x4070, 0x03f0_0000],
    [0x4080, 6],
    [0x4084, 6],
  ])
    write(PI + offset, value);
  assert.equal(read(0x6_0010_0000), EDU_ID);

  const dma = port('edu0');
  assert.throws(() => dma.read(0x4000_0000, 4), /SCB_ACCESS_EN clear/);
  write(PI + 0x4008, 0x1000);
  write(PI + 0x4034, 0xf);
  assert.throws(() => dma.read(0x4000_0000, 4), /outside the inbound window, 1 GB at 0x0/);
  write(PI + 0x4034, 0x11);
  assert.equal(dma.read(0xbfff_fffc, 4).length, 4);
  assert.throws(() => dma.read(0xbfff_fffc, 5), /read of 0xc0000000 is beyond the first 3 GB/);
});

test('without snooping, each side sees stale data until the line is cleaned or invalidated', () => {
  const { machine, port, problems } = bareBoard('armada-70x0', ['edu-platform,coherent=off']);
  const { memory } = machine;
  const [dma, LINE] = [port('edu0'), 0x10_0000];
  memory.setU8(LINE, 1);
  assert.deepEqual([dma.peek(LINE, 1)[0], problems], [0, []]);
  assert.deepEqual([dma.read(LINE, 1)[0], problems.pop().code], [0, 'dma/stale-data']);
  machine.maintainCache('DC CVAC', LINE + 63, 1);
  assert.deepEqual([dma.read(LINE, 1)[0], problems], [1, []]);

  dma.write(LINE, Uint8Array.of(2));
  machine.maintainCache('DC CVAC', LINE, 1);
  assert.equal(memory.u8(LINE), 1);
  memory.setU8(LINE + 8, 9);
  machine.maintainCache('DC IVAC', LINE, 1);
  assert.deepEqual([memory.u8(LINE), memory.u8(LINE + 8)], [2, 0], 'invalidating loses what shared the line');

  memory.setU8(LINE + 8, 9);
  dma.write(LINE, Uint8Array.of(3));
  machine.maintainCache('DC CIVAC', LINE, 1);
  assert.equal(memory.u8(LINE), 2, "a dirty line overwrites the device's data");

  machine.setCacheable(LINE, 0x1000, false);
  dma.write(LINE, Uint8Array.of(4));
  memory.setU8(LINE + 1, 5);
  assert.deepEqual([memory.u8(LINE), dma.read(LINE + 1, 1)[0]], [4, 5]);
});

test("Armada's PCI Express needs its link and its ATU, and snoops only in the outer shareable domain", () => {
  const { machine, read, write, port } = bareBoard('armada-80x0', ['edu']);
  const [DBI, CONFIG, RAM] = [0xf260_0000, 0xe000_0000, 0x10_0000];
  const set = (registers) => Object.entries(registers).forEach(([offset, value]) => write(DBI + Number(offset), value));
  assert.throws(() => read(CONFIG), /no RAM or device is there/);
  set({ 0x900: 1, 0x904: 4, 0x908: 0x9000_0000, 0x90c: CONFIG, 0x914: CONFIG + 0xffff });
  assert.equal(read(CONFIG), 0xffff_ffff);
  set({ 0x8000: 0x44 });
  assert.deepEqual([read(CONFIG), read(CONFIG + 0x8000)], [0x11e8_1234, 0x11e8_1234]);

  write(CONFIG + 4, 4, 2);
  assert.throws(() => port('edu0').read(RAM, 1), /bus mastering is off in pcie.COMMAND/);
  set({ 0x04: 7 });
  machine.memory.setU8(RAM, 7);
  assert.equal(port('edu0').read(RAM, 1)[0], 0);
  set({ 0x805c: 0x20 });
  assert.equal(port('edu0').read(RAM, 1)[0], 7);
});

test("INTA reaches the interrupt that the device tree's map names, unless the command register disables it", () => {
  const { read, write } = bareBoard('qemu-virt', ['edu,addr=6']);
  const pending = () => read(0x0800_0204);
  write(config(0, 6, 0x10), 0x1000_0000);
  write(config(0, 6, 4), 2, 2);
  write(0x1000_0060, 1);
  assert.equal(pending(), 1 << (3 + (6 % 4)));
  write(config(0, 6, 4), 0x402, 2);
  assert.deepEqual([pending(), read(config(0, 6, 6), 2) & 8], [0, 8]);
});
