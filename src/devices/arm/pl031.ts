// A PL031 that counts seconds of virtual time from a fixed date, so that runs repeat.
import { PL031, PL031_ID } from '../../hardware/arm/pl031';
import { SECOND, type Alarm } from '../../machine/clock';
import type { InterruptLine, Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';

const FIRST_SECOND = Date.UTC(2025, 0, 1) / 1000;

export function createPl031(machine: Machine, interrupt: InterruptLine): RegisterBank {
  const { clock } = machine;
  let offset = FIRST_SECOND;
  let alarm: Alarm | undefined;

  const seconds = (): number => (offset + Math.floor(clock.now / SECOND)) >>> 0;
  const masked = (): number => bank.get('RIS') & bank.get('IMSC');
  const setStatus = (status: number): void => {
    bank.set('RIS', status);
    interrupt(masked() !== 0);
  };
  const schedule = (): void => {
    alarm?.cancel();
    const wait = bank.get('MR') - seconds();
    if (wait >= 0) alarm = clock.after(Math.max(0, wait * SECOND - (clock.now % SECOND)), () => setStatus(1));
  };

  const bank: RegisterBank<typeof PL031.registers> = new RegisterBank(machine, machine.nextName('rtc'), PL031, {
    DR: { get: seconds },
    MR: { write: schedule },
    LR: {
      write(value) {
        offset += value - seconds();
        schedule();
      },
    },
    IMSC: { write: () => setStatus(bank.get('RIS')) },
    MIS: { get: masked },
    ICR: { write: (value) => setStatus(bank.get('RIS') & ~value) },
    ID: { get: (index) => PL031_ID[index] },
  });
  return bank;
}
