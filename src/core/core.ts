// The DXE core: one of each database, and the service tables over them.
import { InputError } from '../common/errors';
import type { Cpu } from '../cpu/cpu';
import type { Machine } from '../machine/machine';
import { BootServices, MemoryAttribute, MemoryType, PAGE_SIZE } from '../uefi/boot-services';
import { DxeServices, GcdIoType, GcdMemoryType } from '../uefi/dxe-services';
import { knownGuid } from '../uefi/guid-names';
import { BdsArch } from '../uefi/protocols/architectural';
import { Decompress } from '../uefi/protocols/firmware-volume';
import { RuntimeServices } from '../uefi/runtime-services';
import type { Client, Implementation, Protocol } from '../uefi/schema';
import { Status, StatusError } from '../uefi/status';
import { Calls } from './calls/calls';
import { Executor, type ExecutorOptions } from './calls/executor';
import { Interfaces } from './calls/interfaces';
import { stackOf, type StackFrame } from './calls/stack';
import './core-events';
import { decompressProtocol } from './decompress';
import { Dispatcher } from './dispatch/dispatcher';
import { Dxe } from './dxe';
import { eventServices } from './events/event-services';
import { Events } from './events/events';
import { watchFlashUpdates } from './flash-updates';
import { connectServices } from './handles/connect';
import { HandleDatabase } from './handles/database';
import { installServices } from './handles/install-services';
import { locateServices } from './handles/locate-services';
import { openServices } from './handles/open-services';
import { Hobs } from './hobs';
import type { Image } from './images/image';
import { imageServices } from './images/image-services';
import { Images } from './images/images';
import { GcdSpace } from './memory/gcd';
import { ACCESS_ATTRIBUTES, addMemorySpace, gcdServices } from './memory/gcd-services';
import { memoryServices } from './memory/memory-services';
import { Pages } from './memory/pages';
import { Pool } from './memory/pool';
import { awaitArchitecturalProtocols, miscServices } from './misc-services';
import type { Platform } from './platform';
import { Tables } from './tables';
import { installVolume, type Volume } from './volumes';

const STACK_SIZE = 1 << 20;
const THUNKS_SIZE = 1 << 20;
const { EFI_MEMORY_UC, EFI_MEMORY_WC, EFI_MEMORY_WT, EFI_MEMORY_WB } = MemoryAttribute;
const MAP_CHANGED = knownGuid('gEfiEventMemoryMapChangeGuid');

export class Core {
  readonly image: Image = { name: 'DxeCore', kind: 'model', handle: 0, base: 0, size: 0, isApplication: false };
  readonly executor: Executor;
  readonly cpu: Cpu;
  readonly gcd: { readonly memory: GcdSpace; readonly io: GcdSpace };
  readonly pages: Pages;
  readonly pool: Pool;
  readonly stackRange: { readonly base: number; readonly size: number };
  readonly calls: Calls;
  readonly interfaces: Interfaces;
  readonly events: Events;
  readonly handles = new HandleDatabase(this);
  readonly images = new Images(this);
  readonly dispatcher = new Dispatcher(this);
  readonly tables: Tables;
  readonly hobs: Hobs;
  readonly volumes: Volume[] = [];
  /** The services, as the core's own image uses them. */
  readonly dxe: Dxe;
  /** The memory map is final, and the ExitBootServices callbacks are running. */
  exiting = false;
  /** ExitBootServices has succeeded. */
  exited = false;
  private takeOver: (() => void) | undefined;

  /** Builds the tables in the machine's RAM. No driver runs. */
  constructor(
    readonly machine: Machine,
    readonly platform: Platform,
    options: ExecutorOptions = {},
  ) {
    const { memory: bits, io: ioBits } = platform.addressBits;
    this.executor = new Executor(machine, options);
    this.cpu = this.executor.cpu;
    this.gcd = {
      memory: new GcdSpace(bits, GcdMemoryType.EfiGcdMemoryTypeUnaccepted),
      io: new GcdSpace(ioBits, GcdIoType.EfiGcdIoTypeIo),
    };
    this.pages = new Pages(machine.events, bits);
    this.pool = new Pool(this.pages, machine.events);
    this.addRam();

    const stack = this.reservePages(STACK_SIZE / PAGE_SIZE, MemoryType.EfiBootServicesData);
    this.stackRange = { base: stack, size: STACK_SIZE };
    this.cpu.sp = stack + STACK_SIZE;
    const code = {
      base: this.reservePages(THUNKS_SIZE / PAGE_SIZE, MemoryType.EfiRuntimeServicesCode),
      size: THUNKS_SIZE,
    };
    this.calls = new Calls(
      machine,
      this.executor,
      {
        imageAt: (address) => this.images.at(address),
        methodAt: (address) => this.interfaces.methodAt(address),
        returned: (call) => this.interfaces.watchResult(call),
      },
      code,
    );
    this.interfaces = new Interfaces(machine, this.cpu, this.calls);
    watchFlashUpdates(machine, this.calls.frames);
    this.events = new Events(this);
    this.executor.expectsTimer = () => this.events.expectsTimer;
    this.pages.onChange = () => this.events.signalGroup(MAP_CHANGED);
    this.tables = new Tables(this);
    this.hobs = new Hobs(this);
    this.fillTables();

    this.images.register(this.image, 0);
    for (const { base, size } of machine.memory.regions)
      this.gcd.memory.map.update(base, base + size, () => ({ image: this.image.handle }));
    this.dxe = new Dxe(this, this.image);
    this.tables.install(knownGuid('gEfiDxeServicesTableGuid'), this.tables.dxe);
    this.tables.install(knownGuid('gEfiHobListGuid'), this.hobs.address);
    this.publish(0, Decompress, decompressProtocol(machine.ram));
    awaitArchitecturalProtocols(this);
    for (const volume of platform.volumes) installVolume(this, volume);
  }

  /** Innermost first, through model code and guest code. */
  stack(limit = Infinity): StackFrame[] {
    return stackOf(this.calls.frames, this.cpu, this.images, limit);
  }

  /** Enters BDS. A real one never returns, so `takeOver` is called, once, if it comes to boot something. */
  runBds(takeOver: () => void): void {
    this.takeOver = takeOver;
    this.locate(BdsArch)?.Entry();
    this.takeOver = undefined;
  }

  // For the core's own use. None of these goes through the service tables.

  /** A real boot manager has signalled ReadyToBoot, or any asks for the image of a boot option. */
  aboutToBoot(): void {
    const { takeOver } = this;
    this.takeOver = undefined;
    takeOver?.();
  }

  locate<P extends Protocol>(schema: P): Client<P> | undefined {
    const [first] = this.handles.installationsOf(schema.guid);
    return first && this.interfaces.client(schema, first.address);
  }

  protocolOn<P extends Protocol>(handle: number, schema: P): Client<P> | undefined {
    const found = this.handles.find(handle, schema.guid);
    return found && this.interfaces.client(schema, found.address);
  }

  publish<P extends Protocol>(handle: number, schema: P, implementation: Implementation<P>): void {
    const address = this.keep(new Uint8Array(schema.size));
    this.interfaces.fill(this.image, schema, address, implementation);
    this.handles.install(handle, schema.guid, address);
  }

  /** A copy in the pool. Throws StatusError when memory has run out. */
  keep(bytes: Uint8Array, type?: number, owner?: Image): number {
    const address = this.pool.allocate(bytes.length, type, owner);
    if (address === undefined) throw new StatusError(Status.OUT_OF_RESOURCES);
    this.machine.memory.write(address, bytes);
    return address;
  }

  /** A copy in the pool, which the caller of the running service has to free. */
  giveCaller(bytes: Uint8Array): number {
    return this.keep(bytes, undefined, this.calls.callerOf());
  }

  /** An address for a handle or an event. As in EDK II, it points at a signature. */
  newObject(signature: string): number {
    return this.keep(Buffer.from(signature.padEnd(8, '\0'), 'latin1'));
  }

  reservePages(pages: number, type: number): number {
    const address = this.pages.take(type, pages);
    if (address === undefined) throw new InputError('the board has too little RAM for the DXE core and the firmware');
    return address;
  }

  private addRam(): void {
    const capabilities = EFI_MEMORY_UC | EFI_MEMORY_WC | EFI_MEMORY_WT | EFI_MEMORY_WB | ACCESS_ATTRIBUTES;
    for (const { base, size } of this.machine.memory.regions) {
      const status = addMemorySpace(
        this,
        GcdMemoryType.EfiGcdMemoryTypeSystemMemory,
        BigInt(base),
        BigInt(size),
        capabilities,
      );
      if (status !== Status.SUCCESS)
        throw new InputError(`the board's RAM lies beyond its ${this.platform.addressBits.memory} address bits`);
      this.gcd.memory.map.update(base, base + size, () => ({ attributes: EFI_MEMORY_WB }));
    }
  }

  private fillTables(): void {
    const { interfaces, image, tables } = this;
    const families = [
      eventServices,
      memoryServices,
      installServices,
      locateServices,
      openServices,
      connectServices,
      imageServices,
      miscServices,
    ];
    for (const family of families) interfaces.fill(image, BootServices, tables.boot, family(this));
    interfaces.fill(image, DxeServices, tables.dxe, { ...gcdServices(this), ...this.dispatcher.services() });
    const missing = RuntimeServices.methods.map(({ path }) => [path, () => Status.NOT_AVAILABLE_YET]);
    interfaces.fill(image, RuntimeServices, tables.runtime, Object.fromEntries(missing));
  }
}
