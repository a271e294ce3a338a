// Values as one line of text, with the firmware's own things made readable: handles, GUIDs, functions and lists.
import { hex } from '../../common/numbers';
import { readGuid } from '../../uefi/guid';
import { EFI_HANDLE, isScalar, type AnyType } from '../../uefi/types';
import { inMemory, isGuidType, membersOf, type Operand } from '../expressions/operand';
import { characterWidth } from '../expressions/types';
import { unavailable } from './c-variables';
import { isAssembled } from './debug-memory';
import type { Target } from './target';

const LONGEST_LIST = 10_000;
const SUMMARY_LENGTH = 70;

export const isList = (type: AnyType): boolean => type.fields?.length === 2 && type.fields[0].name === 'ForwardLink';

/** The links of a LIST_ENTRY ring, after its head. */
export function walkList({ memory }: Target, head: number): { links: number[]; broken?: string } {
  const links: number[] = [];
  for (let link = head; links.length < LONGEST_LIST; links.push(link)) {
    const next = Number(memory.u64(link));
    if (!memory.isRam(next, 16)) return { links, broken: `ForwardLink is ${next ? hex(next) : 'NULL'}` };
    if (Number(memory.u64(next + 8)) !== link) return { links, broken: `the BackLink of ${hex(next)} is wrong` };
    if ((link = next) === head) return { links };
  }
  return { links, broken: 'it goes on' };
}

function summary(parts: Iterable<() => string>): string {
  let text = '';
  for (const part of parts) {
    if (text.length > SUMMARY_LENGTH) return `{${text}, …}`;
    text += `${text && ', '}${part()}`;
  }
  return `{${text}}`;
}

function scalarText(target: Target, { type, value }: Operand<unknown>, depth: number): string {
  if (!isScalar(type)) return '';
  const raw = BigInt.asUintN(64, value!(undefined));
  const [address, to] = [Number(raw), type.pointer?.to];
  const noted = (note: string | undefined): string =>
    note ? `${hex(raw)} (${note})` : type.format(raw, target.memory);
  if (raw === 0n) return type.format(raw, target.memory);
  if ('params' in type || type.name === 'function') return noted(target.nameOf(address));
  if (type.format === EFI_HANDLE.format) return noted(target.describeHandle(address));
  if (!to || type.name.startsWith('EFI_DEVICE_PATH')) return type.format(raw, target.memory);
  const where = isAssembled(address) ? '<synthetic pointer>' : hex(raw);
  if (depth > 0 && !isGuidType(to)) return where;
  if (!isAssembled(address) && !target.memory.isRam(address)) return `${where} (not in RAM)`;
  const pointee = inMemory(to, () => address, target.memory);
  return `${where} → ${valueText(target, pointee, isScalar(to) && !to.pointer?.to?.fields ? depth : depth + 1)}`;
}

function aggregateText(target: Target, operand: Operand<unknown>, depth: number): string {
  const { memory } = target;
  const { type } = operand;
  const address = operand.address!(undefined);
  if (isGuidType(type)) return target.guidName(readGuid(memory, address));
  if (characterWidth(type) || !(type.fields || type.element)) return type.describe(memory, address);
  if (isList(type) && !isAssembled(address)) {
    const { links, broken } = walkList(target, address);
    return `${links.length} ${links.length === 1 ? 'entry' : 'entries'}${broken ? `, then ${broken}` : ''}`;
  }
  if (depth > 1) return '{…}';
  const { element } = type;
  if (!element)
    return summary(
      [...membersOf(operand, memory)].map(
        ([name, member]) =>
          () =>
            `${name}: ${valueText(target, member, depth + 1)}`,
      ),
    );
  const item = (index: number): string =>
    valueText(
      target,
      inMemory(element, () => address + index * element.size, memory),
      depth + 1,
    );
  return summary(
    Array.from({ length: Math.min(SUMMARY_LENGTH, type.size / element.size || 0) }, (_, index) => () => item(index)),
  );
}

export function valueText(target: Target, operand: Operand<unknown>, depth = 0): string {
  try {
    if (operand.text)
      return isGuidType(operand.type) ? operand.text(undefined).toUpperCase() : JSON.stringify(operand.text(undefined));
    return operand.value ? scalarText(target, operand, depth) : aggregateText(target, operand, depth);
  } catch (error) {
    return unavailable(error);
  }
}
