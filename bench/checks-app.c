// Three kinds of work that cost the checkers most. The application's argument chooses one.
#include "block-io.h"

// Nearly every instruction touches a small pool block, between two red zones.
static UINT64 Compute(void) {
  volatile UINT32 *Table;
  UINT64 Sum = 1;
  gBS->AllocatePool(EfiLoaderData, 1024, &Table);
  for (UINT32 At = 0; At < 256; At++) Table[At] = At * 2654435761u;
  for (UINT32 Round = 0; Round < 60000000; Round++) Sum += Table[Round & 255] += Table[Sum & 255];
  gBS->FreePool((void *)Table);
  return Sum;
}

__attribute__((noinline)) static void Replace(UINT8 **Slot, UINTN Size) {
  if (*Slot) gBS->FreePool(*Slot);
  *Slot = NULL;
  if (Size) gBS->AllocatePool(EfiLoaderData, Size, Slot), (*Slot)[Size - 1] = Size;
}

// Nothing but AllocatePool and FreePool, with a thousand blocks live.
static UINT64 Allocate(void) {
  static UINT8 *Live[1024];
  UINT64 Random = 1;
  for (UINT32 Round = 0; Round < 200000; Round++) {
    Random = Random * 6364136223846793005ULL + 1;
    Replace(&Live[Random >> 54], 1 + (Random >> 32) % 500);
  }
  for (UINT32 At = 0; At < 1024; At++) Replace(&Live[At], 0);
  return Random;
}

static UINT64 Read(UINTN Size, UINTN Requests) {
  BLOCK_IO *Disk;
  UINT64 *Buffer, Sum = 0;
  gBS->LocateProtocol(&BlockIoGuid, NULL, &Disk);
  gBS->AllocatePool(EfiLoaderData, Size, &Buffer);
  for (UINTN Request = 0; Request < Requests; Request++) {
    UINT64 Lba = Request * (Size / 512) % (Disk->Media->LastBlock + 1);
    if (EFI_ERROR(Disk->ReadBlocks(Disk, Disk->Media->MediaId, Lba, Size, Buffer))) PowerOff();
    Sum += Buffer[Size / 8 - 1];
  }
  gBS->FreePool(Buffer);
  return Sum;
}

static EFI_STATUS Main(void) {
  EFI_LOADED_IMAGE_PROTOCOL *Self;
  gBS->HandleProtocol(gImageHandle, &gEfiLoadedImageProtocolGuid, &Self);
  CHAR16 *Word = Self->LoadOptions;
  while (*Word++ != ' ') {}
  Print("begin\n");
  Print("end %x\n", *Word == 'c' ? Compute() : *Word == 'a' ? Allocate() : *Word == 's' ? Read(4096, 3000) : Read(1 << 20, 1000));
  return EFI_SUCCESS;
}
