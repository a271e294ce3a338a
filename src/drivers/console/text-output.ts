// SimpleTextOut on a serial port, as UTF-8 with ANSI escapes.
import type { Dxe } from '../../core/dxe';
import { SimpleTextOut, TextMode } from '../../uefi/protocols/console';
import type { Client } from '../../uefi/schema';
import { Status } from '../../uefi/status';
import type { SerialPort } from './serial-port-lib';

const MODES = [
  [80, 25],
  [80, 50],
  [100, 31],
];
const DEFAULT_ATTRIBUTE = 0x07;
const BRIGHT = 0x08;
/** UEFI has blue in bit 0 and red in bit 2, and ANSI the other way round. */
const ANSI_COLOURS = [0, 4, 2, 6, 1, 5, 3, 7];
const UNPRINTABLE = /[^\P{Cc}\b\t\n\r]/gu;

export function createTextOutput(dxe: Dxe, port: SerialPort): Client<typeof SimpleTextOut> {
  const mode = dxe.allocateStruct(TextMode, {
    MaxMode: MODES.length,
    Attribute: DEFAULT_ATTRIBUTE,
    CursorVisible: true,
  });
  const send = (text: string): Status => {
    port.write(Buffer.from(text));
    return Status.SUCCESS;
  };

  function setAttribute(attribute: number): Status {
    if (attribute > 0x7f) return Status.UNSUPPORTED;
    if (attribute === mode.Attribute) return Status.SUCCESS;
    mode.Attribute = attribute;
    const colours = [
      (attribute & BRIGHT ? 90 : 30) + ANSI_COLOURS[attribute & 7],
      ...(attribute >> 4 ? [40 + ANSI_COLOURS[attribute >> 4]] : []),
    ];
    return send(`\x1b[${[0, ...(attribute === DEFAULT_ATTRIBUTE ? [] : colours)].join(';')}m`);
  }

  function clear(): Status {
    mode.CursorColumn = mode.CursorRow = 0;
    return send('\x1b[2J\x1b[H');
  }

  function setMode(number: number): Status {
    if (number >= MODES.length) return Status.UNSUPPORTED;
    mode.Mode = number;
    return clear();
  }

  return dxe.create(SimpleTextOut, {
    Reset() {
      setAttribute(DEFAULT_ATTRIBUTE);
      return setMode(0);
    },
    OutputString(text) {
      if (text === null) return Status.INVALID_PARAMETER;
      const shown = text.replace(UNPRINTABLE, '?');
      const [columns, rows] = MODES[mode.Mode];
      let { CursorColumn: column, CursorRow: row } = mode;
      for (const character of shown) {
        if (character === '\r') column = 0;
        else if (character === '\b') column = Math.max(0, column - 1);
        else if (character === '\n' || (column = (column + 1) % columns) === 0) row = Math.min(row + 1, rows - 1);
      }
      Object.assign(mode, { CursorColumn: column, CursorRow: row });
      send(shown);
      return shown === text ? Status.SUCCESS : Status.WARN_UNKNOWN_GLYPH;
    },
    TestString: (text) => (text !== null && text.search(UNPRINTABLE) < 0 ? Status.SUCCESS : Status.UNSUPPORTED),
    QueryMode(number, columns, rows) {
      if (number >= MODES.length) return Status.UNSUPPORTED;
      if (!columns || !rows) return Status.INVALID_PARAMETER;
      [columns.value, rows.value] = MODES[number];
      return Status.SUCCESS;
    },
    SetMode: setMode,
    SetAttribute: setAttribute,
    ClearScreen: clear,
    SetCursorPosition(column, row) {
      const [columns, rows] = MODES[mode.Mode];
      if (column >= columns || row >= rows) return Status.UNSUPPORTED;
      // The move is relative, since the user's terminal may have more lines than the mode, and started on any of them.
      const down = row - mode.CursorRow;
      const move = `${down === 0 ? '' : `\x1b[${Math.abs(down)}${down > 0 ? 'B' : 'A'}`}${column === mode.CursorColumn ? '' : `\x1b[${column + 1}G`}`;
      Object.assign(mode, { CursorColumn: column, CursorRow: row });
      return send(move);
    },
    EnableCursor(visible) {
      mode.CursorVisible = visible;
      return Status.SUCCESS;
    },
    Mode: mode,
  });
}
