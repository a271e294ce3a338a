// CpuIo2 for Arm, which has no port instructions: port I/O is memory-mapped at an offset.
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { sizeOfWidth } from '../../uefi/protocols/pci-io';
import { CpuIo2 } from '../../uefi/protocols/pci-root-bridge';
import { Status } from '../../uefi/status';
import { PcdPciIoTranslation } from './pcds';
import { bothWays, isAligned, isWidth, memoryPort, spanOf, transfer, type Access } from './transfers';

const PORTS = 0x1_0000;
const MEMORY = 2 ** 48;

function accessTo(dxe: Dxe, end: number, translation: number): Record<'Read' | 'Write', Access> {
  const port = memoryPort(dxe, translation);
  return bothWays((write, width: number, address: bigint, count: number, buffer: number) => {
    if (buffer === 0 || !isWidth(width)) return Status.INVALID_PARAMETER;
    if (end === PORTS && sizeOfWidth(width) === 8) return Status.INVALID_PARAMETER;
    if (!isAligned(address, width) || !isAligned(buffer, width)) return Status.UNSUPPORTED;
    if (Number(address) + Math.max(1, spanOf(width, count)) > end) return Status.UNSUPPORTED;
    return transfer(dxe, port, { write, width, address: Number(address), count, buffer });
  });
}

/** `translationOf` gives the CPU address of port 0. */
export function cpuIo2Driver(translationOf: (dxe: Dxe) => number): ModelDriver {
  return {
    name: 'ArmPciCpuIo2Dxe',
    twins: ['CpuIo2Dxe', 'CpuMmio2Dxe'],
    entry(dxe) {
      dxe.publish(CpuIo2, { Mem: accessTo(dxe, MEMORY, 0), Io: accessTo(dxe, PORTS, translationOf(dxe)) });
    },
  };
}

export const ArmPciCpuIo2Dxe: ModelDriver = {
  ...cpuIo2Driver((dxe) => Number(dxe.pcd(PcdPciIoTranslation))),
  pcds: [PcdPciIoTranslation],
};
