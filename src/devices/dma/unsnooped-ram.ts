// RAM as a master sees it when it does not snoop the CPU's cache. The machine's memory is the CPU's view. The cache is
// the worst that the architecture allows: it holds every line, and writes none back until it is told to.
import { alignDown, hex } from '../../common/numbers';
import type { DmaMemory } from '../../machine/dma';
import type { Machine } from '../../machine/machine';

const PAGE = 0x1000;
const LINE = 64;

interface Page {
  readonly dram: Uint8Array;
  /** The CPU's view when each line was last clean. A line that differs from this is dirty. */
  readonly clean: Uint8Array;
}

function eachPage(address: number, length: number, visit: (base: number, start: number, end: number) => void): void {
  for (let base = alignDown(address, PAGE); base < address + length; base += PAGE) {
    visit(base, Math.max(0, address - base), Math.min(PAGE, address + length - base));
  }
}

export class UnsnoopedRam implements DmaMemory {
  private readonly pages = new Map<number, Page>();
  private readonly uncached = new Set<number>();

  /** It takes over the machine's cache maintenance. */
  constructor(private readonly machine: Machine) {
    machine.maintainCache = (operation, address, length) => this.maintain(operation, address, length);
    machine.setCacheable = (address, length, cacheable) => this.setCacheable(address, length, cacheable);
  }

  readInto(address: number, target: Uint8Array, master?: string): void {
    let stale: number | undefined;
    this.machine.memory.readInto(address, target);
    eachPage(address, target.length, (base, start, end) => {
      if (this.uncached.has(base)) return;
      const { dram, clean } = this.page(base);
      const part = target.subarray(base + start - address, base + end - address);
      const dirty = part.findIndex((byte, index) => byte !== clean[start + index]);
      if (dirty >= 0) stale ??= base + start + dirty;
      part.set(dram.subarray(start, end));
    });
    if (stale === undefined || master === undefined) return;
    const message =
      `${master} read stale data at ${hex(stale)}: it does not snoop, and what the CPU wrote there is still in the ` +
      'cache. Map the buffer after it is filled, or clean it';
    this.machine.report({ code: 'dma/stale-data', severity: 'warning', message });
  }

  write(address: number, bytes: Uint8Array): void {
    eachPage(address, bytes.length, (base, start, end) => {
      const part = bytes.subarray(base + start - address, base + end - address);
      if (this.uncached.has(base)) this.machine.memory.write(base + start, part);
      else this.page(base).dram.set(part, start);
    });
  }

  private page(base: number): Page {
    let page = this.pages.get(base);
    if (!page) this.pages.set(base, (page = { dram: new Uint8Array(PAGE), clean: new Uint8Array(PAGE) }));
    return page;
  }

  private maintain(operation: string, address: number, length: number): void {
    const { memory } = this.machine;
    const [cleans, invalidates] = [/CI?VAC$/.test(operation), operation.endsWith('IVAC')];
    eachPage(address, length, (base, start, end) => {
      if (this.uncached.has(base) || !memory.isRam(base, PAGE)) return;
      const { dram, clean } = this.page(base);
      for (let offset = alignDown(start, LINE); offset < end; offset += LINE) {
        const line = memory.read(base + offset, LINE);
        const [inDram, whenClean] = [dram.subarray(offset, offset + LINE), clean.subarray(offset, offset + LINE)];
        if (cleans && Buffer.compare(line, whenClean) !== 0) {
          inDram.set(line);
          whenClean.set(line);
        }
        if (!invalidates) continue;
        if (Buffer.compare(line, inDram) !== 0) memory.write(base + offset, inDram);
        whenClean.set(inDram);
      }
    });
  }

  private setCacheable(address: number, length: number, cacheable: boolean): void {
    const { memory } = this.machine;
    if (!cacheable) {
      // Apertures are made uncached too, and may be vast.
      if (memory.isRam(address, length)) eachPage(address, length, (base) => this.uncached.add(base));
      return;
    }
    for (const base of this.uncached) {
      if (base + PAGE <= address || base >= address + length) continue;
      this.uncached.delete(base);
      this.pages.set(base, { dram: memory.read(base, PAGE), clean: memory.read(base, PAGE) });
    }
  }
}
