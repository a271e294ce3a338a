// Marvell's TWSI controller, as a bus master.
import { isTenBitHeader } from '../../hardware/i2c/parts';
import { TWSI, twsiRate, TwsiStatus as S } from '../../hardware/i2c/twsi';
import type { Alarm } from '../../machine/clock';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import type { I2cWire } from './wire';

const { ACK, IFLG, STOP, START, ENABLE } = TWSI.registers.CONTROL.fields;

export function createTwsi(machine: Machine, wire: I2cWire, inputHertz: number): RegisterBank<typeof TWSI.registers> {
  const { clock } = machine;
  /** The step that is on the wire. */
  let pending: Alarm | undefined;
  /** The first byte of a 10-bit address has been sent. */
  let halfAddressed = false;

  const bank: RegisterBank<typeof TWSI.registers> = new RegisterBank(machine, wire.name, TWSI, {
    DATA: { write: () => wire.active && announce('step') },
    CONTROL: {
      write(value) {
        if (wire.active || START.get(value)) announce('step');
        if (!IFLG.get(value)) clear(IFLG.mask);
        proceed();
      },
    },
    STATUS: { get: (): number => (clock.now < wire.stuckUntil ? S.BUS_ERROR : bank.get('STATUS')) },
    BAUD_RATE: { write: (value) => (wire.hertz = twsiRate(inputHertz, value)) },
    SOFT_RESET: { write: reset },
  });

  function announce(phase: 'step' | 'end'): void {
    machine.events.notify('sequence', { device: wire.name, what: 'I2C transaction', phase });
  }

  function reset(): void {
    announce('end');
    pending?.cancel();
    pending = undefined;
    wire.stop();
    bank.reset();
    wire.hertz = twsiRate(inputHertz, bank.get('BAUD_RATE'));
  }

  function clear(bits: number): void {
    bank.set('CONTROL', bank.get('CONTROL') & ~bits);
  }

  function at(time: number, action: () => void): void {
    pending = clock.after(Math.max(0, time - clock.now), () => {
      pending = undefined;
      action();
      proceed();
    });
  }

  /** Shows the outcome of a step when it ends. */
  function finish(status: number, effect?: () => void): void {
    at(wire.freeAt, () => {
      effect?.();
      bank.set('STATUS', status);
      bank.set('CONTROL', bank.get('CONTROL') | IFLG.mask);
    });
  }

  function send(acked: number, refused: number): void {
    const outcome = wire.send(bank.get('DATA') & 0xff);
    if (outcome === 'lost') announce('end');
    finish(outcome === 'lost' ? S.ARBITRATION_LOST : outcome === 'ack' ? acked : refused);
  }

  function proceed(): void {
    const [control, status] = [bank.get('CONTROL'), bank.get('STATUS')];
    if (pending || IFLG.get(control) || !ENABLE.get(control)) return;
    if (STOP.get(control)) {
      announce('end');
      wire.stop();
      bank.set('STATUS', S.IDLE);
      at(wire.freeAt, () => clear(STOP.mask));
    } else if (START.get(control)) {
      const repeated = wire.active;
      // The controller waits for a stuck bus to come free, which it may never do.
      if (wire.start()) finish(repeated ? S.REPEATED_START : S.START, () => clear(START.mask));
      else if (wire.stuckUntil > clock.now && wire.stuckUntil < Infinity) at(wire.stuckUntil, () => {});
    } else if (!wire.active) {
      bank.set('STATUS', S.IDLE);
    } else if (status === S.START || status === S.REPEATED_START) {
      const read = (bank.get('DATA') & 1) === 1;
      halfAddressed = !read && isTenBitHeader(bank.get('DATA') & 0xff);
      if (read) send(S.READ_ADDRESS_ACK, S.READ_ADDRESS_NACK);
      else send(S.WRITE_ADDRESS_ACK, S.WRITE_ADDRESS_NACK);
    } else if (halfAddressed) {
      halfAddressed = false;
      send(S.SECOND_ADDRESS_ACK, S.SECOND_ADDRESS_NACK);
    } else if (status === S.READ_ADDRESS_ACK || status === S.DATA_RECEIVED_ACK) {
      const ack = ACK.get(control) === 1;
      const byte = wire.receive(ack);
      finish(ack ? S.DATA_RECEIVED_ACK : S.DATA_RECEIVED_NACK, () => bank.set('DATA', byte));
    } else if (status === S.READ_ADDRESS_NACK || status === S.DATA_RECEIVED_NACK) {
      const message = `${wire.name}: IFLG was cleared after a read had ended, with neither START nor STOP set`;
      machine.report({ code: 'i2c/read-after-nack', severity: 'warning', message });
    } else {
      send(S.DATA_SENT_ACK, S.DATA_SENT_NACK);
    }
  }

  reset();
  return bank;
}
