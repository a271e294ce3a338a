// Breakpoints on protocols that have no schema. DWARF gives the layout and the arguments, and the GUID comes from the
// image's own variable or from a DEC file of the workspace.
import fs from 'node:fs';
import { Tag } from '../../formats/dwarf/constants';
import type { Guid } from '../../uefi/guid';
import { PROTOCOLS } from '../../uefi/protocols';
import { isFunction, type Signature } from '../../uefi/schema';
import type { AnyType } from '../../uefi/types';
import { callScope, globalScope } from '../inspect/scopes';
import type { Target } from '../inspect/target';
import { parametersOf, typeOf } from '../symbols/c-types';
import { isFile, type FileSearch } from '../symbols/file-search';
import type { Binding, Hit } from './binding';
import { wildcard } from './calls';
import { returnWatcher } from './code';

/** What `MyThing`, `EFI_MY_THING_PROTOCOL` and `gEfiMyThingProtocolGuid` have in common. */
const stem = (name: string): string =>
  name
    .replace(/^[gm](?=[A-Z])/, '')
    .replaceAll('_', '')
    .toLowerCase()
    .replace(/^(efi|edkii)|(protocol|ppi)?(guid)?$/g, '');

const decGuids = new WeakMap<FileSearch, [name: string, guid: Guid][]>();

function declaredGuids(search: FileSearch): [name: string, guid: Guid][] {
  if (decGuids.has(search)) return decGuids.get(search)!;
  const files = [...search.files].flatMap(([name, paths]) => (/\.dec$/i.test(name) ? paths.filter(isFile) : []));
  const guids = files.flatMap((file) =>
    Array.from(
      fs.readFileSync(file, 'latin1').matchAll(/^[ \t]*(\w+)[ \t]*=[ \t]*(\{[^#\n]*)/gm),
      ([, name, value]): [string, Guid] => {
        const parts = (value.match(/0x[\da-f]+/gi) ?? []).map((part, index) =>
          part
            .slice(2)
            .toLowerCase()
            .padStart([8, 4, 4][index] ?? 2, '0'),
        );
        return [name, [...parts.slice(0, 3), parts.slice(3, 5).join(''), parts.slice(5).join('')].join('-')];
      },
    ),
  );
  decGuids.set(search, guids);
  return guids;
}

function methodsOf(type: AnyType, prefix = '', base = 0): { path: string; offset: number; type: Signature['type'] }[] {
  return (type.fields ?? []).flatMap(({ name, offset, type: member }) => {
    if (isFunction(member)) return { path: prefix + name, offset: base + offset, type: member };
    return prefix.length < 100 ? methodsOf(member, `${prefix}${name}.`, base + offset) : [];
  });
}

/** The structs with function pointers that the loaded images describe, by the stems of their names. */
function describedTypes(target: Target, wanted?: string): Map<string, AnyType> {
  const typedefs = target.programs.flatMap(
    ({ program }) =>
      program.ask((dwarf) =>
        [...dwarf.names().types]
          .filter(
            ([name, { tag }]) =>
              tag === Tag.typedef && (wanted === undefined ? name.endsWith('PROTOCOL') : stem(name) === wanted),
          )
          .map(([name, die]) => [stem(name), typeOf(die)] as const)
          .filter(([, type]) => methodsOf(type).length > 0),
      ) ?? [],
  );
  return new Map(typedefs);
}

/** `MyThing.Method` for each protocol that only loaded images know of. */
export function ownMethodNames(target: Target): string[] {
  const types = describedTypes(target);
  return [...target.definedGuids()].flatMap(([name, guid]) => {
    const type = PROTOCOLS.has(guid) ? undefined : types.get(stem(name));
    return type
      ? methodsOf(type).map(({ path }) => `${name.replace(/^[gm](Efi|Edkii)?|(Protocol)?Guid$/g, '')}.${path}`)
      : [];
  });
}

export function bindOwnProtocol(binding: Binding, pattern: string, onReturn: boolean): void {
  const { target } = binding;
  const { cpu, handles, calls, machine } = target.core;
  const [prefix, ...path] = pattern.split('.');
  const [wanted, matches] = [stem(prefix), wildcard(path.join('.'))];
  const awaitReturn = onReturn ? returnWatcher(binding) : undefined;
  const hooked = new Map<string, () => void>();
  let guid: Guid | undefined;
  let methods: ReturnType<typeof methodsOf> = [];

  function hook(method: (typeof methods)[number], address: number): () => void {
    const placed = target.programOf(target.imageAt(address));
    // Only the function itself has names for the parameters.
    const callee = placed?.program.ask((dwarf) =>
      [dwarf.functionAt(address - placed.bias)].flatMap((die) => (die ? parametersOf(die) : [])),
    );
    const params = method.type.params.map(([name, type], index) => [callee?.[index]?.[0] ?? name, type] as const);
    const signature: Signature = { ...method, name: `${prefix}.${method.path}`, params };
    const guard = binding.guard(callScope(target, signature, onReturn, globalScope(target, placed)));
    const hit = (invocation: NonNullable<Hit['invocation']>): Hit | false =>
      guard(invocation) && { description: signature.name, invocation };
    return binding.at(address, () => {
      const args = params.map((_param, index) => (index < 8 ? cpu.x(index) : calls.convention.argument(index)));
      return awaitReturn
        ? awaitReturn((result) => hit({ signature, args, result }))
        : hit({ signature, args, result: undefined });
    });
  }

  function hookInstalled(): void {
    for (const { address } of guid ? handles.installationsOf(guid) : []) {
      for (const method of methods.filter(({ offset }) => machine.memory.isRam(address + offset, 8))) {
        const callee = machine.memory.pointer(address + method.offset);
        const key = `${callee} ${method.path}`;
        if (!hooked.has(key) && target.imageAt(callee)) hooked.set(key, hook(method, callee));
      }
    }
  }

  binding.inImages((image) => {
    if (methods.length === 0) {
      const type = describedTypes(target, wanted).get(wanted);
      const named = (guids: Iterable<[string, Guid]>): Guid | undefined =>
        [...guids].find(([name]) => stem(name) === wanted)?.[1];
      guid = type && (named(target.definedGuids()) ?? named(declaredGuids(target.symbols.search)));
      methods = type && guid ? methodsOf(type).filter((method) => matches.test(method.path)) : [];
      if (methods.length > 0) binding.report({ verified: true });
      hookInstalled();
    }
    const inImage = (key: string): boolean => parseInt(key) >= image.base && parseInt(key) < image.base + image.size;
    return [() => hooked.forEach((undo, key) => inImage(key) && hooked.delete(key) && undo())];
  });
  // A driver may fill in its functions after it has installed the interface, but it has done so once anyone gets it.
  const handsOut = /^gBS\.(OpenProtocol|HandleProtocol|LocateProtocol)$/;
  const rescan = (): void => binding.attempt(hookInstalled);
  binding.defer(machine.events.on('installed', (event) => event.guid === guid && rescan()));
  binding.defer(machine.events.on('call', ({ name }) => guid && handsOut.test(name) && rescan()));
}
