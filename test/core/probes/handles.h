#include "probe.h"

static void ShowOpens(EFI_HANDLE Handle, EFI_GUID *Guid) {
  EFI_OPEN_PROTOCOL_INFORMATION_ENTRY *Entries;
  UINTN Count;
  if (EFI_ERROR(gBS->OpenProtocolInformation(Handle, Guid, &Entries, &Count))) return Print("| no such protocol\n");
  Print("| %d opens\n", (int)Count);
  for (UINTN At = 0; At < Count; At++) {
    Print("|  attributes %d, count %d, mine %d\n", Entries[At].Attributes, Entries[At].OpenCount, Entries[At].AgentHandle == gImageHandle);
  }
  gBS->FreePool(Entries);
}

#define VENDOR(N) 1, 4, 20, 0, N, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9
static UINT8 Parent[] = { VENDOR(1), 0x7f, 0xff, 4, 0 }, Child[] = { VENDOR(1), VENDOR(2), 0x7f, 0xff, 4, 0 };
static UINT8 Deeper[] = { VENDOR(1), VENDOR(2), VENDOR(3), 0x7f, 0xff, 4, 0 };

static void ProbeHandles(void) {
  EFI_HANDLE H = NULL, H2 = NULL, Bad = &One, Found[4], *Buffer;
  void *P = &Three, *Key;
  UINTN Size = 0;
  SHOW(gBS->InstallProtocolInterface(NULL, &A, 0, &One));
  SHOW(gBS->InstallProtocolInterface(&H, NULL, 0, &One));
  SHOW(gBS->InstallProtocolInterface(&H, &A, 1, &One));
  SHOW(gBS->InstallProtocolInterface(&Bad, &A, 0, &One));
  SHOW(gBS->LocateProtocol(&A, NULL, &P));
  SHOW(P == NULL);
  SHOW(gBS->LocateHandle(ByProtocol, &A, NULL, &Size, NULL));
  SHOW(gBS->InstallProtocolInterface(&H, &A, 0, &One));
  SHOW(gBS->InstallProtocolInterface(&H, &A, 0, &Two));
  SHOW(gBS->LocateHandle(ByProtocol, &A, NULL, &Size, NULL));
  SHOW(Size);
  SHOW(gBS->LocateHandle(ByProtocol, &A, NULL, &Size, NULL));
  SHOW(gBS->LocateHandle(ByProtocol, NULL, NULL, &Size, Found));
  SHOW(gBS->LocateHandle(ByRegisterNotify, NULL, NULL, &Size, Found));
  SHOW(gBS->LocateHandle(3, &A, NULL, &Size, Found));
  SHOW(gBS->LocateHandleBuffer(ByProtocol, &B, NULL, &Size, &Buffer));
  SHOW(Size);

  EFI_EVENT Event = Notifier("of A", TPL_CALLBACK, NULL);
  SHOW(gBS->RegisterProtocolNotify(&A, Event, &Key));
  SHOW(gBS->LocateProtocol(&A, Key, &P));
  SHOW(gBS->LocateProtocol(&A, Key, &P));
  SHOW(gBS->InstallMultipleProtocolInterfaces(&H2, &A, &Two, &B, NULL, &C, &Three, &gEfiDevicePathProtocolGuid, Parent, NULL));
  Size = sizeof Found;
  SHOW(gBS->LocateHandle(ByRegisterNotify, NULL, Key, &Size, Found));
  SHOW(Found[0] == H2);
  SHOW(gBS->LocateHandle(ByRegisterNotify, NULL, Key, &Size, Found));
  SHOW(gBS->ReinstallProtocolInterface(H, &A, &Two, &Three));
  SHOW(gBS->ReinstallProtocolInterface(H, &A, &One, &Three));
  SHOW(gBS->LocateProtocol(&A, Key, &P));
  SHOW(P == &Three);
  SHOW(gBS->LocateProtocol(&A, NULL, &P));
  SHOW(P == &Two);
  gBS->CloseEvent(Event);

  EFI_GUID **Guids;
  SHOW(gBS->ProtocolsPerHandle(H2, &Guids, &Size));
  for (UINTN At = 0; At < Size; At++) Print("|  %x\n", (UINT64)Guids[At]->A);

  EFI_HANDLE H3 = NULL;
  SHOW(gBS->InstallMultipleProtocolInterfaces(&H3, &B, &One, &gEfiDevicePathProtocolGuid, Parent, NULL));
  SHOW(H3 == NULL);
  SHOW(gBS->InstallMultipleProtocolInterfaces(&H, &B, &One, &A, &One, NULL));
  SHOW(gBS->HandleProtocol(H, &B, &P));
  SHOW(P == NULL);
  SHOW(gBS->InstallMultipleProtocolInterfaces(&H3, &B, &One, &gEfiDevicePathProtocolGuid, Child, NULL));
  UINT8 *Path = Deeper;
  SHOW(gBS->LocateDevicePath(&B, &Path, NULL));
  SHOW(gBS->LocateDevicePath(&B, &Path, &Found[0]));
  SHOW(Found[0] == H3);
  SHOW(Path - Deeper);
  Path = Deeper;
  SHOW(gBS->LocateDevicePath(&C, &Path, &Found[0]));
  SHOW(Path - Deeper);
  SHOW(gBS->LocateDevicePath(&D, &Path, &Found[0]));
  SHOW(gBS->UninstallMultipleProtocolInterfaces(H2, &C, &Three, &A, &One, NULL));
  SHOW(gBS->HandleProtocol(H2, &C, &P));

  SHOW(gBS->OpenProtocol(H, &A, NULL, gImageHandle, NULL, GET_PROTOCOL));
  SHOW(gBS->OpenProtocol(H, &A, NULL, NULL, NULL, TEST_PROTOCOL));
  SHOW(gBS->OpenProtocol(H, &A, &P, gImageHandle, NULL, 0));
  SHOW(gBS->OpenProtocol(H, &A, &P, gImageHandle, NULL, BY_DRIVER));
  SHOW(gBS->OpenProtocol(H, &A, &P, gImageHandle, H, BY_CHILD_CONTROLLER));
  SHOW(gBS->OpenProtocol(H, &A, &P, NULL, NULL, EXCLUSIVE));
  SHOW(gBS->OpenProtocol(H, &A, &P, gImageHandle, H, GET_PROTOCOL | BY_DRIVER));
  SHOW(gBS->OpenProtocol(H, &A, &P, gImageHandle, NULL, GET_PROTOCOL));
  SHOW(gBS->OpenProtocol(H, &A, &P, gImageHandle, NULL, GET_PROTOCOL));
  SHOW(gBS->OpenProtocol(H, &A, NULL, gImageHandle, NULL, TEST_PROTOCOL));
  SHOW(gBS->HandleProtocol(H, &A, &P));
  SHOW(gBS->OpenProtocol(H, &A, &P, gImageHandle, H, BY_DRIVER));
  P = NULL;
  SHOW(gBS->OpenProtocol(H, &A, &P, gImageHandle, H, BY_DRIVER));
  SHOW(P == &Three);
  P = &One;
  SHOW(gBS->OpenProtocol(H, &A, &P, H2, H, BY_DRIVER));
  SHOW(P == &One);
  SHOW(gBS->OpenProtocol(H, &A, &P, H2, H, EXCLUSIVE));
  ShowOpens(H, &A);
  SHOW(gBS->UninstallProtocolInterface(H, &A, &Three));
  SHOW(gBS->CloseProtocol(H, &A, gImageHandle, H2));
  SHOW(gBS->CloseProtocol(H, &A, NULL, H));
  SHOW(gBS->CloseProtocol(H, &B, gImageHandle, H));
  SHOW(gBS->CloseProtocol(H, &A, gImageHandle, H));
  SHOW(gBS->CloseProtocol(H, &A, gImageHandle, NULL));
  SHOW(gBS->OpenProtocol(H, &A, &P, gImageHandle, NULL, EXCLUSIVE));
  SHOW(gBS->OpenProtocol(H, &A, &P, gImageHandle, NULL, EXCLUSIVE));
  SHOW(gBS->OpenProtocol(H, &A, &P, H2, H, BY_DRIVER));
  SHOW(gBS->UninstallProtocolInterface(H, &A, &Three));
  ShowOpens(H, &A);
  gBS->CloseProtocol(H, &A, gImageHandle, NULL);
  SHOW(gBS->UninstallProtocolInterface(H, &A, &One));
  SHOW(gBS->UninstallProtocolInterface(H, &A, &Three));
  SHOW(gBS->HandleProtocol(H, &A, &P));
  gBS->UninstallMultipleProtocolInterfaces(H2, &A, &Two, &B, NULL, &C, &Three, &gEfiDevicePathProtocolGuid, Parent, NULL);
  gBS->UninstallMultipleProtocolInterfaces(H3, &B, &One, &gEfiDevicePathProtocolGuid, Child, NULL);
}
