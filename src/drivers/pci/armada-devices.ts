// The drivers that register an Armada's non-discoverable controllers, from each generation of its PCDs.
import { parseInteger } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { pcd, pcdText, type Pcd } from '../../uefi/pcd';
import { NON_DISCOVERABLE_TYPES } from '../../uefi/protocols/non-discoverable';
import { Status, StatusError } from '../../uefi/status';
import { struct } from '../../uefi/struct';
import { BOOLEAN, UINT64 } from '../../uefi/types';
import { DmaLib } from '../dma/iommu';
import { ENABLE_PCDS } from '../marvell/pcds';
import { registerController, type Controller } from './non-discoverable';

export type SocControllers = Record<keyof typeof ENABLE_PCDS, readonly { base: number; size: number }[]>;

/** The HOB in which the board lists the masters that `--device` added: an array of these. */
export const ADDED_MASTERS_HOB = '6f1d3c52-8b0e-4a57-9c41-d2e7a90b35f8';
export const AddedMaster = struct('BRINGUP_ADDED_MASTER', { Base: UINT64, Size: UINT64, Coherent: BOOLEAN });

function addedMasters(dxe: Dxe): Controller[] {
  const hob = dxe.guidHob(ADDED_MASTERS_HOB) ?? { address: 0, size: 0 };
  return Array.from({ length: hob.size / AddedMaster.size }, (_, index) => {
    const { Base, Size, Coherent } = AddedMaster.read(dxe.ram, hob.address + index * AddedMaster.size);
    return { type: 'amba', base: Number(Base), size: Number(Size), coherent: Coherent };
  });
}

export function nonDiscoverableDriver(controllers: SocControllers): ModelDriver {
  return {
    name: 'NonDiscoverableDxe',
    pcds: Object.values(ENABLE_PCDS),
    entry(dxe) {
      for (const master of addedMasters(dxe)) registerController(dxe, master);
      for (const type of ['xhci', 'ahci', 'sdhci'] as const) {
        const enabled = dxe.pcd(ENABLE_PCDS[type]);
        for (const { base, size } of controllers[type].filter((_, index) => enabled[index]))
          registerController(dxe, { type, base, size, coherent: true });
      }
    },
  };
}

const PcdPciEDevCount = pcd('gMarvellTokenSpaceGuid.PcdPciEDevCount', 'UINT32', 0);
/** Each is a string with a number for each device, between semicolons. ClassCode1 is the programming interface. */
const LIST_PCDS = ['BaseAddress', 'RegSize', 'ClassCode1', 'ClassCode2', 'ClassCode3'].map((name) =>
  pcd(`gMarvellTokenSpaceGuid.PcdPciEDev${name}`, 'VOID*', [0]),
);

function readList(dxe: Dxe, declared: Pcd<'VOID*'>, count: number): number[] {
  const text = pcdText(dxe.pcd(declared));
  const values = text.split(';', count).map((part) => parseInteger(part.trim()));
  if (values.length === count && !values.includes(undefined)) return values.map(Number);
  const message = `${declared.name} is L"${text}", and must hold ${count} numbers between semicolons`;
  dxe.report({ code: 'pci/bad-emulation-pcd', severity: 'error', message });
  throw new StatusError(Status.INVALID_PARAMETER);
}

/** The first form. All its devices are coherent or none is, as the platform's DmaLib decides. */
export const PciEmulation: ModelDriver = {
  name: 'PciEmulation',
  pcds: [PcdPciEDevCount, ...LIST_PCDS],
  entry(dxe) {
    const count = dxe.pcd(PcdPciEDevCount);
    if (count === 0) return;
    const [bases, sizes, ...classBytes] = LIST_PCDS.map((declared) => readList(dxe, declared, count));
    const { coherent } = dxe.library(DmaLib).policy;
    bases.forEach((base, index) => {
      const classCode = classBytes.reduceRight((sum, bytes) => sum * 0x100 + bytes[index], 0);
      const known = Object.entries(NON_DISCOVERABLE_TYPES).find(([, each]) => each.classCode === classCode);
      registerController(dxe, {
        type: (known?.[0] ?? 'amba') as Controller['type'],
        base,
        size: sizes[index],
        coherent,
      });
    });
  },
};
