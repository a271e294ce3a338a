// The handle database (UEFI 7.3): handles, the interfaces on them, who has each open, and who waits for the next.
import { TPL_NOTIFY } from '../../uefi/boot-services';
import type { Guid } from '../../uefi/guid';
import { PROTOCOLS } from '../../uefi/protocols';
import type { Core } from '../core';
import type { EventRecord } from '../events/events';
import type { Image } from '../images/image';

export interface Opening {
  readonly agent: number;
  readonly controller: number;
  readonly attributes: number;
  count: number;
}

export interface Installation {
  readonly handle: HandleRecord;
  readonly guid: Guid;
  address: number;
  readonly installer: Image | undefined;
  /** Oldest first. */
  opens: Opening[];
  /** Orders the installations of one protocol. A reinstallation counts as a new one. */
  serial: number;
}

export interface HandleRecord {
  /** The EFI_HANDLE. */
  readonly address: number;
  /** What `dh` and the Handles view call it. It is never used again. */
  readonly number: number;
  /** Oldest first. */
  readonly protocols: Map<Guid, Installation>;
  /** The value of `key` when it last changed. */
  key: number;
}

interface Registration {
  readonly guid: Guid;
  readonly event: EventRecord;
  /** The serial number of the last installation that was handed out. */
  position: number;
}

const NONE: readonly Installation[] = [];

export class HandleDatabase {
  /** Oldest first. */
  readonly all = new Map<number, HandleRecord>();
  /** Grows with each change. */
  key = 0;
  private readonly byProtocol = new Map<Guid, Installation[]>();
  private readonly registrations = new Map<number, Registration>();
  private created = 0;

  constructor(private readonly core: Core) {}

  find(handle: number, guid: Guid): Installation | undefined {
    return this.all.get(handle)?.protocols.get(guid);
  }

  /** Oldest first. */
  installationsOf(guid: Guid): readonly Installation[] {
    return this.byProtocol.get(guid) ?? NONE;
  }

  /** Adds an interface to a handle that lacks the protocol, or to a new handle if `handle` is 0. Returns the handle. */
  install(handle: number, guid: Guid, address: number, installer?: Image, notify = true): number {
    let record = this.all.get(handle);
    if (!record) {
      record = { address: this.core.newObject('hndl'), number: ++this.created, protocols: new Map(), key: 0 };
      this.all.set(record.address, record);
    }
    const installation: Installation = { handle: record, guid, address, installer, opens: [], serial: 0 };
    record.protocols.set(guid, installation);
    this.list(installation);
    if (notify) this.notify(guid);
    return record.address;
  }

  /** Puts another interface in an installation's place. The caller notifies. */
  replace(installation: Installation, address: number): void {
    this.unlist(installation);
    installation.address = address;
    this.list(installation);
  }

  /** A handle goes with its last protocol. */
  remove(installation: Installation): void {
    const { handle, guid } = installation;
    this.unlist(installation);
    handle.protocols.delete(guid);
    if (handle.protocols.size > 0) return;
    this.all.delete(handle.address);
    this.core.pool.free(handle.address);
  }

  /** The interface's address, for a caller that may go on to call through it. */
  handOut({ guid, address }: Installation): number {
    // A driver may fill in or swap functions after it has installed the interface.
    const schema = PROTOCOLS.get(guid);
    if (schema) this.core.interfaces.watch(schema, address);
    return address;
  }

  notify(guid: Guid): void {
    const { events } = this.core;
    const waiting = [...this.registrations.values()].filter((each) => each.guid === guid);
    if (waiting.length > 0) events.locked(TPL_NOTIFY, () => waiting.forEach(({ event }) => events.signal(event)));
  }

  /** Returns the registration key. Like EDK II's, it then gives out the interfaces that are already there too. */
  register(guid: Guid, event: EventRecord): number {
    const key = this.core.newObject('prtn');
    this.registrations.set(key, { guid, event, position: 0 });
    return key;
  }

  /** The next installation that a registration has not had. It is had from then on if `take` is set. */
  nextFor(key: number, take: boolean): Installation | undefined {
    const registration = this.registrations.get(key);
    const next =
      registration && this.installationsOf(registration.guid).find(({ serial }) => serial > registration.position);
    if (next && take) registration.position = next.serial;
    return next;
  }

  dropNotifies(event: EventRecord): void {
    for (const [key, registration] of this.registrations) {
      if (registration.event !== event) continue;
      this.registrations.delete(key);
      this.core.pool.free(key);
    }
  }

  private list(installation: Installation): void {
    const { guid, handle, address } = installation;
    installation.serial = handle.key = ++this.key;
    this.byProtocol.set(guid, [...this.installationsOf(guid), installation]);
    this.handOut(installation);
    this.core.machine.events.notify('installed', { handle: handle.address, guid, address });
  }

  private unlist(installation: Installation): void {
    const { guid, handle, address } = installation;
    handle.key = ++this.key;
    this.byProtocol.set(
      guid,
      this.installationsOf(guid).filter((each) => each !== installation),
    );
    this.core.machine.events.notify('uninstalled', { handle: handle.address, guid, address });
  }
}
