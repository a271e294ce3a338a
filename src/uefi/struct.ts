// Structs, read as live views: getting or setting a field is an access to guest memory.
import type { GuestMemory } from './guest-memory';
import { isScalar, layOut, pointerType } from './types';
import type { AnyType, Field, InputOf, PointerInfo, Scalar, Type, ValueOf } from './types';

type Members = Record<string, AnyType>;

export type View<M extends Members> = { -readonly [K in keyof M]: ValueOf<M[K]> } & { readonly address: number };
/** Fields that are left out stay as they are. */
export type Init<M extends Members> = { [K in keyof M]?: InputOf<M[K]> };
export type StructPointer<M extends Members> = Scalar<View<M> | null, View<M> | Init<M> | number | null>;

export interface Struct<M extends Members> extends Type<View<M>, Init<M>> {
  readonly fields: readonly Field[];
  readonly offsets: { readonly [K in keyof M]: number };
  /**
   * A pointer to it. The callee gets a live view, or null. A caller may pass a plain object, which is put on the
   * stack with whatever it points at; unless the direction is IN, the fields that are not pointers are copied back.
   */
  pointer(direction?: PointerInfo['direction']): StructPointer<M>;
}

/** The base of every live view. */
export class Located {
  constructor(
    readonly memory: GuestMemory,
    readonly address: number,
  ) {}
}

export function defineField(prototype: Located, { name, offset, type }: Field): void {
  Object.defineProperty(prototype, name, {
    get(this: Located) {
      return type.read(this.memory, this.address + offset);
    },
    set(this: Located, value: never) {
      type.write(this.memory, this.address + offset, value);
    },
  });
}

export function struct<M extends Members>(name: string, members: M, options: { packed?: boolean } = {}): Struct<M> {
  const { fields, size, align } = layOut(members, options.packed);
  // Most structs are never read in a run, so the class waits for the first read.
  let Live: typeof Located | undefined;

  const offsets: Record<string, number> = {};
  fields.forEach((field) => (offsets[field.name] = field.offset));

  const self: Struct<M> = {
    name,
    size,
    align,
    fields,
    offsets: offsets as Struct<M>['offsets'],
    read(memory, address) {
      if (!Live) {
        Live = class extends Located {};
        for (const field of fields) defineField(Live.prototype, field);
      }
      return new Live(memory, address) as unknown as View<M>;
    },
    write(memory, address, value) {
      for (let index = 0; index < fields.length; index++) {
        const field = fields[index];
        const member = value[field.name];
        if (member !== undefined) field.type.write(memory, address + field.offset, member as never);
      }
    },
    describe(memory, address) {
      const shown = fields.slice(0, 4).map((field) => {
        // Pointers are not followed here, so that a cycle cannot recurse.
        const follows = (field.type as Scalar).pointer?.to?.fields !== undefined;
        return `${field.name}: ${follows ? '…' : field.type.describe(memory, address + field.offset)}`;
      });
      return `{${shown.join(', ')}${fields.length > 4 ? ', …' : ''}}`;
    },
    pointer: (direction = 'IN') =>
      pointerType<View<M> | null, View<M> | Init<M> | number | null>({
        name: `${name} *`,
        info: { direction, to: self },
        follow: (address, memory) => (address === 0 ? null : self.read(memory, address)),
        place(value, scratch) {
          const address = scratch.allocate(size);
          const given = value as Record<string, unknown>;
          for (const { name: member, offset, type } of fields) {
            const pointer = isScalar(type) && type.pointer ? (type as Scalar) : undefined;
            if (given[member] !== undefined) {
              if (pointer) scratch.memory.setU64(address + offset, pointer.toRaw(given[member], scratch));
              else type.write(scratch.memory, address + offset, given[member] as never);
            }
            if (direction === 'IN' || pointer) continue;
            scratch.afterCall(() => (given[member] = snapshot(type, scratch.memory, address + offset)));
          }
          return address;
        },
        show: self.describe,
      }),
  };
  return self;
}

/** Reads a value that no longer depends on the memory: a struct becomes a plain object. */
export function snapshot<T>(type: Type<T, never>, memory: GuestMemory, address: number): Omit<T, 'address'> {
  if (!type.fields) return type.read(memory, address);
  const entries = type.fields.map((field) => [field.name, snapshot(field.type, memory, address + field.offset)]);
  return Object.fromEntries(entries) as T;
}
