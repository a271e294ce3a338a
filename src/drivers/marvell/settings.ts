// Reading Marvell's PCDs. The parsers built on this need no machine, so the linter and the drivers share them.
import { hex, parseInteger } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import { armadaSoc, type Controller, type ControllerKind, type Soc } from '../../hardware/marvell/soc';
import { pcdText, shortName, type Pcd, type PcdType, type PcdValue } from '../../uefi/pcd';
import { PcdMaxCpCount } from './pcds';

export interface Mistake {
  /** The rule's name: `mpp-function`. */
  readonly code: string;
  readonly pcd: Pcd;
  /** The element at fault. */
  readonly index?: number;
  /** It starts with the PCD's name. */
  readonly message: string;
}

/** A parser leaves out what it cannot use, and says why here. */
export class Settings {
  readonly mistakes: Mistake[] = [];

  constructor(readonly read: <T extends PcdType>(declared: Pcd<T>) => PcdValue<T>) {}

  get soc(): Soc {
    return armadaSoc(Math.min(this.read(PcdMaxCpCount), 4));
  }

  mistake(code: string, pcd: Pcd, index: number | undefined, text: string): [] {
    const message = `${shortName(pcd)}${index === undefined ? '' : `[${index}]`} ${text}`;
    if (!this.mistakes.some((each) => each.message === message)) this.mistakes.push({ code, pcd, index, message });
    return [];
  }

  bytes(pcd: Pcd<'VOID*'>): number[] {
    return [...this.read(pcd)];
  }

  /** The items of `L"a;b"`, or undefined if the value is a byte array. */
  words(pcd: Pcd<'VOID*'>): string[] | undefined {
    const bytes = this.read(pcd);
    const text = pcdText(bytes);
    const isText = /^[a-z0-9][ -~]*$/i.test(text) && bytes.subarray(text.length * 2).every((byte) => byte === 0);
    return isText ? text.split(';').map((word) => word.trim()) : undefined;
  }

  /** The numbers of `L"0x1;0x2"`, with NaN for one that is not; undefined if the value is a byte array. */
  numbers(pcd: Pcd<'VOID*'>): number[] | undefined {
    return this.words(pcd)?.map((word, index) => {
      const value = parseInteger(word);
      if (value === undefined) this.mistake('not-a-number', pcd, index, `is "${word}", which is not a number`);
      return Number(value ?? NaN);
    });
  }

  /** The elements of an array that runs parallel to one of `count` elements. */
  parallel(pcd: Pcd<'VOID*'>, count: number, leader: Pcd, values = this.bytes(pcd)): number[] {
    if (values.length !== count)
      this.mistake(
        'array-length',
        pcd,
        undefined,
        `has ${values.length} elements, and ${shortName(leader)} calls for ${count}`,
      );
    return values;
  }

  /** The controllers that an array of flags turns on. */
  enabled(pcd: Pcd<'VOID*'>, kind: ControllerKind): Controller[] {
    const [flags, all] = [this.bytes(pcd), this.soc[kind]];
    if (flags.length > all.length)
      this.mistake(
        'no-such-controller',
        pcd,
        all.length,
        `is one too many: ${all.length > 0 ? `the last controller is ${all.at(-1)!.name}` : 'PcdMaxCpCount is 0'}`,
      );
    return all.filter((_, index) => flags[index]);
  }

  /** The controller at an address that a PCD gives, as a list of one or none. */
  at(pcd: Pcd, index: number | undefined, kind: ControllerKind, base: number): Controller[] {
    const all = this.soc[kind];
    const found = all.filter((each) => each.base === base);
    if (found.length > 0 || Number.isNaN(base)) return found;
    const known = all.map((each) => `${hex(each.base)} (${each.name})`).join(', ');
    return this.mistake('no-such-controller', pcd, index, `is ${hex(base)}, which is none of ${known}`);
  }
}

/** Runs a parser on a driver's PCDs, and tells the user what it found wrong. */
export function configured<T>(dxe: Dxe, parse: (settings: Settings) => T): T {
  const settings = new Settings((declared) => dxe.pcd(declared));
  const result = parse(settings);
  for (const { code, message } of settings.mistakes) dxe.report({ code: `pcd/${code}`, severity: 'warning', message });
  return result;
}
