// Breakpoints on the return of a function in guest code.
import { Tag } from '../../formats/dwarf/constants';
import { OptimizedOut } from '../../formats/dwarf/expression';
import type { Die } from '../../formats/dwarf/unit';
import { POINTER, UINT64, isScalar } from '../../uefi/types';
import { nestedScope, type Operand } from '../expressions/operand';
import { attempt, localsOf, variableOperand } from '../inspect/c-variables';
import { MachineFrame } from '../inspect/machine-frame';
import { globalScope, resultOf } from '../inspect/scopes';
import { typeOf } from '../symbols/c-types';
import type { PlacedProgram } from '../symbols/symbols';
import type { Binding, Hit } from './binding';

type AwaitReturn = (returned: (result: bigint) => Hit | false) => false;

interface Returned {
  /** The parameters as they were on entry, less those that the compiler did not keep. */
  readonly passed: Map<string, bigint | undefined>;
  readonly result: bigint;
}

/**
 * Calls `returned` when the function that has just been entered returns. The result says whether to stop there.
 * A return address stays hooked, since the same call is nearly always made again.
 */
export function returnWatcher(binding: Binding): AwaitReturn {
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

/** A function's scalar parameters, and the address at which they are first in place. */
function parametersAtStart(
  { target }: Binding,
  { program, bias }: PlacedProgram,
  subprogram: Die,
): { address: number; parameters: [string, Operand<MachineFrame>][] } | undefined {
  return program.ask((_dwarf, statements) => {
    const linked = statements.first(subprogram)!.address;
    const parameters = [...localsOf(subprogram, linked)]
      .filter(([, die]) => die.tag === Tag.formalParameter && isScalar(typeOf(die.type)))
      .map(([name, die]): [string, Operand<MachineFrame>] => [name, variableOperand(die, linked, target.memory)]);
    return { address: linked + bias, parameters };
  });
}

/** Binds to the return of the function at `entry`, and gives the functions that undo that. */
export function atReturn(
  binding: Binding,
  awaitReturn: AwaitReturn,
  placed: PlacedProgram,
  entry: number,
  subprogram?: Die,
): (() => void)[] {
  const { target, request } = binding;
  const returns = subprogram ? ([typeOf(subprogram.type)].find(isScalar) ?? UINT64) : POINTER;
  const start =
    subprogram && (request.condition || request.logMessage)
      ? parametersAtStart(binding, placed, subprogram)
      : undefined;
  const names = new Map<string, Operand<Returned>>([
    ['result', resultOf(returns)],
    ['Status', resultOf(returns)],
  ]);
  for (const [name, { type }] of start?.parameters ?? []) {
    const value = ({ passed }: Returned): bigint => {
      if (passed.get(name) === undefined) throw new OptimizedOut();
      return passed.get(name)!;
    };
    names.set(name, { type, value });
  }
  const guard = binding.guard(nestedScope<Returned>(globalScope(target, placed), names));

  // By depth, since an interrupt may enter the function again before its first statement.
  const entering = new Map<number, Returned['passed']>();
  const { cpu } = target.core;
  const onEntry = (): false => {
    const passed: Returned['passed'] = new Map();
    entering.set(cpu.callDepth, passed);
    return awaitReturn(
      (result) =>
        guard({ passed, result }) && {
          description: `${target.nameOf(entry)} returns ${returns.format(result, target.memory)}`,
        },
    );
  };
  const onStart = (): false => {
    const passed = entering.get(cpu.callDepth);
    entering.delete(cpu.callDepth);
    const frame = MachineFrame.innermost(target, placed);
    for (const [name, { value }] of start!.parameters)
      passed?.set(
        name,
        attempt(() => value!(frame)),
      );
    return false;
  };
  return [binding.at(entry, onEntry), ...(start ? [binding.at(start.address, onStart)] : [])];
}
