#pragma once
#include "cases.h"

typedef struct PCI_IO PCI_IO;
typedef EFI_STATUS (*ACCESS)(PCI_IO *, int Width, UINT8 Bar, UINT64 Offset, UINTN Count, void *Buffer);
struct PCI_IO {
  void *PollMem, *PollIo;
  ACCESS MemRead, MemWrite, IoRead, IoWrite;
  EFI_STATUS (*PciRead)(PCI_IO *, int Width, UINT32 Offset, UINTN Count, void *Buffer);
  void *PciWrite, *CopyMem;
  EFI_STATUS (*Map)(PCI_IO *, int Operation, void *Host, UINTN *Size, UINT64 *Device, void **Mapping);
  EFI_STATUS (*Unmap)(PCI_IO *, void *Mapping);
  EFI_STATUS (*AllocateBuffer)(PCI_IO *, int Type, int MemoryType, UINTN Pages, void *Host, UINT64 Attributes);
  EFI_STATUS (*FreeBuffer)(PCI_IO *, UINTN Pages, void *Host);
  void *Flush, *GetLocation;
  EFI_STATUS (*Attributes)(PCI_IO *, int Operation, UINT64 Attributes, UINT64 *Result);
};
enum { Uint8, Uint16, Uint32, Uint64 };
enum { BusMasterRead, BusMasterWrite, CommonBuffer };
enum { Enable = 2, Disable, IO = 0x100, MEMORY = 0x200, BUS_MASTER = 0x400 };

static PCI_IO *Pci;

// Takes the function with these ids from its drivers.
static void Claim(UINT32 Ids) {
  static EFI_GUID Guid = { 0x4cf5b200, 0x68b8, 0x4ca5, { 0x9e, 0xec, 0xb2, 0x3e, 0x3f, 0x50, 0x02, 0x9a } };
  EFI_HANDLE Handles[16];
  UINTN Size = sizeof Handles;
  gBS->LocateHandle(ByProtocol, &Guid, NULL, &Size, Handles);
  for (UINT32 At = 0, Found = 0; Found != Ids; At++) {
    gBS->HandleProtocol(Handles[At], &Guid, &Pci);
    Pci->PciRead(Pci, Uint32, 0, 1, &Found);
    if (Found == Ids) gBS->DisconnectController(Handles[At], NULL, NULL);
  }
}

static UINT64 Map(int Operation, void *Host, UINTN Size, void **Mapping) {
  UINT64 Device;
  Pci->Map(Pci, Operation, Host, &Size, &Device, Mapping);
  return Device;
}
