// The texts that a frame opens where there is no source: prototypes, register maps and disassembly.
import { InputError } from '../../common/errors';
import { hex, hexBytes } from '../../common/numbers';
import type { Call } from '../../core/calls/call';
import type { Image } from '../../core/images/image';
import { branchOf, disassemble } from '../../cpu/disassemble';
import { fieldsOf } from '../../hardware/register-map';
import type { MmioEvent } from '../../machine/events';
import type { RegisterBank } from '../../machine/register-bank';
import { INTERFACES } from '../../uefi/protocols';
import { prototypeOf } from '../../uefi/schema';
import type { FrameInfo, Instruction, Requests } from '../requests';
import type { Target } from './target';

/** How many bytes of an image one text disassembles. */
const PART = 0x4000;

type Place = Pick<FrameInfo, 'source' | 'line'>;

/** Each line, with the breakpoint that a click beside it sets. */
type Lines = { text: string; breakpoint?: string }[];

const linesOf = (text: string, breakpoint?: string): Lines =>
  text.split('\n').map((line) => ({ text: line, breakpoint }));

export function instructionsAt(target: Target, start: number, count: number): Instruction[] {
  return Array.from({ length: count }, (_, index): Instruction => {
    const address = start + index * 4;
    if (!target.memory.isRam(address, 4)) return { address, text: '??' };
    const word = target.memory.u32(address);
    const goal = branchOf(word, address)?.target;
    const note = goal === undefined ? undefined : target.nameOf(goal);
    const { program, bias = 0 } = target.programOf(target.imageAt(address)) ?? {};
    const row = program?.ask((dwarf) => dwarf.rowAt(address - bias));
    const symbol = program?.symbolAt(address - bias);
    const path = row?.line ? program!.localPath(row.file) : undefined;
    return {
      address,
      bytes: hexBytes(target.memory.read(address, 4)),
      text: disassemble(word, address) + (note ? `  // ${note}` : ''),
      symbol: symbol?.address === address - bias ? symbol.name : undefined,
      source: path === undefined ? undefined : { path, line: row!.line },
    };
  });
}

function interfaceLines(shortName: string): Lines {
  const { name, methods, guid, guidName } = INTERFACES.find((each) => each.shortName === shortName)!;
  const heading = linesOf(`// ${name}${guid ? `\n// ${guidName} ${guid.toUpperCase()}` : ''}`);
  return [...heading, ...methods.flatMap((method) => linesOf(`\n${prototypeOf(method)}`, method.name))];
}

function registerLines({ name, map }: RegisterBank): Lines {
  const registers = Object.values(map.registers).flatMap((register) => {
    const { offset, access, size, count } = register;
    const heading =
      `${hex(offset, 4)}  ${register.name}${count > 1 ? `[${count}]` : ''}`.padEnd(40) + `${size * 8} bits, ${access}`;
    const fields = fieldsOf(register).map(
      ({ name: field, shift, width }) =>
        `${' '.repeat(10)}${width > 1 ? `${shift + width - 1}:` : ''}${shift}`.padEnd(18) + field,
    );
    return linesOf([heading, ...fields].join('\n'), `mmio ${name}.${register.name}`);
  });
  return [...linesOf(`${name}: ${map.name}\n`), ...registers];
}

function codeLines(target: Target, name: string, start: number): Lines {
  const image = [...target.images].findLast((each) => each.name === name);
  if (!image) return linesOf(`// ${name} is not loaded.`);
  return instructionsAt(target, image.base + start, Math.min(PART, image.size - start) >> 2).map(
    ({ address, text, symbol }) => {
      const place = `${name}+${hex(address - image.base, 4)}`;
      return { text: `${place}  ${hex(address)}    ${text}${symbol ? `  // <${symbol}>` : ''}`, breakpoint: place };
    },
  );
}

/** A key is a JSON array: its kind, and then all that is needed to make the text again. */
function documentLines(target: Target, key: string): Lines {
  const [kind, name, detail] = JSON.parse(key) as [string, string, never];
  if (kind === 'interface') return interfaceLines(name);
  if (kind === 'code') return codeLines(target, name, detail);
  if (kind === 'registers') return registerLines(target.core.machine.banks[detail]);
  return linesOf(detail, name);
}

/** Prototypes have no type of their own, since their names end in `.h`. */
export function documentAt(target: Target, key: string): ReturnType<Requests['source']> {
  const content = documentLines(target, key)
    .map(({ text }) => `${text}\n`)
    .join('');
  return { content, mimeType: /^\["(code|registers)"/.test(key) ? 'text/x-bringup-listing' : undefined };
}

export function breakpointInDocument(target: Target, key: string, line: number): string {
  const [kind, name, start] = JSON.parse(key) as [string, string, number];
  const breakpoint =
    kind === 'code' ? `${name}+${hex(start + (line - 1) * 4)}` : documentLines(target, key)[line - 1]?.breakpoint;
  if (!breakpoint) throw new InputError('Nothing on this line can be stopped at.');
  return breakpoint;
}

const place = (name: string, key: unknown[], line: number): Place => ({
  source: { name, key: JSON.stringify(key) },
  line,
});

export function placeOfCall({ name, signature, image }: Pick<Call, 'name' | 'signature' | 'image'>): Place {
  const driver = image?.name ?? 'DxeCore';
  const owner = signature?.owner;
  if (owner && INTERFACES.includes(owner)) {
    const line = interfaceLines(owner.shortName).findIndex(({ text }) => text === `${name} (`) + 1;
    return place(`${driver} · ${owner.shortName}.h`, ['interface', owner.shortName, driver], line);
  }
  if (signature) return place(`${driver}.h`, ['call', name, prototypeOf(signature)], 3);
  return place(
    `${driver}.h`,
    ['call', name, `// ${name}\n//\n// A part of the model of ${driver}, which has no guest code and no arguments.`],
    1,
  );
}

const STAGE_TEXT = `The drivers have been dispatched, and all controllers are connected.
The script, the commands and the application have run.

Handles, GCD and Rings are at the left, and the other views are in the panel below.
Right-click a method or a register to break on it.
Type commands in the Debug Console. "help" lists them.
Go back with Step Back and Reverse Continue, or by a click in Trace.`;

export function placeOfStage(stage: 'connected' | 'finished'): Place {
  const text = stage === 'connected' ? STAGE_TEXT.replace('have run', 'come next') : STAGE_TEXT;
  return place('Bringup', ['call', '', text], stage === 'connected' ? 1 : 2);
}

export function placeOfCode(image: Image, pc: number): Place {
  const offset = pc - image.base;
  return place(`${image.name}.s`, ['code', image.name, offset - (offset % PART)], (offset % PART) / 4 + 1);
}

export function placeOfRegister(target: Target, { target: device, register, name }: MmioEvent): Place {
  const index = target.core.machine.banks.findIndex(
    (bank) => bank.name === device.name && register && bank.map.registers[register.name] === register,
  );
  if (index < 0)
    return place(device.name, ['call', `mmio ${device.name}`, `${name}: no register is declared here.`], 1);
  const lines = registerLines(target.core.machine.banks[index]);
  return place(
    device.name,
    ['registers', device.name, index],
    lines.findIndex(({ breakpoint }) => breakpoint?.endsWith(`.${register!.name}`)) + 1,
  );
}
