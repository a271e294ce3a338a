// A chip's memory in a view.
import { hexBytes } from '../common/numbers';
import { leaf, type ViewNode } from '../common/view';

/** Rows of 16 bytes. */
export function byteRows(bytes: Uint8Array, first = 0): ViewNode[] {
  return Array.from({ length: Math.ceil(bytes.length / 16) }, (_, row) =>
    leaf((first + row * 16).toString(16).padStart(6, '0'), hexBytes(bytes.subarray(row * 16, row * 16 + 16))),
  );
}

const WINDOW = 256;

/** A chip's memory is too much for a view, so this shows its start and the stretches that were used last. */
export class MemoryWindows {
  private readonly recent = new Set([0]);

  constructor(private readonly memory: { size: number; readInto(offset: number, target: Uint8Array): void }) {}

  touch(offset: number): void {
    const window = offset - (offset % WINDOW);
    if (this.recent.has(window)) return;
    this.recent.add(window);
    if (this.recent.size > 16) this.recent.delete([...this.recent][1]);
  }

  describe(): ViewNode {
    const starts = [...this.recent].sort((a, b) => a - b);
    const rows = starts.flatMap((start) => {
      const bytes = new Uint8Array(Math.min(WINDOW, this.memory.size - start));
      this.memory.readInto(start, bytes);
      return byteRows(bytes, start);
    });
    const whole = starts.length * WINDOW >= this.memory.size;
    return { label: 'Bytes', description: whole ? undefined : 'the start, and what was used last', children: rows };
  }
}
