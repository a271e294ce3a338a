#include "probe.h"

// A driver takes `Wants`. A bus driver makes two children that have B.
typedef struct {
  EFI_DRIVER_BINDING_PROTOCOL Binding;
  char *Name;
  EFI_GUID *Wants;
  BOOLEAN IsBus, Stubborn;
  EFI_HANDLE Children[2];
} DRIVER;

static EFI_STATUS Supported(EFI_DRIVER_BINDING_PROTOCOL *This, EFI_HANDLE Controller, void *Remaining) {
  DRIVER *Driver = (DRIVER *)This;
  void *P;
  EFI_STATUS Status = gBS->OpenProtocol(Controller, Driver->Wants, &P, This->DriverBindingHandle, Controller, BY_DRIVER);
  if (Status != EFI_UNSUPPORTED) Print("| %s Supported: %r\n", Driver->Name, Status);
  if (!EFI_ERROR(Status)) gBS->CloseProtocol(Controller, Driver->Wants, This->DriverBindingHandle, Controller);
  return Status;
}

static EFI_STATUS Start(EFI_DRIVER_BINDING_PROTOCOL *This, EFI_HANDLE Controller, void *Remaining) {
  DRIVER *Driver = (DRIVER *)This;
  void *P;
  Print("| %s Start\n", Driver->Name);
  gBS->OpenProtocol(Controller, Driver->Wants, &P, This->DriverBindingHandle, Controller, BY_DRIVER);
  for (int At = 0; Driver->IsBus && At < 2; At++) {
    Driver->Children[At] = NULL;
    gBS->InstallProtocolInterface(&Driver->Children[At], &B, 0, NULL);
    gBS->OpenProtocol(Controller, Driver->Wants, &P, This->DriverBindingHandle, Driver->Children[At], BY_CHILD_CONTROLLER);
  }
  return EFI_SUCCESS;
}

static EFI_STATUS Stop(EFI_DRIVER_BINDING_PROTOCOL *This, EFI_HANDLE Controller, UINTN Count, EFI_HANDLE *Children) {
  DRIVER *Driver = (DRIVER *)This;
  Print("| %s Stop with %d children\n", Driver->Name, (int)Count);
  if (Driver->Stubborn) return EFI_DEVICE_ERROR;
  if (Count == 0) return gBS->CloseProtocol(Controller, Driver->Wants, This->DriverBindingHandle, Controller);
  for (UINTN At = 0; At < Count; At++) {
    Print("|  child %d\n", Children[At] == Driver->Children[1]);
    gBS->CloseProtocol(Controller, Driver->Wants, This->DriverBindingHandle, Children[At]);
    gBS->UninstallProtocolInterface(Children[At], &B, NULL);
  }
  return EFI_SUCCESS;
}

static DRIVER Drivers[] = {
  { { Supported, Start, Stop, 1 }, "old", &A },
  { { Supported, Start, Stop, 0x7fff0000 }, "bus", &A, 1 },
  { { Supported, Start, Stop, 0x7ffe0000 }, "leaf", &B },
};

static void ProbeDrivers(void) {
  EFI_HANDLE H = NULL;
  void *P;
  gBS->InstallProtocolInterface(&H, &A, 0, &One);
  SHOW(gBS->ConnectController(NULL, NULL, NULL, 0));
  SHOW(gBS->ConnectController(H, NULL, NULL, 0));
  SHOW(gBS->DisconnectController(H, NULL, NULL));
  for (int At = 0; At < 3; At++) {
    EFI_DRIVER_BINDING_PROTOCOL *Binding = &Drivers[At].Binding;
    gBS->InstallProtocolInterface(&Binding->DriverBindingHandle, &gEfiDriverBindingProtocolGuid, 0, Binding);
    Binding->ImageHandle = Binding->DriverBindingHandle;
  }
  EFI_HANDLE Preferred[] = { Drivers[0].Binding.ImageHandle, NULL };
  SHOW(gBS->ConnectController(H, Preferred, NULL, 0));
  SHOW(gBS->DisconnectController(H, Drivers[1].Binding.ImageHandle, NULL));
  SHOW(gBS->DisconnectController(H, gImageHandle, NULL));
  SHOW(gBS->DisconnectController(H, NULL, &One));
  SHOW(gBS->DisconnectController(H, NULL, NULL));
  SHOW(gBS->ConnectController(H, NULL, NULL, 0));
  SHOW(gBS->ConnectController(H, NULL, NULL, 1));
  SHOW(gBS->DisconnectController(H, NULL, Drivers[1].Children[1]));
  SHOW(gBS->DisconnectController(H, NULL, gImageHandle));
  SHOW(gBS->DisconnectController(H, NULL, Drivers[1].Children[0]));
  SHOW(gBS->ReinstallProtocolInterface(H, &A, &One, &Two));
  SHOW(gBS->ReinstallProtocolInterface(H, &A, &Two, &One));
  Drivers[1].Stubborn = 1;
  SHOW(gBS->DisconnectController(H, NULL, NULL));
  SHOW(gBS->UninstallProtocolInterface(H, &A, &One));
  SHOW(gBS->OpenProtocol(H, &A, &P, gImageHandle, H, BY_DRIVER | EXCLUSIVE));
  Drivers[1].Stubborn = 0;
  SHOW(gBS->OpenProtocol(H, &A, &P, gImageHandle, H, BY_DRIVER | EXCLUSIVE));
  SHOW(gBS->OpenProtocol(H, &A, &P, gImageHandle, H, BY_DRIVER | EXCLUSIVE));
  gBS->CloseProtocol(H, &A, gImageHandle, H);
  gBS->ConnectController(H, NULL, NULL, 1);
  SHOW(gBS->UninstallProtocolInterface(H, &A, &One));
  for (int At = 0; At < 3; At++) gBS->UninstallProtocolInterface(Drivers[At].Binding.ImageHandle, &gEfiDriverBindingProtocolGuid, &Drivers[At]);
}
