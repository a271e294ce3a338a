// The user's own board.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { BOARDS } from '../../src/boards';
import { formatView } from '../../src/debugger/views';
import SCHEMA from '../../syntaxes/board.schema.json';
import { buildEfi } from '../support/efi';
import { bringup, FIRMWARE, launch, ROOT, temporaryFolder } from '../support/session';
import { lint, platform, run } from './support';

const KILN = path.join(ROOT, 'examples/own-board');
const DISK = path.join(ROOT, 'examples/qemu-virt/disk');
const folder = temporaryFolder();

function boardFile(text) {
  const file = path.join(folder, 'own.board.json');
  fs.writeFileSync(file, text);
  return file;
}

test('a real driver polls a block that exists only in a board file, at the address of its PCD', () => {
  const source = `unsigned long long EfiMain (void *Image, void *System) {
    volatile unsigned *Block = (void *) 0x1C300000;
    Block[1] = 0x21;
    if (Block[0] != 0x4B494C4E || Block[1] != 0x20 || Block[2] != 1) return 1ull << 63 | 7;
    while (Block[2] != 2);
    Block[2] = 2;
    return Block[2] == 0 && Block[3] == 20 && Block[3] == 450 && Block[3] == 1100 && Block[3] == 1100 ? 0 : 1ull << 63 | 3;
  }`;
  const drivers = [buildEfi(source, { name: 'ThermometerDxe', driver: true })];
  const { session, status } = launch({
    cwd: KILN,
    platform: 'Kiln.dsc',
    pcds: ['PcdThermometerBase=0x1C300000'],
    drivers,
  });
  const reports = session.drivers().filter(({ name }) => name === 'ThermometerDxe');
  assert.deepEqual([status, reports.map(({ kind, reason }) => [kind, reason])], [0, [['real', undefined]]]);
  assert.match(
    formatView(session.view('registers')).join('\n'),
    /thermometer {2}Kiln thermometer\n.*\n {2}CONTROL {2}0x00000020 CHANNEL=0x2/,
  );
  assert.ok(session.inputs.files.has(path.join(KILN, 'Kiln.board.json')));
});

test('with no platform, it replaces RAM, plugs in devices from its own folder, and takes --pcd', () => {
  fs.mkdirSync(path.join(folder, 'disk'));
  fs.writeFileSync(path.join(folder, 'disk/a.txt'), 'beside the board');
  const board = boardFile(`{ "version": 1, "devices": ["virtio-blk-pci,file=fat:disk"],
    "ram": [{ "name": "DRAM", "base": "0x40000000", "size": "128M" }],
    "blocks": { "echo": { "base": "gOwn.PcdEcho + 0x100", "size": 8, "registers": {
      "IN": { "offset": 0, "access": "wo", "onWrite": [{ "set": { "OUT": "IN" } }] },
      "OUT": { "offset": 0, "access": "ro", "onRead": [{ "set": { "OUT": 0 } }] } } } } }`);
  const read = 'mm B000100 -w 4 -MMIO -n';
  const commands = ['type fs0:\\a.txt', 'mm B000100 5A -w 4 -MMIO -n', read, read];
  const { output, session } = launch({ board, pcds: ['PcdEcho=0xB000000'], commands });
  assert.match(output, /beside the board.*0x0000005A.*0x00000000\n$/s);
  assert.deepEqual(session.machine.memory.regions, [{ base: 0x4000_0000, size: 128 << 20 }]);
  assert.throws(() => launch({ board }), /own.board.json:3: error: gOwn.PcdEcho has no value/);
});

test('its devices get their model drivers among a whole volume that has none for them', () => {
  const board = boardFile(JSON.stringify({ version: 1, extends: 'qemu-virt', devices: [`ufs,file=fat:${DISK}`] }));
  const { output } = launch({ board, firmware: FIRMWARE, real: ['all'], commands: ['ls fs0:'], checks: false });
  assert.match(output, /hello\.txt/);
});

test("a PCD that puts a block on another device is the platform's mistake", () => {
  const text =
    '{ "version": 1, "extends": "qemu-virt", "blocks": { "fan": { "base": "gOwn.PcdFan", "size": "4K", "registers": {} } } }';
  const own = platform({
    drivers: ['Fan'],
    dec: 'gOwn.PcdFan|0|UINT64|1',
    dsc: '[PcdsFixedAtBuild]\ngOwn.PcdFan|0x9010000',
    files: { 'P.board.json': text },
  });
  assert.deepEqual(
    lint(own).map((each) => [each.code, each.text]),
    [['model/overlap', '0x9010000']],
  );
  assert.match(run(own).messages.join('\n'), /overlaps PL031 RTC/);
});

test('a block copies memory, interrupts when it is done, and prints', () => {
  const app = buildEfi(`#include "efi.h"
    enum { FROM, FROM_HIGH, TO, COUNT, GO, STATUS, MASK, TX };
    static volatile UINT32 *Engine = (void *)0xB000000, Calls;
    static struct Interrupts { EFI_STATUS (*Register)(void *, UINTN, void *), (*Unused[3])(void), (*End)(void *, UINTN); } *Gic;
    static void Handler(UINTN Source) { Calls += Source, Engine[STATUS] = 2, Gic->End(Gic, Source); }
    static EFI_STATUS Main(void) {
      EFI_GUID Guid = { 0x2890B3EA, 0x053D, 0x1643, { 0xAD, 0x0C, 0xD6, 0x48, 0x08, 0xDA, 0x3F, 0xF1 } };
      UINT64 To = 0xFFFFFFFF;
      gBS->LocateProtocol(&Guid, NULL, (void **)&Gic);
      Gic->Register(Gic, 200, Handler);
      gBS->AllocatePages(1, 4, 1, &To);
      gBS->CopyMem((void *)0x100000010, "copied", 7);
      Engine[FROM] = 0x10, Engine[FROM_HIGH] = 1, Engine[TO] = To | 5, Engine[COUNT] = 7, Engine[GO] = 1;
      Print("%d ", Engine[STATUS]);
      gBS->Stall(101);
      Print("%d %d %x %s ", Engine[STATUS], Calls, (UINT64)*(UINT32 *)To, To + 4);
      Engine[MASK] = 2;
      gBS->Stall(1);
      Print("%d %d", Engine[STATUS], Calls);
      Engine[TX] = '!';
      Engine[TO] = 0x3000000, Engine[FROM_HIGH] = 9, Engine[GO] = 1;
      return gBS->Stall(101);
    }`);
  const { output, codes, messages } = launch({ board: path.join(__dirname, 'engine.board.json'), app, checks: false });
  assert.equal(output, '0 2 0 600d copied 0 200!');
  assert.deepEqual(codes, ['dma/unreachable']);
  assert.match(messages.join('\n'), /engine.*0x900000010/);
});

const block = (registers, more = '') =>
  `"blocks": { "b": { "base": "0xB000000", "size": 16, ${more} "registers": { ${registers} } } }`;
const interrupting = (id) => block('"A": { "offset": 0 }', `"interrupts": [{ "id": ${id}, "status": "A" }],`);

for (const [body, message] of [
  ['"extends": "qemu"', /Expected "qemu-virt", /],
  ['"block": {}', /Unknown key "block"\. Did you mean blocks/],
  ['"ram": [{ "name": "A", "base": 0x1000, "size": 4096 }]', /Put a hex number in quotes/],
  ['"ram": [{ "name": "A", "size": 4096 }]', /"base" is missing/],
  ['"ram": [{ "name": "A", "base": "0x40001000", "size": "4K" }]', /overlaps DRAM/],
  ['"ram": [{ "name": "A", "base": "0xFFFFFFFFFFFFF000", "size": "4K" }]', /beyond the CPU's 44 address bits/],
  ['"ram": [{ "name": "A", "base": "0x100000000", "size": 100 }]', /whole pages/],
  ['"devices": ["virtio-blk-pcy"]', /Did you mean virtio-blk-pci/],
  ['"devices": ["pci-bridge,colour=red"]', /unknown option "colour"/],
  [block('"A": { "offset": 16 }'), /beyond the block's size/],
  [block('"A": { "offset": 0 }, "B": { "offset": 2, "size": 2 }'), /A is at 0x0 too/],
  [block('"A": { "offset": 0, "size": 1, "reset": 256 }'), /does not fit in 8 bits/],
  [block('"A": { "offset": 0, "fields": { "X": "3:0", "Y": 2 } }'), /Y shares a bit with X/],
  [block('"A": { "offset": 0, "onWrite": [{ "set": { "A.GO": 1 } }] }'), /The block has no A.GO/],
  [block('"A": { "offset": 0, "onWrite": [{ "after": 5 }] }'), /needs "set", "dma" or "print"/],
  [block('"A": { "offset": 0, "onWrite": [{ "dma": [{ "from": "A" }] }] }'), /A transfer needs either/],
  [block('"A": { "offset": 0, "onWrite": [{ "dma": [{ "from": "B:A", "length": 4 }] }] }'), /The block has no B/],
  [interrupting(5), /SPI 5 is 37/],
  [interrupting(900), /interrupts up to/],
  [block('"__proto__": { "offset": 0 }'), /Expected a letter/],
  [`"ram": ${'['.repeat(9)}`, /Not JSON/],
]) {
  test(`a mistake is reported by line: ${message.source}`, () => {
    const board = boardFile(`{ "version": 1,\n// A comment.\n${body} }`);
    assert.throws(
      () => launch({ board }),
      (error) =>
        error.name === 'InputError' && error.message.includes('own.board.json:3: ') && message.test(error.message),
    );
  });
}

test('lint reports a board file from a later version, and the schema offers every board', () => {
  const { status, stdout } = bringup(['lint', boardFile('{ "version": 2, "sensors": [] }')]);
  assert.equal(status, 1);
  assert.match(stdout, /own.board.json:1:14: error: This is version 2, and this Bringup reads up to 1.*\n[^]*1 error/);
  assert.deepEqual(SCHEMA.properties.extends.enum, [...BOARDS.map(({ name }) => name), 'generic']);
});
