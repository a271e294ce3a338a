// Drives QEMU's edu device, which copies between RAM and a buffer of its own.
#include "pci.h"

enum { LIVENESS = 4, STATUS = 0x20, SOURCE = 0x80, DESTINATION = 0x88, COUNT = 0x90, COMMAND = 0x98, OWN_BUFFER = 0x40000 };

static UINT32 Read(UINT64 Offset) {
  UINT32 Value;
  Pci->MemRead(Pci, Uint32, 0, Offset, 1, &Value);
  return Value;
}

static void Write(UINT64 Offset, UINT64 Value) {
  Pci->MemWrite(Pci, Offset == COMMAND ? Uint32 : Uint64, 0, Offset, 1, &Value); // NotMapped, AfterUnmap, PastTheMapping: dma/not-mapped; WrongDirection: dma/wrong-direction; NoMastering: dma/bus-master-off; BeyondReach: dma/unreachable
}

static void CopyToRam(UINT64 Device, UINT64 Size) {
  Write(SOURCE, OWN_BUFFER), Write(DESTINATION, Device), Write(COUNT, Size), Write(COMMAND, 3);
  while (Read(COMMAND) & 1) gBS->Stall(1);
}

static EFI_STATUS Main(void) {
  static UINT8 Buffer[256];
  void *Mapping;
  UINT64 Device;
  Claim(0x11e81234);
  Pci->Attributes(Pci, Enable, MEMORY | BUS_MASTER, NULL);

  CASE(NotMapped) CopyToRam(BUG((UINT64)Buffer, Map(BusMasterWrite, Buffer, 64, &Mapping)), 64);
  CASE(PastTheMapping) CopyToRam(Map(BusMasterWrite, Buffer, BUG(63, 64), &Mapping), 64);
  CASE(WrongDirection) CopyToRam(Map(BUG(BusMasterRead, BusMasterWrite), Buffer, 64, &Mapping), 64);
  CASE(BeyondReach) CopyToRam(Map(BusMasterWrite, Buffer, 64, &Mapping) & BUG(0x0fffffff, ~0), 64);
  CASE(AfterUnmap) {
    Device = Map(BusMasterWrite, Buffer, 64, &Mapping);
    if (gWrong) Pci->Unmap(Pci, Mapping);
    CopyToRam(Device, 64);
  }
  CASE(NoMastering) {
    if (gWrong) Pci->Attributes(Pci, Disable, BUS_MASTER, NULL);
    CopyToRam(Map(BusMasterWrite, Buffer, 64, &Mapping), 64);
  }
  CASE(ReadBeforeUnmap) {
    CopyToRam(Map(BusMasterWrite, Buffer, 64, &Mapping), 64);
    if (!gWrong) Pci->Unmap(Pci, Mapping);
    (void)*(volatile UINT8 *)Buffer; // ReadBeforeUnmap: dma/cpu-access, Mapped here
  }
  CASE(WriteAfterMap) {
    Map(BusMasterRead, Buffer, 64, &Mapping);
    (void)*(volatile UINT8 *)Buffer;
    Buffer[BUG(63, 64)] = 1; // WriteAfterMap: dma/cpu-access, Mapped here
  }
  CASE(FreedWhileMapped) {
    void *Host;
    Pci->AllocateBuffer(Pci, AllocateAnyPages, EfiBootServicesData, 1, &Host, 0);
    Map(CommonBuffer, Host, 4096, &Mapping);
    if (!gWrong) Pci->Unmap(Pci, Mapping);
    Pci->FreeBuffer(Pci, 1, Host); // FreedWhileMapped: dma/freed-while-mapped, Mapped here, Allocated here
  }

  CASE(NothingThere) (void)*(volatile UINT32 *)BUG(0x09100000ULL, 0x09000018ULL); // NothingThere: registers/unmapped
  CASE(IllegalWidth) Pci->MemRead(Pci, BUG(Uint8, Uint32), 0, LIVENESS, 1, Buffer); // IllegalWidth: registers/illegal-width
  CASE(EndlessPoll) {
    for (int Tries = 0; !(*(volatile UINT32 *)0x09000018 & 1) && Tries < 20000; Tries += BUG(0, 1)) gBS->Stall(10); // EndlessPoll: registers/endless-poll
  }
  PowerOff();
  return EFI_SUCCESS;
}
