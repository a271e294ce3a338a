// Marvell's Orion SPI controller.
import { ORION_SPI, orionRate } from '../../hardware/spi/orion';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import type { SpiWire } from './wire';

type Bank = RegisterBank<typeof ORION_SPI.registers>;

const { CS_ACTIVE, CS_NUMBER, READY } = ORION_SPI.registers.CONTROL.fields;
const { TWO_BYTES, CPOL, CPHA, TX_LSB, RX_LSB } = ORION_SPI.registers.CONFIG.fields;

function reversed(value: number, bits: number): number {
  let result = 0;
  for (let bit = 0; bit < bits; bit++) result = (result << 1) | ((value >> bit) & 1);
  return result;
}

export function createOrionSpi(machine: Machine, wire: SpiWire, inputHertz: number): Bank {
  /** A word that is still being shifted. It lands in DATA_IN once the wire is free. */
  let arriving: number | undefined;
  const shifting = (): boolean => machine.clock.now < wire.freeAt;
  const arrived = (): boolean => arriving !== undefined && !shifting();
  const settle = (): void => {
    if (!arrived()) return;
    bank.set('DATA_IN', arriving!);
    bank.set('INT_CAUSE', 1);
    arriving = undefined;
  };
  const configure = (config: number): void => {
    wire.hertz = orionRate(inputHertz, config);
    wire.mode = CPOL.get(config) * 2 + CPHA.get(config);
  };
  const complain = (code: string, text: string): void =>
    machine.report({ code, severity: 'warning', message: `${wire.name}.DATA_OUT was written ${text}` });

  function announce(): void {
    const phase = CS_ACTIVE.get(bank.get('CONTROL')) ? 'step' : 'end';
    machine.events.notify('sequence', { device: wire.name, what: 'SPI frame', phase });
  }

  function shift(value: number): void {
    announce();
    const config = bank.get('CONFIG');
    if (wire.hertz === 0) return complain('spi/no-clock', 'while the divider is 0, so nothing is sent');
    if (shifting()) return complain('spi/overrun', 'before the last word had gone, so the new one is lost');
    if (machine.injects(`${wire.name}.timeout`)) return;
    settle();
    const bits = TWO_BYTES.get(config) ? 16 : 8;
    const word = TX_LSB.get(config) ? reversed(value, bits) : value;
    let received = 0;
    for (let low = bits - 8; low >= 0; low -= 8) received |= wire.exchange((word >> low) & 0xff) << low;
    arriving = RX_LSB.get(config) ? reversed(received, bits) : received;
  }

  const bank: Bank = new RegisterBank(machine, wire.name, ORION_SPI, {
    CONTROL: {
      get: (): number => READY.set(bank.get('CONTROL'), !shifting()),
      write(value) {
        announce();
        wire.select(CS_ACTIVE.get(value) ? CS_NUMBER.get(value) : undefined);
      },
    },
    CONFIG: { write: configure },
    DATA_OUT: { write: shift },
    DATA_IN: { get: (): number => (arrived() ? arriving! : bank.get('DATA_IN')) },
    INT_CAUSE: {
      get: (): number => (arrived() ? 1 : bank.get('INT_CAUSE')),
      write(value) {
        settle();
        bank.set('INT_CAUSE', bank.get('INT_CAUSE') & value);
      },
    },
  });
  configure(bank.get('CONFIG'));
  return bank;
}
