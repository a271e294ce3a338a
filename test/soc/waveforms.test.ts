// The exported waveforms, as Debian's sigrok-cli decodes them.
import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import { MarvellSpiMaster } from '../../src/uefi/protocols/marvell';
import { tool } from '../support/session';
import { armada, board, folder, image, pattern, spaced } from './support';

function decoded(run, decoders, annotations, ...buses) {
  const file = path.join(folder, 'buses.vcd');
  run.ok(`vcd ${file} ${buses.join(' ')}`);
  const text = tool(
    'sigrok-cli',
    '-I',
    'vcd:downsample=5:compress=10000',
    '-i',
    file,
    '-P',
    decoders,
    '-A',
    annotations,
  );
  return text
    .trim()
    .split('\n')
    .map((line) => line.replace(/^\S+ /, ''));
}

const I2C = 'i2c=start:repeat-start:stop:ack:nack:address-read:address-write:data-read:data-write';
const i2c = (run, bus) =>
  decoded(run, `i2c:scl=${bus}_scl:sda=${bus}_sda`, I2C)
    .filter((line) => !/^(Read|Write)$/.test(line))
    .join(', ');
const upper = (bytes) => spaced(bytes).toUpperCase();

test('I2C: a read, a stretched clock, a NACK and a lost arbitration', () => {
  const run = armada([`eeprom,bus=1,addr=0x57,file=${image(4096)},stretch=30`, 'i2c-rival,bus=1,wins=1']);
  run.ok('eeprom read 57 1 120 2');
  run.execute('eeprom read 50 1 0 1');
  run.ok('sf probe');
  const [first, second] = upper(pattern(2, 0x120)).split(' ');
  assert.equal(
    i2c(run, 'i2c1'),
    'Start, Address write: 00, NACK, Stop, ' +
      'Start, Address write: 57, ACK, Data write: 01, ACK, Data write: 20, ACK, ' +
      `Start repeat, Address read: 57, ACK, Data read: ${first}, ACK, Data read: ${second}, NACK, Stop, ` +
      'Start, Address write: 50, NACK, Stop',
  );
});

test("sigrok's EEPROM decoder sees the page writes and the read", () => {
  const run = armada(['eeprom,size=256']);
  run.ok('eeprom write 50 0 6 4 -d a5');
  run.ok('eeprom read 50 0 5 3');
  assert.deepEqual(decoded(run, 'i2c:scl=i2c0_scl:sda=i2c0_sda,eeprom24xx', 'eeprom24xx=page-write:seq-random-read'), [
    'Page write (addr=06, 2 bytes): A5 A5',
    'Page write (addr=08, 2 bytes): A5 A5',
    'Sequential random read (addr=05, 3 bytes): FF A5 A5',
  ]);
});

test('SMBus: a word', () => {
  const run = board('qemu-virt', ['lm75,celsius=30.5'], { commands: ['smbus read-word 48 0'] });
  assert.equal(
    i2c(run, 'smbus0'),
    'Start, Address write: 48, ACK, Data write: 00, ACK, Start repeat, Address read: 48, ACK, Data read: 1E, ACK, Data read: 80, NACK, Stop',
  );
});

for (const mode of [0, 1, 2, 3]) {
  test(`SPI in mode ${mode}`, () => {
    const run = armada([`spi-flash,file=${image(0x8_0000)}`]);
    run.within((dxe) => {
      const master = dxe.locate(MarvellSpiMaster);
      const slave = master.SetupDevice(null, 0, mode);
      master.ReadWrite(slave, Uint8Array.of(0x9f), 1, null, null, 3);
      master.ReadWrite(slave, Uint8Array.of(0x03, 0x01, 0x23, 0x45), 4, null, null, 2);
    });
    const decoder = `spi:clk=spi0_clk:mosi=spi0_mosi:miso=spi0_miso:cs=spi0_cs0:cpol=${mode >> 1}:cpha=${mode & 1}`;
    const answers =
      mode % 3 === 0
        ? ['FF EF 30 13', `FF FF FF FF ${upper(pattern(2, 0x12345))}`]
        : ['FF FF FF FF', 'FF FF FF FF FF FF'];
    assert.deepEqual(decoded(run, decoder, 'spi=mosi-transfer', 'spi0'), ['9F 00 00 00', '03 01 23 45 00 00']);
    assert.deepEqual(decoded(run, decoder, 'spi=miso-transfer', 'spi0'), answers);
  });
}

test('vcd says what is wrong', () => {
  const run = armada();
  run.fails(`vcd ${folder}/a.vcd`, /no bus has had any traffic/);
  run.ok('sf probe');
  run.fails(`vcd ${folder}/a.vcd i2c0`, /those are spi0/);
  run.fails(`vcd ${folder}/none/a.vcd`, /no such file/);
  run.fails(`vcd ${folder}/flash.bin`, /must end in .vcd/);
});
