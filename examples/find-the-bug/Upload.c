// Uploads microcode to a device. It has always worked on boards whose DRAM starts low.
#include "Firmware.h"

STATIC UINT8  mMicrocode[256] = { 0x7f, 'u', 'c' };

EFI_STATUS
ModuleMain (VOID)
{
  EFI_PCI_IO_PROTOCOL   *PciIo = OpenEngine ();
  UINTN                 Size   = sizeof mMicrocode;
  EFI_PHYSICAL_ADDRESS  DeviceAddress;
  VOID                  *Mapping;
  EFI_STATUS            Status;

  Status = PciIo->Map (PciIo, EfiPciIoOperationBusMasterRead, mMicrocode, &Size, &DeviceAddress, &Mapping);
  if (EFI_ERROR (Status)) {
    return Status;
  }

  StartEngine (PciIo, (UINTN)mMicrocode, Size);
  WaitForEngine (PciIo);
  return PciIo->Unmap (PciIo, Mapping);
}
