// The opens, interfaces and events that firmware has made, each with where and when.
import type { EventRecord } from '../core/events/events';
import type { Installation, Opening } from '../core/handles/database';
import { Open } from '../uefi/boot-services';
import { readGuid } from '../uefi/guid';
import { guidName } from '../uefi/guid-names';
import { hex } from '../common/numbers';
import { at, type Context, type Stack } from './checker';
import type { Allocation, Ledger } from './ledger';

export interface Origin {
  readonly serial: number;
  readonly stack: Stack;
}

interface Held {
  readonly opening: Opening;
  readonly installation: Installation;
}

const BINDING = Open.BY_DRIVER | Open.BY_CHILD_CONTROLLER | Open.EXCLUSIVE;
const PRUNE_EVERY = 1024;

export class Holdings {
  private readonly origins = new WeakMap<Opening | Installation | EventRecord, Origin>();
  /** By agent. Those that have been closed are dropped when next asked about. */
  private readonly opens = new Map<number, Set<Held>>();
  /** The allocations that an interface has ever been installed in, by serial number. */
  private readonly hosts = new Set<number>();

  constructor(
    private readonly context: Context,
    private readonly ledger: Ledger,
  ) {
    const { machine, handles, events } = context.core;
    machine.events.on('installed', ({ handle, guid, address }) => {
      this.note(handles.find(handle, guid));
      const host = ledger.blockAt(address) ?? ledger.livePagesAt(address);
      if (host?.owner) this.hosts.add(host.serial);
    });
    machine.events.on('return', (call) => {
      const { name, result } = call;
      if (result !== 0n) return;
      if (name === 'gBS.OpenProtocol' && call.u32(5) & BINDING) {
        const installation = handles.find(call.number(0), readGuid(machine.memory, call.number(1)));
        const opening = installation?.opens.at(-1);
        if (!opening || !(opening.attributes & BINDING) || this.origins.has(opening)) return;
        this.note(opening);
        const held = this.opens.get(opening.agent) ?? new Set<Held>();
        this.opens.set(opening.agent, held.add({ opening, installation: installation! }));
        if (held.size % PRUNE_EVERY === 0) this.opensBy(opening.agent);
      } else if (name === 'gBS.CreateEvent' || name === 'gBS.CreateEventEx') {
        this.note(events.all.get(machine.memory.pointer(call.number(call.words.length - 1))));
      }
    });
    ledger.onFree.push((allocation) => this.hosts.has(allocation.serial) && this.checkFreed(allocation));
  }

  get installations(): Installation[] {
    return [...this.context.core.handles.all.values()].flatMap(({ protocols }) => [...protocols.values()]);
  }

  /** The opens of an agent that bind it: all but those that only look. */
  opensBy(agent: number): Held[] {
    const { handles } = this.context.core;
    const all = this.opens.get(agent) ?? new Set<Held>();
    for (const held of all) {
      const { opening, installation } = held;
      const isInstalled = handles.find(installation.handle.address, installation.guid) === installation;
      if (!isInstalled || !installation.opens.includes(opening)) all.delete(held);
    }
    return [...all];
  }

  originOf(thing: Opening | Installation | EventRecord): Origin | undefined {
    return this.origins.get(thing);
  }

  private note(thing: Opening | Installation | EventRecord | undefined): void {
    if (thing) this.origins.set(thing, { serial: ++this.ledger.serial, stack: this.context.here() });
  }

  private checkFreed({ address, size, serial, allocatedAt }: Allocation): void {
    this.hosts.delete(serial);
    const installed = this.installations.find((each) => each.address >= address && each.address < address + size);
    if (!installed) return;
    const message = `The memory at ${hex(address)} is freed while it holds ${guidName(installed.guid)}, which is still installed`;
    const related = [at('Installed here', this.originOf(installed)?.stack), at('Allocated here', allocatedAt)];
    this.context.error('handles/freed-while-installed', message, undefined, ...related);
  }
}
