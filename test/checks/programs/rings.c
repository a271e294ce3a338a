// Reads a block from a legacy virtio disk.
#include "pci.h"

enum { QUEUE_PFN = 8, QUEUE_SIZE = 12, QUEUE_NOTIFY = 16, STATUS = 18, NEXT = 1, WRITE = 2 };
typedef struct { UINT64 Address; UINT32 Length; UINT16 Flags, Next; } DESCRIPTOR;

static void Write(int Width, UINT64 Offset, UINT32 Value) {
  Pci->IoWrite(Pci, Width, 0, Offset, 1, &Value); // Loop: rings/loop; OutOfRange: rings/out-of-range; ShortHeader: rings/short-descriptor; PublishedTwice: rings/published-twice; OutOfOrder: rings/init-order; LiveAtExit: exit/dma-active
}

static EFI_STATUS Main(void) {
  UINT8 *Ring;
  UINT16 Size;
  void *Mapping;
  Claim(0x10011af4);
  Pci->Attributes(Pci, Enable, IO | BUS_MASTER, NULL);
  Pci->AllocateBuffer(Pci, AllocateAnyPages, EfiBootServicesData, 9, &Ring, 0);
  gBS->SetMem(Ring, 9 * 4096, 0);
  UINT64 Device = Map(CommonBuffer, Ring, 9 * 4096, &Mapping), Request = Device + 8 * 4096;

  Write(Uint8, STATUS, 0);
  CASE(OutOfOrder) if (gWrong) Write(Uint8, STATUS, 2), Write(Uint8, STATUS, 0);
  Write(Uint8, STATUS, 1), Write(Uint8, STATUS, 3);
  Pci->IoRead(Pci, Uint16, 0, QUEUE_SIZE, 1, &Size);
  Write(Uint32, QUEUE_PFN, Device >> 12);
  Write(Uint8, STATUS, 7);

  DESCRIPTOR *Table = (DESCRIPTOR *)Ring;
  UINT16 *Available = (UINT16 *)(Table + Size);
  Table[0] = (DESCRIPTOR){ Request, 16, NEXT, 1 };
  Table[1] = (DESCRIPTOR){ Request + 512, 512, NEXT | WRITE, 2 };
  Table[2] = (DESCRIPTOR){ Request + 16, 1, WRITE, 0 };
  Available[1] = 1;
  CASE(Loop) if (gWrong) Table[2].Flags |= NEXT, Table[2].Next = 1;
  CASE(OutOfRange) Table[1].Next = BUG(Size, 2);
  CASE(ShortHeader) Table[0].Length = BUG(8, 16);
  CASE(PublishedTwice) Available[1] = BUG(2, 1);
  Write(Uint16, QUEUE_NOTIFY, 0);
  gBS->Stall(1000);

  CASE(LiveAtExit) {
    if (!gWrong) Write(Uint8, STATUS, 0);
    Exit();
  }
  PowerOff();
  return EFI_SUCCESS;
}
