// Breakpoints in guest code: on a C line, a function or an instruction. Each binds as its image loads.
import { hex } from '../../common/numbers';
import type { Image } from '../../core/images/image';
import { Tag } from '../../formats/dwarf/constants';
import { covers } from '../../formats/dwarf/cursor';
import { MachineFrame } from '../inspect/machine-frame';
import { codeScope } from '../inspect/scopes';
import { baseName } from '../symbols/file-search';
import { entryOf, type Statement } from '../symbols/statements';
import type { PlacedProgram } from '../symbols/symbols';
import type { Binding } from './binding';
import { wildcard } from './calls';
import { atReturn, returnWatcher } from './returns';

function atAddress(binding: Binding, address: number, statement?: Statement): () => void {
  const { target } = binding;
  const placed = target.programOf(target.imageAt(address));
  const linked = address - (placed?.bias ?? 0);
  const scope = statement?.scope ?? placed?.program.ask((dwarf) => dwarf.framesAt(linked)[0]?.scope);
  const guard = binding.guard(codeScope(target, placed, scope, linked));
  const description = statement
    ? `${baseName(statement.file)}:${statement.line}`
    : (target.nameOf(address) ?? hex(address));
  binding.host.expectStopAt(address);
  return binding.at(address, () => guard(MachineFrame.innermost(target, placed)) && { description, statement });
}

function atStatements(binding: Binding, { bias }: PlacedProgram, statements: Statement[]): (() => void)[] {
  return statements.map((statement) => atAddress(binding, statement.address + bias, statement));
}

/** `filesOf` gives the recorded paths that the breakpoint's file stands for. */
export function bindLine(binding: Binding, filesOf: (placed: PlacedProgram) => Set<string>, line: number): void {
  binding.report({ verified: false, message: 'No loaded image has symbols for this file yet.' });
  binding.inImages((image) => {
    const placed = binding.target.programOf(image);
    const files = placed && filesOf(placed);
    if (!files?.size) return [];
    const statements = placed!.program.ask((_dwarf, all) => all.onLine(files, line)) ?? [];
    const undos = atStatements(binding, placed!, statements);
    if (statements.length > 0) binding.report({ verified: true, line: statements[0].line });
    else if (!binding.state.verified)
      binding.report({ verified: false, message: `${image.name} has no code for this line.` });
    return undos;
  });
}

/** An image is named in any case, with or without its extension. */
export function isNamed({ name }: Image, wanted: string): boolean {
  return name.toLowerCase() === wanted.toLowerCase().replace(/\.efi$/, '');
}

function isCode({ pe, base }: Image, address: number): boolean {
  return pe!.sections.some(
    ({ executable, virtualAddress: start, virtualSize }) =>
      executable && covers([start, start + virtualSize], address - base),
  );
}

/** `pattern` may start with an image's name and "!". */
export function bindFunction(binding: Binding, pattern: string, onReturn: boolean): void {
  const { target } = binding;
  const [name, imageName] = pattern.split('!').reverse();
  const matches = wildcard(name);
  const awaitReturn = onReturn ? returnWatcher(binding) : undefined;
  binding.inImages((image) => {
    const placed = imageName === undefined || isNamed(image, imageName) ? target.programOf(image) : undefined;
    if (!placed) return [];
    const { program, bias } = placed;
    const scopes = program.ask((dwarf) => dwarf.functions().filter((scope) => matches.test(scope.name ?? ''))) ?? [];
    const withoutSource = program.symbols
      .filter((symbol) => matches.test(symbol.name))
      .map(({ address }) => address + bias)
      .filter((address) => isCode(image, address) && !target.hasSource(address));
    const undos: (() => void)[] = [];
    if (awaitReturn) {
      for (const scope of scopes.filter(({ tag }) => tag === Tag.subprogram))
        undos.push(...atReturn(binding, awaitReturn, placed, entryOf(scope) + bias, scope));
      for (const address of withoutSource) undos.push(...atReturn(binding, awaitReturn, placed, address));
    } else {
      const firsts = program.ask((_dwarf, all) => scopes.flatMap((scope) => all.first(scope) ?? [])) ?? [];
      undos.push(...atStatements(binding, placed, firsts), ...withoutSource.map((each) => atAddress(binding, each)));
    }
    if (undos.length > 0) binding.report({ verified: true });
    else if (scopes.length > 0 && !binding.state.verified)
      binding.report({ verified: false, message: `${name} is inlined, so it has no return.` });
    return undos;
  });
}

/** `addressIn` gives the instruction's address if it is in that image. */
export function bindInstruction(binding: Binding, addressIn: (image: Image) => number | undefined): void {
  binding.report({ verified: false, message: 'No loaded image has that instruction yet.' });
  binding.inImages((image) => {
    const address = addressIn(image);
    if (address === undefined || address % 4 !== 0 || address < image.base || address >= image.base + image.size)
      return [];
    const undo = atAddress(binding, address);
    binding.report({ verified: true });
    return [undo];
  });
}
