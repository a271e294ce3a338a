// What the core adds to the event stream.
import type { Guid } from '../uefi/guid';
import type { Call } from './calls/call';
import type { Image } from './images/image';
import type { PoolBlock } from './memory/pool';

export interface PagesEvent {
  readonly address: number;
  readonly pages: number;
  readonly type: number;
  /** The pool took or gave back these pages for its own blocks. */
  readonly forPool: boolean;
}

export interface InterfaceEvent {
  readonly handle: number;
  readonly guid: Guid;
  readonly address: number;
}

declare module '../machine/events' {
  interface EventMap {
    /** The call is the top frame, and its callee has not yet run. */
    call: Call;
    /** The call is still the top frame, and has its result. */
    return: Call;
    /** A call will never return, because of `gBS.Exit` or a LongJump. It has left the stack. */
    abandon: Call;
    /** The guest instruction at the CPU's `pc` is about to run. See `Executor.observe` and `Executor.pauseAt`. */
    instruction: undefined;
    /** The image is in memory, and has not been started. */
    load: Image;
    /** The image is about to be freed. */
    unload: Image;
    /** A model driver's line for the Debug Console. */
    debug: { image: Image; text: string };
    poolAllocated: PoolBlock;
    poolFreed: PoolBlock;
    pagesAllocated: PagesEvent;
    pagesFreed: PagesEvent;
    installed: InterfaceEvent;
    uninstalled: InterfaceEvent;
    /** WaitForEvent is about to idle until a key comes, or with `timed` until a timer rings. */
    awaitingKey: { timed: boolean };
  }
}
