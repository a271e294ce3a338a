// A driver that is right until a call fails: if the second allocation does, it leaks the first.
#include "efi.h"

static EFI_GUID BlockIo = { 0x964e5b21, 0x6459, 0x11d2, { 0x8e, 0x39, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };
static void *First, *Second;

static EFI_STATUS Supported(EFI_DRIVER_BINDING_PROTOCOL *This, EFI_HANDLE Controller, void *Remaining) {
  return First ? EFI_UNSUPPORTED : gBS->OpenProtocol(Controller, &BlockIo, NULL, gImageHandle, Controller, TEST_PROTOCOL);
}

static EFI_STATUS Start(EFI_DRIVER_BINDING_PROTOCOL *This, EFI_HANDLE Controller, void *Remaining) {
  void *Found;
  EFI_STATUS Status = gBS->OpenProtocol(Controller, &BlockIo, &Found, gImageHandle, Controller, BY_DRIVER);
  if (EFI_ERROR(Status)) return Status;
  Status = gBS->AllocatePool(EfiBootServicesData, 64, &First); // leaked
  if (!EFI_ERROR(Status)) Status = gBS->AllocatePool(EfiBootServicesData, 64, &Second);
#ifdef FIXED
  if (EFI_ERROR(Status) && First) gBS->FreePool(First), First = NULL;
#endif
  if (EFI_ERROR(Status)) gBS->CloseProtocol(Controller, &BlockIo, gImageHandle, Controller);
  return Status;
}

static EFI_STATUS Stop(EFI_DRIVER_BINDING_PROTOCOL *This, EFI_HANDLE Controller, UINTN Count, EFI_HANDLE *Children) {
  gBS->FreePool(First), gBS->FreePool(Second);
  return gBS->CloseProtocol(Controller, &BlockIo, gImageHandle, Controller);
}

static EFI_STATUS Main(void) {
  static EFI_DRIVER_BINDING_PROTOCOL Binding = { Supported, Start, Stop, 0x1000 };
  Binding.ImageHandle = Binding.DriverBindingHandle = gImageHandle;
  return gBS->InstallProtocolInterface(&gImageHandle, &gEfiDriverBindingProtocolGuid, 0, &Binding);
}
