import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { fdtValue, parseFdt, writeFdt } from '../../src/formats/fdt';
import { QEMU_ARGS } from '../support/qemu';
import { FIRMWARE, launch, tool } from '../support/session';
import { bareBoard, scratchFolder } from './support';

const inScratch = scratchFolder();
const ownTree = () => parseFdt(bareBoard('qemu-virt').handOff.deviceTree, 'own').root;

function properties(node, path = '') {
  const own = [...node.properties].map(([name, value]) => [`${path}/${name}`, Buffer.from(value).toString('hex')]);
  return [...own, ...node.children.flatMap((child) => properties(child, `${path}/${child.name}`))];
}

test("every property of the device tree has QEMU's value", () => {
  const file = inScratch('qemu.dtb');
  tool('qemu-system-aarch64', ...QEMU_ARGS, '-M', `dumpdtb=${file}`);
  const theirs = new Map(properties(parseFdt(fs.readFileSync(file), file).root));
  const ours = properties(ownTree());
  assert.ok(ours.length > 150);
  assert.deepEqual(
    ours,
    ours.map(([name]) => [name, theirs.get(name)]),
  );
});

test('a device tree that cannot be right is refused, with the place and the cause', () => {
  const attempt = (name, value) => () => {
    const root = ownTree();
    root.children.find((node) => node.name.startsWith('pcie')).properties.set(name, fdtValue(value));
    bareBoard('qemu-virt', [], { deviceTree: { file: 'my.dtb', bytes: writeFdt({ root }) } });
  };
  assert.throws(attempt('ranges', [1, 2, 3]), /my.dtb: \/pcie@10000000: ranges has 3 cells, and must have 7/);
  assert.throws(attempt('bus-range', [9, 2]), /bus-range is 9 to 2/);
  assert.throws(attempt('reg', [1]), /reg does not give/);
  assert.throws(
    attempt('ranges', [2 << 24, 0x3000_0000n, 0x3000_0000n, 0x2000_0000n]),
    /my.dtb: the PCI 32-bit memory window, 0x30000000–0x4FFFFFFF, overlaps the DRAM, 0x40000000–0x7FFFFFFF/,
  );
  assert.throws(attempt('reg', [1n << 45n, 1n << 28n]), /beyond the CPU's 44 address bits/);
});

test('the RTC counts virtual seconds from what was loaded, and rings its alarm', () => {
  const { machine, read, write } = bareBoard('qemu-virt');
  const RTC = 0x0901_0000;
  write(RTC + 8, 1000);
  write(RTC + 4, 1003);
  machine.clock.advance(2.5e9);
  assert.deepEqual([read(RTC), read(RTC + 0x14)], [1002, 0]);
  machine.clock.advance(0.5e9);
  assert.deepEqual([read(RTC), read(RTC + 0x14)], [1003, 1]);
});

test('fw_cfg gives the same item through its data register and by DMA', () => {
  const { machine, write, problems } = bareBoard('qemu-virt', ['fw-cfg,name=opt/greeting,string=hello there']);
  const { bus, memory } = machine;
  const [FW_CFG, RAM] = [0x0902_0000, 0x4000_0000];
  const take = (size) => Buffer.from(BigUint64Array.of(bus.read(FW_CFG, size)).buffer, 0, size);
  write(FW_CFG + 8, 0x1900, 2);
  const [count, entry, name] = [take(4), take(8), take(8)];
  assert.deepEqual([count.readUInt32BE(), entry.readUInt32BE(), String(name)], [2, 11, 'opt/gree']);
  const key = entry.readUInt16BE(4);
  write(FW_CFG + 8, key << 8, 2);
  assert.equal([1, 2, 8].map(take).join(''), 'hello there');

  const request = (control, length, address) => {
    memory.write(RAM, fdtValue([control, length, BigInt(address)]));
    write(FW_CFG + 0x10, Buffer.from(fdtValue(BigInt(RAM))).readBigUInt64LE(), 8);
    return Buffer.from(memory.read(RAM, 4)).readUInt32BE();
  };
  assert.deepEqual([request((key << 16) | 8 | 4, 6, 0), request(2, 6, RAM + 0x100)], [0, 0]);
  assert.equal(String(Buffer.from(memory.read(RAM + 0x100, 6))), 'there\0');
  assert.deepEqual([request(2, 4, 0x100), problems.map(({ code }) => code)], [1, ['dma/unreachable']]);
});

test('flash programs by clearing bits, erases by block, and changes its file only with write=on', () => {
  const FLASH = 0x0400_0000;
  const file = inScratch('vars.fd');
  for (const mode of ['off', 'on']) {
    fs.writeFileSync(file, Buffer.alloc(0x8_0000, 0x0f));
    const { machine, read, write, problems } = bareBoard('qemu-virt', [`pflash,file=${file},write=${mode}`]);
    const send = (address, ...words) => words.forEach((word) => write(address, word));
    send(FLASH, 0x98_0098);
    assert.deepEqual(
      [0x10, 0x11, 0x12].map((word) => read(FLASH + word * 4)),
      [0x51_0051, 0x52_0052, 0x59_0059],
    );
    send(FLASH, 0x40_0040, 0x3333_3333);
    assert.equal(read(FLASH), 0x80_0080);
    send(FLASH + 0x4_0000, 0x20_0020, 0xd0_00d0, 0xe8_00e8, 0x1_0001, 0x1122_3344);
    send(FLASH + 0x4_0004, 0x5566_7788, 0xd0_00d0, 0xff_00ff);
    const words = [0, 4, 0x4_0000, 0x4_0004, 0x4_0008].map((offset) => read(FLASH + offset));
    assert.deepEqual(words, [0x0303_0303, 0x0f0f_0f0f, 0x1122_3344, 0x5566_7788, 0xffff_ffff]);
    machine.close();
    assert.equal(fs.readFileSync(file).readUInt32LE(0x4_0000), mode === 'on' ? 0x1122_3344 : 0x0f0f_0f0f);
    assert.deepEqual(problems, []);
  }
});

test('the firmware is in flash, all but the NULL page', () => {
  const firmware = fs.readFileSync(FIRMWARE);
  const { read } = bareBoard('qemu-virt', [], { firmware });
  assert.equal(read(0x1028), Buffer.from('_FVH').readUInt32LE());
  assert.throws(() => read(8), /a NULL pointer/);
});

test("Debian's whole firmware finds the UART, and keeps a variable in the flash file", () => {
  const file = inScratch('store.fd');
  fs.writeFileSync(file, Buffer.alloc(0xc_0000));
  const variable = 'Kept 0a1b2c3d-0000-4000-8000-00000000abcd';
  const boot = (command) => {
    const devices = [`pflash,file=${file},write=on`];
    const { session, output, codes } = launch({
      firmware: FIRMWARE,
      real: ['all'],
      checks: false,
      devices,
      commands: [command],
    });
    session.close();
    assert.deepEqual(codes, []);
    return output;
  };
  assert.match(boot(`call gRT.SetVariable ${variable} 7 4 6b657074`), /SetVariable = EFI_SUCCESS/);
  assert.match(boot(`call gRT.GetVariable ${variable} DataSize=4`), /\*kept\*/);
});
