// Comparing and spelling ranges of the CPU's address space.
import { hex } from '../common/numbers';

export const ADDRESS_LIMIT = 2 ** 48;
/** What one PCI bus takes of an ECAM. */
export const BUS_SIZE = 2 ** 20;

interface Extent {
  readonly base: number;
  readonly size: number;
}

export function overlap(a: Extent, b: Extent): boolean {
  return a.base < b.base + b.size && b.base < a.base + a.size;
}

export function contains(outer: Extent, inner: Extent): boolean {
  return inner.base >= outer.base && inner.base + inner.size <= outer.base + outer.size;
}

/** As a DSC spells it: `0xEFFF0000`. */
export function upperHex(value: number | bigint): string {
  return `0x${hex(value).slice(2).toUpperCase()}`;
}

export function spanText({ base, size }: Extent): string {
  return `${upperHex(base)}–${upperHex(BigInt(base) + BigInt(size) - 1n)}`;
}
