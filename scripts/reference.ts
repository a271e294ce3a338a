// docs/reference.md, from the tables that the product itself uses. `npm run docs` writes it.
import fs from 'node:fs';
import path from 'node:path';
import { BOARDS } from '../src/boards';
import { COMMANDS } from '../src/debugger/commands';
import { DEBUG_KEYS } from '../src/debugger/control/debug-launch';
import { LAUNCH_KEYS } from '../src/debugger/launch';
import { flagFor } from '../src/cli/launch-flags';
import { DEVICE_TYPES } from '../src/devices';
import { COMMON_DRIVERS, ESSENTIAL_DRIVERS } from '../src/drivers';
import { tplName } from '../src/uefi/boot-services';
import { INTERFACES } from '../src/uefi/protocols';

const code = (text) => (text ? `\`${text}\`` : '');
const row = (cells) => `| ${cells.map((cell) => String(cell ?? '').replaceAll('|', '\\|')).join(' | ')} |`;
const table = (title, headings, rows) =>
  [`## ${title}`, '', row(headings), row(headings.map(() => '---')), ...rows.map(row), ''].join('\n');
const shortPcd = ({ name }) => code(name.split('.')[1]);

export const REFERENCE_FILE = path.join(__dirname, '../docs/reference.md');

export function reference() {
  const drivers = [...new Set([...ESSENTIAL_DRIVERS, ...COMMON_DRIVERS, ...BOARDS.flatMap((board) => board.drivers)])];
  const boardsOf = (driver) => BOARDS.filter((board) => board.drivers.includes(driver)).map(({ name }) => name);
  const limitOf = ({ methods }) =>
    [...new Set(methods.flatMap(({ tpl }) => tpl ?? []))].sort((a, b) => a - b).map(tplName);
  return [
    '# Reference',
    '',
    '`npm run docs` makes this page from the source.',
    '',
    table(
      'Launch keys and flags',
      ['Key', 'Flag', 'Meaning'],
      Object.entries({ ...LAUNCH_KEYS, ...DEBUG_KEYS }).map(([key, { description }]) => [
        code(key),
        code(flagFor(key)),
        description,
      ]),
    ),
    table(
      'Commands',
      ['Command', 'What it does'],
      COMMANDS.map(({ name, usage, summary }) => [code(`${name} ${usage}`.trim()), summary]),
    ),
    table(
      'Devices',
      ['Device', 'What it is', 'Options'],
      DEVICE_TYPES.map(({ name, summary, options }) => [
        code(name),
        summary,
        Object.keys(options).map(code).join(', '),
      ]),
    ),
    table(
      'Model drivers',
      ['Driver', 'A real one of these names replaces it too', 'Boards', 'PCDs'],
      drivers.map((driver) => [
        driver.name,
        driver.twins?.join(', '),
        boardsOf(driver).join(', ') || 'all',
        driver.pcds?.map(shortPcd).join(', '),
      ]),
    ),
    table(
      'Protocols and services',
      ['Breakpoint name', 'C type', 'Methods', 'TPL limits'],
      INTERFACES.filter(({ methods }) => methods.length > 0).map((schema) => [
        code(schema.shortName),
        code(schema.name),
        schema.methods.map((method) => method.path).join(', '),
        limitOf(schema).join(', '),
      ]),
    ),
  ].join('\n');
}

if (require.main === module) fs.writeFileSync(REFERENCE_FILE, reference());
