// The bookkeeping of a driver that sits on one protocol: what Start took and made, so that Stop can undo it.
import { alignUp } from '../common/numbers';
import { installDriverBinding } from '../core/driver-binding';
import type { Defer, Dxe, Installed } from '../core/dxe';
import type { ModelDriver } from '../core/model-driver';
import { EventType, Open, TPL_CALLBACK } from '../uefi/boot-services';
import { devicePath, nodesOf, readDevicePath } from '../uefi/device-path';
import { knownGuid } from '../uefi/guid-names';
import type { Pcd } from '../uefi/pcd';
import { DevicePath } from '../uefi/protocols/driver-model';
import type { Client, Implementation, Interface, Protocol } from '../uefi/schema';
import { check, isError, Status, StatusError } from '../uefi/status';
import { ref } from '../uefi/types';

const POOL_ALIGNMENT = 8;
const EXIT_BOOT_SERVICES = knownGuid('gEfiEventExitBootServicesGuid');

/** The interfaces on one handle, and what lies beneath them. */
interface Layer {
  readonly interfaces: Installed[];
  readonly release: () => void;
}

/** One controller that the driver manages. */
export class Controller<P extends Protocol = Protocol> {
  readonly children = new Map<number, Layer & { node: Uint8Array }>();

  constructor(
    readonly dxe: Dxe,
    readonly handle: number,
    readonly schema: P,
    /** The protocol that the driver has opened BY_DRIVER. */
    readonly parent: Client<P>,
    /** For what Stop must undo. Valid until `start` returns. */
    readonly defer: Defer,
  ) {}

  /** Opens a second protocol BY_DRIVER, if the controller has it. For `start` alone. */
  claimIfThere<Q extends Protocol>(schema: Q): Client<Q> | undefined {
    let client: Client<Q> | undefined;
    const status = statusOf(() => void (client = this.dxe.claim(this.handle, schema, this.defer)));
    if (status !== Status.UNSUPPORTED) check(status, `Opening ${schema.shortName}`);
    return client;
  }

  hasChild(node: Uint8Array): boolean {
    return [...this.children.values()].some((child) => Buffer.compare(child.node, node) === 0);
  }

  /** Makes a handle whose device path is the controller's plus `node`. */
  addChild(node: Uint8Array, build: (defer: Defer) => Installed[]): void {
    const { dxe } = this;
    let [handle, interfaces] = [0, [] as Installed[]];
    const release = dxe.acquire((defer) => {
      const path = dxe.allocateCopy(devicePath(dxe.devicePathOf(this.handle), node));
      defer(() => dxe.free(path));
      interfaces = [[DevicePath, path], ...build(defer)];
      handle = dxe.install(0, ...interfaces);
    });
    const status = this.link(handle);
    if (!isError(status)) return void this.children.set(handle, { interfaces, release, node });
    dxe.uninstall(handle, ...interfaces);
    release();
    check(status, `Opening ${this.schema.shortName} for a child`);
  }

  removeChild(handle: number): Status {
    const child = this.children.get(handle);
    if (!child) return Status.DEVICE_ERROR;
    this.dxe.close(this.handle, this.schema, handle);
    const status = this.dxe.uninstall(handle, ...child.interfaces);
    if (isError(status)) {
      this.link(handle);
      return status;
    }
    child.release();
    this.children.delete(handle);
    return Status.SUCCESS;
  }

  private link(child: number): Status {
    const { bs, imageHandle } = this.dxe;
    return bs.OpenProtocol(this.handle, this.schema.guid, ref(0), imageHandle, child, Open.BY_CHILD_CONTROLLER);
  }
}

export interface Role<P extends Protocol> {
  readonly consumes: P;
  supports?(dxe: Dxe, parent: Client<P>, handle: number): boolean;
  /** Returns what to install on the controller's handle. Throws a StatusError. */
  start(controller: Controller<P>): Installed[];
  /** A bus driver adds the children that are missing: all of them, or the one that `wanted` names. */
  scan?(controller: Controller<P>, wanted: Uint8Array | undefined): void;
  /** It lets go of a controller on which it finds no child. */
  readonly needsChildren?: boolean;
}

export interface DriverIdentity {
  readonly name: string;
  readonly twins?: readonly string[];
  readonly title: string;
  readonly version?: number;
  readonly pcds?: readonly Pcd[];
}

/** Lets TypeScript infer the protocol of one role among several. */
export function role<P extends Protocol>(given: Role<P>): Role<Protocol> {
  return given as unknown as Role<Protocol>;
}

/** A UEFI driver that takes the first of its roles whose protocol a controller has. */
export function controllerDriver(
  { title, version, ...identity }: DriverIdentity,
  ...roles: Role<Protocol>[]
): ModelDriver {
  return { ...identity, entry: (dxe) => bind(dxe, { title, version }, roles) };
}

function bind(dxe: Dxe, names: { title: string; version?: number }, roles: Role<Protocol>[]): void {
  const managed = new Map<number, Layer & { controller: Controller; role: Role<Protocol> }>();

  const roleFor = (handle: number): Role<Protocol> | Status => {
    for (const each of roles) {
      const address = ref(0);
      const status = dxe.bs.OpenProtocol(handle, each.consumes.guid, address, dxe.imageHandle, handle, Open.BY_DRIVER);
      if (status === Status.UNSUPPORTED) continue;
      if (isError(status)) return status;
      return dxe.scope((defer) => {
        defer(() => dxe.close(handle, each.consumes));
        return (each.supports?.(dxe, dxe.client(each.consumes, address.value), handle) ?? true)
          ? each
          : Status.UNSUPPORTED;
      });
    }
    return Status.UNSUPPORTED;
  };

  const stop = (handle: number): Status => {
    const layer = managed.get(handle);
    if (!layer || layer.controller.children.size > 0) return Status.DEVICE_ERROR;
    const status = layer.interfaces.length > 0 ? dxe.uninstall(handle, ...layer.interfaces) : Status.SUCCESS;
    if (isError(status)) return status;
    managed.delete(handle);
    layer.release();
    return Status.SUCCESS;
  };

  const start = (handle: number, chosen: Role<Protocol>): void => {
    let [controller, interfaces] = [undefined as Controller | undefined, [] as Installed[]];
    const release = dxe.acquire((defer) => {
      controller = new Controller(dxe, handle, chosen.consumes, dxe.claim(handle, chosen.consumes, defer), defer);
      interfaces = chosen.start(controller);
      if (interfaces.length > 0) dxe.install(handle, ...interfaces);
    });
    managed.set(handle, { controller: controller!, role: chosen, interfaces, release });
  };

  installDriverBinding(dxe, {
    ...names,
    supported(handle) {
      const running = managed.get(handle);
      if (running) return running.role.scan ? Status.SUCCESS : Status.ALREADY_STARTED;
      const found = roleFor(handle);
      return typeof found === 'bigint' ? found : Status.SUCCESS;
    },
    start(handle, remaining) {
      const fresh = !managed.has(handle);
      if (fresh) {
        const found = roles.length === 1 ? roles[0] : roleFor(handle);
        if (typeof found === 'bigint') return found;
        start(handle, found);
      }
      const { controller, role: chosen } = managed.get(handle)!;
      if (!chosen.scan) return fresh ? Status.SUCCESS : Status.ALREADY_STARTED;
      const path = readDevicePath(dxe.ram, remaining);
      // A path that is only an end node asks for no children.
      if (path && nodesOf(path).length === 0) return Status.SUCCESS;
      const before = controller.children.size;
      const status = statusOf(() => chosen.scan!(controller, path && nodesOf(path)[0]));
      if (controller.children.size > before) return Status.SUCCESS;
      if (!fresh) return isError(status) ? status : Status.ALREADY_STARTED;
      if (!isError(status) && !chosen.needsChildren) return Status.SUCCESS;
      stop(handle);
      return isError(status) ? status : Status.NOT_FOUND;
    },
    stop(handle, children) {
      if (children.length === 0) return stop(handle);
      const statuses = children.map(
        (child) => managed.get(handle)?.controller.removeChild(child) ?? Status.DEVICE_ERROR,
      );
      return statuses.some(isError) ? Status.DEVICE_ERROR : Status.SUCCESS;
    },
  });
}

/** The status that `body` returns or throws. */
export function statusOf(body: () => Status | void): Status {
  try {
    return body() ?? Status.SUCCESS;
  } catch (error) {
    if (error instanceof StatusError) return error.status;
    throw error;
  }
}

/** Builds an interface, and defers freeing it. */
export function owned<I extends Interface>(dxe: Dxe, defer: Defer, schema: I, members: Implementation<I>): Client<I> {
  const client = dxe.create(schema, members);
  defer(() => dxe.destroy(client));
  return client;
}

/** Defers freeing what was just allocated from the pool. */
export function pooled<T extends number | { readonly address: number }>(dxe: Dxe, defer: Defer, allocated: T): T {
  defer(() => dxe.free(allocated));
  return allocated;
}

/** Zeroed pool at a multiple of a protocol's IoAlign, until the deferred step. */
export function allocateAligned(dxe: Dxe, defer: Defer, size: number, ioAlign: number): number {
  const alignment = Math.max(POOL_ALIGNMENT, ioAlign);
  return alignUp(pooled(dxe, defer, dxe.allocate(size + alignment - POOL_ALIGNMENT)), alignment);
}

/** `quiet` must stop the device's DMA, and may not allocate or free. */
export function atExitBootServices(dxe: Dxe, defer: Defer, quiet: () => unknown): void {
  const event = dxe.createEvent(EventType.EVT_NOTIFY_SIGNAL, TPL_CALLBACK, () => void quiet(), EXIT_BOOT_SERVICES);
  defer(() => dxe.closeEvent(event));
}

const LONGEST_STALL = 50_000;

/** Stalls, for longer each time, until `done`. Returns false after `timeout` microseconds. */
export function waitUntil(dxe: Dxe, timeout: number, done: () => boolean, firstStall = 1): boolean {
  for (let waited = 0, stall = Math.max(1, firstStall); !done(); stall = Math.min(stall * 2, LONGEST_STALL)) {
    if (waited >= timeout) return false;
    dxe.bs.Stall(stall);
    waited += stall;
  }
  return true;
}
