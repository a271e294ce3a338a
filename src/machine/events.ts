// The event stream: everything that breakpoints, checkers and traces can see. Listeners only look, though they may block.
import type { Register } from '../hardware/register-map';
import type { Target } from './bus';
import type { DmaPort } from './dma';

export interface MmioEvent {
  /** As the CPU issued it. */
  readonly address: number;
  readonly size: number;
  readonly write: boolean;
  readonly value: bigint;
  /** What decoded it in the end, behind any bridge or window, and the offset there. */
  readonly target: Target;
  readonly offset: number;
  /** `uart0.DR`, or `uart0+0x1c` where no register is declared. */
  readonly name: string;
  readonly register?: Register<never>;
}

export interface DmaEvent {
  readonly port: DmaPort;
  readonly deviceAddress: number;
  /** Where it lands in RAM. */
  readonly address: number;
  readonly length: number;
  /** The device writes to memory. */
  readonly write: boolean;
}

export interface AccessEvent {
  readonly address: number;
  readonly size: number;
  readonly write: boolean;
}

/** A family of happenings that is a device's own. The breakpoint `KIND`, or `KIND TAG`, stops on it. */
export interface SignalKind {
  /** `i2c`, `scsi`, `kick` */
  readonly kind: string;
  /** One line for the breakpoint picker, with an example. */
  readonly summary: string;
  /** The words that may follow the kind. Several devices may each add theirs. */
  readonly tags?: readonly string[];
  /** What a number after the kind means, if one may follow: `chip address`. */
  readonly number?: string;
}

export interface SignalEvent {
  readonly kind: string;
  /** The words and numbers that select it. */
  readonly tags: readonly (string | number)[];
  /** One line for the stop and the trace. */
  readonly text: string;
  /** What a condition can name. */
  readonly values?: Readonly<Record<string, number | bigint>>;
}

/** A mistake by the firmware, or a gap in the model. */
export interface Problem {
  /** `family/name` */
  readonly code: string;
  readonly severity: 'error' | 'warning';
  readonly message: string;
}

/** A step of an access that takes several, and that nothing else may come between: index then data, START to STOP. */
export interface SequenceEvent {
  /** `i2c0` */
  readonly device: string;
  /** `I2C transaction`, `configuration access` */
  readonly what: string;
  /** `step` starts one, or goes on with the one that is open. */
  readonly phase: 'step' | 'end';
}

/** Higher layers add their own events by declaration merging. */
export interface EventMap {
  /** A write is announced before the device sees it, and a read once it has its value. */
  mmio: MmioEvent;
  /** Announced before the bytes move. */
  dma: DmaEvent;
  signal: SignalEvent;
  problem: Problem;
  /** Sent with `notify`, during the register access that makes the step. */
  sequence: SequenceEvent;
  /** The CPU or a model driver is about to touch watched or shadowed RAM. */
  access: AccessEvent;
  /** A model driver's write to watched RAM has landed. */
  written: AccessEvent;
  /** Bytes that the console UART sent. */
  serial: Uint8Array;
  /** Sent now and then while the machine runs or idles, so that a front end can pause it. */
  poll: undefined;
}

type Listener<T> = (event: T) => void;

export class EventStream {
  /** How many events have been emitted. With the count of retired instructions, this names a moment. */
  count = 0;
  private readonly listeners = new Map<keyof EventMap, Listener<never>[]>();

  /** Returns the function that stops listening. */
  on<K extends keyof EventMap>(type: K, listener: Listener<EventMap[K]>): () => void {
    // The lists are replaced, never edited, so a listener may subscribe or leave during an event.
    this.listeners.set(type, [...(this.listeners.get(type) ?? []), listener]);
    return () =>
      this.listeners.set(
        type,
        this.listeners.get(type)!.filter((each) => each !== listener),
      );
  }

  /** For what happens in every run of the same launch. */
  emit<K extends keyof EventMap>(type: K, event: EventMap[K]): void {
    this.count++;
    this.notify(type, event);
  }

  /** For what happens only because somebody is looking. It is not counted, so looking moves no moment. */
  notify<K extends keyof EventMap>(type: K, event: EventMap[K]): void {
    const listeners = this.listeners.get(type) as Listener<EventMap[K]>[] | undefined;
    if (listeners) for (let index = 0; index < listeners.length; index++) listeners[index](event);
  }
}
