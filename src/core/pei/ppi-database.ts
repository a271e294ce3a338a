// The PPI database (PI volume 1, "PPI Services"). Descriptors stay in their owners' memory.
import { readGuid, type Guid } from '../../uefi/guid';
import { PeimNotify, PpiDescriptor, PpiFlag } from '../../uefi/protocols/pei';
import { Status } from '../../uefi/status';
import type { ValueOf } from '../../uefi/types';
import type { Dxe } from '../dxe';

type Descriptor = ValueOf<typeof PpiDescriptor>;

interface Entry {
  readonly descriptor: Descriptor;
  readonly guid: Guid;
  readonly ppi: number;
  /** Each PPI is also put on a handle of its own, which is how views, commands and breakpoints come to know it. */
  readonly handle: number;
}

export class PpiDatabase {
  private readonly entries: Entry[] = [];
  private readonly watchers: Descriptor[] = [];
  /** The dispatch notifications that wait for the running PEIM to return. */
  private readonly deferred: (() => void)[] = [];

  /** `services` is the EFI_PEI_SERVICES ** that callbacks get. */
  constructor(
    private readonly dxe: Dxe,
    private readonly services: number,
  ) {}

  install(first: Descriptor | null): Status {
    const list = this.listAt(first, PpiFlag.PPI);
    if (!list) return Status.INVALID_PARAMETER;
    const added = list.map((descriptor) => this.entryOf(descriptor));
    this.entries.push(...added);
    this.announce(added, [...this.watchers]);
    return Status.SUCCESS;
  }

  reinstall(old: Descriptor | null, replacement: Descriptor | null): Status {
    if (!old || !replacement || !(replacement.Flags & PpiFlag.PPI)) return Status.INVALID_PARAMETER;
    const index = this.entries.findIndex(({ descriptor }) => descriptor.address === old.address);
    if (index < 0) return Status.NOT_FOUND;
    const previous = this.entries[index];
    this.entries[index] = this.entryOf(replacement);
    this.withdraw(previous);
    this.announce([this.entries[index]], [...this.watchers]);
    return Status.SUCCESS;
  }

  locate(guid: Guid | null, instance = 0): Descriptor | undefined {
    return this.entries.filter((entry) => entry.guid === guid)[instance]?.descriptor;
  }

  /** A new watcher also hears of the PPIs that are already there. */
  notify(first: Descriptor | null): Status {
    const list = this.listAt(first, PpiFlag.NOTIFY_CALLBACK | PpiFlag.NOTIFY_DISPATCH);
    if (!list) return Status.INVALID_PARAMETER;
    this.watchers.push(...list);
    this.announce([...this.entries], list);
    return Status.SUCCESS;
  }

  runDispatchNotifications(): void {
    while (this.deferred.length > 0) this.deferred.shift()!();
  }

  clear(): void {
    for (const entry of this.entries.splice(0)) this.withdraw(entry);
    this.watchers.length = this.deferred.length = 0;
  }

  /** The descriptors up to the terminating one; undefined if any has none of the flags in `kinds`. */
  private listAt(first: Descriptor | null, kinds: number): Descriptor[] | undefined {
    const list: Descriptor[] = [];
    for (let each = first; each && each.Flags & kinds && each.Guid !== 0;) {
      list.push(each);
      if (each.Flags & PpiFlag.TERMINATE_LIST) return list;
      each = PpiDescriptor.read(this.dxe.ram, each.address + PpiDescriptor.size);
    }
    return undefined;
  }

  private entryOf(descriptor: Descriptor): Entry {
    const [guid, ppi] = [readGuid(this.dxe.ram, descriptor.Guid), descriptor.Ppi];
    return { descriptor, guid, ppi, handle: this.dxe.install(0, [{ guid }, ppi]) };
  }

  private withdraw({ handle, guid, ppi }: Entry): void {
    this.dxe.uninstall(handle, [{ guid }, ppi]);
  }

  private announce(entries: readonly Entry[], watchers: readonly Descriptor[]): void {
    for (const watcher of watchers) {
      for (const { guid, ppi } of entries) {
        if (guid !== readGuid(this.dxe.ram, watcher.Guid)) continue;
        const call = (): unknown => this.dxe.caller(PeimNotify, watcher.Ppi)(this.services, watcher, ppi);
        if (watcher.Flags & PpiFlag.NOTIFY_CALLBACK) call();
        else this.deferred.push(call);
      }
    }
  }
}
