// The image that the probe loads. The first byte of its load options says what it does.
#include "efi.h"

static EFI_STATUS Unload(EFI_HANDLE Image) {
  static int Asked;
  Print("| asked to unload\n");
  return Asked++ ? EFI_SUCCESS : EFI_DEVICE_ERROR;
}

static void Leave(EFI_EVENT Event, void *Context) {
  CHAR16 *Data;
  gBS->AllocatePool(EfiLoaderData, 8, &Data);
  gBS->CopyMem(Data, L"bye", 8);
  gBS->CloseEvent(Event);
  gBS->Exit(gImageHandle, EFI_ABORTED, 8, Data);
}

static EFI_STATUS Main(void) {
  EFI_LOADED_IMAGE_PROTOCOL *Self;
  gBS->HandleProtocol(gImageHandle, &gEfiLoadedImageProtocolGuid, &Self);
  char Job = *(char *)Self->LoadOptions;
  Print("| child %d: types %d and %d\n", Job, Self->ImageCodeType, Self->ImageDataType);
  if (Job == 'u') Self->Unload = Unload;
  if (Job == 'p') Print("| exiting the parent: %r\n", gBS->Exit(Self->ParentHandle, 0, 0, NULL));
  if (Job == 'x') Leave(NULL, NULL);
  return Job == 'f' ? EFI_DEVICE_ERROR : EFI_SUCCESS;
}
