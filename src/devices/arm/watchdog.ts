// A generic watchdog. The first time that it runs out it interrupts, and the second time it resets the board.
import { WATCHDOG_CONTROL, WATCHDOG_REFRESH } from '../../hardware/arm/watchdog';
import type { Alarm } from '../../machine/clock';
import { PowerOff } from '../../machine/faults';
import type { InterruptLine, Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import { Counter } from './generic-timer';

const { ENABLE, WS0 } = WATCHDOG_CONTROL.registers.WCS.fields;

export function createWatchdog(
  machine: Machine,
  frequency: number,
  interrupt: InterruptLine,
): [control: RegisterBank, refresh: RegisterBank] {
  const counter = new Counter(machine.clock, BigInt(frequency));
  let alarm: Alarm | undefined;

  const wide = (name: 'WOR' | 'WCV'): bigint => (BigInt(bank.get(name, 1)) << 32n) | BigInt(bank.get(name, 0));
  const schedule = (): void => {
    alarm?.cancel();
    alarm = ENABLE.get(bank.get('WCS')) ? counter.at(wide('WCV') + 1n, runOut) : undefined;
  };
  const restart = (signalled: boolean): void => {
    const compare = counter.value + BigInt.asUintN(48, wide('WOR'));
    [compare, compare >> 32n].forEach((half, index) => bank.set('WCV', Number(half & 0xffff_ffffn), index));
    bank.set('WCS', WS0.set(bank.get('WCS'), signalled));
    interrupt(signalled);
    schedule();
  };
  function runOut(): void {
    if (WS0.get(bank.get('WCS'))) throw new PowerOff('The watchdog reset the board');
    machine.report({ code: 'firmware/watchdog', severity: 'error', message: 'The generic watchdog ran out' });
    restart(true);
  }

  const refresh = { write: () => restart(false) };
  const bank: RegisterBank<typeof WATCHDOG_CONTROL.registers> = new RegisterBank(
    machine,
    'watchdog',
    WATCHDOG_CONTROL,
    {
      WCS: refresh,
      WOR: refresh,
      // It takes the new value with its high half, so that a low half alone does not set it off.
      WCV: { write: (_value, half) => half === 1 && schedule() },
    },
  );
  return [bank, new RegisterBank(machine, 'watchdog-refresh', WATCHDOG_REFRESH, { WRR: refresh })];
}
