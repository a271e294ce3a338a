// Loading, starting and unloading images, real and model alike (UEFI 7.4).
import { InputError } from '../../common/errors';
import { hex } from '../../common/numbers';
import { MACHINE_AARCH64, parsePe, Subsystem, type PeImage } from '../../formats/pe';
import { AllocateType, ImageEntryPoint, MemoryType, pagesFor } from '../../uefi/boot-services';
import { devicePath, fileNode } from '../../uefi/device-path';
import type { Guid } from '../../uefi/guid';
import { knownGuid } from '../../uefi/guid-names';
import { ImageUnload, LoadedImage, LoadedImageDevicePath } from '../../uefi/protocols/driver-model';
import { signatureOf, type Client } from '../../uefi/schema';
import { isError, Status, StatusError } from '../../uefi/status';
import type { Core } from '../core';
import { Dxe } from '../dxe';
import { connectController } from '../handles/connect';
import { uninstall } from '../handles/install-services';
import type { ModelDriver } from '../model-driver';
import type { Image } from './image';

/** A parsed file, and where it is from. */
export interface ImageFile {
  readonly name: string;
  readonly pe: PeImage;
  readonly bytes: Uint8Array;
  readonly file?: string;
  readonly guid?: Guid;
  /** The handle that it was read through, the path from there, and the two together. */
  readonly device?: number;
  readonly filePath?: Uint8Array;
  readonly fullPath?: Uint8Array;
}

export interface Outcome {
  readonly status: Status;
  /** What a model driver said of its failure. */
  readonly reason?: string;
  readonly exitData?: { address: number; size: number };
}

interface Loaded {
  readonly image: Image;
  readonly info: Client<typeof LoadedImage>;
  /** What the core installed on the handle, and allocated for that. */
  readonly interfaces: [Guid, number][];
  readonly buffers: number[];
  started: boolean;
}

/** Unwinds from `gBS.Exit` to the StartImage of that image. */
class ImageExit extends Error {
  constructor(readonly outcome: Outcome) {
    super('gBS.Exit');
  }
}

const HII_PACKAGE_LIST = knownGuid('gEfiHiiPackageListProtocolGuid');
const UNLOAD = signatureOf(ImageUnload, 'LoadedImage.Unload');

const MEMORY_TYPES: Record<number, [code: number, data: number]> = {
  [Subsystem.Application]: [MemoryType.EfiLoaderCode, MemoryType.EfiLoaderData],
  [Subsystem.BootServiceDriver]: [MemoryType.EfiBootServicesCode, MemoryType.EfiBootServicesData],
  [Subsystem.RuntimeDriver]: [MemoryType.EfiRuntimeServicesCode, MemoryType.EfiRuntimeServicesData],
};

/** Parses an image, and throws InputError unless it can run here. */
export function parseImage(bytes: Uint8Array, fileName: string): PeImage {
  const pe = parsePe(bytes, fileName);
  if (pe.machine !== MACHINE_AARCH64) {
    throw new InputError(`${fileName}: it is an image for ${pe.architecture}, and Bringup runs AARCH64 images only`);
  }
  if (!(pe.subsystem in MEMORY_TYPES)) {
    throw new InputError(`${fileName}: it is no UEFI application or driver: its subsystem is ${pe.subsystem}`);
  }
  return pe;
}

const RECENT_PAGES = 1024;

function holds({ base, size }: Image, address: number): boolean {
  return address >= base && address < base + size;
}

export class Images {
  private readonly loaded = new Map<number, Loaded>();
  /** Those whose entry points are running, innermost last. */
  private readonly running: Image[] = [];
  /** The image that was last found in each page, by the low bits of the page's number. */
  private readonly recent = new Array<Image | undefined>(RECENT_PAGES).fill(undefined);

  constructor(private readonly core: Core) {}

  /** In the order of loading. */
  get all(): Image[] {
    return [...this.loaded.values()].map(({ image }) => image);
  }

  withHandle(handle: number): Image | undefined {
    return this.loaded.get(handle)?.image;
  }

  /** The real image that an address lies in. */
  at(address: number): Image | undefined {
    const slot = (address >>> 12) & (RECENT_PAGES - 1);
    const recent = this.recent[slot];
    if (recent && holds(recent, address)) return recent;
    for (const { image } of this.loaded.values()) if (holds(image, address)) return (this.recent[slot] = image);
    return undefined;
  }

  /** Throws StatusError if there is no room for it, and InputError if its relocations are damaged. */
  load(source: ImageFile, parent: number): Image {
    const { pages, machine } = this.core;
    const { name, pe, bytes, file, guid } = source;
    const [type] = MEMORY_TYPES[pe.subsystem];
    const count = pagesFor(pe.sizeOfImage);
    const base = pe.relocationsStripped
      ? pages.allocate(AllocateType.AllocateAddress, type, count, pe.imageBase)
      : pages.take(type, count, Infinity, pe.sectionAlignment);
    if (typeof base !== 'number') {
      const what = pe.relocationsStripped
        ? `It has no relocations, and ${hex(pe.imageBase)} is not free RAM`
        : 'Allocating its pages';
      throw new StatusError(base ?? Status.OUT_OF_RESOURCES, what);
    }
    try {
      machine.memory.write(base, pe.layOut(base));
    } catch (error) {
      pages.free(base, count);
      throw error;
    }
    this.core.hobs.fitTo(bytes);
    const isApplication = pe.subsystem === Subsystem.Application;
    return this.register(
      { name, kind: 'real', handle: 0, base, size: pe.sizeOfImage, isApplication, pe, bytes, file, guid },
      parent,
      source,
    );
  }

  loadModel(model: ModelDriver): Image {
    const image: Image = { name: model.name, kind: 'model', handle: 0, base: 0, size: 0, isApplication: false, model };
    return this.register(image, this.core.image.handle);
  }

  /** Gives an image its handle. */
  register(image: Image, parent: number, source?: ImageFile): Image {
    const { core } = this;
    const [ImageCodeType, ImageDataType] = MEMORY_TYPES[image.pe?.subsystem ?? Subsystem.BootServiceDriver];
    const paths = source ? [source.filePath, source.fullPath] : [devicePath(fileNode(image.name))];
    const [filePath, fullPath = 0] = paths.map((path) => (path ? core.keep(path) : 0));
    const address = core.keep(new Uint8Array(LoadedImage.size));
    const info = core.interfaces.client(LoadedImage, address);
    Object.assign(info, {
      Revision: 0x1000,
      ParentHandle: parent,
      SystemTable: core.tables.system,
      DeviceHandle: source?.device ?? 0,
      FilePath: filePath,
      ImageBase: image.base,
      ImageSize: image.size,
      ImageCodeType,
      ImageDataType,
    });
    const interfaces: [Guid, number][] = [[LoadedImage.guid, address]];
    if (source) interfaces.push([LoadedImageDevicePath.guid, fullPath]);
    if (image.pe?.hiiPackageList !== undefined)
      interfaces.push([HII_PACKAGE_LIST, image.base + image.pe.hiiPackageList]);
    for (const [guid, at] of interfaces) image.handle = core.handles.install(image.handle, guid, at, undefined, false);
    this.loaded.set(image.handle, {
      image,
      info,
      interfaces,
      buffers: [address, filePath, fullPath],
      started: image === core.image,
    });
    core.machine.events.emit('load', image);
    for (const [guid] of interfaces) core.handles.notify(guid);
    return image;
  }

  /** Installs an interface on an image's handle, which goes when the image does. */
  attach(handle: number, guid: Guid, address: number): void {
    this.loaded.get(handle)!.interfaces.push([guid, address]);
    this.core.handles.install(handle, guid, address);
  }

  start(handle: number): Outcome {
    const { core } = this;
    const loaded = this.loaded.get(handle);
    if (!loaded || loaded.started) return { status: Status.INVALID_PARAMETER };
    const { image } = loaded;
    const [key, tpl, nesting, longJump] = [
      core.handles.key,
      core.events.tpl,
      this.running.length,
      core.calls.setJump(),
    ];
    loaded.started = true;
    this.running.push(image);
    let outcome: Outcome;
    try {
      outcome = this.enter(image);
    } catch (error) {
      if (!(error instanceof ImageExit)) throw error;
      longJump();
      outcome = error.outcome;
    }
    this.running.length = nesting;
    core.events.restore(tpl);
    core.tables.refresh();
    if (isError(outcome.status) || image.isApplication) {
      this.discard(loaded);
    } else if (nesting > 0 || core.dispatcher.finished) {
      // StartImage connects the handles that a driver has made or changed. During dispatch, that is left to BDS.
      const changed = [...core.handles.all.values()].filter((record) => record.key > key);
      for (const { address } of changed) connectController(core, address, [], 0, true);
    }
    return outcome;
  }

  exit(handle: number, outcome: Outcome): Status {
    const loaded = this.loaded.get(handle);
    if (loaded && !loaded.started) return this.unload(handle);
    if (!loaded || loaded.image !== this.running.at(-1)) return Status.INVALID_PARAMETER;
    throw new ImageExit(outcome);
  }

  unload(handle: number): Status {
    const { calls, machine } = this.core;
    const loaded = this.loaded.get(handle);
    if (!loaded) return Status.INVALID_PARAMETER;
    let status = Status.SUCCESS;
    if (loaded.started) {
      const unload = machine.ram.pointer(loaded.info.address + LoadedImage.methods[0].offset);
      status = unload === 0 ? Status.UNSUPPORTED : calls.callRaw(UNLOAD, unload, [handle]);
    }
    if (!isError(status)) this.discard(loaded);
    return status;
  }

  private enter(image: Image): Outcome {
    const { core } = this;
    const signature = signatureOf(ImageEntryPoint, `${image.name}.EntryPoint`);
    const args = [image.handle, core.tables.system];
    if (image.pe) return { status: core.calls.callRaw(signature, image.base + image.pe.entryPoint, args) };
    let reason: string | undefined;
    const address = core.calls.define(image, signature, () => {
      try {
        const dxe = new Dxe(core, image);
        return dxe.enter(() => image.model!.entry(dxe));
      } catch (error) {
        if (error instanceof StatusError) reason = error.message;
        throw error;
      }
    });
    const status = core.calls.callRaw(signature, address, args);
    core.calls.release(address);
    return { status, reason };
  }

  private discard({ image, info, interfaces, buffers }: Loaded): void {
    const { core } = this;
    const { handle, base, size } = image;
    core.machine.events.emit('unload', image);
    for (const { protocols } of core.handles.all.values()) {
      for (const installation of protocols.values())
        installation.opens = installation.opens.filter(({ agent }) => agent !== handle);
    }
    for (const [guid, address] of interfaces.reverse()) uninstall(core, handle, guid, address);
    core.interfaces.release(info.address);
    for (const address of buffers) core.pool.free(address);
    this.loaded.delete(handle);
    this.recent.fill(undefined);
    if (size === 0) return;
    core.interfaces.forget(base, size);
    core.calls.forget(base, size);
    core.pages.free(base, pagesFor(size));
  }
}
