// EnglishDxe: comparison without case, over Latin-1. The real Fat and the Shell need it.
import type { ModelDriver } from '../../core/model-driver';
import { isShortNameCharacter } from '../../formats/fat';
import { decodeString, encodeString, readString } from '../../uefi/guest-memory';
import { UnicodeCollation, UnicodeCollation2 } from '../../uefi/protocols/unicode-collation';
import type { Implementation } from '../../uefi/schema';

const upper = (text: string): string => text.replace(/[a-zà-öø-þ]/g, (letter) => letter.toUpperCase());
const lower = (text: string): string => text.replace(/[A-ZÀ-ÖØ-Þ]/g, (letter) => letter.toLowerCase());

/** `*`, `?`, and sets such as `[a-cx]`, without regard to case. */
export function matchesPattern(name: string, pattern: string): boolean {
  const text = upper(name);
  // Every length of the text that the pattern so far can match.
  let reached = [0];
  for (const token of upper(pattern).match(/\[[^\]]*\]?|[^]/g) ?? []) {
    if (reached.length === 0) break;
    if (token === '*') {
      const [least] = reached;
      reached = Array.from({ length: text.length - least + 1 }, (_, index) => least + index);
      continue;
    }
    const ranges = token[0] === '[' ? (token.endsWith(']') && token.slice(1, -1).match(/[^]-[^]|[^]/g)) || [] : [token];
    const accepts = (letter: string): boolean =>
      token === '?' || ranges.some((range) => letter >= range[0] && letter <= range.at(-1)!);
    reached = reached.filter((at) => at < text.length && accepts(text[at])).map((at) => at + 1);
  }
  return reached.includes(text.length);
}

export const EnglishDxe: ModelDriver = {
  name: 'EnglishDxe',
  entry(dxe) {
    const { ram } = dxe;
    const inPlace = (convert: (text: string) => string) => (address: number) =>
      ram.write(address, encodeString(convert(readString(ram, address, 2)), 2));
    const members = (languages: string): Implementation<typeof UnicodeCollation> => ({
      StriColl(first, second) {
        const [a, b] = [upper(first ?? ''), upper(second ?? '')];
        let at = 0;
        while (at < a.length && a[at] === b[at]) at++;
        return (a.charCodeAt(at) || 0) - (b.charCodeAt(at) || 0);
      },
      MetaiMatch: (text, pattern) => matchesPattern(text ?? '', pattern ?? ''),
      StrLwr: inPlace(lower),
      StrUpr: inPlace(upper),
      FatToStr: (size, fat, text) => ram.write(text, encodeString(decodeString(ram.read(fat, size), 1), 2)),
      StrToFat(text, size, fat) {
        const letters = upper((text ?? '').replace(/[. ]/g, ''))
          .slice(0, size)
          .split('');
        const isLegal = (letter: string): boolean => isShortNameCharacter(letter) || lower(letter) !== letter;
        ram.write(fat, Buffer.from(letters.map((letter) => (isLegal(letter) ? letter : '_')).join(''), 'latin1'));
        return !letters.every(isLegal);
      },
      SupportedLanguages: dxe.allocateCopy(encodeString(languages, 1)),
    });
    dxe.install(
      0,
      [UnicodeCollation, dxe.create(UnicodeCollation, members('eng'))],
      [UnicodeCollation2, dxe.create(UnicodeCollation2, members('en'))],
    );
  },
};
