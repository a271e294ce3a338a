// SerialPortLib, and its instance for the PL011.
import { LibraryClass } from '../../core/model-driver';
import { PL011 } from '../../hardware/serial/pl011';
import { pcd } from '../../uefi/pcd';

export interface SerialPort {
  write(bytes: Uint8Array): void;
  /** The next byte that has arrived, if any. */
  read(): number | undefined;
}

export const SerialPortLib = new LibraryClass<SerialPort>('SerialPortLib');

export const PcdSerialRegisterBase = pcd('gEfiMdeModulePkgTokenSpaceGuid.PcdSerialRegisterBase', 'UINT64', 0x3f8);

export const Pl011SerialPortLib = SerialPortLib.instance(
  'PL011SerialPortLib',
  (dxe) => {
    const { DR, FR, CR, LCR_H } = PL011.registers;
    const uart = dxe.registers(Number(dxe.pcd(PcdSerialRegisterBase)));
    uart.write(LCR_H, LCR_H.fields.WLEN.set(LCR_H.fields.FEN.mask, 3));
    uart.write(CR, CR.fields.UARTEN.mask | CR.fields.TXE.mask | CR.fields.RXE.mask);
    return {
      write(bytes) {
        for (const byte of bytes) {
          while (FR.fields.TXFF.get(uart.read(FR)));
          uart.write(DR, byte);
        }
      },
      read: () => (FR.fields.RXFE.get(uart.read(FR)) ? undefined : DR.fields.DATA.get(uart.read(DR))),
    };
  },
  [PcdSerialRegisterBase],
);
