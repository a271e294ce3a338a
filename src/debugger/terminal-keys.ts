// A real TerminalDxe knows only the key sequences of the terminal type that its platform chose (UEFI appendix B), and
// takes any other as the Escape key. The user's terminal is an xterm, so its keys are respelled on their way in.
import type { Core } from '../core/core';
import { devicePathOf } from '../core/handles/locate-services';
import { Node, nodesOf } from '../uefi/device-path';
import type { Guid } from '../uefi/guid';
import { SimpleTextIn } from '../uefi/protocols/console';

const ESCAPE = '\x1b';
/** What follows the escape character for the arrows; Home, End, Insert, Delete, Page Up and Page Down; and F1 to F10. */
const XTERM = 'OA OB OC OD [H|OH|[1~ [F|OF|[4~ [2~ [3~ [5~ [6~ OP OQ OR OS [15~ [17~ [18~ [19~ [20~ [21~';
const VT100_PLUS = '[A [B [C [D h k + - ? / 1 2 3 4 5 6 7 8 9 0';
const TERMINAL_TYPES = new Map<Guid, string>([
  ['e0c14753-f9be-11d2-9a0c-0090273fc14d', '[A [B [C [D [H [F [@ [X [I [G [M [N [O [P [Q [R [S [T [U [V'], // PC-ANSI
  ['dfa66065-b419-11d3-9a2d-0090273fc14d', '[A [B [C [D [H [K [@ [P [V [U OP OQ Ow Ox Ot Ou Oq Or Op OM'], // VT100
  ['7baec70b-57e0-4c76-8e87-2f9e28088343', VT100_PLUS],
  ['ad15a0d6-8bec-4acf-a073-d01de77e2d88', VT100_PLUS], // VT-UTF8
  [
    '7d916d80-5bb1-458c-a48f-e25fdd51ef94',
    '[A [B [C [D [H [F [2~ [3~ [5~ [6~ OP OQ OR OS [15~ [17~ [18~ [19~ [20~ [21~',
  ], // TtyTerm
]);
// eslint-disable-next-line no-control-regex
const SEQUENCE = /\x1b(O[A-Z]|\[[0-9]*[A-Z~])/g;

function spellingsOf(core: Core): string[] | undefined {
  for (const { handle, installer } of core.handles.installationsOf(SimpleTextIn.guid)) {
    const path = installer?.kind === 'real' ? devicePathOf(core, handle.address) : undefined;
    const last = path && nodesOf(path).at(-1);
    const type = last && Node.VendorMessaging.match(last)?.Guid;
    if (type && TERMINAL_TYPES.has(type)) return TERMINAL_TYPES.get(type)!.split(' ');
  }
  return undefined;
}

export function respellKeys(core: Core, bytes: Uint8Array): Uint8Array {
  const spellings = spellingsOf(core);
  if (!spellings) return bytes;
  const keys = XTERM.split(' ').map((key) => key.split('|'));
  const respell = (whole: string, tail: string): string => {
    const index = keys.findIndex((key) => key.includes(tail));
    return index < 0 ? whole : ESCAPE + spellings[index];
  };
  // The Backspace key sends DEL, which most types take as the Delete key.
  return Buffer.from(
    Buffer.from(bytes).toString('latin1').replace(SEQUENCE, respell).replaceAll('\x7f', '\b'),
    'latin1',
  );
}
