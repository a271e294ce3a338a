// Runs the CPU against the machine: MMIO, virtual time, interrupts, and the hooks at which others take over.
import { hex } from '../../common/numbers';
import { Cpu, DAIF_I, type Exit } from '../../cpu/cpu';
import { SECOND } from '../../machine/clock';
import { MachineFault } from '../../machine/faults';
import type { Machine } from '../../machine/machine';
import { PollDetector } from './poll-detector';
import { RetryDetector } from './retry-detector';
import { SpinDetector } from './spin-detector';

/** How long a loop may wait for a callback, in virtual time, before it counts as dead. */
const PATIENCE = 10 * SECOND;
/** A loop that asks a device or a service may have a time-out that its state does not show. */
const POLL_PATIENCE = 90 * SECOND;
const STEPS_BETWEEN_POLLS = 256;
const LONGEST_POLLING_LOOP = 200_000;
/** Asking takes this long, so that a loop of model code sees time pass too. */
const POLL_TIME = 100;
const STALL = 'stall';
const CACHE_LINE = 64;
const CPU_BREAKPOINT = 0xdbdb;

export interface ExecutorOptions {
  readonly translate?: boolean;
  /** A dead loop is reported and goes on, since a debugger can pause it or change what it waits for. */
  readonly debugging?: boolean;
}

/** The loops of one call into guest code, so that a callback that is called again and again is no loop. */
export class Loops {
  polls: PollDetector | undefined = undefined;
  retries: RetryDetector | undefined = undefined;

  constructor(readonly sp: number) {}
}

export class Executor {
  readonly cpu: Cpu;
  /** Serves the CPU's IRQ input. The CPU architectural protocol sets it. */
  irqHandler: (() => void) | undefined;
  /** `Calls` sets this, to run an interrupt's handler in a frame of its own. */
  asInterrupt: (name: string, handler: () => void) => void = (_name, handler) => handler();
  /** Whether a timer is set that will ring once, which a wait may be meant for. */
  expectsTimer: () => boolean = () => false;
  private readonly pending = new Set<() => void>();
  private readonly observed = new Map<number, number>();
  private readonly spins: SpinDetector;
  private stuck: { since: number; seen: number; sp: number; reported: boolean } | undefined;
  private pause = Infinity;
  private announced = -1;
  /** What guest code has just waited on, by itself or through model code: a register's address, or a stall. */
  private awaited: number | typeof STALL | undefined;
  private skips = false;
  private lastKeyPoll = 0;
  private lost = 0;
  private inCpu = false;
  private untilPoll = STEPS_BETWEEN_POLLS;

  constructor(
    private readonly machine: Machine,
    private readonly options: ExecutorOptions,
  ) {
    const { bus, events, clock } = machine;
    // Whatever may skip time ends the CPU's run, so that alarms ring at the same instruction however the run is cut up.
    const timed = <T>(result: T): T => {
      cpu.requestExit();
      return result;
    };
    const cpu: Cpu = new Cpu(
      machine.memory,
      {
        load: (address, size) => timed(this.readBus(address, size)),
        store: (address, size, value) => timed(bus.write(address, size, value)),
        touched: (address, size, write) => events.notify('access', { address, size, write }),
        readSystemRegister: (name) => timed(machine.readSystemRegister(name)),
        writeSystemRegister: (name, value) => timed(machine.writeSystemRegister(name, value)),
        cacheOperation: (name, address) =>
          machine.maintainCache(`DC ${name}`, address - (address % CACHE_LINE), CACHE_LINE),
      },
      { translate: options.translate },
    );
    this.cpu = cpu;
    this.spins = new SpinDetector(cpu, () => events.count);
    clock.instructions = () => cpu.retired;
    clock.onEarlierAlarm = machine.onIrq = () => cpu.requestExit();
  }

  /** The CPU is in the middle of an instruction, so no guest code can be called. */
  get busy(): boolean {
    return this.inCpu;
  }

  get interruptsEnabled(): boolean {
    return (this.cpu.daif & DAIF_I) === 0;
  }

  set interruptsEnabled(enabled: boolean) {
    this.cpu.daif = enabled ? this.cpu.daif & ~DAIF_I : this.cpu.daif | DAIF_I;
  }

  // For debuggers. Neither changes what the guest does.

  /** Sends an `instruction` event each time before the instruction at `address`, until the returned function is called. */
  observe(address: number): () => void {
    const { observed, cpu } = this;
    observed.set(address, (observed.get(address) ?? 0) + 1);
    cpu.addHook(address);
    return () => {
      if (observed.get(address) === 1) observed.delete(address);
      else observed.set(address, observed.get(address)! - 1);
      cpu.removeHook(address);
    };
  }

  /** Once this many instructions have retired, each further one is preceded by an `instruction` event. */
  get pauseAt(): number {
    return this.pause;
  }

  set pauseAt(retired: number) {
    this.pause = retired;
    this.cpu.requestExit();
  }

  // For the core

  /** Guest code has been told EFI_NOT_READY. If it only goes on asking, time skips to the next alarm. */
  refused(loops: Loops): void {
    if ((loops.retries ??= new RetryDetector(this.cpu, this.machine, loops.sp)).visit()) this.skips = true;
  }

  /** The guest has asked for a key, which may come however long it has waited. */
  expectKey(): void {
    this.lastKeyPoll = this.machine.clock.now;
  }

  /** Runs guest code until it reaches a hooked address, which it returns. */
  runToHook(loops: Loops): number {
    const { cpu, spins } = this;
    const { clock } = this.machine;
    for (;;) {
      if (clock.next <= clock.now) clock.advance(0);
      if (this.awaited !== undefined) this.afterWait((loops.polls ??= new PollDetector(cpu, this.machine)));
      if (this.skips) {
        this.skips = false;
        this.idle();
      }
      this.takeInterrupts();
      // At a hook, the event waits until a call that starts or ends there has been seen.
      if (cpu.retired >= this.pause && !cpu.isHooked(cpu.pc)) this.announce();
      const until = Math.min(spins.due, Math.max(this.pause, cpu.retired + 1));
      const outer = this.inCpu;
      this.inCpu = true;
      let exit: Exit;
      try {
        exit = cpu.run(Math.min(clock.next - clock.now, until - cpu.retired));
      } finally {
        this.inCpu = outer;
      }
      if (exit === 'hook') return cpu.pc;
      if (exit !== 'budget' && exit !== 'requested' && exit !== 'unmasked') this.serve(exit);
      if (cpu.retired >= spins.due) {
        if (spins.sample()) this.spinning();
        this.machine.events.notify('poll', undefined);
      }
    }
  }

  /** Goes on from a hook with the instruction there. */
  passHook(): void {
    const { cpu } = this;
    const { pc } = cpu;
    if (cpu.retired >= this.pause || this.observed.has(pc)) this.announce();
    if (cpu.pc === pc) cpu.skipHookOnce();
  }

  /** An access by model code. An interrupt may follow it, as it may any instruction. */
  load(address: number, size: number): bigint {
    const { machine } = this;
    const value = machine.memory.isRam(address, size) ? this.loadRam(address, size) : this.readBus(address, size);
    this.step();
    return value;
  }

  store(address: number, size: number, value: bigint): void {
    const { machine } = this;
    if (machine.memory.isRam(address, size)) {
      const bytes = new Uint8Array(BigUint64Array.of(value).buffer, 0, size);
      machine.ram.write(address, bytes);
    } else {
      machine.bus.write(address, size, value);
    }
    this.step();
  }

  /** A timer that is private to the CPU, and interrupts it every `period` nanoseconds. Returns the function that stops it. */
  startTimer(period: number, handler: () => void): () => void {
    const { clock } = this.machine;
    const ring = (): void => {
      alarm = clock.after(period, ring);
      this.pending.add(handler);
      this.cpu.requestExit();
    };
    let alarm = clock.after(period, ring);
    return () => {
      alarm.cancel();
      this.pending.delete(handler);
    };
  }

  /** What a change to the translation tables would do. */
  setCacheable(address: number, length: number, cacheable: boolean): void {
    this.machine.setCacheable(address, length, cacheable);
  }

  /** The caller asked about `subject` and learnt nothing new. If it keeps asking, time skips ahead. */
  poll(subject: number): void {
    this.machine.clock.polled(subject, LONGEST_POLLING_LOOP);
    this.delay(POLL_TIME);
  }

  /** A point in model code at which an interrupt can be taken, and a debugger can pause. */
  step(): void {
    this.takeInterrupts();
    if (--this.untilPoll > 0) return;
    this.untilPoll = STEPS_BETWEEN_POLLS;
    this.machine.events.notify('poll', undefined);
  }

  /** Lets that many nanoseconds pass, with interrupts taken on time. */
  delay(duration: number): void {
    const { clock } = this.machine;
    const end = clock.now + duration;
    do {
      clock.advance(Math.max(0, Math.min(end, clock.next) - clock.now));
      this.step();
    } while (clock.now < end);
  }

  /** Makes the access that is under way take that long, so that interrupts come before the next. */
  loseTime(duration: number): void {
    this.lost = duration;
  }

  /** A delay that the firmware asked for. */
  stall(duration: number): void {
    this.machine.bus.paced();
    this.delay(duration);
    this.awaited ??= STALL;
  }

  /** Skips to the next alarm. False if there is none, so that nothing can ever happen. */
  idle(): boolean {
    const { clock } = this.machine;
    if (clock.next === Infinity) return false;
    this.delay(Math.max(0, clock.next - clock.now));
    return true;
  }

  private announce(): void {
    if (this.announced === this.cpu.retired) return;
    this.announced = this.cpu.retired;
    this.machine.events.notify('instruction', undefined);
  }

  private takeInterrupts(): void {
    const { pending, machine, lost } = this;
    if (lost > 0 && !this.inCpu) {
      this.lost = 0;
      this.delay(lost);
    }
    while ((pending.size > 0 || (machine.irq && this.irqHandler)) && this.interruptsEnabled && !this.inCpu) {
      const timer = pending.values().next().value;
      if (timer) pending.delete(timer);
      this.interruptsEnabled = false;
      const { awaited } = this;
      this.awaited = undefined;
      this.asInterrupt(timer ? 'Timer interrupt' : 'IRQ', timer ?? this.irqHandler!);
      this.awaited = awaited;
      this.interruptsEnabled = true;
      machine.events.notify('poll', undefined);
    }
  }

  private readBus(address: number, size: number): bigint {
    this.awaited = address;
    return this.machine.bus.read(address, size);
  }

  private afterWait(polls: PollDetector): void {
    const { awaited, machine } = this;
    this.awaited = undefined;
    const loop = polls.visit(typeof awaited === 'number' ? awaited : undefined);
    if (!loop || loop.reported) return;
    if (this.expectsTimer() && this.interruptsEnabled) loop.since = machine.clock.now;
    if (machine.clock.now - Math.max(loop.since, this.lastKeyPoll) < POLL_PATIENCE && this.idle()) return;
    const location = loop.register === undefined ? undefined : machine.bus.locate(loop.register);
    const register =
      location &&
      `${location.target.name}.${location.target.registerAt?.(location.offset, false)?.name ?? hex(location.offset)}`;
    loop.reported = true;
    this.giveUp(
      'registers/endless-poll',
      `This loop polls ${register ?? 'memory'} with no time-out, and what it reads will never change`,
    );
  }

  private giveUp(code: string, message: string): void {
    if (!this.options.debugging) throw new MachineFault(code, message);
    this.machine.report({ code, severity: 'error', message });
  }

  private loadRam(address: number, size: number): bigint {
    return this.machine.ram.read(address, size).reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  }

  private serve(exit: Exit): void {
    const { cpu, machine } = this;
    if (exit === 'wait') {
      if (!machine.irq && this.pending.size === 0) this.spinning();
    } else if (exit === 'hvc' || exit === 'smc') {
      const result = machine.secureCall([cpu.x(0), cpu.x(1), cpu.x(2), cpu.x(3)]);
      if (result === undefined) {
        const message = `${exit.toUpperCase()} function ${hex(cpu.x(0))} is not modelled, and returns NOT_SUPPORTED`;
        machine.report({ code: 'cpu/unmodelled-call', severity: 'warning', message });
      }
      cpu.setX(0, BigInt.asUintN(64, result ?? -1n));
    } else {
      if (exit === 'svc') cpu.pc -= 4;
      const what =
        cpu.exitImmediate === CPU_BREAKPOINT ? 'CpuBreakpoint ()' : `${exit.toUpperCase()} #${hex(cpu.exitImmediate)}`;
      throw new MachineFault('cpu/breakpoint', `${what} was executed`);
    }
  }

  /** The guest can get no further until an interrupt comes, so time skips to the next one. */
  private spinning(): void {
    const { cpu, machine } = this;
    const { clock } = machine;
    const same = this.stuck?.sp === cpu.sp && cpu.retired - this.stuck.seen < 1000;
    const stuck = same ? this.stuck! : { since: clock.now, seen: 0, sp: cpu.sp, reported: false };
    if (this.expectsTimer() && this.interruptsEnabled) stuck.since = clock.now;
    const alive = clock.now - stuck.since < PATIENCE && this.idle();
    this.stuck = stuck;
    stuck.seen = cpu.retired;
    if (alive) return this.spins.hurry();
    if (stuck.reported) return;
    this.giveUp('firmware/dead-loop', 'This loop changes nothing, and nothing can end it');
    stuck.reported = true;
    stuck.seen = Infinity;
  }
}
