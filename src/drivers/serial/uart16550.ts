// SerialPortLib for a memory-mapped 16550.
import type { LibraryInstance } from '../../core/model-driver';
import { uart16550, type Stride } from '../../hardware/serial/uart16550';
import { pcd } from '../../uefi/pcd';
import { PcdSerialRegisterBase, SerialPortLib } from '../console/serial-port-lib';

export const PcdSerialClockRate = pcd('gEfiMdeModulePkgTokenSpaceGuid.PcdSerialClockRate', 'UINT32', 1_843_200);
export const PcdSerialBaudRate = pcd('gEfiMdeModulePkgTokenSpaceGuid.PcdSerialBaudRate', 'UINT32', 115_200);

export const uart16550SerialPortLib = (stride: Stride): LibraryInstance =>
  SerialPortLib.instance(
    'BaseSerialPortLib16550',
    (dxe) => {
      const { RBR, THR, IER, FCR, LCR, LSR } = uart16550(stride).registers;
      const uart = dxe.registers(Number(dxe.pcd(PcdSerialRegisterBase)));
      const divisor = Math.round(dxe.pcd(PcdSerialClockRate) / (16 * (dxe.pcd(PcdSerialBaudRate) || 1)));
      uart.write(LCR, LCR.fields.DLAB.mask);
      uart.write(THR, divisor & 0xff);
      uart.write(IER, (divisor >> 8) & 0xff);
      uart.write(LCR, LCR.fields.WORD_LENGTH.mask);
      uart.write(FCR, FCR.fields.FIFO_ENABLE.mask);
      return {
        write(bytes) {
          for (const byte of bytes) {
            while (!LSR.fields.THRE.get(uart.read(LSR)));
            uart.write(THR, byte);
          }
        },
        read: () => (LSR.fields.DATA_READY.get(uart.read(LSR)) ? uart.read(RBR) : undefined),
      };
    },
    [PcdSerialRegisterBase, PcdSerialClockRate, PcdSerialBaudRate],
  );
