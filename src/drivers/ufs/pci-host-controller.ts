// UfsPciHcDxe: access to a UFS host controller that is a PCI function.
import { BarBits } from '../../hardware/pci/config';
import { UFS_CLASS } from '../../hardware/ufs/hci';
import { PciAttribute, PciIo } from '../../uefi/protocols/pci-io';
import { UfsHcOperation, UfsHostController } from '../../uefi/protocols/ufs';
import { Status } from '../../uefi/status';
import { enablePci, pciHeader } from '../bus-master';
import { controllerDriver, owned, role } from '../controller-driver';

export const UfsPciHcDxe = controllerDriver(
  { name: 'UfsPciHcDxe', title: 'UFS PCI Host Controller Driver' },
  role({
    consumes: PciIo,
    supports(_dxe, pci) {
      const header = pciHeader(pci);
      return header('CLASS') === UFS_CLASS.CLASS && header('SUBCLASS') === UFS_CLASS.SUBCLASS;
    },
    start({ dxe, parent: pci, defer }) {
      const master = enablePci(pci, PciAttribute.MEMORY, true, defer);
      const controller = owned(dxe, defer, UfsHostController, {
        GetUfsHcMmioBar(base) {
          if (!base) return Status.INVALID_PARAMETER;
          const header = pciHeader(pci);
          const bar = header('BAR', 0);
          base.value = bar - (bar & BarBits.MEMORY_FLAGS) + (bar & BarBits.MEMORY_64 ? header('BAR', 1) * 2 ** 32 : 0);
          return Status.SUCCESS;
        },
        AllocateBuffer: (type, memoryType, pages, host, attributes) =>
          pci.AllocateBuffer(type, memoryType, pages, host, attributes),
        FreeBuffer: (pages, host) => pci.FreeBuffer(pages, host),
        Map: (operation, ...rest) =>
          operation > UfsHcOperation.EdkiiUfsHcOperationBusMasterCommonBuffer
            ? Status.INVALID_PARAMETER
            : master.map(operation, ...rest),
        Unmap: (mapping) => master.unmap(mapping),
        Flush: () => pci.Flush(),
        Read: (width, offset, count, buffer) => pci.Mem.Read(width, 0, offset, count, buffer),
        Write: (width, offset, count, buffer) => pci.Mem.Write(width, 0, offset, count, buffer),
      });
      return [[UfsHostController, controller]];
    },
  }),
);
