// The registers of a board file's block, with the checks that a schema cannot make.
import type { Node } from 'jsonc-parser';
import { hex } from '../../common/numbers';
import { didYouMean } from '../../common/suggest';
import type * as described from '../../devices/described-block';
import { excerpt } from '../../edk2/diagnostics';
import { fieldsOf, RegisterField, type Access, type Register, type Registers } from '../../hardware/register-map';
import { MICROSECOND } from '../../machine/clock';

import { memberOf, membersOf, numberOf, type BoardDocument } from './document';

function valueIn(document: BoardDocument, node: Node, bits: number): number {
  const value = numberOf(node);
  if (value >= 2 ** bits) document.refuse(node, `${node.value} does not fit in ${bits} bit${bits > 1 ? 's' : ''}.`);
  return value;
}

function readFields(document: BoardDocument, node: Node | undefined, bits: number, access: Access): RegisterField[] {
  const fields: RegisterField[] = [];
  for (const [key, value] of membersOf(node)) {
    const [range, own = access] = String(value.value).split(' ');
    const [high, low = high] = range.split(':').map(Number);
    const field = new RegisterField(key.value, low, high - low + 1, own as Access);
    const other = fields.find(({ mask }) => mask & field.mask);
    if (high < low) document.refuse(value, `The high bit comes first: "${low}:${high}".`);
    else if (high >= bits) document.refuse(value, `The register has bits 0 to ${bits - 1}.`);
    else if (other) document.refuse(value, `${field.name} shares a bit with ${other.name}.`);
    fields.push(field);
  }
  return fields;
}

function readRegisters(document: BoardDocument, node: Node | undefined, blockSize: number): Registers {
  const registers: Register[] = [];
  const byByte = new Map<number, Register[]>();
  for (const [key, body] of membersOf(node)) {
    const [place, reset] = [memberOf(body, 'offset')!, memberOf(body, 'reset')];
    const [offset, size] = [numberOf(place), memberOf(body, 'size')?.value ?? 4];
    const access: Access = memberOf(body, 'access')?.value ?? 'rw';
    const bytes = Array.from({ length: size }, (_, index) => offset + index);
    const other = bytes
      .flatMap((byte) => byByte.get(byte) ?? [])
      .find((each) => [access, each.access].sort().join() !== 'ro,wo');
    if (offset + size > blockSize) document.refuse(place, `${key.value} lies beyond the block's size.`);
    else if (offset % size !== 0)
      document.refuse(place, `A register of ${size} bytes must be at a multiple of ${size}.`);
    else if (other) document.refuse(place, `${other.name} is at ${hex(other.offset)} too.`);
    const fields = readFields(document, memberOf(body, 'fields'), size * 8, access);
    registers.push({
      name: key.value,
      offset,
      size,
      access,
      reset: reset ? valueIn(document, reset, size * 8) : 0,
      count: 1,
      stride: size,
      fields: Object.fromEntries(fields.map((field) => [field.name, field])),
    });
    if (!other) for (const byte of bytes) byByte.set(byte, [...(byByte.get(byte) ?? []), registers.at(-1)!]);
  }
  return Object.fromEntries(registers.map((register) => [register.name, register]));
}

/** Reads what refers to a block's registers and fields. After a mistake, what it gives is never used. */
class References {
  private readonly places = new Map<string, described.Place>();

  constructor(
    private readonly document: BoardDocument,
    registers: Registers,
  ) {
    for (const each of Object.values(registers)) {
      const { name: register, size, access } = each;
      this.places.set(register, { register, field: new RegisterField(register, 0, size * 8, access) });
      for (const field of fieldsOf(each)) this.places.set(`${register}.${field.name}`, { register, field });
    }
  }

  place(node: Node, name: string = node.value): described.Place {
    const { document, places } = this;
    if (places.has(name)) return places.get(name)!;
    document.refuse(node, () => `The block has no ${excerpt(name)}.${didYouMean(name, places.keys())}`);
    return { register: name, field: new RegisterField(name, 0, 32, 'rw') };
  }

  value(node: Node, bits = 32): described.Value {
    return /^\d/.test(node.value) ? valueIn(this.document, node, bits) : this.place(node);
  }

  responses(node: Node | undefined): described.Response[] {
    return (node?.children ?? []).map((each) => {
      const [dma, print, set] = ['dma', 'print', 'set'].map((key) => memberOf(each, key));
      if (!dma && !print && !set) this.document.refuse(each, 'A response needs "set", "dma" or "print".');
      return {
        when: this.pairs(memberOf(each, 'when')),
        delay: (memberOf(each, 'after')?.value ?? 0) * MICROSECOND,
        dma: (dma?.children ?? []).map((transfer) => this.transfer(transfer)),
        print: print && this.place(print),
        set: this.pairs(set),
      };
    });
  }

  private pairs(node: Node | undefined): described.Pair[] {
    return membersOf(node).map(([key, value]) => {
      const place = this.place(key);
      return [place, this.value(value, place.field.width)];
    });
  }

  private address(node: Node): described.Address {
    const [names, offset = '0'] = (node.value as string).split(/ *\+ */);
    const [low, high] = names
      .split(':')
      .reverse()
      .map((name) => this.place(node, name));
    if (Number(offset) >= 2 ** 32) this.document.refuse(node, 'The offset does not fit in 32 bits.');
    return { high, low, offset: Number(offset) };
  }

  private transfer(node: Node): described.Transfer {
    const [from, to, length, data] = ['from', 'to', 'length', 'data'].map((key) => memberOf(node, key));
    const words = Uint32Array.from(data?.children ?? [], (word) => valueIn(this.document, word, 32));
    if (from ? data || !length : !to || words.length === 0)
      this.document.refuse(node, 'A transfer needs either "from" and "length", or "data" and "to".');
    return {
      from: from && this.address(from),
      to: to && this.address(to),
      length: length ? this.value(length) : words.byteLength,
      data: new Uint8Array(words.buffer),
    };
  }
}

export function readBlock(
  document: BoardDocument,
  name: string,
  node: Node,
  size: number,
  interruptAt: (id: Node) => number,
): described.BlockDescription {
  const registers = readRegisters(document, memberOf(node, 'registers'), size);
  const references = new References(document, registers);
  const scripts = membersOf(memberOf(node, 'registers')).map(
    ([{ value: register }, body]): [string, described.RegisterScript] => [
      register,
      {
        reads: (memberOf(body, 'reads')?.children ?? []).map((each) =>
          valueIn(document, each, registers[register].size * 8),
        ),
        onRead: references.responses(memberOf(body, 'onRead')),
        onWrite: references.responses(memberOf(body, 'onWrite')),
      },
    ],
  );
  const interrupts = (memberOf(node, 'interrupts')?.children ?? []).map((each) => {
    const enable = memberOf(each, 'enable');
    return {
      id: interruptAt(memberOf(each, 'id')!),
      status: references.place(memberOf(each, 'status')!),
      enable: enable ? references.value(enable) : 0xffff_ffff,
    };
  });
  const widths = memberOf(node, 'widths')?.children!.map(numberOf) ?? Object.values(registers).map((each) => each.size);
  return {
    name,
    map: {
      name: memberOf(node, 'description')?.value ?? name,
      size,
      widths: widths.length > 0 ? [...new Set(widths)] : [4],
      rest: 'unmodelled',
      registers,
    },
    scripts: new Map(scripts),
    interrupts,
  };
}
