// Breakpoints on registers, memory, DMA and what devices signal.
import { InputError } from '../../common/errors';
import { hex, parseInteger } from '../../common/numbers';
import { didYouMean } from '../../common/suggest';
import { dmaPortsOf } from '../../machine/dma';
import type { Machine } from '../../machine/machine';
import type { AccessEvent, MmioEvent, SignalKind } from '../../machine/events';
import { readRaw } from '../../uefi/types';
import { compile } from '../expressions/compile';
import { nestedScope, type Operand } from '../expressions/operand';
import { isAssembled } from '../inspect/debug-memory';
import { DMA_VARIABLES, accessVariables, globalScope, signalVariables } from '../inspect/scopes';
import { dmaText, mmioText } from '../trace/describe';
import type { Binding } from './binding';
import { wildcard } from './calls';

interface Span {
  readonly start: number;
  readonly length: number;
}

interface Directions {
  readonly read: boolean;
  readonly write: boolean;
}

const overlaps = ({ start, length }: Span, address: number, size: number): boolean =>
  address < start + length && start < address + size;
const allows = (directions: Directions, write: boolean): boolean => (write ? directions.write : directions.read);

/** Takes `r`, `w` or `rw` off the end of the words. */
function takeDirections(words: string[], otherwise: string): Directions {
  const letters = /^(r|w|rw|wr)$/.test(words.at(-1) ?? '') ? words.pop()! : otherwise;
  return { read: letters.includes('r'), write: letters.includes('w') };
}

/** `ADDRESS`, `ADDRESS+LENGTH` or `FIRST-LAST`. */
function parseSpan(text: string): Span | undefined {
  if (!/^\d/.test(text)) return undefined;
  const [, from = '', operator, to = '1'] = /^(\w+)(?:\s*([+-])\s*(\w+))?$/.exec(text) ?? [];
  const [start, other] = [parseInteger(from), parseInteger(to)].map(Number);
  const length = operator === '-' ? other - start + 1 : other;
  if (!(length > 0 && start + length <= 2 ** 52))
    throw new InputError(`"${text}" is not a range. Write ADDRESS+LENGTH.`);
  return { start, length };
}

export function registerNames({ banks }: Machine): string[] {
  return [...new Set(banks.flatMap((bank) => bank.registerNames.map((name) => `${bank.name}.${name}`)))];
}

/** The memory that a value takes up, as the words that follow `watch`. */
export function spanOf({ type, address, bits }: Operand<unknown>): string {
  const start = address?.(undefined);
  if (start === undefined || isAssembled(start)) throw new InputError('Only what lives in memory can be watched.');
  return `${hex(start)}+${hex(bits ? Math.ceil((bits.shift + bits.width) / 8) : type.size || 1)}`;
}

function onMmio(
  binding: Binding,
  directions: Directions,
  selects: (event: MmioEvent) => boolean,
  registers: MmioEvent['register'][],
): void {
  const scopeOf = (register: MmioEvent['register']): Parameters<typeof binding.guard<MmioEvent>>[0] =>
    nestedScope(globalScope(binding.target), accessVariables(register));
  // One register's fields can be checked now. Those of several are known only at each access.
  if (registers.length === 1 || !/value\s*\./.test(`${binding.request.condition}${binding.request.logMessage}`))
    binding.guard(scopeOf(registers[0]));
  const guards = new Map<MmioEvent['register'], (event: MmioEvent) => boolean>();
  binding.events.mmio = (event) => {
    if (!allows(directions, event.write) || !selects(event)) return false;
    if (!guards.has(event.register)) guards.set(event.register, binding.guardOrNever(scopeOf(event.register)));
    return guards.get(event.register)!(event) && { description: mmioText(event) };
  };
}

function bindRegisters(binding: Binding, name: string, directions: Directions): void {
  const { machine } = binding.target.core;
  const pattern = wildcard(name);
  // A device's name stands for all its registers, and an array's for all its elements.
  const selects = (full: string): boolean =>
    [full, full.replace(/\[\d+]$/, ''), full.replace(/[.+].*/, ''), full.replace(/[.+][^.]*$/, '')].some((each) =>
      pattern.test(each),
    );
  const registers = machine.banks.flatMap((bank) =>
    bank.registerNames
      .filter((each) => selects(`${bank.name}.${each}`))
      .map((each) => bank.map.registers[each.replace(/\[\d+]$/, '')]),
  );
  if (registers.length === 0) {
    const devices = [...new Set(machine.banks.map((bank) => bank.name))];
    const hint =
      didYouMean(name, [...registerNames(machine), ...devices]) ||
      ` The devices are ${devices.slice(0, 20).join(', ')}.`;
    throw new InputError(`There is no register ${name}.${hint}`);
  }
  const known = new Map<string, boolean>();
  const isSelected = ({ name: full }: MmioEvent): boolean =>
    known.get(full) ?? known.set(full, selects(full)).get(full)!;
  onMmio(binding, directions, isSelected, registers);
}

function bindMmioSpan(binding: Binding, span: Span, directions: Directions): void {
  onMmio(binding, directions, ({ address, size }) => overlaps(span, address, size), []);
}

export function bindMmio(binding: Binding, words: string[]): void {
  const directions = takeDirections(words, 'rw');
  const span = parseSpan(words.join(' '));
  if (span && binding.target.memory.isRam(span.start, span.length))
    throw new InputError('That is RAM. Use "watch" for it.');
  if (span) bindMmioSpan(binding, span, directions);
  else bindRegisters(binding, words.join(' ') || '*', directions);
}

export function bindWatch(binding: Binding, words: string[]): void {
  const { target } = binding;
  const { memory } = target.core.machine;
  const directions = takeDirections(words, 'w');
  const what = words.join(' ');
  if (what === '') throw new InputError('"watch" needs a variable or a range, as in watch 0x40000000+8.');
  if (registerNames(target.core.machine).includes(what)) return bindRegisters(binding, what, directions);
  const span = parseSpan(what) ?? parseSpan(spanOf(compile(what, globalScope(target))))!;
  if (!memory.isRam(span.start, span.length)) return bindMmioSpan(binding, span, directions);

  const guard = binding.guard(nestedScope(globalScope(target), accessVariables()));
  const isWhole = [1, 2, 4, 8].includes(span.length);
  /** The watched value if it is a scalar, and else the first bytes that the access touched. */
  const valueAfter = ({ address, size }: AccessEvent): bigint =>
    isWhole
      ? readRaw(memory, span.start, span.length)
      : readRaw(
          memory,
          address,
          [8, 4, 2, 1].find((each) => each <= size)!,
        );
  binding.defer(memory.watch(span.start, span.length, directions));
  binding.access = (access) => {
    if (!allows(directions, access.write) || !overlaps(span, access.address, access.size)) return false;
    const value = valueAfter(access);
    const place = hex(Math.max(span.start, access.address));
    return (
      guard({ ...access, value }) && {
        description: access.write ? `${hex(value)} is written to ${place}` : `${hex(value)} is read from ${place}`,
      }
    );
  };
  binding.events.dma = (event) => {
    const { address, length: size, write } = event;
    if (!allows(directions, write) || !overlaps(span, address, size)) return false;
    return (
      guard({ address, size, write, value: valueAfter({ address, size, write }) }) && { description: dmaText(event) }
    );
  };
}

/** `dma [DEVICE] [RANGE] [r|w]`. The range may be in the CPU's addresses or in the device's. */
export function bindDma(binding: Binding, words: string[]): void {
  const directions = takeDirections(words, 'rw');
  const device = /^\D/.test(words[0] ?? '') ? words.shift() : undefined;
  const devices = dmaPortsOf(binding.target.core.machine).map(({ name }) => name);
  if (device && !devices.includes(device))
    throw new InputError(`There is no device ${device}.${didYouMean(device, devices)}`);
  const span = parseSpan(words.join(' '));
  if (!span && words.length > 0) throw new InputError(`"${words.join(' ')}" is not a range. Write ADDRESS+LENGTH.`);
  const guard = binding.guard(nestedScope(globalScope(binding.target), DMA_VARIABLES));
  binding.events.dma = (event) =>
    allows(directions, event.write) &&
    (!device || event.port.name === device) &&
    (!span || overlaps(span, event.address, event.length) || overlaps(span, event.deviceAddress, event.length)) &&
    guard(event) && { description: dmaText(event) };
}

export function bindSignal(binding: Binding, kinds: readonly SignalKind[], words: string[]): void {
  const [{ kind }] = kinds;
  const known = [...new Set(kinds.flatMap(({ tags = [] }) => tags))];
  const wanted = words.map((word) => {
    const tag = known.find((each) => each.toLowerCase() === word.toLowerCase());
    const number = kinds.some((each) => each.number) ? parseInteger(word) : undefined;
    if (tag !== undefined || number !== undefined) return tag ?? Number(number);
    throw new InputError(`"${kind}" takes no "${word}".${didYouMean(word, known) || ` ${kinds[0].summary}.`}`);
  });
  const guards = new Map<string, (values: Record<string, number | bigint>) => boolean>();
  binding.events.signal = ({ kind: each, tags, text, values = {} }) => {
    if (each !== kind || !wanted.every((tag) => tags.includes(tag))) return false;
    // What a condition can name is known only once a signal has come.
    const names = Object.keys(values).join();
    if (!guards.has(names)) {
      guards.set(names, () => false);
      binding.attempt(() =>
        guards.set(names, binding.guard(nestedScope(globalScope(binding.target), signalVariables(values)))),
      );
    }
    return guards.get(names)!(values) && { description: text };
  };
}
