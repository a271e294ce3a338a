// The ranges of memory that watchpoints and checkers want to hear of. There are seldom more than a few.

export class Watches {
  private readonly ranges: { readonly start: number; readonly end: number }[] = [];

  /** Returns the function that removes it. */
  add(start: number, end: number): () => void {
    const { ranges } = this;
    const range = { start, end };
    ranges.push(range);
    return () => {
      const index = ranges.lastIndexOf(range);
      if (index < 0) return;
      ranges[index] = ranges[ranges.length - 1];
      ranges.pop();
    };
  }

  overlaps(start: number, end: number): boolean {
    const { ranges } = this;
    for (let index = 0; index < ranges.length; index++)
      if (start < ranges[index].end && end > ranges[index].start) return true;
    return false;
  }
}
