// A bus driver that makes one child.
#include "cases.h"

enum { Nowhere, OpenAtStop, OpenAtFailure, MemoryAtStop, MemoryAtFailure, ChildAtStop, EventAtStop };
static int Mistake;
static BOOLEAN Fails;
static void *Private;
static EFI_EVENT Timer;
static EFI_HANDLE Child;

static EFI_STATUS Supported(EFI_DRIVER_BINDING_PROTOCOL *This, EFI_HANDLE Controller, void *Remaining) {
  return gBS->OpenProtocol(Controller, &Mine, NULL, gImageHandle, Controller, TEST_PROTOCOL);
}

static EFI_STATUS Start(EFI_DRIVER_BINDING_PROTOCOL *This, EFI_HANDLE Controller, void *Remaining) {
  void *Found;
  gBS->OpenProtocol(Controller, &Mine, &Found, gImageHandle, Controller, BY_DRIVER); // OpenAtStop, OpenAtFailure: handles/left-open
  gBS->AllocatePool(EfiBootServicesData, 48, &Private); // MemoryAtStop, MemoryAtFailure: handles/left-memory
  if (Fails) {
    if (Mistake != MemoryAtFailure) gBS->FreePool(Private);
    if (Mistake != OpenAtFailure) gBS->CloseProtocol(Controller, &Mine, gImageHandle, Controller);
    return EFI_DEVICE_ERROR;
  }
  gBS->CreateEvent(EVT_TIMER, 0, NULL, NULL, &Timer); // EventAtStop: handles/left-event
  gBS->InstallProtocolInterface(&Child, &Other, 0, NULL); // ChildAtStop: handles/left-installed, Stopped here
  return gBS->OpenProtocol(Controller, &Mine, &Found, gImageHandle, Child, BY_CHILD_CONTROLLER);
}

static EFI_STATUS Stop(EFI_DRIVER_BINDING_PROTOCOL *This, EFI_HANDLE Controller, UINTN Count, EFI_HANDLE *Children) {
  if (Count > 0) {
    gBS->CloseProtocol(Controller, &Mine, gImageHandle, Child);
    if (Mistake != ChildAtStop) gBS->UninstallProtocolInterface(Child, &Other, NULL);
    return EFI_SUCCESS;
  }
  if (Mistake != EventAtStop) gBS->CloseEvent(Timer);
  if (Mistake != MemoryAtStop) gBS->FreePool(Private);
  if (Mistake != OpenAtStop) gBS->CloseProtocol(Controller, &Mine, gImageHandle, Controller);
  return EFI_SUCCESS;
}

static EFI_STATUS Main(void) {
  static EFI_DRIVER_BINDING_PROTOCOL Binding = { Supported, Start, Stop, 0x10 };
  CASE(OpenAtStop) Mistake = BUG(OpenAtStop, Nowhere);
  CASE(OpenAtFailure) Mistake = BUG(OpenAtFailure, Nowhere), Fails = 1;
  CASE(MemoryAtStop) Mistake = BUG(MemoryAtStop, Nowhere);
  CASE(MemoryAtFailure) Mistake = BUG(MemoryAtFailure, Nowhere), Fails = 1;
  CASE(ChildAtStop) Mistake = BUG(ChildAtStop, Nowhere);
  CASE(EventAtStop) Mistake = BUG(EventAtStop, Nowhere);

  EFI_HANDLE Controller = NULL;
  Binding.ImageHandle = Binding.DriverBindingHandle = gImageHandle;
  gBS->InstallProtocolInterface(&gImageHandle, &gEfiDriverBindingProtocolGuid, 0, &Binding);
  gBS->InstallProtocolInterface(&Controller, &Mine, 0, NULL);
  gBS->ConnectController(Controller, NULL, NULL, 1);
  gBS->DisconnectController(Controller, NULL, NULL);
  PowerOff();
  return EFI_SUCCESS;
}
