// A driver that keeps memory and an event in globals. With SHARED they are made once, and without, at every Start.
#include "efi.h"

static EFI_GUID BlockIo = { 0x964e5b21, 0x6459, 0x11d2, { 0x8e, 0x39, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };
static EFI_GUID DiskIo = { 0xce345171, 0xba0b, 0x11d2, { 0x8e, 0x4f, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };
static void *Table;
static EFI_EVENT AtExit;

static void Quiet(EFI_EVENT Event, void *Context) {}

static EFI_STATUS Supported(EFI_DRIVER_BINDING_PROTOCOL *This, EFI_HANDLE Controller, void *Remaining) {
  if (!EFI_ERROR(gBS->OpenProtocol(Controller, &DiskIo, NULL, gImageHandle, Controller, TEST_PROTOCOL))) return EFI_UNSUPPORTED;
  return gBS->OpenProtocol(Controller, &BlockIo, NULL, gImageHandle, Controller, TEST_PROTOCOL);
}

static EFI_STATUS Start(EFI_DRIVER_BINDING_PROTOCOL *This, EFI_HANDLE Controller, void *Remaining) {
  void *Found;
  EFI_STATUS Status = gBS->OpenProtocol(Controller, &BlockIo, &Found, gImageHandle, Controller, BY_DRIVER);
  if (EFI_ERROR(Status)) return Status;
  if (!SHARED || !Table) Status = gBS->AllocatePool(EfiBootServicesData, 64, &Table);
  if (!EFI_ERROR(Status) && (!SHARED || !AtExit)) Status = gBS->CreateEvent(EVT_SIGNAL_EXIT_BOOT_SERVICES, TPL_CALLBACK, Quiet, Table, &AtExit);
  if (EFI_ERROR(Status)) gBS->CloseProtocol(Controller, &BlockIo, gImageHandle, Controller);
  return Status;
}

static EFI_STATUS Stop(EFI_DRIVER_BINDING_PROTOCOL *This, EFI_HANDLE Controller, UINTN Count, EFI_HANDLE *Children) {
  return gBS->CloseProtocol(Controller, &BlockIo, gImageHandle, Controller);
}

static EFI_DRIVER_BINDING_PROTOCOL Binding = { Supported, Start, Stop, 0x1000 };

static EFI_STATUS Unload(EFI_HANDLE Image) {
  if (SHARED && Table) gBS->FreePool(Table);
  if (SHARED && AtExit) gBS->CloseEvent(AtExit);
  return gBS->UninstallProtocolInterface(Image, &gEfiDriverBindingProtocolGuid, &Binding);
}

static EFI_STATUS Main(void) {
  EFI_LOADED_IMAGE_PROTOCOL *Self;
  gBS->HandleProtocol(gImageHandle, &gEfiLoadedImageProtocolGuid, &Self);
  Self->Unload = Unload;
  Binding.ImageHandle = Binding.DriverBindingHandle = gImageHandle;
  return gBS->InstallProtocolInterface(&gImageHandle, &gEfiDriverBindingProtocolGuid, 0, &Binding);
}
