// `call`: any method of any protocol or service table, with arguments made from its schema.
import { hex, parseInteger } from '../../common/numbers';
import { didYouMean } from '../../common/suggest';
import type { Defer } from '../../core/dxe';
import { BootServices } from '../../uefi/boot-services';
import { DxeServices } from '../../uefi/dxe-services';
import { encodeString } from '../../uefi/guest-memory';
import { guidBytes, isGuid } from '../../uefi/guid';
import { GUIDS_BY_NAME } from '../../uefi/guid-names';
import { INTERFACES } from '../../uefi/protocols';
import { RuntimeServices } from '../../uefi/runtime-services';
import type { Interface, Param, Signature } from '../../uefi/schema';
import { check } from '../../uefi/status';
import { EFI_GUID, EFI_STATUS, isScalar, readRaw, VOID, writeRaw, type AnyScalar } from '../../uefi/types';
import { methodNamed, suggestMethod } from '../methods';
import { CommandError, type Command } from './command';
import { printDump } from './printing';
import type { ShellContext } from './shell';

const LARGEST_BUFFER = 16 << 20;
const DEFAULT_BUFFER = 256;
const LONGEST_DUMP = 512;
const OMITTED = '_';

function interfaceAt({ dxe, session, handle }: ShellContext, schema: Interface, where: string | undefined): number {
  const table = new Map<Interface, { address: number }>([
    [BootServices, dxe.bs],
    [RuntimeServices, dxe.rt],
    [DxeServices, dxe.ds],
  ]).get(schema);
  if (table) return table.address;
  if (schema.guid === undefined) {
    const address = Number(parseInteger(where ?? '') ?? 0);
    if (dxe.ram.isRam(address, schema.size)) return address;
    throw new CommandError(`${schema.shortName} is on no handle, so its address must come first`);
  }
  const { handles } = session.core;
  const found =
    where === undefined ? handles.installationsOf(schema.guid)[0] : handles.find(handle(where), schema.guid);
  if (!found)
    throw new CommandError(`${where === undefined ? 'no handle has' : `${where} does not have`} ${schema.shortName}`);
  return found.address;
}

/** The arguments of one call, and the buffers behind them. */
class Arguments {
  private readonly values = new Map<string, bigint>();

  constructor(
    private readonly context: ShellContext,
    private readonly params: readonly Param[],
    private readonly given: ReadonlyMap<string, string>,
    private readonly defer: Defer,
  ) {}

  raw(name: string): bigint {
    if (!this.values.has(name)) this.values.set(name, this.make(name, this.typeOf(name), this.given.get(name)));
    return this.values.get(name)!;
  }

  printResults(): void {
    const { machine, print } = this.context;
    for (const [name, { pointer }] of this.params) {
      const address = Number(this.raw(name));
      if (!pointer || pointer.direction === 'IN' || !machine.memory.isRam(address)) continue;
      if (pointer.to) {
        print(`${name} = ${pointer.to.describe(machine.memory, address)}`);
      } else {
        print(`${name}:`);
        printDump(this.context, machine.memory.read(address, Math.min(this.sizeOf(name), LONGEST_DUMP)));
      }
    }
  }

  private typeOf(name: string): AnyScalar {
    return this.params.find(([each]) => each === name)![1];
  }

  /** Of a buffer, by the parameter that holds it, or else by a count and a width. */
  private sizeOf(name: string): number {
    const has = (other: string | undefined): other is string => this.params.some(([each]) => each === other);
    const source = this.typeOf(name).pointer?.sizeFrom;
    if (!has(source))
      return has('Count') && has('Width') ? Number(this.raw('Count') << (this.raw('Width') & 3n)) : DEFAULT_BUFFER;
    const to = this.typeOf(source).pointer?.to;
    return Number(to ? readRaw(this.context.machine.memory, Number(this.raw(source)), to.size) : this.raw(source));
  }

  private place(bytes: Uint8Array, size = bytes.length): bigint {
    const { dxe } = this.context;
    if (size > LARGEST_BUFFER)
      throw new CommandError(`a buffer of ${hex(size)} bytes is over the limit of ${hex(LARGEST_BUFFER)}`);
    const address = dxe.allocate(Math.max(size, bytes.length));
    this.defer(() => dxe.free(address));
    dxe.ram.write(address, bytes);
    return BigInt(address);
  }

  private scalar(name: string, type: AnyScalar, text: string): bigint {
    if (type.name === 'EFI_HANDLE' && !/^(0x.*|0|NULL)$/.test(text)) return BigInt(this.context.handle(text));
    const constants: Record<string, number | bigint> = { NULL: 0, ...type.constants };
    return text.split('|').reduce((sum, part) => {
      const value = Object.hasOwn(constants, part) ? BigInt(constants[part]) : parseInteger(part);
      if (value === undefined)
        throw new CommandError(
          `${name} is "${part}", which is no ${type.name}.${didYouMean(part, Object.keys(constants))}`,
        );
      if (value >> BigInt(type.size * 8))
        throw new CommandError(`${name} is ${part}, which is too large for ${type.name}`);
      return sum | value;
    }, 0n);
  }

  private make(name: string, type: AnyScalar, text: string | undefined): bigint {
    const { pointer } = type;
    if (text === undefined && (!pointer || pointer.direction === 'IN')) throw new CommandError(`${name} is missing`);
    if (!pointer || text === 'NULL') return this.scalar(name, type, text!);
    if (text?.startsWith('@')) return this.scalar(name, type, text.slice(1));
    const { to } = pointer;
    if (text === undefined) return this.place(new Uint8Array(), to?.size ?? this.sizeOf(name));
    if (pointer.text) return this.place(encodeString(text, pointer.text));
    if (to === EFI_GUID) {
      const schema = INTERFACES.find(({ shortName }) => shortName === text);
      const guid = isGuid(text) ? text.toLowerCase() : (schema?.guid ?? GUIDS_BY_NAME.get(text));
      if (!guid)
        throw new CommandError(`${name} is "${text}", which is no GUID.${didYouMean(text, GUIDS_BY_NAME.keys())}`);
      return this.place(guidBytes(guid));
    }
    if (to && isScalar(to)) {
      const address = this.place(new Uint8Array(8));
      writeRaw(this.context.dxe.ram, Number(address), to.size, this.scalar(name, to, text));
      return address;
    }
    if (!/^([0-9a-f]{2})+$/i.test(text))
      throw new CommandError(`${name} is "${text}", and must be hex bytes, @ADDRESS or NULL`);
    return this.place(Buffer.from(text, 'hex'), to?.size ?? this.sizeOf(name));
  }
}

/** Words go to the parameters in order, apart from those written `Name=VALUE`. */
function assign({ name: method }: Signature, params: readonly Param[], words: string[]): Map<string, string> {
  const given = new Map<string, string>();
  const names = params.map(([name]) => name);
  const plain = words.filter((word) => {
    const [, name, value] = /^(\w+)=(.*)$/s.exec(word) ?? [];
    return !(names.includes(name) && given.set(name, value));
  });
  const rest = names.filter((name) => !given.has(name));
  if (plain.length > rest.length) throw new CommandError(`${method} takes ${names.join(', ') || 'no arguments'}`);
  plain.forEach((word, index) => word !== OMITTED && given.set(rest[index], word));
  return given;
}

export const call: Command = {
  name: 'call',
  usage: '[HANDLE] PROTOCOL.METHOD [ARGUMENT | NAME=ARGUMENT]...',
  summary: 'Calls a method or a service, and prints what it gives back. OUT arguments may be left out',
  run(context: ShellContext, args) {
    const { core, machine } = context.session;
    const where = /\.|->/.test(args[0] ?? '') ? undefined : args.shift();
    if (args.length === 0) throw new CommandError('the method is missing: PROTOCOL.METHOD');
    const signature = methodNamed(args[0]);
    if (!signature) throw new CommandError(`unknown method "${args[0]}".${suggestMethod(args[0])}`);
    const { params, takesThis, returns, variadic } = signature.type;
    const self = interfaceAt(context, signature.owner!, where);
    const target = machine.memory.pointer(self + signature.offset);
    if (target === 0) throw new CommandError(`${signature.name} is NULL in that interface`);
    context.dxe.scope((defer) => {
      const made = new Arguments(context, params, assign(signature, params, args.slice(1)), defer);
      let raw: bigint[];
      try {
        raw = [
          ...(takesThis ? [BigInt(self)] : []),
          ...params.map(([name]) => made.raw(name)),
          ...(variadic ? [0n] : []),
        ];
      } catch (error) {
        throw error instanceof CommandError ? new CommandError(`${signature.name}: ${error.message}`) : error;
      }
      const result = core.calls.callRaw(signature, target, raw);
      context.print(`${signature.name}${returns === VOID ? '' : ` = ${returns.format(result, machine.memory)}`}`);
      if (returns === EFI_STATUS) check(result, signature.name);
      made.printResults();
    });
  },
};
