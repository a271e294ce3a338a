// Answers questions about the machine at one stop: its frames, their variables, and expressions.
import { InputError } from '../../common/errors';
import { hex } from '../../common/numbers';
import { At } from '../../formats/dwarf/constants';
import { VOID } from '../../uefi/types';
import { spanOf } from '../breakpoints/hardware';
import type { Halt } from '../control/halt';
import type { Edit } from '../control/history';
import { compile } from '../expressions/compile';
import {
  allBound,
  bound,
  boundScope,
  location,
  membersOf,
  nestedScope,
  numeric,
  type Operand,
  type Scope,
} from '../expressions/operand';
import { arrayOf, isFloating } from '../expressions/types';
import type { Completion, Requests, VariableInfo } from '../requests';
import { globalOperand, localsOf, unavailable, variableOperand } from './c-variables';
import { STACK_POINTER } from './machine-frame';
import { CPU_REGISTERS, argumentsOf, callScope, codeScope, globalScope, resultOf } from './scopes';
import type { Frame } from './stack';
import type { Target } from './target';
import { named, type Variable, type Variables } from './variables';

const MAX_COMPLETIONS = 200;
const LONGEST_ARRAY = 1 << 24;

type Within = Parameters<Requests['watchRange']>[1];

export class Inspector {
  constructor(
    private readonly target: Target,
    private readonly variables: Variables,
    /** Both are absent while the machine runs. */
    readonly frames: readonly Frame[] = [],
    private readonly halt?: Halt,
  ) {}

  scopes(index: number): ReturnType<Requests['scopes']> {
    const { target, halt } = this;
    const { machine, code, invocation, values } = this.frame(index);
    const scopes: ReturnType<Requests['scopes']> = [];
    const add = (name: string, children: () => Variable[], kind?: (typeof scopes)[number]['kind']): unknown =>
      scopes.push({ name, reference: this.variables.add(children), kind });
    const returned =
      index === 0 && halt?.returned ? [{ name: `${halt.returned.name} returned`, operand: halt.returned.value }] : [];

    if (values?.size) add('Access', () => named(values), 'arguments');
    if (invocation?.signature) {
      const { signature, result, reason } = invocation;
      const hasResult = result !== undefined && signature.type.returns !== VOID;
      const outcome = [
        ...(hasResult ? named(new Map([['result', bound(resultOf(signature.type.returns), invocation)]])) : []),
        ...(reason ? [{ name: 'reason', text: reason }] : []),
      ];
      add(
        'Arguments',
        () => [...returned, ...outcome, ...named(allBound(argumentsOf(signature, target), invocation))],
        'arguments',
      );
    } else if (code && machine) {
      const { linked, placed } = machine;
      const locals = (): Variable[] =>
        [...localsOf(code.scope, linked)].map(([name, die]) => ({
          name,
          expression: name,
          operand: bound(variableOperand(die, linked, target.memory), machine),
        }));
      add('Locals', () => [...returned, ...(placed!.program.ask(locals) ?? [])], 'locals');
      add('Globals', () => this.globalsOf(this.frame(index)));
    } else if (returned.length > 0) add('Returned', () => returned);
    if (machine) {
      const known = [...CPU_REGISTERS].filter(([name], number) => name === 'pc' || machine.placeOf(number));
      const flags = (): string =>
        [...'NZCV'].map((flag, bit) => (target.core.cpu.nzcv & (1 << (31 - bit)) ? flag : '-')).join('');
      add(
        'Registers',
        () => [
          ...named(allBound(new Map(known), machine), '$'),
          ...(machine.placeOf(0) ? [{ name: 'nzcv', text: flags() }] : []),
        ],
        'registers',
      );
    }
    if (!code)
      add('Tables', () =>
        named(new Map(['gST', 'gBS', 'gRT', 'gDS'].map((name) => [name, globalScope(target).lookUp(name)!]))),
      );
    return scopes;
  }

  show(variable: Variable): VariableInfo {
    return this.variables.show(this.target, variable);
  }

  /** As in gdb, `FIRST@COUNT` is an array. Its length is part of its type, so a condition cannot have one. */
  operand(expression: string, frame: number | undefined): Operand<unknown> {
    const scope = this.scopeOf(frame);
    const [, first, count] = /^([^"'@]+)@([^"'@]+)$/.exec(expression) ?? [];
    if (first === undefined) return compile(expression, scope);
    const { type, address, bits } = compile(first, scope);
    if (!address || bits) throw new InputError('What comes before @ must be in memory, as in *Buffer@16.');
    const length = numeric(compile(count, scope))(undefined);
    if (length < 1n || length > LONGEST_ARRAY)
      throw new InputError(`The count is ${length}, and must be from 1 to ${LONGEST_ARRAY}.`);
    return { type: arrayOf(type, Number(length)), address };
  }

  knows(name: string, frame: number | undefined): boolean {
    return this.scopeOf(frame).lookUp(name) !== undefined;
  }

  /** A child of a variable, or else an expression. */
  find(name: string, { reference, frame }: Within): Operand<unknown> {
    if (!reference) return this.operand(name, frame);
    const operand = this.variables.childrenOf(reference).find((child) => child.name === name)?.operand;
    if (!operand) throw new InputError(`${name} is not a value of the program's.`);
    return operand;
  }

  /** The CPU register that holds a value now, if one does. */
  registerOf(name: string, within: Within): number | undefined {
    const register = this.find(name, within).register?.(undefined);
    return register !== undefined && register < STACK_POINTER ? register : undefined;
  }

  watchRange(name: string, within: Within): string {
    const operand = this.find(name, within);
    if (within.bytes !== undefined) return `${hex(location(operand)(undefined))}+${hex(within.bytes)}`;
    const size = operand.extent?.(undefined);
    return size ? `${hex(location(operand)(undefined))}+${hex(size)}` : spanOf(operand);
  }

  /** What has to change for a scalar to take the value of an expression. */
  editFor(
    { type, value, address, register, bits }: Operand<unknown>,
    expression: string,
    frame: number | undefined,
  ): Edit {
    if (!value) throw new InputError(`A ${type.name} cannot be set as a whole. Set its members.`);
    if (isFloating(type)) throw new InputError('A floating-point value cannot be set.');
    const wanted = numeric(this.operand(expression, frame))(undefined);
    const width = bits?.width ?? type.size * 8;
    if (wanted >= 1n << BigInt(width) || wanted < -(1n << BigInt(width - 1)))
      throw new InputError(`${wanted} does not fit in ${width} bits.`);
    const live = register?.(undefined);
    if (live !== undefined && live <= STACK_POINTER)
      return { register: live, value: hex(BigInt.asUintN(width, wanted)) };
    const [start, shift] = [address?.(undefined), BigInt(bits?.shift ?? 0)];
    const length = Math.ceil((Number(shift) + width) / 8);
    if (start === undefined || !this.target.memory.isRam(start, length))
      throw new InputError('It is not in RAM or in a register here, so it cannot be set.');
    const mask = BigInt.asUintN(width, -1n) << shift;
    const bytes = this.target.memory.read(start, length).map((old, index) => {
      const byteOf = (whole: bigint): number => Number((whole >> BigInt(index * 8)) & 0xffn);
      return (old & ~byteOf(mask)) | byteOf((wanted << shift) & mask);
    });
    return { address: start, bytes: Buffer.from(bytes).toString('hex') };
  }

  complete(text: string, frame: number | undefined): Completion[] {
    const [, object, partial] = /(?:([\w$]+(?:(?:\.|->)\w+|\[\w+])*)(?:\.|->))?([\w$]*)$/.exec(text)!;
    let names: Iterable<string> = [];
    try {
      names = object ? membersOf(this.operand(object, frame), this.target.memory).keys() : this.scopeOf(frame).names();
    } catch (error) {
      unavailable(error);
    }
    const fitting = [...new Set(names)].filter((name) => name.toLowerCase().startsWith(partial.toLowerCase()));
    return fitting
      .slice(0, MAX_COMPLETIONS)
      .map((label) => ({ label, kind: 'name', start: text.length - partial.length }));
  }

  private frame(index: number): Frame {
    if (!this.frames[index])
      throw new InputError(this.halt ? `There is no frame ${index + 1}.` : 'The machine is running.');
    return this.frames[index];
  }

  private scopeOf(index = 0): Scope<unknown> {
    const { target } = this;
    const { machine, code, invocation, values } = this.frames[index] ?? {};
    if (values) return nestedScope(this.scopeOf(index + 1), values);
    const outer = machine
      ? boundScope(codeScope(target, machine.placed, code?.scope, machine.linked), machine)
      : globalScope(target);
    return invocation
      ? boundScope(callScope(target, invocation.signature, invocation.result !== undefined, outer), invocation)
      : outer;
  }

  /** Those of the frame's own file first. The GUIDs that a build adds are left out, being many and constant. */
  private globalsOf({ machine, code }: Frame): Variable[] {
    const placed = machine!.placed!;
    const names = placed.program.ask((dwarf) => {
      const kept = [...dwarf.names().variables].filter(
        ([name, dies]) =>
          !/^(_gPcd_|g\w+Guid$)/.test(name) && dies.some((die) => die.has(At.location) || die.has(At.constValue)),
      );
      const isOwn = ([, dies]: (typeof kept)[number]): number =>
        Number(dies.some((die) => die.file(At.declFile) === code!.file));
      return kept.sort((a, b) => isOwn(b) - isOwn(a) || a[0].localeCompare(b[0])).map(([name]) => name);
    });
    return (names ?? []).map((name) => ({
      name,
      expression: name,
      operand: globalOperand(placed, name, this.target.memory, code!.file),
    }));
  }
}
