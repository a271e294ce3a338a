// Serial NOR flash. A command that changes anything takes effect when the chip is deselected.
import { InputError } from '../../common/errors';
import { formatSize, hex } from '../../common/numbers';
import { didYouMean } from '../../common/suggest';
import { leaf, type ViewNode } from '../../common/view';
import {
  FLAG_STATUS_READY,
  NOR_BANK,
  NOR_MAX_HERTZ,
  NOR_MODES,
  NOR_PAGE,
  NOR_PARTS,
  NOR_SECTOR,
  NorCommand as C,
  NorStatus,
  type NorPart,
} from '../../hardware/spi/nor';
import { ORION_CHIP_SELECTS } from '../../hardware/spi/orion';
import { MICROSECOND, MILLISECOND } from '../../machine/clock';
import type { Machine } from '../../machine/machine';
import { deviceType } from '../device-type';
import { blankImage, type Image } from '../image';
import { openFlashImage } from '../flash-image';
import { briefBytes } from '../bus-log';
import { MemoryWindows } from '../memory-view';
import { SPI_BUSES, type FrameDecoder, type SpiChip } from './wire';

const NAMES = new Map<number, string>(Object.entries(C).map(([name, code]) => [code, name]));
const ERASE_SIZES = new Map<number, number>([
  [C.ERASE_4K, 0x1000],
  [C.ERASE_32K, 0x8000],
  [C.ERASE_64K, NOR_SECTOR],
]);
const ADDRESSED = new Set<number>([C.READ, C.FAST_READ, C.PAGE_PROGRAM, ...ERASE_SIZES.keys()]);

// Shorter than a real part's, because a driver polls for the whole time and each poll is simulated.
const PROGRAM_TIME = 50 * MICROSECOND;
const ERASE_TIME = MILLISECOND;

function decodeFrame(addressBytes: number, sent: number[], received: number[], count: number): string {
  const [command] = sent;
  const name = NAMES.get(command) ?? hex(command, 2);
  const reads = name.includes('READ');
  const width = ADDRESSED.has(command) ? addressBytes : 0;
  const address = sent.slice(1, 1 + width).reduce((sum, byte) => sum * 256 + byte, 0);
  const header = 1 + width + Number(command === C.FAST_READ);
  const data = briefBytes((reads ? received : sent).slice(header), count - header);
  return [name, width ? hex(address, width * 2) : '', data && `${reads ? '→' : '←'} ${data}`].filter(Boolean).join(' ');
}

export class NorFlash implements SpiChip {
  readonly name: string;
  readonly modes = NOR_MODES;
  readonly maxHertz = NOR_MAX_HERTZ;
  private readonly windows: MemoryWindows;
  private writeEnabled = false;
  private protection = 0;
  private bank = 0;
  private addressBytes = 3;
  private busyUntil = 0;
  // The frame under way.
  private command: number | undefined;
  private position = 0;
  private address = 0;
  private argument = 0;
  private readonly page = new Uint8Array(NOR_PAGE);

  constructor(
    private readonly machine: Machine,
    private readonly part: NorPart,
    private readonly image: Image = blankImage(part.name, part.size, 0xff),
  ) {
    this.name = `${part.name} NOR flash`;
    this.windows = new MemoryWindows(image);
  }

  exchange(byte: number): number {
    const index = this.position++;
    if (index === 0) this.begin(byte);
    if (index === 0 || this.command === undefined) return 0xff;
    if (index === 1) this.argument = byte;
    if (ADDRESSED.has(this.command)) return this.exchangeAddressed(byte, index - this.addressBytes - 1);
    if (this.command === C.READ_ID) return index <= 3 ? (this.part.id >> (24 - index * 8)) & 0xff : 0;
    if (this.command === C.READ_STATUS) return this.status;
    if (this.command === C.READ_FLAG_STATUS && this.part.flagStatus) return this.busy ? 0 : FLAG_STATUS_READY;
    return this.command === C.READ_BANK && this.banked ? this.bank : 0xff;
  }

  deselect(): void {
    const { command, position, address } = this;
    [this.command, this.position] = [undefined, 0];
    if (command === undefined) return;
    const eraseSize = ERASE_SIZES.get(command);
    if (command === C.WRITE_ENABLE || command === C.WRITE_DISABLE) {
      this.writeEnabled = command === C.WRITE_ENABLE;
    } else if (command === C.ENTER_4_BYTE || command === C.EXIT_4_BYTE) {
      if (this.banked) this.addressBytes = command === C.ENTER_4_BYTE ? 4 : 3;
    } else if (command === C.WRITE_BANK && position === 2) {
      if (this.banked && this.takeWriteEnable(command)) this.bank = this.argument;
    } else if (command === C.WRITE_STATUS && position >= 2) {
      if (this.takeWriteEnable(command)) this.protection = this.argument & NorStatus.PROTECT;
    } else if (command === C.PAGE_PROGRAM && position > this.addressBytes + 1) {
      this.change(command, address - (address % NOR_PAGE), NOR_PAGE);
    } else if (eraseSize && position === this.addressBytes + 1) {
      this.change(command, address - (address % eraseSize), eraseSize);
    } else if (command === C.ERASE_CHIP && position === 1) {
      this.change(command, 0, this.part.size);
    }
  }

  decoder(): FrameDecoder {
    return decodeFrame.bind(undefined, this.addressBytes);
  }

  describe(): ViewNode[] {
    const state = Object.entries(NorStatus).filter(([, bits]) => this.status & bits);
    return [
      leaf('JEDEC id', hex(this.part.id, 6)),
      leaf('Size', formatSize(this.part.size)),
      leaf('Status', `${hex(this.status, 2)} ${state.map(([name]) => name).join(' | ')}`.trimEnd()),
      this.windows.describe(),
    ];
  }

  private get busy(): boolean {
    return this.machine.clock.now < this.busyUntil;
  }

  private get banked(): boolean {
    return this.part.size > NOR_BANK;
  }

  private get status(): number {
    return (
      this.protection |
      (this.busy ? NorStatus.BUSY : 0) |
      (this.writeEnabled || this.busy ? NorStatus.WRITE_ENABLED : 0)
    );
  }

  private begin(command: number): void {
    if (!NAMES.has(command))
      return this.warn('spi/unmodelled-command', `is not modelled for command ${hex(command, 2)}`);
    if (this.busy && command !== C.READ_STATUS && command !== C.READ_FLAG_STATUS)
      return this.warn('spi/flash-busy', `ignored ${NAMES.get(command)}, because it is still programming or erasing`);
    this.command = command;
    this.address = this.addressBytes === 3 ? this.bank : 0;
    if (command === C.PAGE_PROGRAM) this.page.fill(0xff);
  }

  /** `index` counts from the first byte after the address. */
  private exchangeAddressed(byte: number, index: number): number {
    if (index < 0) {
      this.address = (this.address * 256 + byte) % this.part.size;
      return 0xff;
    }
    if (this.command === C.PAGE_PROGRAM) {
      const column = (this.address + index) % NOR_PAGE;
      if (index > 0 && column === 0)
        this.warn('spi/flash-page-wrap', `wrapped round in the page of ${hex(this.address)}`);
      this.page[column] = byte;
    }
    const first = this.command === C.READ ? 0 : this.command === C.FAST_READ ? 1 : Infinity;
    if (index < first) return 0xff;
    const offset = (this.address + index - first) % this.part.size;
    if (index === first || offset % NOR_PAGE === 0) {
      this.image.readInto(offset - (offset % NOR_PAGE), this.page);
      this.windows.touch(offset);
    }
    return this.page[offset % NOR_PAGE];
  }

  private takeWriteEnable(command: number): boolean {
    const enabled = this.writeEnabled;
    this.writeEnabled = false;
    if (!enabled)
      this.warn('spi/flash-not-enabled', `ignored ${NAMES.get(command)}, because no WRITE_ENABLE came first`);
    return enabled;
  }

  /** Programs the page buffer, or erases. */
  private change(command: number, start: number, length: number): void {
    if (!this.takeWriteEnable(command)) return;
    // The block-protect bits guard the top of the chip: all of it at 7, and half as much for each step down.
    const guarded = this.protection === 0 ? 0 : this.part.size / 2 ** (7 - (this.protection >> 2));
    if (start + length > this.part.size - guarded)
      return this.warn('spi/flash-protected', `ignored ${NAMES.get(command)} at ${hex(start)}, which is protected`);
    const bytes = new Uint8Array(length).fill(0xff);
    if (command === C.PAGE_PROGRAM) {
      this.image.readInto(start, bytes);
      this.page.forEach((byte, index) => (bytes[index] &= byte));
    }
    this.image.write(start, bytes);
    this.windows.touch(start);
    this.busyUntil = this.machine.clock.now + (command === C.PAGE_PROGRAM ? PROGRAM_TIME : ERASE_TIME);
  }

  private warn(code: string, text: string): void {
    this.machine.report({ code, severity: 'warning', message: `The ${this.name} ${text}` });
  }
}

export const spiFlash = deviceType({
  name: 'spi-flash',
  aliases: ['spi-nor'],
  summary: "A NOR flash, in place of the board's blank one. The image's size picks the part",
  options: {
    file: { kind: 'file', summary: 'Its contents' },
    part: { kind: 'text', summary: `One of ${NOR_PARTS.map(({ name }) => name).join(', ')}` },
    bus: { kind: 'number', summary: "The controller; 0, the boot flash's, if absent" },
    cs: { kind: 'number', summary: 'The chip select; 0 if absent', range: [0, ORION_CHIP_SELECTS - 1] },
    write: { kind: 'switch', summary: 'Writes reach the file' },
  },
  create(site, { file, part: name, bus = 0, cs = 0, write }) {
    const buses = site.get(SPI_BUSES);
    if (bus >= buses.length) throw new InputError(`bus is ${bus}, and must be from 0 to ${buses.length - 1}`);
    if (buses[bus].chips.has(cs)) throw new InputError(`${buses[bus].name} already has a chip on CS${cs}`);
    const names = NOR_PARTS.map((each) => each.name);
    if (name !== undefined && !names.includes(name))
      throw new InputError(
        `unknown part "${name}".${didYouMean(name, names) || ` The parts are ${names.join(', ')}.`}`,
      );
    if (write && !file) throw new InputError('write=on needs file=');
    const image = file ? openFlashImage(site, file, write) : undefined;
    const part = NOR_PARTS.find((each) => (name ? each.name === name : each.size === (image?.size ?? NOR_BANK)));
    if (!part || (image && image.size !== part.size)) {
      const sizes = part
        ? `a ${part.name} holds ${formatSize(part.size)}`
        : 'a flash holds a power of two from 512 KB to 64 MB';
      throw new InputError(`${file}: the image has ${image!.size} bytes, and ${sizes}`);
    }
    buses[bus].chips.set(cs, new NorFlash(site.machine, part, image));
  },
});
