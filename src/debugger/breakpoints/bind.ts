// Works out what a breakpoint means, and binds it.
import { InputError } from '../../common/errors';
import { parseInteger } from '../../common/numbers';
import { didYouMean } from '../../common/suggest';
import { breakpointInDocument } from '../inspect/documents';
import { globalScope } from '../inspect/scopes';
import { COMMANDS_KEY } from '../inspect/stack';
import type { Target } from '../inspect/target';
import type { BreakpointChoice } from '../requests';
import { canonical } from '../symbols/file-search';
import type { Binding } from './binding';
import { METHODS, bindCalls, spellings } from './calls';
import { bindFunction, bindInstruction, bindLine } from './code';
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

function bindName(binding: Binding, text: string): void {
  const { target } = binding;
  const [, spelt, suffix] = /^(.*?)(?::(\w+))?$/.exec(text)!;
  if (suffix !== undefined && suffix !== 'return')
    throw new InputError(`Only ":return" can follow a name, and not ":${suffix}".`);
  const [pattern, onReturn] = [spelt.replaceAll('->', '.'), suffix !== undefined];
  if (bindCalls(binding, pattern, onReturn) > 0) return;

  const isMethod = pattern.includes('.');
  const explain = (): void => {
    const names = isMethod
      ? [...METHODS.flatMap(spellings), ...ownMethodNames(target)]
      : [...functionNames(target), ...target.core.machine.signalKinds.map(({ kind }) => kind)];
    const method = METHODS.find(({ path }) => path === pattern)?.name;
    const hint =
      didYouMean(
        pattern,
        names.filter((name) => name !== pattern),
      ) || (method ? ` Did you mean ${method}?` : '');
    binding.report({
      verified: false,
      message: `No ${isMethod ? 'method' : 'loaded function'} is called ${pattern}.${hint}`,
    });
  };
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

  const [, imageName, number = ''] = /^\*?(?:([\w-]+)\+)?(0x[\da-f]+)$/i.exec(text) ?? [];
  const offset = Number(parseInteger(number));
  if (number)
    return bindInstruction(binding, ({ name, base }) =>
      !imageName ? offset : name === imageName ? base + offset : undefined,
    );
  const [, file, line] = /^(.+):(\d+)$/.exec(text) ?? [];
  if (file) return bindLine(binding, ({ program }) => program.recordedPathsEndingIn(file), Number(line));
  if (words.length === 0) return bindName(binding, text);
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
