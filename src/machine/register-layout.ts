// Where each register of a map lies, worked out once for all the banks that use the map.
import { fieldsOf, type Access, type Register, type RegisterMap } from '../hardware/register-map';

/** One register, or one element of an array of them. */
export interface Slot {
  readonly register: Register<never>;
  readonly index: number;
  readonly name: string;
  readonly offset: number;
  /** The position of its value in a bank's storage. */
  readonly cell: number;
  readonly writable: number;
  readonly clearable: number;
}

function bitsWith(register: Register<never>, accesses: Access[]): number {
  let mask = accesses.includes(register.access) ? 2 ** (register.size * 8) - 1 : 0;
  for (const field of fieldsOf(register)) mask = field.set(mask, accesses.includes(field.access) ? -1 : 0);
  return mask;
}

/** A run touches few of a board's thousands of registers, so a slot is made when it is first asked for. */
export class Layout {
  readonly registers: readonly Register<never>[];
  /** The cell of each register, or of the first in an array. */
  readonly first = new Map<Register<never>, number>();
  readonly cells: number = 0;
  private readonly made: Slot[] = [];
  /** By the offset of a byte. */
  private readonly forRead = new Map<number, Slot>();
  private readonly forWrite = new Map<number, Slot>();

  constructor(map: RegisterMap) {
    this.registers = Object.values(map.registers);
    for (const register of this.registers) {
      this.first.set(register, this.cells);
      this.cells += register.count;
    }
  }

  get slots(): Slot[] {
    return this.registers.flatMap((register) =>
      Array.from({ length: register.count }, (_, index) => this.slot(register, index)),
    );
  }

  at(offset: number, write: boolean): Slot | undefined {
    const known = write ? this.forWrite : this.forRead;
    let slot = known.get(offset);
    if (!slot && (slot = this.find(offset, write ? 'ro' : 'wo'))) known.set(offset, slot);
    return slot;
  }

  /** Of the registers that share a byte, the last that suits the direction wins, or else the first. */
  private find(offset: number, unsuitable: Access): Slot | undefined {
    let found: Slot | undefined;
    for (let each = 0; each < this.registers.length; each++) {
      const register = this.registers[each];
      const index = Math.min(Math.floor((offset - register.offset) / register.stride), register.count - 1);
      const holds = index >= 0 && offset < register.offset + index * register.stride + register.size;
      if (holds && (!found || register.access !== unsuitable)) found = this.slot(register, index);
    }
    return found;
  }

  private slot(register: Register<never>, index: number): Slot {
    const cell = this.first.get(register)! + index;
    return (this.made[cell] ??= {
      register,
      index,
      name: register.count > 1 ? `${register.name}[${index}]` : register.name,
      offset: register.offset + index * register.stride,
      cell,
      writable: bitsWith(register, ['rw', 'wo']),
      clearable: bitsWith(register, ['w1c']),
    });
  }
}

const layouts = new WeakMap<RegisterMap, Layout>();

export function layoutOf(map: RegisterMap): Layout {
  if (!layouts.has(map)) layouts.set(map, new Layout(map));
  return layouts.get(map)!;
}
