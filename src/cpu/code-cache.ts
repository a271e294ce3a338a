// What is known about each page of guest code: its decoded instructions, its hooks and the regions translated from it.
// Generated code reads the same facts from the page's slots (layout.ts).
import type { CodeObserver, Memory } from '../machine/memory';
import { PAGE_SIZE } from '../machine/memory-window';
import {
  CODE_TLB,
  CODE_TLB_ENTRIES,
  FIRST_REGION,
  HEAT,
  HOOKED,
  MAX_CODE_PAGES,
  PAGE_SLOTS_SIZE,
  SLOT_ENTRY,
  SLOT_HANDLER,
  SLOT_SIZE,
  SLOTS,
  TABLE_SIZE,
} from './layout';

export interface Region {
  entry: number;
  /** Its place in the function table. */
  index: number;
  addresses: Set<number>;
}

interface CodePage {
  base: number;
  slots: number;
  /** Whether any slot is decoded, and so whether writes to the page are reported. */
  decoded: boolean;
  regions: Set<Region>;
  /** Stores that missed its instructions, and how many of them make it count as data again. */
  dataWrites: number;
  patience: number;
}

const pageNumber = (address: number) => Math.floor(address / PAGE_SIZE);
const slotIn = (page: CodePage, address: number) => page.slots + ((address & (PAGE_SIZE - 1)) >>> 2) * SLOT_SIZE;
const heatIndex = (slot: number) => (HEAT + slot / 4) / 2;

export class CodeCache implements CodeObserver {
  /** Told of each region that is dropped. */
  onDrop: (region: Region) => void = () => {};

  private readonly pages = new Map<number, CodePage>();
  /** Counts. An address stays here at zero, so that later regions end at it and hooking it again drops nothing. */
  private readonly hooks = new Map<number, number>();
  private readonly hooksByPage = new Map<number, number[]>();
  private readonly regions = new Map<number, Region>();
  private readonly freeIndices: number[] = [];
  private nextIndex = FIRST_REGION;
  private lastPage: CodePage | undefined;
  private readonly words: Int32Array;
  private readonly halves: Uint16Array;

  constructor(private readonly memory: Memory) {
    const length = HEAT + HEAT / 4;
    this.words = new Int32Array(memory.wasm.buffer, 0, length / 4);
    this.halves = new Uint16Array(memory.wasm.buffer, 0, length / 2);
    memory.codeObserver = this;
  }

  /** Makes the page's slots if it has none, and lets generated code find them. Any other page's may go. */
  enter(address: number): number {
    const page = this.find(address) ?? this.create(address);
    const entry = CODE_TLB / 4 + (pageNumber(address) % CODE_TLB_ENTRIES) * 4;
    this.words[entry] = address | (PAGE_SIZE - 1);
    this.words[entry + 1] = address / 2 ** 32;
    this.words[entry + 2] = page.slots;
    return page.slots;
  }

  setDecoded(address: number, word: number, handler: number): void {
    const page = this.find(address)!;
    if (!page.decoded) this.memory.markCode(address, true);
    page.decoded = true;
    const slot = slotIn(page, address);
    this.words[slot / 4] = word;
    this.halves[(slot + SLOT_HANDLER) / 2] = handler;
  }

  /** The instruction there, if the interpreter has executed it since it was written. */
  executedWord(address: number): number | undefined {
    const page = address % 4 === 0 ? this.find(address) : undefined;
    if (page === undefined) return undefined;
    const slot = slotIn(page, address);
    return this.halves[(slot + SLOT_HANDLER) / 2] === 0 ? undefined : this.words[slot / 4];
  }

  /** How often the interpreter has jumped there. */
  heatAt(address: number): number {
    const page = this.find(address);
    return page === undefined ? 0 : this.halves[heatIndex(slotIn(page, address))];
  }

  isHooked(address: number): boolean {
    return (this.hooks.get(address) ?? 0) > 0;
  }

  wasEverHooked(address: number): boolean {
    return this.hooks.has(address);
  }

  addHook(address: number): void {
    const count = this.hooks.get(address);
    this.hooks.set(address, (count ?? 0) + 1);
    if (count === undefined) {
      const neighbours = this.hooksByPage.get(pageNumber(address));
      if (neighbours) neighbours.push(address);
      else this.hooksByPage.set(pageNumber(address), [address]);
      this.dropRegionsWith(address);
    }
    if (!count) this.updateEntry(address);
  }

  removeHook(address: number): void {
    const count = this.hooks.get(address);
    if (!count) return;
    this.hooks.set(address, count - 1);
    if (count === 1) this.updateEntry(address);
  }

  /** Lets later regions run through an address again, unless it is still hooked. */
  forgetHook(address: number): void {
    if (this.hooks.get(address) !== 0) return;
    this.hooks.delete(address);
    const neighbours = this.hooksByPage.get(pageNumber(address))!;
    neighbours.splice(neighbours.indexOf(address), 1);
  }

  regionAt(address: number): Region | undefined {
    return this.regions.get(address);
  }

  /** The caller puts the region's function in the table. */
  addRegion(entry: number, addresses: Set<number>): Region {
    const previous = this.regions.get(entry);
    if (previous) this.drop(previous);
    if (this.freeIndices.length === 0 && this.nextIndex === TABLE_SIZE) this.dropRegions();
    const region = { entry, addresses, index: this.freeIndices.pop() ?? this.nextIndex++ };
    this.regions.set(entry, region);
    for (const address of addresses) this.find(address)!.regions.add(region);
    this.updateEntry(entry);
    return region;
  }

  dropRegionsWith(address: number): void {
    for (const region of this.find(address)?.regions ?? []) if (region.addresses.has(address)) this.drop(region);
  }

  overwritten(address: number, length: number): void {
    const end = address + length;
    for (let base = address - (address % PAGE_SIZE); base < end; base += PAGE_SIZE) {
      const page = this.find(base);
      if (!page?.decoded) continue;
      const last = slotIn(page, Math.min(end, base + PAGE_SIZE) - 1);
      let slot = slotIn(page, Math.max(address, base));
      while (slot <= last && this.halves[(slot + SLOT_HANDLER) / 2] === 0) slot += SLOT_SIZE;
      if (slot <= last) this.forget(page);
      else if (++page.dataWrites > page.patience) {
        // Probably an unloaded image's page, now reused. If it does hold both, wait longer next time.
        page.patience *= 4;
        this.forget(page);
      }
    }
  }

  shadowEnabled(): void {
    this.dropRegions();
  }

  private find(address: number): CodePage | undefined {
    const last = this.lastPage;
    if (last !== undefined && address >= last.base && address < last.base + PAGE_SIZE) return last;
    return (this.lastPage = this.pages.get(pageNumber(address)));
  }

  private create(address: number): CodePage {
    if (this.pages.size === MAX_CODE_PAGES) {
      for (const page of this.pages.values()) this.forget(page);
      this.pages.clear();
      this.words.fill(0, CODE_TLB / 4, CODE_TLB / 4 + CODE_TLB_ENTRIES * 4);
      this.words.fill(0, SLOTS / 4, HEAT / 4);
    }
    const base = address - (address % PAGE_SIZE);
    const slots = SLOTS + this.pages.size * PAGE_SLOTS_SIZE;
    const page = { base, slots, decoded: false, regions: new Set<Region>(), dataWrites: 0, patience: 500 };
    this.pages.set(pageNumber(address), page);
    this.lastPage = page;
    this.updateHooks(page);
    return page;
  }

  private forget(page: CodePage): void {
    for (const region of page.regions) this.drop(region);
    if (page.decoded) this.memory.markCode(page.base, false);
    page.decoded = false;
    page.dataWrites = 0;
    this.words.fill(0, page.slots / 4, (page.slots + PAGE_SLOTS_SIZE) / 4);
    this.halves.fill(0, heatIndex(page.slots), heatIndex(page.slots + PAGE_SLOTS_SIZE));
    this.updateHooks(page);
  }

  private dropRegions(): void {
    for (const region of this.regions.values()) this.drop(region);
  }

  private drop(region: Region): void {
    this.regions.delete(region.entry);
    for (const address of region.addresses) this.find(address)!.regions.delete(region);
    this.freeIndices.push(region.index);
    this.updateEntry(region.entry);
    this.halves[heatIndex(slotIn(this.find(region.entry)!, region.entry))] = 0;
    this.onDrop(region);
  }

  private updateHooks(page: CodePage): void {
    for (const address of this.hooksByPage.get(pageNumber(page.base)) ?? []) this.updateEntry(address);
  }

  private updateEntry(address: number): void {
    const page = this.find(address);
    if (page === undefined || address % 4 !== 0) return;
    const entry = this.isHooked(address) ? HOOKED : (this.regions.get(address)?.index ?? 0);
    this.halves[(slotIn(page, address) + SLOT_ENTRY) / 2] = entry;
  }
}
