// The trees of variables at one stop. A node gets a number when it is shown, and its children are read when it is opened.
import { InputError } from '../../common/errors';
import { hex } from '../../common/numbers';
import { At, Tag } from '../../formats/dwarf/constants';
import { EFI_HANDLE, POINTER, isScalar, ptr, type AnyType } from '../../uefi/types';
import { PROTOCOLS } from '../../uefi/protocols';
import { constant, inMemory, membersOf, type Operand } from '../expressions/operand';
import type { VariableInfo } from '../requests';
import { bare, typeOf } from '../symbols/c-types';
import { attempt } from './c-variables';
import { isAssembled } from './debug-memory';
import { hexDump } from './hex-dump';
import type { Target } from './target';
import { isList, valueText, walkList } from './values';

const ITEMS_PER_GROUP = 100;
const BUFFER_SHOWN = 512;

export interface Variable {
  readonly name: string;
  /** What names it in an expression. */
  readonly expression?: string;
  readonly operand?: Operand<unknown>;
  /** These two are for a line that is no value of the program's. */
  readonly text?: string;
  readonly children?: () => Variable[];
}

export function named(operands: ReadonlyMap<string, Operand<unknown>>, prefix = ''): Variable[] {
  return [...operands].map(([name, operand]) => ({ name, operand, expression: prefix + name }));
}

const grouped = (expression: string): string =>
  /^[\w$.[\]]+(->[\w.[\]]+)*$/.test(expression) ? expression : `(${expression})`;

export class Variables {
  private readonly parents = new Map<number, () => Variable[]>();
  private nextReference = 1;

  /** Numbers are not used again, so one from an earlier stop is refused and not misread. */
  clear(): void {
    this.parents.clear();
  }

  add(children: () => Variable[]): number {
    this.parents.set(this.nextReference, children);
    return this.nextReference++;
  }

  childrenOf(reference: number): Variable[] {
    const children = this.parents.get(reference);
    if (!children) throw new InputError('That variable is from an earlier stop.');
    return children();
  }

  show(target: Target, variable: Variable): VariableInfo {
    const { name, expression, operand, text = '' } = variable;
    const children = operand ? expand(target, operand, expression) : variable.children;
    const reference = children ? this.add(children) : 0;
    if (!operand) return { name, value: text, reference };
    const { type } = operand;
    const isPointer = isScalar(type) && (type.pointer || /\*$|ADDRESS$|^function$/.test(type.name));
    const address = isPointer ? Number(attempt(operand.value)) : attempt(operand.address);
    const shown = address && !isAssembled(address) ? address : undefined;
    return { name, value: valueText(target, operand), type: type.name, reference, address: shown, expression };
  }
}

function items(first: number, count: number, item: (index: number) => Variable): Variable[] {
  if (count <= ITEMS_PER_GROUP) return Array.from({ length: count }, (_, index) => item(first + index));
  let size = ITEMS_PER_GROUP;
  while (count > size * ITEMS_PER_GROUP) size *= ITEMS_PER_GROUP;
  return Array.from({ length: Math.ceil(count / size) }, (_, group) => {
    const [start, length] = [first + group * size, Math.min(size, count - group * size)];
    return { name: `[${start}…${start + length - 1}]`, children: () => items(start, length, item) };
  });
}

/**
 * What a link is part of. C does not say, but the pool knows the block's size and where in it the link lies, and
 * often only one struct fits both.
 */
function containerOf(target: Target, link: number): { type: AnyType; address: number } | undefined {
  const block = target.core.pool.blockAt(link);
  if (!block || block.freed) return undefined;
  const holdsLink = ({ fields = [] }: AnyType): boolean =>
    fields.some(({ offset, type }) => offset === link - block.address && isList(type));
  const fitting = target.programOf(block.owner)?.program.ask((dwarf) =>
    [...dwarf.names().types.values()]
      .filter((die) => die.tag === Tag.typedef && bare(die)?.number(At.byteSize) === block.size)
      .map(typeOf)
      .filter(holdsLink),
  );
  return fitting?.length === 1 ? { type: fitting[0], address: block.address } : undefined;
}

function listEntries(target: Target, linkType: AnyType, head: number): Variable[] {
  const { links } = walkList(target, head);
  return items(0, links.length, (index) => {
    const { type, address } = containerOf(target, links[index]) ?? { type: linkType, address: links[index] };
    return {
      name: `[${index}]`,
      operand: constant(ptr(type), BigInt(address)),
      expression: `(${type.name} *)${hex(address)}`,
    };
  });
}

function protocolsOn(target: Target, handle: number): Variable[] {
  return [...target.core.handles.all.get(handle)!.protocols.values()].map(({ guid, address }) => {
    const schema = PROTOCOLS.get(guid);
    return {
      name: schema?.shortName ?? target.guidName(guid),
      operand: constant(schema ? ptr(schema) : POINTER, BigInt(address)),
    };
  });
}

function expand(target: Target, operand: Operand<unknown>, expression?: string): (() => Variable[]) | undefined {
  const { memory } = target;
  const { type, members, extent } = operand;
  const derived = (form: (base: string) => string): string | undefined =>
    expression && !expression.includes('@') ? form(grouped(expression)) : undefined;
  const listed = (): Variable[] =>
    [...membersOf(operand, memory)].map(([name, member]) => ({
      name,
      operand: member,
      expression: derived((base) => `${base}${isScalar(type) && !members ? '->' : '.'}${name}`),
    }));
  if (members) return members().size > 0 ? listed : undefined;
  const address = isScalar(type) ? Number(attempt(operand.value)) : attempt(operand.address);
  if (!address) return undefined;
  if (isScalar(type) && type.format === EFI_HANDLE.format) {
    return target.core.handles.all.has(address) ? () => protocolsOn(target, address) : undefined;
  }
  const length = attempt(extent);
  if (length) {
    return () =>
      hexDump(memory.readSome(address, Math.min(length, BUFFER_SHOWN))).map(({ offset, text }) => ({
        name: hex(offset, 3),
        text,
      }));
  }
  const held = isScalar(type) ? type.pointer?.to : type;
  if (!held) return undefined;
  if (isList(held)) return () => [...(attempt(() => listEntries(target, held, address)) ?? []), ...listed()];
  if (held.fields) return held.fields.length > 0 ? listed : undefined;
  const at = (itemType: AnyType, offset: number): Operand<unknown> =>
    inMemory(itemType, () => address + offset, memory);
  const { element } = type;
  if (!element)
    return isScalar(type)
      ? () => [{ name: '*', operand: at(held, 0), expression: derived((base) => `*${base}`) }]
      : undefined;
  return () =>
    items(0, type.size / element.size || 0, (index) => ({
      name: `[${index}]`,
      operand: at(element, index * element.size),
      expression: derived((base) => `${base}[${index}]`),
    }));
}
