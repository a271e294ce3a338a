// Sends a packet, as a network driver would.
#include "Firmware.h"

STATIC UINT8  mPacket[60] = "A packet";

STATIC EFI_STATUS
Transmit (EFI_PCI_IO_PROTOCOL *PciIo, VOID *Packet, UINTN Size)
{
  EFI_PHYSICAL_ADDRESS  DeviceAddress;
  VOID                  *Mapping;
  EFI_STATUS            Status;

  Status = PciIo->Map (PciIo, EfiPciIoOperationBusMasterRead, Packet, &Size, &DeviceAddress, &Mapping);
  if (EFI_ERROR (Status)) {
    return Status;
  }

  StartEngine (PciIo, DeviceAddress, Size);
  Status = PciIo->Unmap (PciIo, Mapping);
  WaitForEngine (PciIo);
  return Status;
}

EFI_STATUS
ModuleMain (VOID)
{
  return Transmit (OpenEngine (), mPacket, sizeof mPacket);
}
