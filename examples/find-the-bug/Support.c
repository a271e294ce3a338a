// The entry point, and the DMA engine's registers. There is no bug in this file.
#include "Firmware.h"

#define ENGINE_SOURCE   0x80
#define ENGINE_COMMAND  0x98
#define ENGINE_BUFFER   0x40000
#define ENGINE_RUN      1

EFI_BOOT_SERVICES  *gBS;

STATIC EFI_GUID  mPciIoGuid = { 0x4cf5b200, 0x68b8, 0x4ca5, { 0x9e, 0xec, 0xb2, 0x3e, 0x3f, 0x50, 0x02, 0x9a } };

EFI_PCI_IO_PROTOCOL *
OpenEngine (VOID)
{
  EFI_PCI_IO_PROTOCOL  *PciIo;

  gBS->LocateProtocol (&mPciIoGuid, NULL, (VOID **)&PciIo);
  PciIo->Attributes (PciIo, EfiPciIoAttributeOperationEnable, EFI_PCI_IO_ATTRIBUTE_MEMORY | EFI_PCI_IO_ATTRIBUTE_BUS_MASTER, NULL);
  return PciIo;
}

VOID
StartEngine (EFI_PCI_IO_PROTOCOL *PciIo, EFI_PHYSICAL_ADDRESS DeviceAddress, UINTN Size)
{
  UINT64  Registers[] = { DeviceAddress, ENGINE_BUFFER, Size, ENGINE_RUN };

  PciIo->Mem.Write (PciIo, EfiPciIoWidthUint64, 0, ENGINE_SOURCE, 4, Registers);
}

VOID
WaitForEngine (EFI_PCI_IO_PROTOCOL *PciIo)
{
  UINT64  Command;

  do {
    gBS->Stall (10);
    PciIo->Mem.Read (PciIo, EfiPciIoWidthUint64, 0, ENGINE_COMMAND, 1, &Command);
  } while (Command & ENGINE_RUN);
}

EFI_STATUS
_ModuleEntryPoint (EFI_HANDLE ImageHandle, EFI_SYSTEM_TABLE *SystemTable)
{
  gBS = SystemTable->BootServices;
  return ModuleMain ();
}
