// Turns the text of a PCD's value into a number or bytes of its datum type.
import { hex } from '../../common/numbers';
import { guidBytes, isGuid } from '../../uefi/guid';
import { excerpt } from '../diagnostics';
import { LIMITS } from '../limits';
import { splitText } from '../syntax/fields';
import type { DatumType } from '../vocabulary';
import { devicePathBytes } from './device-path';
import { evaluate, integerOf, littleEndian, packedInteger, spell, textBytes, type Scope } from './expression';
import { guidFromC, guidToC, isCGuid } from './guid';
import { ValueProblem } from './problem';

/** A BOOLEAN is 0n or 1n. A string's bytes include its terminator. */
export type PcdValue = bigint | Uint8Array;

type NumericType = Exclude<DatumType, 'VOID*'>;

const SIZES: Record<NumericType, number> = { BOOLEAN: 1, UINT8: 1, UINT16: 2, UINT32: 4, UINT64: 8 };

const LARGEST: Record<NumericType, bigint> = {
  BOOLEAN: 1n,
  UINT8: 0xffn,
  UINT16: 0xffffn,
  UINT32: 0xffff_ffffn,
  UINT64: 0xffff_ffff_ffff_ffffn,
};

/** A literal that suits its type, as most values are. It needs no scope, and raises no problem. */
export function plainValue(text: string, type: DatumType): bigint | undefined {
  if (type === 'VOID*') return undefined;
  const value = text === 'TRUE' ? 1n : text === 'FALSE' ? 0n : integerOf(text);
  return value !== undefined && value <= LARGEST[type] ? value : undefined;
}

/** A value that the C compiler evaluates, with the PCD's structure in view. */
export function isCode(text: string): boolean {
  return text.includes('{CODE(');
}

function invalid(message: string, culprit?: string, replacement?: string): ValueProblem {
  return new ValueProblem('pcd/invalid-value', message, { culprit, replacement });
}

function guidMember(argument: string, scope: Scope): Uint8Array {
  const literal = argument.replace(/^"(.*)"$/, '$1');
  const guid = isGuid(literal) ? literal : (guidFromC(literal) ?? scope.guid?.(argument));
  if (guid) return guidBytes(guid);
  if (/^\w+$/.test(argument)) {
    throw new ValueProblem('guid/undeclared', `no package in use declares the GUID ${argument}.`, {
      culprit: argument,
    });
  }
  const macro = /\$\((\w+)\)/.exec(argument);
  if (macro) scope.undefinedMacro?.(macro[1]);
  throw new ValueProblem('guid/invalid', `${excerpt(argument)} is not a GUID.`, { culprit: argument });
}

/** Build cuts an array at every comma, braces or not. Only a first member of plain bytes in a VOID* is spared. */
function checkInnerBraces(member: string, spared: boolean): void {
  if (isCGuid(member))
    throw invalid('a GUID in C form cannot stand in further braces. Write it as GUID(...).', member, `GUID(${member})`);
  const items = splitText(member, ',');
  if (items.length === 1 || (spared && items.every((item) => /^[{\s]*0x[0-9a-f]{1,2}[}\s]*$/i.test(item)))) return;
  throw invalid('an array cannot hold a list in braces of its own.', member, member.slice(1, -1));
}

function memberBytes(member: string, scope: Scope, depth: number): ArrayLike<number> {
  if (/^0x[0-9a-f]{1,2}$/i.test(member)) return [Number(member)];
  if (member.startsWith('{') && member.endsWith('}')) return arrayBytes(member, scope, depth + 1);
  const [, keyword, argument] = /^(GUID|DEVICE_PATH)\s*\((.*)\)$/s.exec(member) ?? [];
  if (keyword === 'GUID') return guidMember(argument.trim(), scope);
  if (keyword) return devicePathBytes(argument.trim().replace(/^"|"$/g, ''));
  if (/^(0x[0-9a-f]+|\d+)(\s+(0x[0-9a-f]+|\d+))+$/i.test(member)) {
    throw invalid(`a comma is missing in ${excerpt(member)}.`, member, member.replace(/\s+/g, ', '));
  }

  const value = evaluate(member, scope);
  if (typeof value === 'object') {
    if (value.form === 'word') scope.warn?.(`${value.text} is not a number, so it is stored as a string.`);
    return value.form === 'array' ? arrayBytes(spell(value), scope, depth + 1) : textBytes(value);
  }
  const size = Number(/^UINT(8|16|32|64)/.exec(member)?.[1] ?? 8) / 8;
  const number = BigInt(value);
  if (number >= 0n && number >> BigInt(8 * size) === 0n) return littleEndian(number, size);
  const wider = [16n, 32n, 64n].find((bits) => number >= 0n && number >> bits === 0n);
  throw new ValueProblem(
    'pcd/too-large',
    `${excerpt(member)} does not fit in ${size === 1 ? 'a byte' : `${size} bytes`}.`,
    {
      culprit: member,
      replacement: wider && size === 1 ? `UINT${wider}(${member})` : undefined,
    },
  );
}

/** The bytes of `{ ... }`. */
function arrayBytes(text: string, scope: Scope, depth = 0): Uint8Array {
  if (depth > LIMITS.nesting) throw new ValueProblem('limit/nesting', `braces nest more than ${LIMITS.nesting} deep.`);
  const guid = guidFromC(text);
  if (guid && !/\w\s*\}\s*\}$/.test(text)) throw invalid('this GUID has too many braces.', undefined, guidToC(guid));
  if (guid) return Uint8Array.from(guidBytes(guid));

  const members = splitText(text.slice(1, -1), ',', true).filter((member) => member !== '');
  if (members.length === 0) throw invalid('an array needs at least one byte.', undefined, '{0x0}');
  members.forEach((member, index) => member[0] === '{' && checkInnerBraces(member, index === 0));
  const labels = new Map<string, number>();
  const layOut = (offsetOf: (label: string) => number): Uint8Array => {
    const bytes: number[] = [];
    for (let member of members) {
      if (member.includes('(')) {
        member = member.replace(/LABEL\((\w+)\)/g, (_use, label: string) => {
          if (!labels.has(label)) labels.set(label, bytes.length);
          return '';
        });
        member = member.replace(/OFFSET_OF\((\w+)\)/g, (_use, label: string) => String(offsetOf(label))).trim();
      }
      const added = memberBytes(member, scope, depth);
      for (let index = 0; index < added.length; index++) bytes.push(added[index]);
    }
    return Uint8Array.from(bytes);
  };
  // An offset may name a later label. No member's size depends on an offset, so one rehearsal places them all.
  const rehearsal = layOut(() => 0);
  if (!text.includes('OFFSET_OF(') || depth > 0) return rehearsal;
  return layOut((label) => {
    const offset = labels.get(label);
    if (offset === undefined) throw invalid(`there is no LABEL(${label}).`, `OFFSET_OF(${label})`);
    return offset;
  });
}

function isArray(text: string): boolean {
  if (text[0] === '{' && !text.endsWith('}')) throw invalid('the array has no closing brace.', undefined, `${text}}`);
  return text[0] === '{';
}

export function bytesValue(text: string, scope: Scope): Uint8Array {
  if (isArray(text)) return arrayBytes(text, scope);
  if (/^(GUID|DEVICE_PATH)\s*\(/.test(text)) throw invalid('this needs braces around it.', undefined, `{${text}}`);
  const value = evaluate(text, scope);
  if (typeof value !== 'object' || value.form === 'guid' || /^UINT\d+\(/.test(text)) {
    const small = typeof value !== 'object' && BigInt(value) >> 8n === 0n;
    const replacement = isGuid(text) ? `{GUID("${text}")}` : small ? `{${text}}` : undefined;
    const message = `${excerpt(text)} is not a VOID* value, which is "text", L"text" or {bytes}.`;
    throw new ValueProblem('pcd/wrong-type', message, { replacement });
  }
  if (value.form === 'array') return arrayBytes(spell(value), scope);
  const unprintable = value.form.endsWith('"') ? /[^\t -~]/u.exec(value.text) : null;
  if (unprintable) throw invalid('a string can hold only printable ASCII characters.', unprintable[0]);
  return textBytes(value);
}

function numberValue(text: string, type: NumericType, scope: Scope): bigint {
  const value = isArray(text)
    ? ({ form: 'array', text: text.slice(1, -1) } as const)
    : evaluate(text.replace(/^\+(?=\w+$)/, ''), scope);
  if (typeof value !== 'object') return BigInt(value);

  if (value.form === 'array' && !isCGuid(text))
    for (const member of splitText(value.text, ',', true)) if (member[0] === '{') checkInnerBraces(member, false);

  // Bytes are taken as a little-endian number if they fit, and that goes for the letters of a word too.
  const bytes =
    value.form === 'array' ? arrayBytes(spell(value), scope) : value.form === 'guid' ? undefined : textBytes(value);
  const packed = bytes && packedInteger(bytes, type === 'BOOLEAN' ? 8 : SIZES[type]);
  if (packed !== undefined && packed <= LARGEST[type]) {
    if (value.form === 'word' || value.form.endsWith('"')) {
      scope.warn?.(`${excerpt(text)} is not a number; its characters are stored, as ${hex(packed)}.`);
    }
    return packed;
  }
  const meant = value.text.replace(/U?L{0,2}$/i, '');
  const replacement =
    integerOf(meant) !== undefined ? meant : /^(true|false)$/i.test(value.text) ? value.text.toUpperCase() : undefined;
  const wanted = type === 'BOOLEAN' ? 'TRUE or FALSE' : 'a number';
  throw new ValueProblem('pcd/wrong-type', `${excerpt(text)} is not a ${type} value, which is ${wanted}.`, {
    replacement,
  });
}

/** Throws a ValueProblem. */
export function pcdValue(text: string, type: DatumType, scope: Scope): PcdValue {
  if (type === 'VOID*') return bytesValue(text, scope);
  const value = numberValue(text, type, scope);
  const largest = LARGEST[type];
  if (value >= 0n && value <= largest) return value;
  if (type === 'BOOLEAN') {
    throw new ValueProblem('pcd/wrong-type', `${excerpt(text)} is not a BOOLEAN value, which is TRUE or FALSE.`, {
      replacement: 'TRUE',
    });
  }
  const upper = (number: bigint): string => `0x${number.toString(16).toUpperCase()}`;
  if (value < 0n)
    throw invalid(`${excerpt(text)} is negative, and ${type} is unsigned.`, undefined, upper(value & largest));
  const message = `${excerpt(text)} is too large for ${type}, whose largest value is ${upper(largest)}.`;
  throw new ValueProblem('pcd/too-large', message, { replacement: upper(largest) });
}

/** The text in some bytes, if they are a terminated string, narrow or wide. */
function stringIn(bytes: Uint8Array): string | undefined {
  const text = Buffer.from(bytes).toString('latin1');
  if (/^[ -~]+\0$/.test(text) && bytes.length > 2) return JSON.stringify(text.slice(0, -1));
  return /^([ -~]\0)+\0\0$/.test(text) ? `L${JSON.stringify(text.replaceAll('\0', ''))}` : undefined;
}

/** A value as a person would write it in a DSC. */
export function formatValue(value: PcdValue, type: DatumType): string {
  if (typeof value === 'bigint')
    return type === 'BOOLEAN' ? (value ? 'TRUE' : 'FALSE') : `0x${value.toString(16).toUpperCase()}`;
  const shown = Array.from(value.subarray(0, 64), (byte) => hex(byte, 2)).join(', ');
  return stringIn(value) ?? `{${shown}${value.length > 64 ? `, ... ${value.length} bytes` : ''}}`;
}
