// The values of attributes, as each form stores them.
import { hex } from '../../common/numbers';
import type { Region } from '../region';
import { Form } from './constants';
import { Cursor } from './cursor';

/** The debug sections by name, less `.debug_`. One that is absent is empty. */
export type Sections = (name: string) => Region;

/** An index or an offset is still a number here. A constant is a bigint only where a number cannot hold it. */
export type FormValue = number | bigint | string | Region;

const FIXED_SIZES = new Map<number, number>([
  ...[Form.data1, Form.flag, Form.ref1, Form.strx1, Form.addrx1].map((form) => [form, 1] as const),
  ...[Form.data2, Form.ref2, Form.strx2, Form.addrx2].map((form) => [form, 2] as const),
  ...[Form.strx3, Form.addrx3].map((form) => [form, 3] as const),
  ...[Form.data4, Form.ref4, Form.strx4, Form.addrx4].map((form) => [form, 4] as const),
  ...[Form.addr, Form.ref8].map((form) => [form, 8] as const),
]);

const narrowed = (value: bigint): number | bigint => (Number.isSafeInteger(Number(value)) ? Number(value) : value);

export function readForm(cursor: Cursor, form: number): FormValue {
  const size = FIXED_SIZES.get(form);
  if (size) return cursor.unsigned(size);
  switch (form) {
    case Form.strp:
    case Form.lineStrp:
    case Form.secOffset:
    case Form.refAddr:
      return cursor.offset();
    case Form.flagPresent:
      return 1;
    case Form.string:
      return cursor.text();
    case Form.refUdata:
    case Form.strx:
    case Form.addrx:
    case Form.loclistx:
    case Form.rnglistx:
      return cursor.uleb();
    case Form.udata:
    case Form.sdata:
      return narrowed(cursor.bigLeb(form === Form.sdata));
    case Form.data8:
    case Form.refSig8:
      return narrowed(cursor.big(8));
    case Form.exprloc:
    case Form.block:
      return cursor.block(cursor.uleb());
    case Form.block1:
      return cursor.block(cursor.u8());
    case Form.block2:
      return cursor.block(cursor.unsigned(2));
    case Form.block4:
      return cursor.block(cursor.unsigned(4));
    case Form.data16:
      return cursor.block(16);
    default:
      throw cursor.error(`the DWARF form ${hex(form)} is not supported`);
  }
}

/** The text of a value that is inline, or an offset into one of the string sections. */
export function textOf(sections: Sections, form: number, value: FormValue): string | undefined {
  if (typeof value === 'string') return value;
  if (form !== Form.strp && form !== Form.lineStrp) return undefined;
  return new Cursor(sections(form === Form.strp ? 'str' : 'line_str'), Number(value)).text();
}
