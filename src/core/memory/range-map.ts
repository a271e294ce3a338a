// An address space cut into ranges, each with a value. Neighbours with equal values are joined.

export interface Range<T> {
  readonly start: number;
  /** One past the last address. */
  readonly end: number;
  readonly value: T;
}

function alike<T extends object>(a: T, b: T): boolean {
  for (const key in a) if (a[key] !== b[key]) return false;
  return true;
}

export class RangeMap<T extends object> {
  private readonly all: Range<T>[];

  constructor(
    readonly size: number,
    initial: T,
  ) {
    this.all = [{ start: 0, end: size, value: initial }];
  }

  /** In order, with no gaps. */
  get ranges(): readonly Range<T>[] {
    return this.all;
  }

  at(address: number): Range<T> | undefined {
    return address < this.size ? this.all[this.indexOf(address)] : undefined;
  }

  /** The ranges that a non-empty span inside the space touches. */
  within(start: number, end: number): Range<T>[] {
    return this.all.slice(this.indexOf(start), this.indexOf(end - 1) + 1);
  }

  update(start: number, end: number, change: (value: T) => Partial<T>): void {
    const first = Math.max(0, this.indexOf(start) - 1);
    const last = Math.min(this.all.length - 1, this.indexOf(end - 1) + 1);
    const result: Range<T>[] = [];
    const add = (from: number, to: number, value: T): void => {
      if (from >= to) return;
      const previous = result[result.length - 1];
      if (previous && alike(previous.value, value)) result[result.length - 1] = { ...previous, end: to };
      else result.push({ start: from, end: to, value });
    };
    for (const { start: from, end: to, value } of this.all.slice(first, last + 1)) {
      add(from, Math.min(to, start), value);
      if (from < end && to > start) add(Math.max(from, start), Math.min(to, end), { ...value, ...change(value) });
      add(Math.max(from, end), to, value);
    }
    this.all.splice(first, last - first + 1, ...result);
  }

  private indexOf(address: number): number {
    let [low, high] = [0, this.all.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (address < this.all[middle].end) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
