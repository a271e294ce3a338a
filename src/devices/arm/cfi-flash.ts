// NOR flash with the Intel command set: two 16-bit chips side by side on a 32-bit bus, as on QEMU's virt machine.
import { InputError } from '../../common/errors';
import { formatSize, hex } from '../../common/numbers';
import type { Target } from '../../machine/bus';
import type { Machine } from '../../machine/machine';
import { deviceType, Socket } from '../device-type';
import { padded, type Image } from '../image';
import { openFlashImage } from '../flash-image';

const BLOCK_SIZE = 0x4_0000;
const BUFFER_SIZE = 0x1000;
const ERASED = 0xff;

// prettier-ignore
const Command = {
  PROGRAM_2: 0x10, ERASE: 0x20, PROGRAM: 0x40, CLEAR_STATUS: 0x50, LOCKING: 0x60, READ_STATUS: 0x70, READ_ID: 0x90,
  QUERY: 0x98, CONFIRM: 0xd0, BUFFERED_PROGRAM: 0xe8, RESET: 0xf0, READ_ARRAY: 0xff,
} as const;
const StatusBit = { PROGRAM_ERROR: 0x10, ERASE_ERROR: 0x20, READY: 0x80 } as const;
const IDENTITY = [0x89, 0x18];

/** One chip's answers to the CFI query, by word address. */
function queryTable(size: number): number[] {
  const table = new Array<number>(0x40).fill(0);
  const blocks = size / BLOCK_SIZE - 1;
  table.splice(0x10, 7, ...Buffer.from('QRY'), 0x01, 0, 0x31, 0);
  table.splice(0x27, 6, Math.log2(size / 2), 0x02, 0, Math.log2(BUFFER_SIZE / 2), 0, 1);
  table.splice(0x2d, 9, blocks & 0xff, blocks >> 8, 0, BLOCK_SIZE / 2 / 0x1_0000, ...Buffer.from('PRI10'));
  return table;
}

export class CfiFlash implements Target {
  private mode: 'array' | 'status' | 'identity' | 'query' = 'array';
  private status: number = StatusBit.READY;
  /** What the next write means, in the middle of a command. */
  private next: ((offset: number, bytes: Uint8Array) => void) | undefined;
  private readonly query: number[];
  private readonly word = Buffer.alloc(4);
  private rom: { open: boolean } = { open: true };

  constructor(
    private readonly machine: Machine,
    readonly name: string,
    readonly size: number,
    public image: Image,
  ) {
    this.query = queryTable(size);
  }

  /** Maps it from `skipped` bytes on. While it reads as an array, the CPU's reads do not go over the bus. */
  map(base: number, skipped = 0): void {
    const { bus, memory } = this.machine;
    const size = this.size - skipped;
    const route = (offset: number) => ({ target: this, offset: offset + skipped });
    bus.map(base + skipped, { name: this.name, size, route, read: () => 0, peek: () => 0, write() {} });
    this.rom = memory.addRom(base + skipped, size, (offset, target) => this.image.readInto(offset + skipped, target));
    this.rom.open = true;
  }

  read(offset: number, size: number): number {
    return this.peek(offset, size);
  }

  peek(offset: number, size: number): number {
    if (this.mode === 'array') {
      this.image.readInto(offset, this.word.fill(ERASED).subarray(0, Math.min(size, this.size - offset)));
      return this.word.readUIntLE(0, size);
    }
    const index = (offset % BLOCK_SIZE) >> 2;
    const chip = this.mode === 'status' ? this.status : ((this.mode === 'query' ? this.query : IDENTITY)[index] ?? 0);
    return size === 4 ? chip * 0x1_0001 : chip;
  }

  write(offset: number, size: number, value: number): void {
    const bytes = Buffer.alloc(size);
    bytes.writeUIntLE(value, 0, size);
    const { next } = this;
    this.next = undefined;
    this.rom.open = false;
    if (next) next(offset, bytes);
    else this.begin(offset, bytes[0]);
    this.rom.open = this.mode === 'array';
  }

  private begin(start: number, command: number): void {
    const { mode } = this;
    this.mode = 'status';
    switch (command) {
      case Command.READ_ARRAY:
      case Command.RESET:
        this.mode = 'array';
        break;
      case Command.READ_ID:
        this.mode = 'identity';
        break;
      case Command.QUERY:
        this.mode = 'query';
        break;
      case Command.READ_STATUS:
        break;
      case Command.CLEAR_STATUS:
        [this.status, this.mode] = [StatusBit.READY, mode];
        break;
      case Command.PROGRAM:
      case Command.PROGRAM_2:
        this.next = (offset, bytes) => this.program(offset, bytes);
        break;
      case Command.ERASE:
        this.confirm((offset) => this.image.write(offset - (offset % BLOCK_SIZE), Buffer.alloc(BLOCK_SIZE, ERASED)));
        break;
      case Command.LOCKING:
        // As in QEMU, no block is ever locked.
        this.next = () => {};
        break;
      case Command.BUFFERED_PROGRAM:
        this.next = (_offset, count) => this.collect(count[0] + ((count[1] ?? 0) << 8) + 1, []);
        break;
      default: {
        this.mode = 'array';
        const message = `Write of ${hex(command, 2)} to ${this.name}+${hex(start)}: the flash has no such command`;
        this.machine.report({ code: 'registers/unmodelled', severity: 'warning', message });
      }
    }
  }

  private collect(words: number, buffered: [offset: number, bytes: Uint8Array][]): void {
    if (words * 4 > BUFFER_SIZE) this.status |= StatusBit.PROGRAM_ERROR;
    else if (buffered.length === words) this.confirm(() => buffered.forEach((word) => this.program(...word)));
    else {
      this.next = (...word) => {
        buffered.push(word);
        this.collect(words, buffered);
      };
    }
  }

  private confirm(action: (offset: number) => void): void {
    this.next = (offset, [command]) => {
      if (command === Command.CONFIRM) action(offset);
      else this.status |= StatusBit.PROGRAM_ERROR | StatusBit.ERASE_ERROR;
    };
  }

  /** Programming can only clear bits. */
  private program(offset: number, bytes: Uint8Array): void {
    const held = new Uint8Array(Math.min(bytes.length, this.size - offset));
    this.image.readInto(offset, held);
    this.image.write(
      offset,
      held.map((byte, index) => byte & bytes[index]),
    );
  }
}

/** The bank that holds the UEFI variables. */
export const VARIABLE_FLASH = new Socket<CfiFlash>('parallel flash');

export const pflashDevice = deviceType({
  name: 'pflash',
  summary: "the contents of qemu-virt's second flash bank, where real firmware keeps its variables",
  options: {
    file: { kind: 'file', required: true, summary: 'an image of the bank, or of its start' },
    write: { kind: 'switch', summary: 'write changes to the file' },
  },
  create(site, { file, write }) {
    const flash = site.get(VARIABLE_FLASH);
    const image = openFlashImage(site, file, write);
    if (image.size > flash.size)
      throw new InputError(`${file}: it has ${formatSize(image.size)}, and the bank holds ${formatSize(flash.size)}`);
    if (write && (image.size === 0 || image.size % BLOCK_SIZE !== 0)) {
      const rule = `with write=on it must be whole blocks of ${formatSize(BLOCK_SIZE)}, or changes would be lost`;
      throw new InputError(`${file}: it has ${formatSize(image.size)}; ${rule}`);
    }
    flash.image = padded(image, flash.size, ERASED);
  },
});
