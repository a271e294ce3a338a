// The call stack as view nodes, for the logs that keep one with each entry.
import type { ViewNode } from '../../common/view';
import { describeStack } from '../findings';
import type { Session } from '../session';

/** Most entries are never looked at, so symbols are consulted only when a node is read. */
export function callersOf({ core, symbols, shell }: Session): ViewNode[] {
  return core.stack().map((frame, index) => {
    const command = frame.call && shell.lineOf(frame.call);
    return {
      id: String(index),
      description: frame.image?.name,
      breakpoint: frame.call?.signature?.owner && frame.call.name,
      get label() {
        return describeStack([frame], symbols).at(-1)!.function ?? frame.name;
      },
      get source() {
        const { file, line } = command ?? describeStack([frame], symbols).at(-1)!;
        return file && line ? { file, line } : undefined;
      },
    };
  });
}
