// The porting guide's reset library: ResetSystem clears bits in a register. Today's platforms use PSCI, and set neither PCD.
import type { ModelDriver } from '../../core/model-driver';
import { TableHeader } from '../../uefi/boot-services';
import { ResetArch } from '../../uefi/protocols/architectural';
import { ResetType, RuntimeServices } from '../../uefi/runtime-services';
import { pcdsOf, RESET_PCDS } from './pcds';

export const MarvellResetDxe: ModelDriver = {
  name: 'MarvellResetDxe',
  essential: true,
  depex: [ResetArch],
  pcds: pcdsOf(RESET_PCDS),
  entry(dxe) {
    const [address, mask] = [Number(dxe.pcd(RESET_PCDS.address)), dxe.pcd(RESET_PCDS.mask)];
    if (address === 0) return;
    const { ResetSystem } = RuntimeServices.members;
    const { offset } = RuntimeServices.methods.find(({ path }) => path === 'ResetSystem')!;
    const previous = dxe.caller(ResetSystem, dxe.ram.pointer(dxe.rt.address + offset));
    dxe.fill(RuntimeServices, dxe.rt.address, {
      ResetSystem(type, ...rest) {
        if (type !== ResetType.EfiResetShutdown) {
          dxe.mmioWrite(address, 4, (dxe.mmioRead(address, 4) & ~mask) >>> 0);
          const message = 'Clearing PcdResetRegMask in the register at PcdResetRegAddress did not reset the SoC';
          dxe.report({ code: 'pcd/reset-failed', severity: 'error', message });
        }
        previous(type, ...rest);
      },
    });
    const table = dxe.rt.address;
    dxe.rt.Hdr.CRC32 = 0;
    dxe.bs.CalculateCrc32(table, dxe.rt.Hdr.HeaderSize, table + TableHeader.offsets.CRC32);
  },
};
