// All that a model driver may use: the service tables, RAM, MMIO, PCDs, and what UefiLib and MemoryAllocationLib give
// a driver in C. Every helper here goes through the tables in guest memory, so breakpoints and checkers see it.
import type { Register } from '../hardware/register-map';
import type { Problem } from '../machine/events';
import { MachineFault } from '../machine/faults';
import type { WatchedRam } from '../machine/watched-ram';
import {
  AllocateType,
  BootServices,
  EventNotify,
  EventType,
  LocateSearchType,
  MemoryType,
} from '../uefi/boot-services';
import { Open, SystemTable, TPL_CALLBACK } from '../uefi/boot-services';
import { END_NODE, readDevicePath } from '../uefi/device-path';
import { DxeServices } from '../uefi/dxe-services';
import { guidBytes, type Guid } from '../uefi/guid';
import { pcdValue, type DynamicPcd, type Pcd, type PcdType, type PcdValue } from '../uefi/pcd';
import { DevicePath } from '../uefi/protocols/driver-model';
import { RuntimeServices } from '../uefi/runtime-services';
import { signatureOf } from '../uefi/schema';
import type { Caller, Client, FunctionType, Handler, Implementation, Interface, Protocol } from '../uefi/schema';
import { check, isError, Status } from '../uefi/status';
import { ref, type Type, type ValueOf } from '../uefi/types';
import type { Executor } from './calls/executor';
import type { Core } from './core';
import type { Image } from './images/image';
import type { Dependency, LibraryClass } from './model-driver';

/** A protocol and its interface: a client, a view or a bare address. */
export type Installed = readonly [protocol: { readonly guid: Guid }, address: { readonly address: number } | number];

/** Registers an action that undoes the step just taken. */
export type Defer = (undo: () => unknown) => void;

/** A block of registers as a driver reaches it, by MMIO or through a protocol. */
export interface RegisterAccess {
  read(register: Register<never>, index?: number): number;
  write(register: Register<never>, value: number, index?: number): void;
}

/** What the drivers that own the CPU need of it. */
export type Processor = Pick<
  Executor,
  'interruptsEnabled' | 'irqHandler' | 'startTimer' | 'setCacheable' | 'delay' | 'poll'
>;

export class Dxe {
  readonly imageHandle: number;
  readonly st: ValueOf<typeof SystemTable>;
  readonly bs: Client<typeof BootServices>;
  readonly rt: Client<typeof RuntimeServices>;
  readonly ds: Client<typeof DxeServices>;
  readonly ram: WatchedRam;
  private readonly libraries = new Map<string, unknown>();
  private readonly callbacks = new Map<number, number>();
  /** While the entry point runs: how to give back each thing that it has taken, and not yet given back. */
  private taken: Map<unknown, () => unknown> | undefined;

  constructor(
    private readonly core: Core,
    readonly image: Image,
  ) {
    this.imageHandle = image.handle;
    this.ram = core.machine.ram;
    this.st = SystemTable.read(this.ram, core.tables.system);
    this.bs = this.client(BootServices, core.tables.boot);
    this.rt = this.client(RuntimeServices, core.tables.runtime);
    this.ds = this.client(DxeServices, core.tables.dxe);
  }

  // The platform

  pcd<T extends PcdType>(declared: Pcd<T>): PcdValue<T> {
    return pcdValue(declared, this.core.platform.readPcd(this.image, declared));
  }

  /** The PCDs that real drivers ask the PCD protocols for. */
  get dynamicPcds(): readonly DynamicPcd[] {
    return this.core.platform.dynamicPcds();
  }

  library<T>({ name }: LibraryClass<T>): T {
    if (!this.libraries.has(name))
      this.libraries.set(name, this.core.platform.libraryFor(this.image, name).create(this));
    return this.libraries.get(name) as T;
  }

  /** The data of the first GUID extension HOB of that name, as an address and a size. */
  guidHob(guid: Guid): { address: number; size: number } | undefined {
    return this.core.hobs.find(guid);
  }

  // Hardware. As on the CPU, a timer event may run after any access.

  mmioRead(address: number, size: 1 | 2 | 4): number {
    return Number(this.core.executor.load(address, size));
  }
  mmioRead64(address: number): bigint {
    return this.core.executor.load(address, 8);
  }
  mmioWrite(address: number, size: 1 | 2 | 4 | 8, value: number | bigint): void {
    this.core.executor.store(address, size, BigInt(value));
  }

  /** The registers of a block that is mapped at `base`. */
  registers(base: number): RegisterAccess {
    return {
      read: ({ offset, stride, size }, index = 0) => this.mmioRead(base + offset + index * stride, size),
      write: ({ offset, stride, size }, value, index = 0) =>
        this.mmioWrite(base + offset + index * stride, size, value),
    };
  }

  /** MRS and MSR, for the system registers that a device provides. */
  readSystemRegister(name: string): bigint {
    return this.core.machine.readSystemRegister(name) ?? noSystemRegister(name);
  }
  writeSystemRegister(name: string, value: bigint): void {
    if (!this.core.machine.writeSystemRegister(name, value)) noSystemRegister(name);
  }

  /** CacheMaintenanceLib: `DC CVAC` cleans, `DC IVAC` invalidates, `DC CIVAC` does both. */
  maintainCache(operation: 'DC CVAC' | 'DC IVAC' | 'DC CIVAC', address: number, length: number): void {
    this.core.machine.maintainCache(operation, address, length);
  }

  /** ArmLib and TimerLib: the CPU's own state. */
  get processor(): Processor {
    return this.core.executor;
  }

  /** ArmCallSmc. Undefined if the board serves no such function. */
  secureCall(...args: bigint[]): bigint | undefined {
    return this.core.machine.secureCall(args);
  }

  /** Nanoseconds since reset. */
  get now(): number {
    return this.core.machine.clock.now;
  }

  // Telling the user

  /** Runs a part of the driver under a name, which call stacks show and a function breakpoint can name. */
  frame<T>(name: string, body: () => T): T {
    return this.core.calls.named(name, this.image, body);
  }

  /** `DEBUG ((DEBUG_INFO, ...))`: one line for the Debug Console. */
  debug(text: string): void {
    this.core.machine.events.emit('debug', { image: this.image, text });
  }

  /** Says why the driver could not do its work. The user sees it with the call stack. */
  report(problem: Problem): void {
    this.core.machine.report(problem);
  }

  /** `ASSERT`: stops the run unless the condition holds. */
  assert(condition: unknown, text: string): asserts condition {
    if (!condition) throw new MachineFault('firmware/assert', `ASSERT [${this.image.name}]: ${text}`);
  }

  // Memory. These throw a StatusError when memory runs out.

  /** Zeroed pool. */
  allocate(size: number, type: number = MemoryType.EfiBootServicesData): number {
    const address = ref(0);
    check(this.bs.AllocatePool(type, size, address), 'AllocatePool');
    this.ram.fill(address.value, size, 0);
    this.taken?.set(address.value, () => this.destroy({ address: address.value }));
    return address.value;
  }

  allocateCopy(bytes: Uint8Array): number {
    const address = this.allocate(bytes.length);
    this.ram.write(address, bytes);
    return address;
  }

  /** A struct in the pool, as a live view. */
  allocateStruct<T, In>(type: Type<T, In>, value: NoInfer<In>): T {
    const address = this.allocate(type.size);
    type.write(this.ram, address, value);
    return type.read(this.ram, address);
  }

  free(what: { readonly address: number } | number): void {
    this.taken?.delete(addressFrom(what));
    this.bs.FreePool(addressFrom(what));
  }

  /** Pages, not zeroed, anywhere or ending at or below `limit`. */
  allocatePages(pages: number, limit?: bigint, type: number = MemoryType.EfiBootServicesData): number {
    const address = ref(limit ?? 0n);
    const how = limit === undefined ? AllocateType.AllocateAnyPages : AllocateType.AllocateMaxAddress;
    check(this.bs.AllocatePages(how, type, pages, address), 'AllocatePages');
    return Number(address.value);
  }

  /** Zeroed pool for as long as `body` runs. */
  withBuffer<T>(size: number, body: (address: number) => T): T {
    return this.scope((defer) => {
      const address = this.allocate(size);
      defer(() => this.free(address));
      return body(address);
    });
  }

  // Clean-up

  /** Runs the entry point. If it fails, the pool, interfaces and events that it took through these helpers go back. */
  enter(entry: () => Status | void): Status {
    const taken = (this.taken = new Map<unknown, () => unknown>());
    const giveBack = (): void => [...taken.values()].reverse().forEach((undo) => undo());
    const status = this.core.calls.onStatusError(entry, giveBack) ?? Status.SUCCESS;
    if (isError(status)) giveBack();
    this.taken = undefined;
    return status;
  }

  /** Runs `body`, then what it deferred, last first, whether it returned or failed with a status. */
  scope<T>(body: (defer: Defer) => T): T {
    let result!: T;
    this.acquire((defer) => (result = body(defer)))();
    return result;
  }

  /**
   * Runs the steps of a Start function. If one throws a StatusError, what the others deferred is undone, last first.
   * Otherwise this returns the function that undoes them all, for Stop.
   */
  acquire(steps: (defer: Defer) => unknown): () => void {
    const undos: (() => unknown)[] = [];
    const release = (): void => {
      while (undos.length > 0) undos.pop()!();
    };
    this.core.calls.onStatusError(() => steps((undo) => undos.push(undo)), release);
    return release;
  }

  // Functions and interfaces

  /** Builds an interface in the pool. Its functions get guest addresses. */
  create<I extends Interface>(schema: I, implementation: Implementation<I>): Client<I> {
    const address = this.allocate(schema.size);
    this.fill(schema, address, implementation);
    return this.client(schema, address);
  }

  /** Sets members of an interface that is already in memory. */
  fill<I extends Interface>(schema: I, address: number, members: Partial<Implementation<I>>): void {
    this.core.interfaces.fill(this.image, schema, address, members);
  }

  /** Frees what `create` built. */
  destroy(client: { readonly address: number }): void {
    this.core.interfaces.release(client.address);
    this.free(client);
  }

  client<I extends Interface>(schema: I, address: number): Client<I> {
    return this.core.interfaces.client(schema, address);
  }

  /** Gives a TypeScript function a guest address. */
  callback<F extends FunctionType>(type: F, handler: Handler<F>): number {
    return this.core.calls.define(this.image, signatureOf(type), handler);
  }

  /** A function pointer, as a TypeScript function. */
  caller<F extends FunctionType>(type: F, address: number): Caller<F> {
    const signature = signatureOf(type);
    return ((...args: unknown[]) => this.core.calls.call(signature, address, args)) as unknown as Caller<F>;
  }

  // The handle database

  /** InstallMultipleProtocolInterfaces. Pass 0 for a new handle. Returns the handle, or throws a StatusError. */
  install(handle: number, ...interfaces: Installed[]): number {
    const result = ref(handle);
    check(
      this.callMultiple(this.bs.InstallMultipleProtocolInterfaces, result, interfaces),
      'InstallMultipleProtocolInterfaces',
    );
    for (const each of this.taken ? interfaces : []) {
      const isInstalled = (): boolean => this.core.handles.find(result.value, each[0].guid) !== undefined;
      this.taken!.set(Symbol(), () => isInstalled() && this.uninstall(result.value, each));
    }
    return result.value;
  }

  uninstall(handle: number, ...interfaces: Installed[]): Status {
    return this.callMultiple(this.bs.UninstallMultipleProtocolInterfaces, handle, interfaces);
  }

  /** Builds an interface and installs it on a new handle, for good. */
  publish<P extends Protocol>(schema: P, implementation: Implementation<P>, handle = 0): Client<P> {
    const client = this.create(schema, implementation);
    this.install(handle, [schema, client]);
    return client;
  }

  /** OpenProtocol, with this driver as the agent. Throws a StatusError. */
  open<P extends Protocol>(handle: number, schema: P, attributes: number, controller = handle): Client<P> {
    const address = ref(0);
    check(
      this.bs.OpenProtocol(handle, schema.guid, address, this.imageHandle, controller, attributes),
      `Opening ${schema.shortName}`,
    );
    return this.client(schema, address.value);
  }

  close(handle: number, schema: Protocol, controller = handle): Status {
    return this.bs.CloseProtocol(handle, schema.guid, this.imageHandle, controller);
  }

  /** Opens a protocol BY_DRIVER, and defers closing it. */
  claim<P extends Protocol>(controller: number, schema: P, defer: Defer): Client<P> {
    const client = this.open(controller, schema, Open.BY_DRIVER);
    defer(() => this.close(controller, schema));
    return client;
  }

  /** HandleProtocol. */
  get<P extends Protocol>(handle: number, schema: P): Client<P> | undefined {
    const address = ref(0);
    return isError(this.bs.HandleProtocol(handle, schema.guid, address))
      ? undefined
      : this.client(schema, address.value);
  }

  /** LocateProtocol. */
  locate<P extends Protocol>(schema: P): Client<P> | undefined {
    const address = ref(0);
    return isError(this.bs.LocateProtocol(schema.guid, 0, address)) ? undefined : this.client(schema, address.value);
  }

  /** LocateProtocol, for what the driver cannot do without. Throws a StatusError. */
  require<P extends Protocol>(schema: P): Client<P> {
    const address = ref(0);
    check(this.bs.LocateProtocol(schema.guid, 0, address), `Locating ${schema.shortName}`);
    return this.client(schema, address.value);
  }

  /** The handles that have a protocol, or all handles. */
  handles(protocol?: Pick<Dependency, 'guid'>): number[] {
    const [count, buffer] = [ref(0), ref(0)];
    const search = protocol ? LocateSearchType.ByProtocol : LocateSearchType.AllHandles;
    if (isError(this.bs.LocateHandleBuffer(search, protocol?.guid ?? null, 0, count, buffer))) return [];
    const handles = this.pointers(buffer.value, count.value);
    this.free(buffer.value);
    return handles;
  }

  /** Reads an array of handles or pointers. */
  pointers(address: number, count: number): number[] {
    return Array.from({ length: count }, (_, index) => this.ram.pointer(address + index * 8));
  }

  /** A handle's device path; the empty path if it has none. */
  devicePathOf(handle: number): Uint8Array {
    return readDevicePath(this.ram, this.get(handle, DevicePath)?.address ?? 0) ?? END_NODE;
  }

  // Events

  /** CreateEventEx. Returns the event, or throws a StatusError. */
  createEvent(type: number, tpl = TPL_CALLBACK, notify?: (event: number) => void, group: Guid | null = null): number {
    const event = ref(0);
    const address = notify ? this.callback(EventNotify, (signalled) => notify(signalled)) : 0;
    check(this.bs.CreateEventEx(type, tpl, address, 0n, group, event), 'CreateEventEx');
    if (notify) this.callbacks.set(event.value, address);
    this.taken?.set(event.value, () => this.closeEvent(event.value));
    return event.value;
  }

  closeEvent(event: number): void {
    this.taken?.delete(event);
    this.bs.CloseEvent(event);
    const address = this.callbacks.get(event);
    if (address !== undefined) this.core.calls.release(address);
    this.callbacks.delete(event);
  }

  /** Calls `notify` now, and after each later installation of a protocol. Returns the event. */
  onProtocol({ guid }: Pick<Dependency, 'guid'>, notify: () => void, tpl = TPL_CALLBACK): number {
    const event = this.createEvent(EventType.EVT_NOTIFY_SIGNAL, tpl, notify);
    const status = this.bs.RegisterProtocolNotify(guid, event, ref(0));
    if (isError(status)) this.closeEvent(event);
    check(status, 'RegisterProtocolNotify');
    this.bs.SignalEvent(event);
    return event;
  }

  /** Runs `body` at a raised TPL. */
  atTpl<T>(tpl: number, body: () => T): T {
    return this.scope((defer) => {
      const old = this.bs.RaiseTPL(tpl);
      defer(() => this.bs.RestoreTPL(old));
      return body();
    });
  }

  private callMultiple<H>(
    service: (handle: H, guid: Guid, address: number) => Status,
    handle: H,
    interfaces: Installed[],
  ): Status {
    const [[first, address], ...others] = interfaces;
    const rest = others.flatMap(([{ guid }, each]) => [guidBytes(guid), addressFrom(each)]);
    return (service as (...args: unknown[]) => Status)(handle, first.guid, addressFrom(address), ...rest, 0);
  }
}

function noSystemRegister(name: string): never {
  throw new MachineFault('model/unmodelled', `The board has no system register ${name}`);
}

function addressFrom(what: { readonly address: number } | number): number {
  return typeof what === 'number' ? what : what.address;
}
