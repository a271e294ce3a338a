// Drives one TWSI controller, a transaction at a time. Both master protocols stand on this.
import type { Defer, Dxe, RegisterAccess } from '../../core/dxe';
import { STANDARD_MODE, TEN_BIT_PREFIX } from '../../hardware/i2c/parts';
import { TWSI, twsiRates, TwsiStatus as S, type Divider } from '../../hardware/i2c/twsi';
import { EventType, TimerDelay, TPL_NOTIFY } from '../../uefi/boot-services';
import { I2C_ADDRESSING_10_BIT } from '../../uefi/protocols/i2c';
import { Status } from '../../uefi/status';
import type { Ref } from '../../uefi/types';

const { DATA, CONTROL, STATUS, BAUD_RATE, SOFT_RESET } = TWSI.registers;
const { ACK, IFLG, STOP, START, ENABLE } = CONTROL.fields;

/** How long a chip may hold the clock, in microseconds: SMBus's limit, since I2C sets none. */
const STRETCH_LIMIT = 35_000;
const ATTEMPTS = 3;
/** An asynchronous transaction gets this many bytes further at each tick. */
const BYTES_PER_TICK = 64;

export interface Message {
  readonly read: boolean;
  /** It continues the message before, with no repeated START. */
  readonly joined?: boolean;
  readonly buffer: number;
  readonly length: number;
}

export interface Transaction {
  readonly address: number;
  readonly messages: readonly Message[];
  /** For the whole of it, in microseconds. */
  readonly limit?: number;
  /** The status for running out of time. */
  readonly late: Status;
}

/** Yields after each byte. */
type Steps = Generator<void, Status>;
const LATE = -1;

export function isValidAddress(address: number): boolean {
  return address <= 0x7f || (address >= I2C_ADDRESSING_10_BIT && address <= I2C_ADDRESSING_10_BIT + 0x3ff);
}

export class TwsiPort {
  private readonly registers: RegisterAccess;
  private readonly rates: readonly Divider[];
  private rate: Divider | undefined;
  private timeLeft = Infinity;
  private readonly timer: number;
  private background: { steps: Steps; event: number; status: Ref<Status> | null } | undefined;

  constructor(
    private readonly dxe: Dxe,
    base: number,
    inputHertz: number,
    defer: Defer,
  ) {
    this.registers = dxe.registers(base);
    this.rates = twsiRates(inputHertz);
    this.timer = dxe.createEvent(EventType.EVT_TIMER | EventType.EVT_NOTIFY_SIGNAL, TPL_NOTIFY, () =>
      this.proceed(BYTES_PER_TICK),
    );
    defer(() => {
      this.abort();
      dxe.closeEvent(this.timer);
    });
  }

  get busy(): boolean {
    return this.background !== undefined;
  }

  /** The fastest rate that is not above `hertz`. */
  rateFor(hertz: number): Divider | undefined {
    return this.rates.find((rate) => rate.hertz <= hertz);
  }

  setRate(rate: Divider | undefined): void {
    this.rate = rate;
    if (rate) this.registers.write(BAUD_RATE, rate.value);
  }

  /** Returns whether the bus is then idle. */
  reset(rate = this.rateFor(STANDARD_MODE)): boolean {
    this.registers.write(SOFT_RESET, 0);
    this.setRate(rate);
    this.registers.write(CONTROL, ENABLE.mask);
    return this.registers.read(STATUS) === S.IDLE;
  }

  /** Ends an asynchronous transaction early. */
  abort(): void {
    if (!this.background) return;
    this.reset(this.rate);
    this.complete(Status.ABORTED);
  }

  /** With an event, this returns once the chip has been addressed, and a timer does the rest. */
  submit(transaction: Transaction, event: number, status: Ref<Status> | null): Status {
    const steps = this.attempts(transaction);
    return this.dxe.atTpl(TPL_NOTIFY, () => {
      if (event !== 0) {
        this.background = { steps, event, status };
        this.proceed(1);
        if (this.busy) this.dxe.bs.SetTimer(this.timer, TimerDelay.TimerPeriodic, 0n);
        return Status.SUCCESS;
      }
      let step = steps.next();
      while (!step.done) step = steps.next();
      if (status) status.value = step.value;
      return step.value;
    });
  }

  private proceed(bytes: number): void {
    for (let count = 0; count < bytes && this.background; count++) {
      const step = this.background.steps.next();
      if (step.done) return this.complete(step.value);
    }
  }

  private complete(result: Status): void {
    const { event, status } = this.background!;
    this.background = undefined;
    this.dxe.bs.SetTimer(this.timer, TimerDelay.TimerCancel, 0n);
    if (status) status.value = result;
    this.dxe.bs.SignalEvent(event);
  }

  private *attempts(transaction: Transaction): Steps {
    this.timeLeft = transaction.limit ?? Infinity;
    if (!this.rate) this.reset();
    for (let attempt = 1; ; attempt++) {
      const failure = yield* this.exchange(transaction);
      if (failure === S.ARBITRATION_LOST) {
        this.registers.write(CONTROL, ENABLE.mask);
        if (attempt < ATTEMPTS) continue;
      } else if (failure === LATE || this.step(STOP.mask, 1) === LATE) {
        this.reset(this.rate);
        return transaction.late;
      }
      if (failure === undefined) return Status.SUCCESS;
      const unanswered =
        failure === S.WRITE_ADDRESS_NACK || failure === S.READ_ADDRESS_NACK || failure === S.SECOND_ADDRESS_NACK;
      return unanswered ? Status.NO_RESPONSE : Status.DEVICE_ERROR;
    }
  }

  /** Returns the controller's status at the step that failed, if one did. */
  private *exchange({ address, messages }: Transaction): Generator<void, number | undefined> {
    const { ram } = this.dxe;
    for (const [index, { read, joined, buffer, length }] of messages.entries()) {
      if (!joined) {
        const failure = this.select(address, read, index === 0);
        if (failure !== undefined) return failure;
        yield;
      }
      for (let offset = 0; offset < length; offset++) {
        const more = offset < length - 1 || messages[index + 1]?.joined === true;
        const status = read ? this.step(more ? ACK.mask : 0, 9) : this.send(ram.u8(buffer + offset));
        if (status !== (!read ? S.DATA_SENT_ACK : more ? S.DATA_RECEIVED_ACK : S.DATA_RECEIVED_NACK)) return status;
        if (read) ram.setU8(buffer + offset, this.registers.read(DATA));
        yield;
      }
    }
    return undefined;
  }

  private select(address: number, read: boolean, first: boolean): number | undefined {
    const tenBit = address >= I2C_ADDRESSING_10_BIT;
    const header = tenBit ? TEN_BIT_PREFIX | ((address >> 7) & 6) : address << 1;
    // A 10-bit chip learns its whole address only from a write, so a read that comes first starts with one.
    if (tenBit && read && first) return this.select(address, false, true) ?? this.select(address, true, false);
    let status = this.step(START.mask, 1);
    if (status !== S.START && status !== S.REPEATED_START) return status;
    status = this.send(header | Number(read));
    if (status !== (read ? S.READ_ADDRESS_ACK : S.WRITE_ADDRESS_ACK)) return status;
    if (!tenBit || read) return undefined;
    status = this.send(address & 0xff);
    return status === S.SECOND_ADDRESS_ACK ? undefined : status;
  }

  private send(byte: number): number {
    this.registers.write(DATA, byte);
    return this.step(0, 9);
  }

  /** Lets the controller take a step of so many bits, and returns its status then. */
  private step(control: number, bits: number): number {
    this.registers.write(CONTROL, ENABLE.mask | control);
    const expected = Math.ceil((bits * 1e6) / (this.rate?.hertz ?? STANDARD_MODE));
    for (
      let [waited, pause] = [0, expected];
      waited < expected + STRETCH_LIMIT && this.timeLeft > 0;
      pause = 1 + (waited >> 3)
    ) {
      this.dxe.bs.Stall(pause);
      waited += pause;
      this.timeLeft -= pause;
      const now = this.registers.read(CONTROL);
      if (control === STOP.mask ? !STOP.get(now) : IFLG.get(now)) return this.registers.read(STATUS);
    }
    return LATE;
  }
}
