// A running core together with its symbols: what gives names to addresses, handles and GUIDs.
import { hex } from '../../common/numbers';
import type { Core } from '../../core/core';
import type { Image } from '../../core/images/image';
import { devicePathText, readDevicePath } from '../../uefi/device-path';
import { readGuid, type Guid } from '../../uefi/guid';
import { GUID_NAMES, guidName } from '../../uefi/guid-names';
import { DevicePath } from '../../uefi/protocols/driver-model';
import type { LoadedImage, PlacedProgram, Symbols } from '../symbols/symbols';
import { DebugMemory } from './debug-memory';

export class Target {
  readonly memory: DebugMemory;
  /** The real images that are loaded, oldest first. */
  readonly images = new Set<Image>();
  private readonly guids = new Map<Image, Map<string, Guid>>();

  constructor(
    readonly core: Core,
    readonly symbols: Symbols,
  ) {
    this.memory = new DebugMemory(core.machine);
    core.machine.events.on('load', (image) => image.pe && this.images.add(image));
    core.machine.events.on('unload', (image) => this.images.delete(image));
  }

  /** Calls `action` for each real image, now and as it loads. Returns the function that stops that. */
  eachImage(action: (image: Image) => void): () => void {
    this.images.forEach((image) => action(image));
    return this.core.machine.events.on('load', (image) => image.pe && action(image));
  }

  imageAt(address: number): Image | undefined {
    for (const image of this.images) if (address >= image.base && address < image.base + image.size) return image;
    return undefined;
  }

  programOf(image: Image | undefined): PlacedProgram | undefined {
    return image?.pe && this.symbols.of(image as LoadedImage);
  }

  get programs(): PlacedProgram[] {
    return [...this.images].flatMap((image) => this.programOf(image) ?? []);
  }

  hasSource(address: number): boolean {
    const placed = this.programOf(this.imageAt(address));
    return placed?.program.ask((dwarf) => dwarf.functionAt(address - placed.bias)) !== undefined;
  }

  /** `BlockIo.ReadBlocks` for a model function, `FatOpen+0x10` given symbols, and else `Fat+0x1a2c`. */
  nameOf(address: number): string | undefined {
    const model = this.core.calls.thunks.at(address);
    if (model) return `${model.image.name}: ${model.signature.name}`;
    const image = this.imageAt(address);
    const { program, bias = 0 } = this.programOf(image) ?? {};
    const symbol = program?.symbolAt(address - bias);
    if (!symbol) return image && `${image.name}+${hex(address - image.base)}`;
    return symbol.name + (address - bias > symbol.address ? `+${hex(address - bias - symbol.address)}` : '');
  }

  /** `handle 1A: PciRoot(0x0)/Pci(0x1,0x0)` */
  describeHandle(handle: number): string | undefined {
    const record = this.core.handles.all.get(handle);
    if (!record) return undefined;
    const address = record.protocols.get(DevicePath.guid)?.address ?? 0;
    const path = this.memory.isRam(address, 4) ? readDevicePath(this.memory, address) : undefined;
    const image = [...this.images].find((each) => each.handle === handle);
    const what = path ? devicePathText(path) : image?.name;
    return `handle ${record.number.toString(16).toUpperCase()}${what ? `: ${what}` : ''}`;
  }

  /** The GUIDs that loaded images define, by their C names. */
  *definedGuids(): Generator<[name: string, guid: Guid]> {
    for (const image of this.images) {
      if (!this.guids.has(image)) this.guids.set(image, this.readGuids(image));
      yield* this.guids.get(image)!;
    }
  }

  guidName(guid: Guid): string {
    if (!GUID_NAMES[guid]) for (const [name, each] of this.definedGuids()) if (each === guid) return name;
    return guidName(guid);
  }

  private readGuids(image: Image): Map<string, Guid> {
    const { program, bias = 0 } = this.programOf(image) ?? {};
    const named = program?.variables.filter(
      ({ name, address }) => /^[gm]\w+Guid$/.test(name) && this.memory.isRam(address + bias, 16),
    );
    return new Map(named?.map(({ name, address }) => [name, readGuid(this.memory, address + bias)]));
  }
}
