// The PCDs that the model knows. Each is declared once, and serves drivers, boards and the language server.
import { decodeString, encodeString } from './guest-memory';

export type PcdType = 'BOOLEAN' | 'UINT8' | 'UINT16' | 'UINT32' | 'UINT64' | 'VOID*';
/** A value as a platform resolves it: an integer, or the bytes of a VOID*. */
export type PcdData = bigint | Uint8Array;

export type PcdValue<T extends PcdType> = T extends 'BOOLEAN'
  ? boolean
  : T extends 'UINT64'
    ? bigint
    : T extends 'VOID*'
      ? Uint8Array
      : number;

/** A string stands for `L"..."`, and an array for `{ 1, 2 }`. */
type PcdInput<T extends PcdType> = T extends 'BOOLEAN'
  ? boolean
  : T extends 'VOID*'
    ? Uint8Array | readonly number[] | string
    : number | bigint;

export interface Pcd<T extends PcdType = PcdType> {
  /** `gArmTokenSpaceGuid.PcdPciBusMax` */
  readonly name: string;
  /** Names that it has had in other years or packages. */
  readonly aliases: readonly string[];
  readonly type: T;
  /** The DEC's default. */
  readonly initial: PcdData;
}

function toData(value: PcdInput<PcdType>): PcdData {
  if (typeof value === 'string') return encodeString(value, 2);
  return typeof value === 'object' ? Uint8Array.from(value) : BigInt(value);
}

export function pcd<T extends PcdType>(name: string, type: T, initial: PcdInput<T>, aliases: string[] = []): Pcd<T> {
  return { name, aliases, type, initial: toData(initial) };
}

/** Without its token space. */
export function shortName({ name }: { name: string }): string {
  return name.slice(name.indexOf('.') + 1);
}

export type PcdSetting = readonly [pcd: Pcd, value: PcdData];

/** A board's value for a PCD. */
export function setPcd<T extends PcdType>(declared: Pcd<T>, value: PcdInput<T>): PcdSetting {
  return [declared, toData(value)];
}

/** Converts as PcdGet would. A platform that declares another type gives its low bytes. */
export function pcdValue<T extends PcdType>({ type }: Pcd<T>, data: PcdData): PcdValue<T> {
  if (type === 'VOID*') return (typeof data === 'bigint' ? Uint8Array.of(Number(data & 0xffn)) : data) as PcdValue<T>;
  const integer =
    typeof data === 'bigint' ? data : data.slice(0, 8).reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  if (type === 'BOOLEAN') return (integer !== 0n) as PcdValue<T>;
  return (type === 'UINT64' ? integer : Number(BigInt.asUintN(Number(type.slice(4)), integer))) as PcdValue<T>;
}

/** The text of a VOID* PCD that holds `L"..."`. */
export function pcdText(value: Uint8Array): string {
  return decodeString(value, 2);
}

/** An entry of a build's PCD database. */
export interface DynamicPcd {
  /** The token number that the build gave it. */
  readonly token: number;
  /** For a DynamicEx PCD, the names by which any build can ask for it. */
  readonly ex?: { readonly space: string; readonly token: number };
  /** `Space.Name`, which only the platform can tell. */
  readonly name?: string;
  readonly value: Uint8Array;
  /** What the run has last set it to. */
  current?: Uint8Array;
  readonly maximumSize: number;
  /** For an HII PCD, where its value is kept. `value` is the default. */
  readonly variable?: {
    readonly guid: string;
    readonly name: string;
    readonly offset: number;
    readonly attributes: number;
  };
}
