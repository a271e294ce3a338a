// Interfaces in guest memory: building one from model functions, calling through one, and recognising calls to a real one.
import type { Cpu } from '../../cpu/cpu';
import type { Machine } from '../../machine/machine';
import type { GuestMemory } from '../../uefi/guest-memory';
import { isFunction, isGroup } from '../../uefi/schema';
import type { Client, Group, Implementation, Interface, Signature } from '../../uefi/schema';
import { isError } from '../../uefi/status';
import { defineField, Located } from '../../uefi/struct';
import type { Image } from '../images/image';
import type { Call } from './call';
import type { Calls } from './calls';

class ClientBase extends Located {
  constructor(
    memory: GuestMemory,
    address: number,
    readonly calls: Calls,
    /** The start of the whole interface, of which this may be a nested group. */
    readonly self: number,
  ) {
    super(memory, address);
  }
}

const clientClasses = new WeakMap<Interface, typeof ClientBase>();

function clientClass(schema: Interface, part: Group, prefix: string): typeof ClientBase {
  const Class = class extends ClientBase {};
  for (const field of part.fields) {
    const { name, offset, type } = field;
    let get: (this: ClientBase) => unknown;
    if (isGroup(type)) {
      const Nested = clientClass(schema, type, `${prefix}${name}.`);
      get = function () {
        return new Nested(this.memory, this.address + offset, this.calls, this.self);
      };
    } else if (isFunction(type)) {
      const signature = schema.methods.find(({ path }) => path === prefix + name)!;
      get = function () {
        const self = type.takesThis ? this.self : undefined;
        return (...args: unknown[]) =>
          this.calls.call(signature, Number(this.memory.word(this.address + offset)), args, self);
      };
    } else {
      defineField(Class.prototype, field);
      continue;
    }
    Object.defineProperty(Class.prototype, name, { get });
  }
  return Class;
}

export class Interfaces {
  /** The model functions in each interface that `fill` has written. */
  private readonly owned = new Map<number, number[]>();
  /** What each hooked guest function is a method of. A linker may fold several methods into one function. */
  private readonly methods = new Map<number, Signature[]>();

  constructor(
    private readonly machine: Machine,
    private readonly cpu: Cpu,
    private readonly calls: Calls,
  ) {}

  client<I extends Interface>(schema: I, address: number): Client<I> {
    let Class = clientClasses.get(schema);
    if (!Class) clientClasses.set(schema, (Class = clientClass(schema, schema, '')));
    return new Class(this.machine.ram, address, this.calls, address) as unknown as Client<I>;
  }

  fill<I extends Interface>(image: Image, schema: I, address: number, members: Partial<Implementation<I>>): void {
    const { ram } = this.machine;
    const owned = this.owned.get(address) ?? [];
    this.owned.set(address, owned);
    const write = (part: Group, base: number, prefix: string, values: Record<string, unknown>): void => {
      for (const { name, offset, type } of part.fields) {
        const value = values[name];
        if (value === undefined) continue;
        if (isGroup(type)) {
          write(type, base + offset, `${prefix}${name}.`, value as Record<string, unknown>);
        } else if (typeof value === 'function') {
          const signature = schema.methods.find(({ path }) => path === prefix + name)!;
          owned.push(this.calls.define(image, signature, value, values));
          ram.setPointer(base + offset, owned[owned.length - 1]);
        } else {
          type.write(ram, base + offset, (value ?? 0) as never);
        }
      }
    };
    write(schema, address, '', members);
  }

  release(address: number): void {
    for (const thunk of this.owned.get(address) ?? []) this.calls.release(thunk);
    this.owned.delete(address);
  }

  /** Hooks the guest functions that an interface points at now, so that calls to them from guest code are seen. */
  watch(schema: Interface, address: number): void {
    const { memory } = this.machine;
    const { methods } = schema;
    for (let index = 0; index < methods.length; index++) {
      const signature = methods[index];
      if (!memory.isRam(address + signature.offset, 8)) return;
      const target = memory.pointer(address + signature.offset);
      if (this.calls.thunks.contains(target)) continue;
      const known = this.methods.get(target);
      if (known?.includes(signature)) continue;
      if (known) {
        known.push(signature);
      } else if (target % 4 === 0 && memory.isRam(target, 4)) {
        this.methods.set(target, [signature]);
        this.cpu.addHook(target);
      }
    }
  }

  /** Watches the interface that a call has given back, as `File.Open` does. */
  watchResult(call: Call): void {
    const produced = call.signature?.owner?.produces?.[call.signature.path];
    if (!produced || isError(call.result!)) return;
    const { memory } = this.machine;
    const place = Number(call.arg(produced[0]));
    if (memory.isRam(place, 8)) this.watch(produced[1](), memory.pointer(place));
  }

  /** Which method is being entered at a guest function's first instruction. */
  methodAt(address: number): Signature | undefined {
    const known = this.methods.get(address);
    if (!known) return undefined;
    const { memory } = this.machine;
    const { convention } = this.calls;
    const self = Number(convention.argument(0));
    const fitting = known.filter(
      ({ type, offset }) =>
        !type.takesThis || (memory.isRam(self + offset, 8) && memory.pointer(self + offset) === address),
    );
    if (fitting.length < 2) return fitting[0];
    const offset = convention.tableOffset();
    return fitting.find((signature) => signature.offset === offset) ?? fitting[0];
  }

  /** Drops the hooks in code that is being unloaded. */
  forget(base: number, size: number): void {
    for (const address of this.methods.keys()) {
      if (address < base || address >= base + size) continue;
      this.methods.delete(address);
      this.cpu.removeHook(address);
    }
  }
}
