// Protocol schemas. One declaration gives the layout of an interface, the TypeScript types of both its sides,
// marshalling, breakpoint names, argument display and TPL limits.
import type { Guid } from './guid';
import { EFI_STATUS, layOut, opaque, POINTER, scalar } from './types';
import type { AnyScalar, AnyType, Field, InputOf, Scalar, ValueOf } from './types';

export type Param = readonly [name: string, type: AnyScalar];

/** A function pointer. As a field or an argument, its value is the function's address. */
export interface FunctionType<
  P extends readonly Param[] = readonly Param[],
  R extends AnyScalar = AnyScalar,
> extends Scalar<number> {
  /** Without `This`. */
  readonly params: P;
  readonly returns: R;
  /** The first argument is the interface itself. TypeScript code on either side leaves it out. */
  readonly takesThis: boolean;
  /** The highest TPL at which it may be called. The protocol's limit holds where this is absent. */
  readonly tpl?: number;
  /** Further arguments follow. Both sides see them as raw 64-bit values. */
  readonly variadic?: boolean;
}

interface FunctionOptions<R> {
  /** EFI_STATUS where this is absent. */
  returns?: R;
  tpl?: number;
  variadic?: boolean;
  /** The C typedef, for one that is used as a callback. */
  name?: string;
}

const FUNCTION_POINTER = opaque('function');

/** A launch declares hundreds of these. Spelt out, they share one shape, which takes a tenth of a spread's memory. */
function functionType<P extends readonly Param[], R extends AnyScalar>(
  params: P,
  options: FunctionOptions<R> | undefined,
  takesThis: boolean,
): FunctionType<P, R> {
  const { name, size, align, fromRaw, toRaw, format, read, write, describe } = FUNCTION_POINTER;
  // prettier-ignore
  return {
    name: options?.name ?? name, size, align, fromRaw, toRaw, format, read, write, describe,
    params, returns: options?.returns ?? (EFI_STATUS as unknown as R), takesThis, tpl: options?.tpl, variadic: options?.variadic,
  };
}

/** A function with no `This`: a service or a callback. */
export function func<const P extends readonly Param[], R extends AnyScalar = typeof EFI_STATUS>(
  params: P,
  options?: FunctionOptions<R>,
): FunctionType<P, NoInfer<R>> {
  return functionType(params, options, false);
}

/** A function whose first argument is `This`. */
export function method<const P extends readonly Param[], R extends AnyScalar = typeof EFI_STATUS>(
  params: P,
  options?: FunctionOptions<R>,
): FunctionType<P, NoInfer<R>> {
  return functionType(params, options, true);
}

export function isFunction(type: AnyType): type is FunctionType {
  return 'params' in type;
}

export type Members = Record<string, AnyType>;

/** Functions nested in an interface, as `Mem.Read` and `Mem.Write` are in PciIo. */
export interface Group<M extends Members = Members> extends AnyType {
  readonly members: M;
  readonly fields: readonly Field[];
}

export function group<M extends Members>(name: string, members: M): Group<M> {
  const { fields, size, align } = layOut(members);
  return {
    name,
    members,
    fields,
    size,
    align,
    read: (_memory, address) => address,
    write() {
      throw new TypeError(`${name} is written member by member`);
    },
    describe: () => `{${Object.keys(members).join(', ')}}`,
  };
}

export function isGroup(type: AnyType): type is Group {
  return 'members' in type;
}

/** One function, under the name by which stacks and breakpoints know it. */
export interface Signature {
  /** `BlockIo.ReadBlocks`, `PciIo.Mem.Read`, `gBS.AllocatePages`, or a callback's typedef. */
  readonly name: string;
  /** Every argument in ABI order, `This` included. */
  readonly params: readonly Param[];
  readonly type: FunctionType;
  readonly tpl?: number;
  /** Where it is a member: the interface, the path within it (`Mem.Read`) and the offset of its pointer. */
  readonly owner?: Interface;
  readonly path: string;
  readonly offset: number;
}

/** A table of functions and data in guest memory: a protocol, a PPI, a service table, an open file. */
export interface Interface<M extends Members = Members> extends Group<M> {
  /** What users type: `BlockIo`, `gBS`. `name` is the C typedef. */
  readonly shortName: string;
  readonly methods: readonly Signature[];
  readonly guid?: Guid;
  readonly guidName?: string;
  /** Results that are themselves interfaces, so that calls on them are seen too: `{ Open: ['NewHandle', () => File] }`. */
  readonly produces?: Readonly<Record<string, readonly [param: string, schema: () => Interface]>>;
}

export interface Protocol<M extends Members = Members> extends Interface<M> {
  readonly guid: Guid;
  readonly guidName: string;
}

interface InterfaceOptions<M> {
  shortName: string;
  /** The C typedef. */
  name: string;
  /** The highest TPL at which its functions may be called (UEFI, "TPL Restrictions"). */
  tpl?: number;
  members: M;
  produces?: Interface['produces'];
}

export function table<M extends Members>({
  shortName,
  name,
  tpl,
  members,
  produces,
}: InterfaceOptions<M>): Interface<M> {
  const methods: Signature[] = [];
  const self: Interface<M> = Object.assign(group(name, members), { shortName, methods, produces });
  const { size, fromRaw, toRaw, format } = POINTER;
  const pointer = { direction: 'IN', to: self } as const;
  const thisParam: Param = ['This', scalar({ name: `${name} *`, size, fromRaw, toRaw, format, pointer })];
  const collect = (fields: readonly Field[], prefix: string, base: number): void => {
    for (let index = 0; index < fields.length; index++) {
      const { name: member, offset, type } = fields[index];
      const path = prefix + member;
      if (isGroup(type)) collect(type.fields, `${path}.`, base + offset);
      if (!isFunction(type)) continue;
      const params = type.takesThis ? [thisParam].concat(type.params) : type.params;
      methods.push({
        name: `${shortName}.${path}`,
        params,
        type,
        tpl: type.tpl ?? tpl,
        owner: self,
        path,
        offset: base + offset,
      });
    }
  };
  collect(self.fields, '', 0);
  return self;
}

/** `guidName` is `gEfi<shortName>ProtocolGuid` where it is absent. */
export function protocol<M extends Members>(
  options: InterfaceOptions<M> & { guid: Guid; guidName?: string },
): Protocol<M> {
  const { guid, guidName = `gEfi${options.shortName}ProtocolGuid` } = options;
  return Object.assign(table(options), { guid, guidName });
}

/** The signature of a function that is no member of an interface. */
export function signatureOf(type: FunctionType, name = type.name): Signature {
  return { name, params: type.params, type, tpl: type.tpl, owner: undefined, path: name, offset: 0 };
}

/** A C prototype, a parameter a line. */
export function prototypeOf({ name, params, type }: Signature): string {
  const width = Math.max(0, ...params.map(([, param]) => param.name.replace(/ ?\*+$/, '').length));
  const lines = params.map(([paramName, param]) => {
    const [, base, stars] = /^(.*?) ?(\**)$/.exec(param.name)!;
    return `  ${(param.pointer?.direction ?? 'IN').padEnd(6)} ${base.padEnd(width)}  ${stars}${paramName}`;
  });
  if (type.variadic) lines.push('  ...');
  return `${type.returns.name}\nEFIAPI\n${name} (\n${lines.join(',\n') || '  VOID'}\n  );`;
}

type Received<P extends readonly Param[]> = { -readonly [K in keyof P]: ValueOf<P[K][1]> };
type Passed<P extends readonly Param[]> = { -readonly [K in keyof P]: InputOf<P[K][1]> };

/** The TypeScript function that implements a function type. */
export type Handler<F> = F extends FunctionType<infer P, infer R> ? (...args: Received<P>) => InputOf<R> : never;
/** The TypeScript function that calls one. */
export type Caller<F> = F extends FunctionType<infer P, infer R> ? (...args: Passed<P>) => ValueOf<R> : never;

type CodeKeys<M> = { [K in keyof M]: M[K] extends FunctionType | Group ? K : never }[keyof M];

/** What a model driver gives to produce an interface: every function (or null for a NULL pointer), and any data. */
export type Implementation<I> =
  I extends Group<infer M>
    ? { [K in CodeKeys<M>]: M[K] extends Group ? Implementation<M[K]> : Handler<M[K]> | null } & {
        [K in Exclude<keyof M, CodeKeys<M>>]?: InputOf<M[K]>;
      }
    : never;

/** An interface in guest memory as model code uses it: data is live, and a call goes through the stored pointer. */
export type Client<I> =
  I extends Group<infer M>
    ? {
        -readonly [K in keyof M]: M[K] extends FunctionType
          ? Caller<M[K]>
          : M[K] extends Group
            ? Client<M[K]>
            : ValueOf<M[K]>;
      } & { readonly address: number }
    : never;
