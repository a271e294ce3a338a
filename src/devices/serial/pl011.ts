// A PL011 that is the console. It sends at once, so its transmit FIFO is always empty.
import { PL011, PL011_ID } from '../../hardware/serial/pl011';
import type { InterruptLine, Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';

const { FR, RIS, CR } = PL011.registers;

export function createPl011(machine: Machine, interrupt: InterruptLine = () => {}): RegisterBank {
  const received: number[] = [];
  let sent = false;

  const rawStatus = (): number => RIS.fields.TX.set(RIS.fields.RX.set(0, received.length > 0), sent);
  const maskedStatus = (): number => rawStatus() & bank.get('IMSC');
  const update = (): void => interrupt(maskedStatus() !== 0);

  const bank: RegisterBank<typeof PL011.registers> = new RegisterBank(machine, machine.nextName('uart'), PL011, {
    DR: {
      get: () => received[0] ?? 0,
      afterRead() {
        received.shift();
        update();
      },
      write(value) {
        if (CR.fields.LBE.get(bank.get('CR'))) received.push(value & 0xff);
        else machine.events.emit('serial', Uint8Array.of(value));
        sent = true;
        update();
      },
    },
    FR: { get: () => FR.fields.RXFE.set(FR.fields.TXFE.mask, received.length === 0) },
    IMSC: { write: update },
    RIS: { get: rawStatus },
    MIS: { get: maskedStatus },
    ICR: {
      write(value) {
        if (RIS.fields.TX.get(value)) sent = false;
        update();
      },
    },
    ID: { get: (index) => PL011_ID[index] },
  });

  machine.receiveSerial = (bytes) => {
    for (const byte of bytes) received.push(byte);
    update();
  };
  return bank;
}
