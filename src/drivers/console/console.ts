// The console, on the board's UART.
import type { ModelDriver } from '../../core/model-driver';
import { devicePath, Node, vendorNode } from '../../uefi/device-path';
import { knownGuid } from '../../uefi/guid-names';
import { SimpleTextIn, SimpleTextInputEx, SimpleTextOut } from '../../uefi/protocols/console';
import { DevicePath } from '../../uefi/protocols/driver-model';
import { SerialPortLib } from './serial-port-lib';
import { createTextInput } from './text-input';
import { createTextOutput } from './text-output';

const SERIAL_PORT_LIB_VENDOR = 'd3987d4b-971a-435f-8caf-4967eb627241';

export const ConsoleDxe: ModelDriver = {
  name: 'ConsoleDxe',
  // EDK II's console is four drivers, and is no console until a real BDS has connected them.
  twins: ['BdsDxe'],
  essential: true,
  entry(dxe) {
    const port = dxe.library(SerialPortLib);
    const output = createTextOutput(dxe, port);
    const [input, inputEx] = createTextInput(dxe, port);
    const path = devicePath(
      vendorNode(SERIAL_PORT_LIB_VENDOR),
      Node.Uart.make({ BaudRate: 115200, DataBits: 8, Parity: 1, StopBits: 1 }),
      Node.VendorMessaging.make({ Guid: knownGuid('gEfiVTUTF8Guid') }),
    );
    const handle = dxe.install(
      0,
      [DevicePath, dxe.allocateCopy(path)],
      [SimpleTextOut, output],
      [SimpleTextIn, input],
      [SimpleTextInputEx, inputEx],
    );
    Object.assign(dxe.st, {
      ConsoleInHandle: handle,
      ConIn: input.address,
      ConsoleOutHandle: handle,
      ConOut: output.address,
      StandardErrorHandle: handle,
      StdErr: output.address,
    });
  },
};
