// QEMU's `virt` machine, at QEMU's addresses.
import { createPl011 } from '../devices/serial/pl011';
import { PcdSerialRegisterBase, Pl011SerialPortLib } from '../drivers/console/serial-port-lib';
import { setPcd } from '../uefi/pcd';
import type { Board, Region } from './board';

const DRAM: Region = { name: 'DRAM', kind: 'ram', base: 0x4000_0000, size: 0x4000_0000 };
const UART: Region = { name: 'PL011 UART', kind: 'device', base: 0x0900_0000, size: 0x1000 };

export const qemuVirt: Board = {
  name: 'qemu-virt',
  summary: "QEMU's virt machine",
  regions: [UART, DRAM],
  addressBits: { memory: 44, io: 16 },
  pcds: [setPcd(PcdSerialRegisterBase, UART.base)],
  libraries: [Pl011SerialPortLib],
  drivers: [],
  build({ machine }) {
    machine.bus.map(UART.base, createPl011(machine));
    return {};
  },
};
