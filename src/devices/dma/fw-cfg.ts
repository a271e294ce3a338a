// QEMU's fw_cfg: named blobs that firmware reads a few bytes at a time, or by DMA.
import { readFileSync, statSync } from 'node:fs';
import { InputError, withFile } from '../../common/errors';
import { formatSize } from '../../common/numbers';
import { FW_CFG, FW_CFG_NAME_SIZE, FwCfgControl, FwCfgItem } from '../../hardware/dma/fw-cfg';
import { DmaPort } from '../../machine/dma';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import { deviceType, Socket } from '../device-type';
import { reportingDma } from '../dma-errors';

const DATA_END = FW_CFG.registers.SELECTOR.offset;
const DMA_SIGNATURE = Buffer.from('QEMU CFG');
const HAS_PORT_AND_DMA = 3;
const LARGEST_FILE = 256 << 20;
const DMA_PIECE = 1 << 20;
/** What `-boot menu=on,splash-time=0` gives, so that BDS does not wait for a key. A launch's own item replaces it. */
const DEFAULT_FILES = new Map<string, Uint8Array>([['etc/boot-menu-wait', new Uint8Array(2)]]);

function swap(value: number): number {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes.readUInt32BE();
}

/** The items, and the place that firmware has reached in one. */
class Items {
  private readonly files = new Map<string, Uint8Array>();
  private selected: Uint8Array = new Uint8Array();
  position = 0;

  add(name: string, bytes: Uint8Array): void {
    if (Buffer.byteLength(name) >= FW_CFG_NAME_SIZE)
      throw new InputError(`the name "${name}" is longer than ${FW_CFG_NAME_SIZE - 1} bytes`);
    if (this.files.has(name)) throw new InputError(`there is already an item named ${name}`);
    this.files.set(name, bytes);
  }

  select(key: number): void {
    this.selected = this.item(key) ?? new Uint8Array();
    this.position = 0;
  }

  /** As in QEMU, an absent item and the bytes past an item's end are zeros: that is how firmware finds no kernel. */
  ahead(length: number): Buffer {
    return Buffer.concat([this.selected.subarray(this.position, this.position + length)], length);
  }

  private item(key: number): Uint8Array | undefined {
    if (key === FwCfgItem.SIGNATURE) return Buffer.from('QEMU');
    if (key === FwCfgItem.FEATURES) return Uint8Array.of(HAS_PORT_AND_DMA);
    if (key === FwCfgItem.CPU_COUNT) return Uint8Array.of(1);
    if (key === FwCfgItem.BOOT_MENU) return Uint8Array.of(1, 0);
    const files = [...this.files, ...[...DEFAULT_FILES].filter(([name]) => !this.files.has(name))];
    if (key !== FwCfgItem.DIRECTORY) return files[key - FwCfgItem.FIRST_FILE]?.[1];
    const entries = files.map(([name, bytes], index) => {
      const entry = Buffer.alloc(8 + FW_CFG_NAME_SIZE);
      entry.writeUInt32BE(bytes.length);
      entry.writeUInt16BE(FwCfgItem.FIRST_FILE + index, 4);
      entry.write(name, 8);
      return entry;
    });
    const count = Buffer.alloc(4);
    count.writeUInt32BE(entries.length);
    return Buffer.concat([count, ...entries]);
  }
}

function serve(items: Items, dma: DmaPort, request: bigint): void {
  const access = Buffer.from(dma.read(request, 16));
  const [control, length, address] = [access.readUInt32BE(0), access.readUInt32BE(4), access.readBigUInt64BE(8)];
  let failed = (control & FwCfgControl.WRITE) !== 0;
  if (control & FwCfgControl.SELECT) items.select(control >>> 16);
  try {
    for (let done = 0; control & FwCfgControl.READ && done < length; done += DMA_PIECE) {
      const piece = items.ahead(Math.min(DMA_PIECE, length - done));
      dma.write(address + BigInt(done), piece);
      items.position += piece.length;
    }
    if ((control & (FwCfgControl.READ | FwCfgControl.SKIP)) === FwCfgControl.SKIP) items.position += length;
  } catch (error) {
    failed = true;
    throw error;
  } finally {
    dma.write(request, Uint8Array.of(0, 0, 0, failed ? FwCfgControl.ERROR : 0));
  }
}

export class FwCfg extends RegisterBank<typeof FW_CFG.registers> {
  constructor(
    machine: Machine,
    readonly items = new Items(),
  ) {
    const dma = new DmaPort(machine, 'fw-cfg');
    let high = 0;
    super(machine, 'fw-cfg', FW_CFG, {
      DATA: { get: (index) => items.ahead(8).readUInt32LE(index * 4) },
      SELECTOR: { write: (value) => items.select(swap(value) >>> 16) },
      DMA_HIGH: { get: () => DMA_SIGNATURE.readUInt32LE(0), write: (value) => (high = swap(value)) },
      DMA_LOW: {
        get: () => DMA_SIGNATURE.readUInt32LE(4),
        write(value) {
          reportingDma(machine, () => serve(items, dma, (BigInt(high) << 32n) | BigInt(swap(value))));
          high = 0;
        },
      },
    });
  }

  /** A read of the data register takes as many bytes as it is wide. */
  override read(offset: number, size: number): number {
    if (offset >= DATA_END) return super.read(offset, size);
    const value = this.items.ahead(size).readUIntLE(0, size);
    this.items.position += size;
    return value;
  }
}

export const FW_CFG_SOCKET = new Socket<FwCfg>('fw_cfg');

function readItem(file: string): Uint8Array {
  const stats = withFile(file, () => statSync(file));
  if (!stats.isFile() || stats.size > LARGEST_FILE)
    throw new InputError(`${file}: an item must be a file of at most ${formatSize(LARGEST_FILE)}`);
  return withFile(file, () => readFileSync(file));
}

export const fwCfgDevice = deviceType({
  name: 'fw-cfg',
  aliases: ['fw_cfg'],
  summary: "an item in qemu-virt's fw_cfg, as QEMU's -fw_cfg adds one",
  options: {
    name: { kind: 'text', required: true, summary: 'what firmware looks it up by, such as opt/example' },
    file: { kind: 'file', summary: 'its contents' },
    string: { kind: 'text', summary: 'its contents, with no terminator' },
  },
  create(site, { name, file, string }) {
    const { items } = site.get(FW_CFG_SOCKET);
    if ((file === undefined) === (string === undefined)) throw new InputError('give either file= or string=');
    items.add(name, file === undefined ? Buffer.from(string!) : readItem(file));
  },
});
