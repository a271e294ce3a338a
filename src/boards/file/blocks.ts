// The registers of a board file's block, with the checks that a schema cannot make.
import type { Node } from 'jsonc-parser';
import { hex } from '../../common/numbers';
import { didYouMean } from '../../common/suggest';
import type { BlockDescription, Pair, Place, RegisterScript, Response } from '../../devices/described-block';
import { fieldsOf, RegisterField, type Access, type Register, type Registers } from '../../hardware/register-map';
import { MICROSECOND } from '../../machine/clock';
import { overlap } from '../regions';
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
  for (const [key, body] of membersOf(node)) {
    const [place, reset] = [memberOf(body, 'offset')!, memberOf(body, 'reset')];
    const [offset, size] = [numberOf(place), memberOf(body, 'size')?.value ?? 4];
    const access: Access = memberOf(body, 'access')?.value ?? 'rw';
    const other = registers.find(
      (each) =>
        overlap({ base: offset, size }, { base: each.offset, size: each.size }) &&
        [access, each.access].sort().join() !== 'ro,wo',
    );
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
  }
  return Object.fromEntries(registers.map((register) => [register.name, register]));
}

function placesOf(registers: Registers): Map<string, Place> {
  return new Map(
    Object.values(registers).flatMap((each): [string, Place][] => [
      [each.name, { register: each.name, field: new RegisterField(each.name, 0, each.size * 8, each.access) }],
      ...fieldsOf(each).map((field): [string, Place] => [`${each.name}.${field.name}`, { register: each.name, field }]),
    ]),
  );
}

function readResponses(document: BoardDocument, node: Node | undefined, places: Map<string, Place>): Response[] {
  const placeAt = (name: Node): Place | undefined =>
    places.get(name.value) ??
    document.refuse(name, `The block has no ${name.value}.${didYouMean(name.value, [...places.keys()])}`);
  const pairs = (values: Node | undefined): Pair[] =>
    membersOf(values).flatMap(([key, value]): Pair[] => {
      const place = placeAt(key);
      const source = /^\d/.test(value.value) ? valueIn(document, value, place?.field.width ?? 32) : placeAt(value);
      return place && source !== undefined ? [[place, source]] : [];
    });
  return (node?.children ?? []).map((each) => ({
    when: pairs(memberOf(each, 'when')),
    delay: (memberOf(each, 'after')?.value ?? 0) * MICROSECOND,
    set: pairs(memberOf(each, 'set')),
  }));
}

export function readBlock(document: BoardDocument, name: string, node: Node, size: number): BlockDescription {
  const registers = readRegisters(document, memberOf(node, 'registers'), size);
  const places = placesOf(registers);
  const scripts = membersOf(memberOf(node, 'registers')).map(
    ([{ value: register }, body]): [string, RegisterScript] => [
      register,
      {
        reads: (memberOf(body, 'reads')?.children ?? []).map((each) =>
          valueIn(document, each, registers[register].size * 8),
        ),
        onRead: readResponses(document, memberOf(body, 'onRead'), places),
        onWrite: readResponses(document, memberOf(body, 'onWrite'), places),
      },
    ],
  );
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
  };
}
