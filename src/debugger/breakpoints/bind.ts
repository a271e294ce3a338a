// Works out what a breakpoint means, and binds it.
import { InputError } from '../../common/errors';
import { parseInteger } from '../../common/numbers';
import { didYouMean } from '../../common/suggest';
import { breakpointInDocument } from '../inspect/documents';
import { globalScope } from '../inspect/scopes';
import { COMMANDS_KEY } from '../inspect/stack';
import type { Target } from '../inspect/target';
import { METHODS, spellings } from '../methods';
import type { BreakpointChoice } from '../requests';
import { canonical } from '../symbols/file-search';
import type { Binding } from './binding';
import { bindCalls, moduleNames, requireRunning } from './calls';
import { bindFunction, bindInstruction, bindLine, isNamed } from './code';
import { bindDma, bindMmio, bindSignal, bindWatch, registerNames } from './hardware';
import { bindMetadataLine, isMetadata } from './metadata';
import { bindOwnProtocol, ownMethodNames } from './own-protocols';

const KEYWORDS = new Map([
  ['mmio', bindMmio],
  ['watch', bindWatch],
  ['dma', bindDma],
]);

function functionNames({ programs }: Target): string[] {
  return programs.flatMap(({ program }) => [
    ...program.symbols.map(({ name }) => name),
    ...(program.ask((dwarf) => dwarf.functions().map(({ name }) => name ?? '')) ?? []),
  ]);
}

export function breakpointChoices(target: Target): BreakpointChoice[] {
  const { machine } = target.core;
  const signals = new Map(
    machine.signalKinds.flatMap(({ kind, summary, tags = [] }) =>
      [kind, ...tags.map((tag) => `${kind} ${tag}`)].map((name) => [name, summary]),
    ),
  );
  return [
    ...METHODS.map(({ name, params }) => ({ name, detail: `(${params.map(([param]) => param).join(', ')})` })),
    ...ownMethodNames(target).map((name) => ({ name, detail: 'from the symbols' })),
    ...registerNames(machine).map((name) => ({ name: `mmio ${name}`, detail: 'register' })),
    ...[...signals].map(([name, detail]) => ({ name, detail })),
    { name: 'dma', detail: 'A device reads or writes RAM: dma, dma 0x40000000+0x1000 w' },
  ];
}

function suggestion(binding: Binding, pattern: string, isMethod: boolean): string {
  const { target } = binding;
  const entryPoints = moduleNames(binding).map((name) => `${name}.EntryPoint`);
  // A protocol, a module or a method by its name alone.
  const whole = [
    METHODS.find((method) => spellings(method).some((name) => name.startsWith(`${pattern}.`))) && `${pattern}.*`,
    entryPoints.find((name) => name === `${pattern}.EntryPoint`),
    METHODS.find(({ path }) => path === pattern)?.name,
  ].find(Boolean);
  if (whole) return ` Did you mean ${whole}?`;
  const names = isMethod
    ? [...METHODS.flatMap(spellings), ...ownMethodNames(target), ...entryPoints]
    : [...functionNames(target), ...target.core.machine.signalKinds.map(({ kind }) => kind)];
  const wanted = pattern.replace(/.*!/, '');
  return names.includes(wanted) ? '' : didYouMean(wanted, names);
}

function bindName(binding: Binding, text: string): void {
  const { target } = binding;
  const [, spelt, suffix] = /^(.*?)(?::(\w+))?$/.exec(text)!;
  if (suffix !== undefined && suffix !== 'return')
    throw new InputError(`Only ":return" can follow a name, and not ":${suffix}".`);
  const [pattern, onReturn] = [spelt.replaceAll('->', '.'), suffix !== undefined];
  if (bindCalls(binding, pattern, onReturn) > 0) return;

  const [, driver] = /^(.+)\.EntryPoint$/.exec(pattern) ?? [];
  if (driver !== undefined && requireRunning(binding, driver)) return;

  const isMethod = /\.[^!]*$/.test(pattern);
  const explain = (): void =>
    binding.report({
      verified: false,
      message: `No ${isMethod ? 'method' : 'loaded function'} is called ${pattern}.${suggestion(binding, pattern, isMethod)}`,
    });
  binding.report({ verified: false });
  if (isMethod) bindOwnProtocol(binding, pattern, onReturn);
  else bindFunction(binding, pattern, onReturn);
  const isUnknown = (): boolean => !binding.state.verified && (binding.state.message ?? 'No ').startsWith('No ');
  if (isUnknown()) explain();
  binding.defer(target.core.machine.events.on('stage', () => isUnknown() && explain()));
}

function bindText(binding: Binding, text: string): void {
  const [first, ...words] = text.split(/\s+/);
  const signals = binding.target.core.machine.signalKinds.filter(({ kind }) => kind === first);
  if (KEYWORDS.has(first)) return KEYWORDS.get(first)!(binding, words);
  if (signals.length > 0) return bindSignal(binding, signals, words);

  const [, imageName, number = ''] = /^\*?(?:([\w.-]+)\s*\+\s*)?(0x[\da-f]+)$/i.exec(text) ?? [];
  const offset = Number(parseInteger(number));
  if (number)
    return bindInstruction(binding, (image) =>
      !imageName ? offset : isNamed(image, imageName) ? image.base + offset : undefined,
    );
  const [, file, line] = /^(.+):(\d+)$/.exec(text) ?? [];
  if (file) return bindLine(binding, ({ program }) => program.recordedPathsEndingIn(file), Number(line));
  // EDK II writes a function's name as `Name ()`.
  const name = text.replace(/\s*\(\s*\)/, '');
  if (name === '') throw new InputError('A breakpoint needs a name, such as BlockIo.ReadBlocks.');
  if (!/\s/.test(name)) return bindName(binding, name);
  const kinds = [...KEYWORDS.keys(), ...binding.target.core.machine.signalKinds.map(({ kind }) => kind)];
  throw new InputError(
    `This board has no "${first}" breakpoints.${didYouMean(first, kinds) || ` It has ${[...new Set(kinds)].join(', ')}.`}`,
  );
}

function bindScriptLine(binding: Binding, file: string | undefined, line: number): void {
  const guard = binding.guard(globalScope(binding.target));
  binding.events.line = (event) =>
    event.line === line && event.file === file && guard(undefined) && { description: event.text };
  binding.report({ verified: true, line });
}

export function bind(binding: Binding): void {
  const { where } = binding.request;
  if (typeof where === 'string') return bindText(binding, where.trim());
  const { source, line } = where;
  if ('key' in source) {
    if (source.key === COMMANDS_KEY) return bindScriptLine(binding, undefined, line);
    return bindText(binding, breakpointInDocument(binding.target, source.key, line));
  }
  const script = binding.host.lines.filter(({ file }) => file && canonical(file) === canonical(source.path));
  if (script.length > 0) {
    const next = script.find((each) => each.line >= line);
    if (!next) throw new InputError('No command is on this line or after it.');
    return bindScriptLine(binding, next.file, next.line);
  }
  if (isMetadata(source.path)) return bindMetadataLine(binding, source.path, line);
  if (/\.nsh$/i.test(source.path)) throw new InputError('This launch does not run this script.');
  bindLine(binding, ({ program }) => program.recordedPaths(source.path), line);
}
