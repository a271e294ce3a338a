// The bytes of a structured PCD while its fields and C initialisers are written into them.
import { nearest } from '../../common/suggest';
import { LIMITS } from '../limits';
import { integerOf, unescape } from '../values/expression';
import { ValueProblem } from '../values/problem';
import { closerOf, constantValue, unknown } from './c-constants';
import type { CType, CTypes, Member } from './c-types';

/** A part of the structure. */
export type Place = Omit<Member, 'name'>;

function within(outer: Place, member: Place): Place {
  return { type: member.type, bitOffset: outer.bitOffset + member.bitOffset, bits: member.bits };
}

function elementOf(array: Place, index: number): Place {
  return within(array, { type: array.type.element!, bitOffset: index * array.type.element!.size * 8 });
}

/** The members by name, with those of anonymous structures and unions. */
export function membersOf(place: Place): Map<string, Place> {
  return new Map(
    (place.type.members ?? []).flatMap((member) =>
      member.name ? [[member.name, within(place, member)] as const] : [...membersOf(within(place, member))],
    ),
  );
}

/** Follows a path such as `.Ports[2].Speed`. */
export function placeOf(type: CType, path: string): Place {
  let place: Place = { type, bitOffset: 0 };
  for (const [step, name, subscript] of path.matchAll(/\.\s*(\w+)|\[\s*(\w*)\s*\]/g)) {
    if (name) {
      const members = membersOf(place);
      const near = members.has(name) ? undefined : nearest(name, members.keys());
      if (!members.has(name))
        throw new ValueProblem(
          'pcd/unknown-field',
          `there is no field ${name}.${near ? ` Did you mean ${near}?` : ''}`,
          { culprit: name, replacement: near },
        );
      place = members.get(name)!;
    } else if (subscript !== '') {
      const index = Number(integerOf(subscript) ?? Infinity);
      const { element, length } = place.type;
      if (!element)
        throw new ValueProblem('pcd/unknown-field', `${step} follows something that is not an array.`, {
          culprit: step,
        });
      if (index >= (length || LIMITS.structureBytes))
        throw new ValueProblem('pcd/unknown-field', `${step} is past the end of an array of ${length}.`, {
          culprit: step,
        });
      place = elementOf(place, index);
    }
  }
  return place;
}

export class Image {
  bytes = new Uint8Array(0);

  grow(size: number): void {
    if (size <= this.bytes.length) return;
    if (size > LIMITS.structureBytes)
      throw new ValueProblem('limit/size', `it would be larger than ${LIMITS.structureBytes} bytes.`);
    const larger = new Uint8Array(size);
    larger.set(this.bytes);
    this.bytes = larger;
  }

  writeBytes(offset: number, bytes: Uint8Array): void {
    this.grow(offset + bytes.length);
    this.bytes.set(bytes, offset);
  }

  writeNumber({ type, bitOffset, bits = type.size * 8 }: Place, value: bigint): void {
    this.grow(Math.ceil((bitOffset + bits) / 8));
    for (let bit = 0; bit < bits; bit++) {
      const [byte, mask] = [(bitOffset + bit) >> 3, 1 << ((bitOffset + bit) & 7)];
      this.bytes[byte] = (value >> BigInt(bit)) & 1n ? this.bytes[byte] | mask : this.bytes[byte] & ~mask;
    }
  }
}

/** Evaluates the inside of `{CODE(...)}` for a type. */
export function initialise(type: CType, tokens: readonly string[], types: CTypes): Uint8Array {
  const image = new Image();
  let index = 0;

  const partsOf = (place: Place): Place[] =>
    place.type
      .members!.filter((member) => member.name || member.bits === undefined)
      .map((member) => within(place, member));

  const readScalar = (place: Place): void => {
    const start = index;
    for (; index < tokens.length && tokens[index] !== ',' && tokens[index] !== '}'; index++)
      if (tokens[index] === '(') index = closerOf(tokens, index);
    image.writeNumber(place, constantValue(tokens.slice(start, index), types));
  };

  /** Without its own braces, an aggregate takes as many values as it has room for, and leaves the rest. */
  const readParts = (place: Place, braced: boolean, depth: number): void => {
    const { element, length, union } = place.type;
    const parts = element ? [] : place.type.members ? partsOf(place) : [place];
    const count = element ? length || Infinity : union ? 1 : parts.length;
    for (let position = 0; index < tokens.length && tokens[index] !== '}'; position++) {
      let part: Place;
      if (tokens[index] === '.' || tokens[index] === '[') {
        if (!braced) return;
        const equals = tokens.indexOf('=', index);
        if (equals < 0) throw unknown('a designator has no value.');
        const named = within(place, placeOf(place.type, tokens.slice(index, equals).join('')));
        position = element
          ? Math.floor((named.bitOffset - place.bitOffset) / 8 / element.size)
          : parts.findLastIndex((each) => each.bitOffset <= named.bitOffset);
        [part, index] = [named, equals + 1];
      } else if (position < count) part = element ? elementOf(place, position) : parts[position];
      else if (braced)
        throw new ValueProblem('pcd/too-large', 'the C initialiser has more values than the type has room for.');
      else return;
      if (element) image.grow(place.bitOffset / 8 + (position + 1) * element.size);
      read(part, depth + 1);
      if (tokens[index] === ',') index++;
    }
  };

  const read = (place: Place, depth: number): void => {
    if (depth > LIMITS.nesting)
      throw new ValueProblem('limit/nesting', `braces nest more than ${LIMITS.nesting} deep.`);
    const token = tokens[index] ?? '';
    if (token === '{') {
      index++;
      readParts(place, true, depth);
      index++;
    } else if (place.type.element && !place.type.element.element && /^L?"/.test(token)) {
      const text = Buffer.from(
        `${unescape(token.slice(token.indexOf('"') + 1, -1))}\0`,
        token[0] === 'L' ? 'utf16le' : 'latin1',
      );
      image.writeBytes(place.bitOffset / 8, text.subarray(0, place.type.size || text.length));
      index++;
    } else if (place.type.element || place.type.members?.length) readParts(place, false, depth);
    else readScalar(place);
  };

  image.grow(type.size);
  read({ type, bitOffset: 0 }, 0);
  return image.bytes;
}
