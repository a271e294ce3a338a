#include "probe.h"

static UINT64 Map[4096];
static UINTN MapKey;

static UINT32 TypeAt(UINT64 Address) {
  UINTN Size = sizeof Map, Stride;
  UINT32 Version;
  gBS->GetMemoryMap(&Size, Map, &MapKey, &Stride, &Version);
  for (UINTN At = 0; At < Size; At += Stride) {
    EFI_MEMORY_DESCRIPTOR *Entry = (void *)((UINT8 *)Map + At);
    if (Address - Entry->PhysicalStart < Entry->NumberOfPages * 4096) return Entry->Type | (Entry->Attribute >> 63) * 100;
  }
  return 99;
}

typedef struct { UINT64 Base, Length, Capabilities, Attributes; UINT32 Type; EFI_HANDLE Image, Device; } GCD_DESCRIPTOR;
typedef struct {
  EFI_TABLE_HEADER Hdr;
  EFI_STATUS (*Add)(int, UINT64, UINT64, UINT64);
  EFI_STATUS (*Allocate)(int, int, UINTN, UINT64, UINT64 *, EFI_HANDLE, EFI_HANDLE);
  EFI_STATUS (*Free)(UINT64, UINT64);
  EFI_STATUS (*Remove)(UINT64, UINT64);
  EFI_STATUS (*Get)(UINT64, GCD_DESCRIPTOR *);
  EFI_STATUS (*SetAttributes)(UINT64, UINT64, UINT64);
  void *GetMap, *Io[6];
  EFI_STATUS (*Dispatch)(void);
  void *Schedule, *Trust, *ProcessFirmwareVolume;
  EFI_STATUS (*SetCapabilities)(UINT64, UINT64, UINT64);
} DXE_SERVICES;

static DXE_SERVICES *DS;
#define HOLE 0x5000000000ULL

static void ShowGcd(UINT64 Address) {
  GCD_DESCRIPTOR D;
  DS->Get(Address, &D);
  if (D.Type == 0) return Print("| nothing\n");
  Print("| %x+%x type %d, can %x, is %x, mine %d\n", D.Base, D.Length, D.Type, D.Capabilities, D.Attributes, D.Image == gImageHandle);
}

static void ProbeMemory(void) {
  UINT64 At = 0, Second;
  void *P = &One;
  SHOW(gBS->AllocatePages(3, EfiLoaderData, 1, &At));
  SHOW(gBS->AllocatePages(AllocateAnyPages, EfiConventionalMemory, 1, &At));
  SHOW(gBS->AllocatePages(AllocateAnyPages, 14, 1, &At));
  SHOW(gBS->AllocatePages(AllocateAnyPages, 0x1000, 1, &At));
  SHOW(gBS->AllocatePages(AllocateAnyPages, EfiLoaderData, 1, NULL));
  SHOW(gBS->AllocatePages(AllocateAnyPages, EfiLoaderData, 0, &At));
  SHOW(gBS->AllocatePages(AllocateAnyPages, EfiLoaderData, 1ULL << 30, &At));
  At = 0x3fffffff;
  SHOW(gBS->AllocatePages(AllocateMaxAddress, EfiLoaderData, 1, &At));
  SHOW(gBS->AllocatePages(AllocateAddress, EfiLoaderData, 1, &At));
  At = 0x50000ffe;
  SHOW(gBS->AllocatePages(AllocateMaxAddress, EfiLoaderData, 2, &At));
  Print("| at %x\n", At);
  SHOW(TypeAt(At));
  UINTN Key = MapKey;
  Second = At + 4096;
  SHOW(gBS->AllocatePages(AllocateAddress, EfiLoaderCode, 1, &Second));
  SHOW(gBS->FreePages(At + 1, 1));
  SHOW(gBS->FreePages(At, 0));
  SHOW(gBS->FreePages(0x1000, 1));
  SHOW(gBS->FreePages(Second, 1));
  SHOW(gBS->FreePages(Second, 1));
  SHOW(TypeAt(Second));
  SHOW(Key != MapKey);
  SHOW(gBS->AllocatePages(AllocateAddress, 0x80000001, 1, &Second));
  SHOW(TypeAt(Second) == 0x80000001);
  SHOW(gBS->AllocatePages(AllocateAnyPages, EfiRuntimeServicesData, 1, &At));
  SHOW(At & 0xffff);
  SHOW(TypeAt(At + 0xf000));
  SHOW(gBS->FreePages(At + 4096, 1));
  SHOW(gBS->FreePages(At, 1));

  SHOW(gBS->AllocatePool(EfiConventionalMemory, 8, &P));
  SHOW(gBS->AllocatePool(EfiLoaderData, 8, NULL));
  SHOW(gBS->AllocatePool(EfiLoaderData, -16, &P));
  SHOW(P == NULL);
  SHOW(gBS->AllocatePool(EfiLoaderData, 0, &P));
  SHOW(((UINTN)P & 7) + TypeAt((UINTN)P));
  SHOW(gBS->FreePool(P));
  SHOW(gBS->FreePool(NULL));
  SHOW(gBS->AllocatePool(EfiRuntimeServicesData, 100000, &P));
  SHOW(TypeAt((UINTN)P + 99999));
  SHOW(gBS->FreePool(P));

  UINTN Size = 0, Stride = 0;
  UINT32 Word = 0;
  SHOW(gBS->GetMemoryMap(NULL, Map, &Key, &Stride, &Word));
  SHOW(gBS->GetMemoryMap(&Size, NULL, &Key, &Stride, &Word));
  SHOW(Stride + Word);
  SHOW(gBS->GetMemoryMap(&Size, NULL, &Key, &Stride, &Word));
  char Text[] = "123456789";
  SHOW(gBS->CalculateCrc32(Text, 0, &Word));
  SHOW(gBS->CalculateCrc32(Text, 9, &Word));
  gBS->CopyMem(Text + 2, Text, 5);
  gBS->SetMem(Text, 1, 'x');
  Print("| %x %s\n", (UINT64)Word, Text);
  EFI_SYSTEM_TABLE Copy = *gST;
  Copy.Hdr.CRC32 = 0;
  gBS->CalculateCrc32(&Copy, Copy.Hdr.HeaderSize, &Word);
  SHOW(Word == gST->Hdr.CRC32);
  Print("| %x %x %x %d %d\n", gST->Hdr.Signature, gBS->Hdr.Signature, gRT->Hdr.Signature, gBS->Hdr.HeaderSize, gST->Hdr.Revision);

  for (UINTN Table = 0; Table < gST->NumberOfTableEntries; Table++) {
    if (gST->ConfigurationTable[Table].VendorGuid.A == 0x05ad34ba) DS = gST->ConfigurationTable[Table].VendorTable;
  }
  SHOW(DS->Add(0, HOLE, 0x1000, 0));
  SHOW(DS->Add(3, HOLE, 0, 1));
  SHOW(DS->Add(3, 1ULL << 60, 0x1000, 1));
  SHOW(DS->Add(3, 0x40000000, 0x1000, 1));
  SHOW(DS->Add(3, HOLE, 0x10000, 1));
  SHOW(DS->Add(3, HOLE + 0x10000, 0x10000, 1));
  ShowGcd(HOLE);
  At = HOLE + 0x1000;
  SHOW(DS->Allocate(2, 3, 0, 0x1000, &At, NULL, NULL));
  SHOW(DS->Allocate(2, 1, 0, 0x1000, &At, gImageHandle, NULL));
  SHOW(DS->Allocate(2, 3, 13, 0x1000, &At, gImageHandle, NULL));
  SHOW(DS->Allocate(2, 3, 64, 0x1000, &At, gImageHandle, NULL));
  SHOW(DS->Allocate(2, 3, 12, 0x1000, &At, gImageHandle, NULL));
  SHOW(DS->Allocate(2, 3, 12, 0x1000, &At, gImageHandle, NULL));
  ShowGcd(At);
  At = HOLE + 0x1ffff;
  SHOW(DS->Allocate(4, 3, 14, 0x1800, &At, gImageHandle, NULL));
  ShowGcd(At);
  SHOW(DS->Free(At, 0x1800));
  SHOW(DS->Free(At, 0x1800));
  SHOW(DS->Remove(HOLE, 0x20000));
  SHOW(DS->SetAttributes(HOLE, 0x1000, 8));
  SHOW(DS->SetAttributes(HOLE, 0x10000, 1));
  SHOW(DS->SetAttributes(HOLE, 0x800, 1ULL << 63));
  SHOW(DS->SetAttributes(HOLE, 0x1000, 1ULL << 63));
  ShowGcd(HOLE);
  SHOW(TypeAt(HOLE));
  SHOW(DS->SetAttributes(HOLE, 0x1000, 1));
  SHOW(DS->SetCapabilities(HOLE, 0x1000, 8));
  SHOW(DS->SetCapabilities(HOLE, 0x1000, 9));
  ShowGcd(HOLE);
  SHOW(DS->Free(HOLE + 0x1000, 0x1000));
  SHOW(DS->Remove(HOLE, 0x21000));
  SHOW(DS->Remove(HOLE, 0x20000));
  ShowGcd(HOLE);
  SHOW(DS->Dispatch());
}
