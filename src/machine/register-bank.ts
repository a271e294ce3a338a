// A block of declared registers at work: it stores values, applies each field's access, and calls the device.
import { hex } from '../common/numbers';
import { leaf, type ViewNode } from '../common/view';
import { describeValue, fieldsOf } from '../hardware/register-map';
import type { RegisterMap, Registers } from '../hardware/register-map';
import type { Target } from './bus';
import type { Machine } from './machine';
import { layoutOf, type Layout, type Slot } from './register-layout';

/** All that a device adds to one register. `index` is the position in an array of registers, or 0. */
export interface Behaviour {
  /** Computes the value in place of the stored one. It must have no side effect, since views call it too. */
  get?(index: number): number;
  /** The side effect of a read by the firmware, after the value has been taken: popping a FIFO, clearing a flag. */
  afterRead?(index: number): void;
  /** Called once a write has been stored. `value` is the register as written, before read-only bits are put back. */
  write?(value: number, index: number, previous: number): void;
}

export class RegisterBank<R extends Registers = Registers> implements Target {
  readonly size: number;
  private readonly layout: Layout;
  private readonly cells: Uint32Array;

  /** `name` is what breakpoints call it: `mmio NAME.REGISTER`. */
  constructor(
    private readonly machine: Machine,
    readonly name: string,
    readonly map: RegisterMap<R>,
    private readonly behaviours: { readonly [K in keyof R]?: Behaviour } = {},
  ) {
    this.size = map.size;
    this.layout = layoutOf(map);
    this.cells = new Uint32Array(this.layout.cells);
    this.reset();
    machine.banks.push(this);
  }

  /** Puts back every reset value. */
  reset(): void {
    this.layout.first.forEach((cell, { reset, count }) => this.cells.fill(reset, cell, cell + count));
  }

  /** The stored value, for the device's own use. */
  get(register: keyof R, index = 0): number {
    return this.cells[this.layout.first.get(this.map.registers[register])! + index];
  }

  /** Stores a value, for the device's own use: read-only bits too, and with no behaviour called. */
  set(register: keyof R, value: number, index = 0): void {
    this.cells[this.layout.first.get(this.map.registers[register])! + index] = value;
  }

  /** `DR`, `SMR[3]` */
  get registerNames(): string[] {
    return this.layout.slots.map((slot) => slot.name);
  }

  registerAt(offset: number, write: boolean): Slot | undefined {
    return this.layout.at(offset, write);
  }

  checkWidth(offset: number, size: number, write: boolean): void {
    const { widths } = this.map;
    if (widths.includes(size) && offset % size === 0) return;
    const rule = widths.includes(size) ? 'it is not aligned' : `it takes accesses of ${widths.join(' or ')} bytes`;
    const place = this.registerAt(offset, write)?.name ?? hex(offset);
    const message = `${size}-byte ${write ? 'write to' : 'read of'} ${this.name}.${place}: ${rule}`;
    this.machine.report({ code: 'registers/illegal-width', severity: 'error', message });
  }

  read(offset: number, size: number): number {
    const value = this.peek(offset, size);
    this.eachSlot(offset, size, false, (slot) => this.behaviours[slot.register.name]?.afterRead?.(slot.index));
    return value;
  }

  peek(offset: number, size: number): number {
    let value = 0;
    for (let byte = offset; byte < offset + size;) {
      const slot = this.layout.at(byte, false);
      if (slot) value |= (this.visible(slot) >>> ((byte - slot.offset) * 8)) << ((byte - offset) * 8);
      byte = slot ? slot.offset + slot.register.size : byte + 1;
    }
    return size === 4 ? value >>> 0 : value & ((1 << (size * 8)) - 1);
  }

  write(offset: number, size: number, value: number): void {
    this.eachSlot(offset, size, true, (slot) => {
      // An access may cover part of a register, or several.
      const shift = (offset - slot.offset) * 8;
      const place = (bits: number): number => (shift >= 0 ? bits << shift : bits >>> -shift);
      const lanes = place(2 ** (size * 8) - 1) & (2 ** (slot.register.size * 8) - 1);
      const bits = place(value) & lanes;
      const previous = this.cells[slot.cell];
      const replaced = lanes & slot.writable;
      this.cells[slot.cell] = ((previous & ~replaced) | (bits & replaced)) & ~(bits & slot.clearable);
      const written = ((previous & ~lanes & ~slot.clearable) | bits) >>> 0;
      this.behaviours[slot.register.name]?.write?.(written, slot.index, previous);
    });
  }

  /** Each register with its fields, for the Registers view. */
  describe(): ViewNode[] {
    const shown = this.layout.slots.filter((slot) => slot.register.access !== 'reserved');
    return shown.map((slot) => {
      const { register } = slot;
      const value = register.access === 'wo' ? this.cells[slot.cell] : this.visible(slot);
      const fields = fieldsOf(register).map((field) =>
        leaf(field.name, field.width === 1 ? field.get(value) : hex(field.get(value))),
      );
      return {
        label: slot.name,
        description: `${hex(value, register.size * 2)} ${describeValue(register, value)}`.trimEnd(),
        breakpoint: `mmio ${this.name}.${slot.name}`,
        children: fields.length > 0 ? fields : undefined,
      };
    });
  }

  private visible({ register, index, cell }: Slot): number {
    const computed = this.behaviours[register.name]?.get?.(index);
    return (computed ?? (register.access === 'wo' ? 0 : this.cells[cell])) >>> 0;
  }

  private eachSlot(offset: number, size: number, write: boolean, action: (slot: Slot) => void): void {
    let decoded = false;
    for (let byte = offset; byte < offset + size;) {
      const slot = this.registerAt(byte, write);
      byte = slot ? slot.offset + slot.register.size : byte + 1;
      if (!slot) continue;
      decoded = true;
      action(slot);
    }
    if (decoded || this.map.rest === 'reserved') return;
    const message = `${write ? 'Write to' : 'Read of'} ${this.name}+${hex(offset)}: the ${this.map.name} model has no register there`;
    this.machine.report({ code: 'registers/unmodelled', severity: 'warning', message });
  }
}
