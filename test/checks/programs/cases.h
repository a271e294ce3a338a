// Each CASE makes one mistake, on the line that ends with the finding's code. Run as `Name fixed`, it is its own correction.
#pragma once
#include "efi.h"

static BOOLEAN gWrong;
#define BUG(Wrong, Right) (gWrong ? (Wrong) : (Right))

static BOOLEAN Chosen(const char *Name) {
  EFI_LOADED_IMAGE_PROTOCOL *Self;
  gBS->HandleProtocol(gImageHandle, &gEfiLoadedImageProtocolGuid, &Self);
  CHAR16 *Word = Self->LoadOptions;
  while (*Word++ != ' ') {}
  while (*Name && *Word == *Name) Word++, Name++;
  gWrong = *Word == 0;
  return *Name == 0 && *Word <= ' ';
}

#define CASE(Name) if (Chosen(#Name))

static EFI_GUID Mine = { 0xb0120001, 1, 2, { 3 } }, Other = { 0xb0120002, 1, 2, { 3 } };

static void *Allocate(UINTN Size) {
  void *Block;
  gBS->AllocatePool(EfiBootServicesData, Size, &Block);
  return Block;
}

static void Nothing(EFI_EVENT Event, void *Context) {}

static void Exit(void) {
  static UINT64 Map[2048];
  UINTN Size = sizeof Map, Key, Stride;
  UINT32 Version;
  gBS->GetMemoryMap(&Size, Map, &Key, &Stride, &Version);
  gBS->ExitBootServices(gImageHandle, Key);
}
