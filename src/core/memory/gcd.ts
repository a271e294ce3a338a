// The global coherency domain (PI volume 2, 7.2): which addresses exist, of what type, and who has them.
import { alignDown, alignUp } from '../../common/numbers';
import { GcdAllocateType } from '../../uefi/dxe-services';
import { Status } from '../../uefi/status';
import { RangeMap } from './range-map';

export interface GcdEntry {
  type: number;
  capabilities: bigint;
  attributes: bigint;
  image: number;
  device: number;
}

const NON_EXISTENT = 0;
const NOTHING: GcdEntry = { type: NON_EXISTENT, capabilities: 0n, attributes: 0n, image: 0, device: 0 };

/** The memory space or the I/O space. The two follow the same rules. */
export class GcdSpace {
  readonly map: RangeMap<GcdEntry>;

  constructor(
    bits: number,
    private readonly greatestType: number,
  ) {
    this.map = new RangeMap(2 ** bits, NOTHING);
  }

  add(type: number, base: bigint, length: bigint, capabilities: bigint): Status {
    if (type === NON_EXISTENT || type > this.greatestType) return Status.INVALID_PARAMETER;
    const refusal = (entry: GcdEntry): Status | undefined =>
      entry.type !== NON_EXISTENT || entry.image !== 0 ? Status.ACCESS_DENIED : undefined;
    return this.change(base, length, refusal, { type, capabilities });
  }

  free(base: bigint, length: bigint): Status {
    return this.change(base, length, ({ image }) => (image === 0 ? Status.NOT_FOUND : undefined), {
      image: 0,
      device: 0,
    });
  }

  remove(base: bigint, length: bigint): Status {
    const refusal = ({ type, image }: GcdEntry): Status | undefined =>
      type === NON_EXISTENT ? Status.NOT_FOUND : image !== 0 ? Status.ACCESS_DENIED : undefined;
    return this.change(base, length, refusal, { type: NON_EXISTENT, capabilities: 0n });
  }

  /** `alignment` is a power of two's exponent, and `given` the address or the limit that `how` asks for. */
  allocate(
    how: number,
    type: number,
    alignment: number,
    length: bigint,
    given: bigint,
    image: number,
    device: number,
  ): number | Status {
    const { EfiGcdAllocateAddress, EfiGcdAllocateAnySearchBottomUp, EfiGcdAllocateAnySearchTopDown } = GcdAllocateType;
    if (how > GcdAllocateType.EfiGcdAllocateMaxAddressSearchTopDown || type > this.greatestType || image === 0) {
      return Status.INVALID_PARAMETER;
    }
    if (alignment >= 64) return Status.NOT_FOUND;
    if (length === 0n) return Status.INVALID_PARAMETER;
    const [size, granule] = [Number(length), 2 ** alignment];
    const isFree = (entry: GcdEntry): boolean => entry.type === type && entry.image === 0;
    let base: number | undefined = Number(given);
    if (how !== EfiGcdAllocateAddress) {
      const limit =
        how === EfiGcdAllocateAnySearchBottomUp || how === EfiGcdAllocateAnySearchTopDown ? Infinity : base + 1;
      base = this.search(isFree, size, granule, limit, how >= EfiGcdAllocateAnySearchTopDown);
    }
    if (base === undefined || base % granule !== 0 || base + size > this.map.size) return Status.NOT_FOUND;
    if (!this.map.within(base, base + size).every(({ value }) => isFree(value))) return Status.NOT_FOUND;
    this.map.update(base, base + size, () => ({ image, device }));
    return base;
  }

  /** Why a span cannot be changed, if it cannot. */
  refuse(base: bigint, length: bigint, refusal: (entry: GcdEntry) => Status | undefined): Status | undefined {
    if (length === 0n) return Status.INVALID_PARAMETER;
    if (base + length > this.map.size) return Status.UNSUPPORTED;
    const refusals = this.map.within(Number(base), Number(base + length)).map(({ value }) => refusal(value));
    return refusals.find((status) => status !== undefined);
  }

  change(
    base: bigint,
    length: bigint,
    refusal: (entry: GcdEntry) => Status | undefined,
    to: Partial<GcdEntry>,
  ): Status {
    const status = this.refuse(base, length, refusal);
    if (status === undefined) this.map.update(Number(base), Number(base + length), () => to);
    return status ?? Status.SUCCESS;
  }

  private search(
    isFree: (entry: GcdEntry) => boolean,
    size: number,
    granule: number,
    limit: number,
    topDown: boolean,
  ): number | undefined {
    // Neighbours that differ only in their attributes count as one.
    const runs: { start: number; end: number }[] = [];
    for (const { start, end, value } of this.map.ranges) {
      if (!isFree(value) || start >= limit) continue;
      if (runs.at(-1)?.end === start) runs.at(-1)!.end = Math.min(end, limit);
      else runs.push({ start, end: Math.min(end, limit) });
    }
    for (const { start, end } of topDown ? runs.reverse() : runs) {
      if (end - start < size) continue;
      const base = topDown ? alignDown(end - size, granule) : alignUp(start, granule);
      if (base >= start && base + size <= end) return base;
    }
    return undefined;
  }
}
