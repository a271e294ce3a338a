// Submits a request. The launch makes PciIo.Map fail, as it may when bounce buffers run out.
#include "Firmware.h"

#define REQUEST_SIZE  64

STATIC EFI_STATUS
Submit (EFI_PCI_IO_PROTOCOL *PciIo, UINT8 Opcode)
{
  UINTN                 Size = REQUEST_SIZE;
  UINT8                 *Request;
  EFI_PHYSICAL_ADDRESS  DeviceAddress;
  VOID                  *Mapping;
  EFI_STATUS            Status;

  Status = gBS->AllocatePool (EfiBootServicesData, Size, (VOID **)&Request);
  if (EFI_ERROR (Status)) {
    return Status;
  }

  Request[0] = Opcode;
  Status     = PciIo->Map (PciIo, EfiPciIoOperationBusMasterRead, Request, &Size, &DeviceAddress, &Mapping);
  if (EFI_ERROR (Status)) {
    return Status;
  }

  StartEngine (PciIo, DeviceAddress, Size);
  WaitForEngine (PciIo);
  Status = PciIo->Unmap (PciIo, Mapping);
  gBS->FreePool (Request);
  return Status;
}

EFI_STATUS
ModuleMain (VOID)
{
  EFI_PCI_IO_PROTOCOL  *PciIo = OpenEngine ();

  // A request that fails is tried once more.
  return EFI_ERROR (Submit (PciIo, 1)) ? Submit (PciIo, 1) : EFI_SUCCESS;
}
