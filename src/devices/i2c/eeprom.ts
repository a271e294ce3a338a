// The 24Cxx serial EEPROMs.
import { InputError } from '../../common/errors';
import { formatSize, hex } from '../../common/numbers';
import { leaf } from '../../common/view';
import { EEPROM_PARTS, EEPROM_WRITE_CYCLE, eepromBlocks, type EepromPart } from '../../hardware/i2c/parts';
import { MICROSECOND } from '../../machine/clock';
import type { Machine } from '../../machine/machine';
import { deviceType } from '../device-type';
import { openImage } from '../disk-image';
import { blankImage, type Image } from '../image';
import { MemoryWindows } from '../memory-view';
import { addressOf, CHIP_OPTIONS, plugChip } from './buses';
import { formatAddress, type I2cChip } from './chip';

function createEeprom(machine: Machine, address: number, part: EepromPart, image: Image, protect: boolean): I2cChip {
  const blocks = eepromBlocks(part);
  const first = address - (address % blocks);
  const all = Array.from({ length: blocks }, (_, block) => first + block);
  const addresses = [address, ...all.filter((each) => each !== address)];
  const windows = new MemoryWindows(image);
  /** The page buffer, which is written to the cells at STOP. */
  const latched = new Map<number, number>();
  let [pointer, word, received, busyUntil, wrapped] = [0, 0, 0, 0, false];
  const warn = (code: string, text: string): void =>
    machine.report({ code, severity: 'warning', message: `The ${part.name} at ${formatAddress(address)} ${text}` });

  return {
    name: `${part.name} EEPROM`,
    eeprom: part,
    addresses: () => addresses,
    start(selected, read, time) {
      if (time < busyUntil) return false;
      if (read && latched.size > 0 && part.addressBytes === 1)
        warn('i2c/eeprom-address-width', 'takes one address byte and was sent more, so it reads from the wrong place');
      latched.clear();
      [word, received, wrapped] = [selected - first, 0, false];
      return true;
    },
    write(byte) {
      if (++received <= part.addressBytes) {
        word = word * 256 + byte;
        if (received === part.addressBytes) pointer = word % part.size;
        return true;
      }
      if (protect) return false;
      wrapped ||= latched.size > 0 && pointer % part.pageSize === 0;
      latched.set(pointer, byte);
      pointer += (pointer + 1) % part.pageSize === 0 ? 1 - part.pageSize : 1;
      return true;
    },
    read() {
      const cell = new Uint8Array(1);
      image.readInto(pointer, cell);
      windows.touch(pointer);
      pointer = (pointer + 1) % part.size;
      return cell[0];
    },
    stop(time) {
      if (latched.size === 0) return;
      for (const [offset, byte] of latched) image.write(offset, Uint8Array.of(byte));
      windows.touch(pointer);
      latched.clear();
      busyUntil = time + EEPROM_WRITE_CYCLE * MICROSECOND;
      const page = hex(pointer - (pointer % part.pageSize));
      if (wrapped)
        warn('i2c/eeprom-page-wrap', `has ${part.pageSize}-byte pages, and a write wrapped round to ${page}`);
    },
    describe: () => [
      leaf('Size', `${formatSize(part.size)}, in ${part.pageSize}-byte pages`),
      leaf('State', machine.clock.now < busyUntil ? 'busy writing' : protect ? 'write-protected' : 'ready'),
      leaf('Address counter', hex(pointer)),
      windows.describe(),
    ],
  };
}

export const eeprom = deviceType({
  name: 'eeprom',
  aliases: ['at24c-eeprom'],
  summary: "A 24Cxx EEPROM. The image's size picks the part",
  options: {
    ...CHIP_OPTIONS,
    file: { kind: 'file', summary: 'Its contents' },
    size: { kind: 'number', summary: 'The size of a blank part, in bytes; 4096 if absent' },
    write: { kind: 'switch', summary: 'Writes reach the file' },
    protect: { kind: 'switch', summary: 'The write-protect pin is high' },
  },
  create(site, options) {
    const { file, size, write, protect = false } = options;
    if (file && size !== undefined) throw new InputError('file= gives the size, so size= must be left out');
    if (write && !file) throw new InputError('write=on needs file=');
    const image = file ? openImage(site, file, write) : blankImage('size=', size ?? 4096, 0xff);
    const part = EEPROM_PARTS.find((each) => each.size === image.size);
    if (!part) {
      const sizes = 'a power of two from 128 bytes (24C01) to 256 KB (24CM02)';
      throw new InputError(`${image.name}: no 24Cxx EEPROM holds ${image.size} bytes; the size must be ${sizes}`);
    }
    plugChip(site, options, createEeprom(site.machine, addressOf(options, 0x50), part, image, protect));
  },
});
