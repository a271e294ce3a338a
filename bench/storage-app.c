// Reads a whole disk in requests of two sizes, with a line before and after each pass.
#include "block-io.h"

static const UINTN Sizes[] = { 1 << 20, 64 << 10 };

static EFI_STATUS Main(void) {
  EFI_HANDLE *Handles;
  UINTN Count;
  BLOCK_IO *Disk;
  UINT64 Buffer;
  gBS->LocateHandleBuffer(AllHandles, NULL, NULL, &Count, &Handles);
  for (UINTN Index = 0; Index < Count; Index++) gBS->ConnectController(Handles[Index], NULL, NULL, 1);
  if (EFI_ERROR(gBS->LocateProtocol(&BlockIoGuid, NULL, &Disk))) PowerOff();
  gBS->AllocatePages(AllocateAnyPages, EfiLoaderData, Sizes[0] >> 12, &Buffer);
  for (int Pass = 0; Pass < 2; Pass++) {
    UINT64 Sum = 0;
    Print("begin\n");
    for (UINT64 Lba = 0; Lba <= Disk->Media->LastBlock; Lba += Sizes[Pass] / 512) {
      if (EFI_ERROR(Disk->ReadBlocks(Disk, Disk->Media->MediaId, Lba, Sizes[Pass], (void *)Buffer))) PowerOff();
      Sum += ((UINT64 *)(Buffer + Sizes[Pass]))[-1];
    }
    Print("end %x\n", Sum);
  }
  PowerOff();
  return EFI_SUCCESS;
}
