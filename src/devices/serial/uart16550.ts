// A 16550. It sends at once, so its transmitter is always empty.
import { uart16550, type Stride } from '../../hardware/serial/uart16550';
import type { InterruptLine, Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';

const Cause = { TRANSMITTED: 1, RECEIVED: 2 } as const;

/** It becomes the console, until another UART is built. */
export function createUart16550(machine: Machine, interrupt: InterruptLine, stride: Stride = 4): RegisterBank {
  const map = uart16550(stride);
  const { IER, IIR, FCR, LCR, MCR, LSR } = map.registers;
  const received: number[] = [];
  const divisor = [0, 0];
  let enables = 0;
  let emptied = false;

  const showsDivisor = (): boolean => LCR.fields.DLAB.get(bank.get('LCR')) === 1;
  const cause = (): number => {
    if (IER.fields.RECEIVED.get(enables) && received.length > 0) return Cause.RECEIVED;
    return IER.fields.TRANSMITTED.get(enables) && emptied ? Cause.TRANSMITTED : 0;
  };
  const update = (): void => interrupt(cause() !== 0);

  const name = machine.nextName('uart');
  const bank: RegisterBank<typeof map.registers> = new RegisterBank(machine, name, map, {
    RBR: {
      get: () => (showsDivisor() ? divisor[0] : (received[0] ?? 0)),
      afterRead() {
        if (!showsDivisor()) received.shift();
        update();
      },
    },
    THR: {
      write(value) {
        if (showsDivisor()) return void (divisor[0] = value & 0xff);
        if (MCR.fields.LOOP.get(bank.get('MCR'))) received.push(value & 0xff);
        else machine.events.emit('serial', Uint8Array.of(value));
        emptied = true;
        update();
      },
    },
    IER: {
      get: () => (showsDivisor() ? divisor[1] : enables),
      write(value) {
        if (showsDivisor()) divisor[1] = value & 0xff;
        else [enables, emptied] = [value & 0xf, true];
        update();
      },
    },
    IIR: {
      get: () => IIR.fields.FIFOS.set(cause() << 1 || 1, FCR.fields.FIFO_ENABLE.get(bank.get('FCR')) * 3),
      afterRead() {
        if (cause() === Cause.TRANSMITTED) emptied = false;
        update();
      },
    },
    FCR: {
      write(value) {
        if (FCR.fields.CLEAR_RX.get(value)) received.length = 0;
        update();
      },
    },
    LSR: { get: () => LSR.fields.DATA_READY.set(LSR.fields.THRE.mask | LSR.fields.TEMT.mask, received.length > 0) },
  });

  machine.receiveSerial = (bytes) => {
    for (const byte of bytes) received.push(byte);
    update();
  };
  return bank;
}
