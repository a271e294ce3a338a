// Breakpoints in guest code: on a C line, a function or an instruction. Each binds as its image loads.
import { hex } from '../../common/numbers';
import type { Image } from '../../core/images/image';
import { Tag } from '../../formats/dwarf/constants';
import { POINTER, UINT64, isScalar } from '../../uefi/types';
import { nestedScope } from '../expressions/operand';
import { MachineFrame } from '../inspect/machine-frame';
import { codeScope, globalScope, resultOf, type Invocation } from '../inspect/scopes';
import { typeOf } from '../symbols/c-types';
import { baseName } from '../symbols/file-search';
import { entryOf, type Statement } from '../symbols/statements';
import type { PlacedProgram } from '../symbols/symbols';
import type { Binding, Hit } from './binding';
import { wildcard } from './calls';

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

/**
 * Calls `returned` when the function that has just been entered returns. The result says whether to stop there.
 * A return address stays hooked, since the same call is nearly always made again.
 */
export function returnWatcher(binding: Binding): (returned: (result: bigint) => Hit | false) => false {
  const { cpu } = binding.target.core;
  const waiting = new Map<number, { address: number; returned: (result: bigint) => Hit | false }>();
  const finish = (address: number): Hit | false => {
    const call = waiting.get(cpu.sp);
    return call?.address === address && waiting.delete(cpu.sp) && call.returned(cpu.x(0));
  };
  const hooked = new Set<number>();
  const earlier = binding.events.return;
  // A function that model code called returns to no instruction.
  binding.events.return = (call) =>
    earlier?.(call) || (call.real && call.from === 0 && finish(binding.target.core.calls.thunks.returnAddress));
  return (returned) => {
    const address = cpu.pointer(30);
    waiting.set(cpu.sp, { address, returned });
    if (!hooked.has(address)) binding.at(address, () => finish(address));
    hooked.add(address);
    return false;
  };
}

/** `pattern` may start with an image's name and "!". */
export function bindFunction(binding: Binding, pattern: string, onReturn: boolean): void {
  const { target } = binding;
  const [name, imageName] = pattern.split('!').reverse();
  const matches = wildcard(name);
  const awaitReturn = onReturn ? returnWatcher(binding) : undefined;
  binding.inImages((image) => {
    const placed = imageName === undefined || imageName === image.name ? target.programOf(image) : undefined;
    if (!placed) return [];
    const { program, bias } = placed;
    const scopes = program.ask((dwarf) => dwarf.functions().filter((scope) => matches.test(scope.name ?? ''))) ?? [];
    const isCode = (address: number): boolean =>
      image.pe!.sections.some(
        ({ executable, virtualAddress: start, virtualSize }) =>
          executable && address - image.base >= start && address - image.base < start + virtualSize,
      );
    const bare = program.symbols
      .filter(
        (symbol) =>
          matches.test(symbol.name) && isCode(symbol.address + bias) && !target.hasSource(symbol.address + bias),
      )
      .map(({ address }) => address + bias);
    const atReturn = (address: number, returns = POINTER as Parameters<typeof resultOf>[0]): (() => void) => {
      const result = resultOf(returns);
      const guard = binding.guard(
        nestedScope<Invocation>(
          globalScope(target, placed),
          new Map([
            ['result', result],
            ['Status', result],
          ]),
        ),
      );
      const hit = (value: bigint): Hit => ({
        description: `${target.nameOf(address)} returns ${returns.format(value, target.memory)}`,
      });
      return binding.at(address, () => awaitReturn!((value) => guard({ args: [], result: value }) && hit(value)));
    };
    const undos = onReturn
      ? [
          ...scopes
            .filter(({ tag }) => tag === Tag.subprogram)
            .map((scope) => atReturn(entryOf(scope) + bias, [typeOf(scope.type)].find(isScalar) ?? UINT64)),
          ...bare.map((address) => atReturn(address)),
        ]
      : [
          ...atStatements(
            binding,
            placed,
            program.ask((_dwarf, all) => scopes.flatMap((scope) => all.first(scope) ?? [])) ?? [],
          ),
          ...bare.map((address) => atAddress(binding, address)),
        ];
    if (undos.length > 0) binding.report({ verified: true });
    else if (scopes.length > 0)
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
