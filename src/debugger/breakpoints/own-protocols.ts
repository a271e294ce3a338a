// Breakpoints on protocols that have no schema. DWARF gives the layout and the arguments, and the GUID comes from the
// image's own variable or from a DEC file of the workspace.
import { At, Tag } from '../../formats/dwarf/constants';
import type { Guid } from '../../uefi/guid';
import { PROTOCOLS } from '../../uefi/protocols';
import { isFunction, type Signature } from '../../uefi/schema';
import type { AnyType } from '../../uefi/types';
import { callScope, globalScope } from '../inspect/scopes';
import type { Target } from '../inspect/target';
import { bare, parametersOf, typeOf } from '../symbols/c-types';
import { declaredProtocols } from '../symbols/declared-protocols';
import type { Binding, Hit } from './binding';
import { wildcard } from './calls';
import { returnWatcher } from './returns';

/** What `MyThing`, `EFI_MY_THING_PROTOCOL` and `gEfiMyThingProtocolGuid` have in common. */
const stem = (name: string): string =>
  name
    .replace(/^[gm](?=[A-Z])/, '')
    .replaceAll('_', '')
    .toLowerCase()
    .replace(/^(efi|edkii)|(protocol|ppi)?(guid)?$/g, '');

function methodsOf(type: AnyType, prefix = '', base = 0): { path: string; offset: number; type: Signature['type'] }[] {
  return (type.fields ?? []).flatMap(({ name, offset, type: member }) => {
    if (isFunction(member)) return { path: prefix + name, offset: base + offset, type: member };
    return prefix.length < 100 ? methodsOf(member, `${prefix}${name}.`, base + offset) : [];
  });
}

/** The structs with function pointers that the loaded images describe, of those whose name and header are wanted. */
function describedTypes(
  target: Target,
  isWanted: (name: string, header: string) => boolean,
): { type: AnyType; header: string }[] {
  return target.programs.flatMap(
    ({ program }) =>
      program.ask((dwarf) =>
        [...dwarf.names().types].flatMap(([name, die]) => {
          const header = die.tag === Tag.typedef && (bare(die)?.file(At.declFile) ?? '').replaceAll('\\', '/');
          return header !== false && isWanted(name, header) && methodsOf(typeOf(die)).length > 0
            ? { type: typeOf(die), header }
            : [];
        }),
      ) ?? [],
  );
}

/** Where the names of the struct and the GUID have nothing in common, the header that the DEC names links them. */
function findProtocol(target: Target, wanted: string): { guid: Guid; type: AnyType } | undefined {
  const [byName] = describedTypes(target, (name) => stem(name) === wanted);
  const defined = [...target.definedGuids()].find(([name]) => stem(name) === wanted)?.[1];
  if (byName && defined) return { guid: defined, type: byName.type };
  if (target.programs.length === 0) return undefined;
  const declared = declaredProtocols(target.symbols.search);
  const entry =
    declared.find(({ name }) => stem(name) === wanted) ??
    declared.find(({ header }) => header && byName?.header.endsWith(header));
  const inHeader = entry?.header ? describedTypes(target, (_name, header) => header.endsWith(entry.header!)) : [];
  const found = byName ?? inHeader.find(({ type }) => type.name.endsWith('PROTOCOL')) ?? inHeader[0];
  return entry && found && { guid: entry.guid, type: found.type };
}

/** `MyThing.Method` for each protocol that only loaded images know of. */
export function ownMethodNames(target: Target): string[] {
  const types = new Map(
    describedTypes(target, (name) => name.endsWith('PROTOCOL')).map(({ type }) => [stem(type.name), type]),
  );
  return [...target.definedGuids()].flatMap(([name, guid]) => {
    const type = PROTOCOLS.has(guid) ? undefined : types.get(stem(name));
    return type
      ? methodsOf(type).map(({ path }) => `${name.replace(/^[gm](Efi|Edkii)?|(Protocol)?Guid$/g, '')}.${path}`)
      : [];
  });
}

export function bindOwnProtocol(binding: Binding, pattern: string, onReturn: boolean): void {
  const { target } = binding;
  const { handles, calls, machine } = target.core;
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
      const args = params.map((_param, index) => BigInt(calls.convention.argument(index)));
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
      const found = findProtocol(target, wanted);
      guid = found?.guid;
      methods = found ? methodsOf(found.type).filter((method) => matches.test(method.path)) : [];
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
