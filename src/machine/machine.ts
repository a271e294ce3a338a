// One simulated computer, less its CPU and firmware: what devices are built on.
import type { ViewNode } from '../common/view';
import { Bus } from './bus';
import { Clock } from './clock';
import { EventStream, type Problem, type SignalEvent, type SignalKind } from './events';
import { Memory } from './memory';
import type { RegisterBank } from './register-bank';
import { WatchedRam } from './watched-ram';

/** A wire to an interrupt controller. A device calls it with its level whenever that may have changed. */
export type InterruptLine = (asserted: boolean) => void;

/** System registers that a device provides to the CPU, by their Arm names: the generic timer's, a GIC's. */
export interface SystemRegisters {
  read(name: string): bigint | undefined;
  write(name: string, value: bigint): boolean;
}

export class Machine {
  /** Raw RAM, for views and loaders. Model code uses `ram`. */
  readonly memory = new Memory();
  readonly events = new EventStream();
  readonly ram = new WatchedRam(this.memory, this.events);
  readonly clock = new Clock();
  readonly bus = new Bus(this.clock, this.events);
  /** Every register bank, mapped or not. */
  readonly banks: RegisterBank[] = [];
  readonly signalKinds: SignalKind[] = [];
  readonly systemRegisters: SystemRegisters[] = [];
  /** The level of the CPU's IRQ input. */
  irq = false;
  /** The CPU sets this, to end its run when `irq` rises. */
  onIrq: () => void = () => {};
  /** Cache maintenance by address (`DC CVAC`, `DC IVAC`, `DC CIVAC`). A board with non-coherent DMA sets it. */
  maintainCache: (operation: string, address: number, length: number) => void = () => {};
  /** The memory attributes of a range changed. A board with non-coherent DMA sets it. */
  setCacheable: (address: number, length: number, cacheable: boolean) => void = () => {};
  /** Serves HVC and SMC (PSCI), given X0 to X3; undefined if nothing does. */
  secureCall: (args: bigint[]) => bigint | undefined = () => undefined;
  /** Hands typed bytes to the console UART, which sets this. */
  receiveSerial: (bytes: Uint8Array) => void = () => {};

  /**
   * The one hook through which faults are injected. A device asks it at each point where real hardware could fail
   * (`virtio-blk0.error`, `i2c0.nack`, `ufs0.timeout`), and fails there if it answers true.
   */
  injects: (point: string) => boolean = () => false;

  /** Runs `save` once the firmware has finished the update of flash that it is making, or at once if it is making none. */
  afterFlashUpdate: (save: (allOrNothing: boolean) => void) => void = (save) => save(false);

  /** The call stack now, innermost first, for a device's log. */
  callers: () => ViewNode[] = () => [];

  private readonly views = new Map<string, (() => ViewNode[])[]>();
  private readonly closers: (() => void)[] = [];
  private readonly instances = new Map<string, number>();

  /** The next name of a series: `uart0`, `uart1`. */
  nextName(stem: string): string {
    const index = this.instances.get(stem) ?? 0;
    this.instances.set(stem, index + 1);
    return `${stem}${index}`;
  }

  /** Undefined if no device provides it. */
  readSystemRegister(name: string): bigint | undefined {
    for (const provider of this.systemRegisters) {
      const value = provider.read(name);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  /** False if no device provides it. */
  writeSystemRegister(name: string, value: bigint): boolean {
    return this.systemRegisters.some((each) => each.write(name, value));
  }

  setIrq(asserted: boolean): void {
    const rose = asserted && !this.irq;
    this.irq = asserted;
    if (rose) this.onIrq();
  }

  /** Reports a mistake by the firmware, or a gap in the model. The run goes on. */
  report(problem: Problem): void {
    this.events.emit('problem', problem);
  }

  signal(event: SignalEvent): void {
    this.events.emit('signal', event);
  }

  /** Adds root nodes to a view (`rings`, `pci`). `nodes` must have no side effect. */
  addView(view: string, nodes: () => ViewNode[]): void {
    this.views.set(view, [...(this.views.get(view) ?? []), nodes]);
  }

  view(view: string): ViewNode[] {
    return (this.views.get(view) ?? []).flatMap((nodes) => nodes());
  }

  /** For a device that holds a host file. */
  onClose(action: () => void): void {
    this.closers.push(action);
  }

  close(): void {
    for (const action of this.closers.splice(0)) action();
  }
}
