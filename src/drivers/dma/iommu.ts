// The IOMMU protocol over a fixed rule, DmaLib, and the driver that offers the one through the other.
import type { Dxe } from '../../core/dxe';
import { LibraryClass, type LibraryInstance, type ModelDriver } from '../../core/model-driver';
import { pcd } from '../../uefi/pcd';
import { CpuArch } from '../../uefi/protocols/architectural';
import { IoMmu, IOMMU_REVISION } from '../../uefi/protocols/iommu';
import { Status } from '../../uefi/status';
import { DmaMapper } from './mapper';

export const PcdDmaDeviceOffset = pcd('gEmbeddedTokenSpaceGuid.PcdDmaDeviceOffset', 'UINT64', 0);
export const PcdDmaDeviceLimit = pcd('gEmbeddedTokenSpaceGuid.PcdDmaDeviceLimit', 'UINT64', 0xffff_ffff_ffff_ffffn);

export const DmaLib = new LibraryClass<DmaMapper>('DmaLib');

function dmaLib(name: string, coherent: boolean): LibraryInstance<DmaMapper> {
  const create = (dxe: Dxe): DmaMapper => {
    const offset = Number(BigInt.asIntN(64, dxe.pcd(PcdDmaDeviceOffset)));
    return new DmaMapper(dxe, { coherent, offset, reach: Number(dxe.pcd(PcdDmaDeviceLimit)) + 1 });
  };
  return DmaLib.instance(name, create, [PcdDmaDeviceOffset, PcdDmaDeviceLimit]);
}

export const CoherentDmaLib = dmaLib('CoherentDmaLib', true);
export const NonCoherentDmaLib = dmaLib('NonCoherentDmaLib', false);

export function installIoMmu(dxe: Dxe, { Map, Unmap, AllocateBuffer, FreeBuffer }: DmaMapper): void {
  // Every master has the same fixed view of RAM, so there is no access to grant or to revoke.
  const SetAttribute = (): Status => Status.SUCCESS;
  dxe.publish(IoMmu, { Revision: IOMMU_REVISION, SetAttribute, Map, Unmap, AllocateBuffer, FreeBuffer });
}

export const NonCoherentIoMmuDxe: ModelDriver = {
  name: 'NonCoherentIoMmuDxe',
  depex: [CpuArch],
  entry: (dxe) => installIoMmu(dxe, dxe.library(DmaLib)),
};
