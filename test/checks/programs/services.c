#include "cases.h"

static void Locked(EFI_EVENT Event, void *Context) {
  EFI_TPL Old = gBS->RaiseTPL(BUG(TPL_CALLBACK, TPL_NOTIFY)); // RaiseToLower: tpl/raise-to-lower
  gBS->RestoreTPL(Old);
}

static void Forgets(EFI_EVENT Event, void *Context) {
  EFI_TPL Old = gBS->RaiseTPL(TPL_NOTIFY); // Unbalanced: tpl/unbalanced
  gBS->RestoreTPL(gBS->RaiseTPL(TPL_HIGH_LEVEL));
  if (!gWrong) gBS->RestoreTPL(Old);
}

static void AtExit(EFI_EVENT Event, void *Context) {
  if (gWrong) gBS->AllocatePool(EfiBootServicesData, 8, &Context); // AllocatesAtExit: exit/allocation
}

static void Run(EFI_EVENT_NOTIFY Notify, EFI_TPL Tpl) {
  EFI_EVENT Event;
  gBS->CreateEvent(EVT_NOTIFY_SIGNAL, Tpl, Notify, NULL, &Event);
  gBS->SignalEvent(Event);
  gBS->CloseEvent(Event);
}

static EFI_STATUS Main(void) {
  EFI_EVENT Event;
  EFI_HANDLE Handle = NULL;
  UINT64 Pages;
  volatile UINT8 *Block;
  void *Found;

  CASE(RaiseToLower) Run(Locked, TPL_NOTIFY);
  CASE(Unbalanced) Run(Forgets, TPL_CALLBACK);
  CASE(RestoreToHigher) {
    gBS->RestoreTPL(BUG(TPL_NOTIFY, TPL_APPLICATION)); // RestoreToHigher: tpl/restore-to-higher
    gBS->RestoreTPL(TPL_APPLICATION);
  }
  CASE(TooHigh) {
    EFI_TPL Old = gBS->RaiseTPL(BUG(TPL_HIGH_LEVEL, TPL_NOTIFY));
    gBS->AllocatePool(EfiBootServicesData, 8, &Found); // TooHigh: tpl/too-high, Raised here
    gBS->RestoreTPL(Old);
    gBS->FreePool(Found);
  }

  CASE(Overrun) {
    Block = Allocate(13);
    Block[BUG(13, 12)] = 1; // Overrun: memory/overrun, Allocated here
    gBS->FreePool((void *)Block);
  }
  CASE(Underrun) {
    Block = Allocate(20000);
    (void)Block[BUG(-1, 0)]; // Underrun: memory/underrun, Allocated here
    gBS->FreePool((void *)Block);
  }
  CASE(OverrunByService) {
    Found = Allocate(16);
    gBS->SetMem(Found, BUG(17, 16), 0); // OverrunByService: memory/overrun, Allocated here
    gBS->FreePool(Found);
  }
  CASE(UseAfterFree) {
    Block = Allocate(64);
    if (gWrong) gBS->FreePool((void *)Block);
    gBS->FreePool(Allocate(64));
    (void)Block[8]; // UseAfterFree: memory/use-after-free, Freed here, Allocated here
    if (!gWrong) gBS->FreePool((void *)Block);
  }
  CASE(PagesAfterFree) {
    gBS->AllocatePages(AllocateAnyPages, EfiLoaderData, 2, &Pages);
    gBS->FreePages(Pages + 4096, 1);
    *(volatile UINT8 *)BUG(Pages + 4096, Pages) = 1; // PagesAfterFree: memory/use-after-free, Freed here, Allocated here
    gBS->FreePages(Pages, 1);
  }
  CASE(DoubleFree) {
    gBS->FreePool(Found = Allocate(8));
    if (gWrong) gBS->FreePool(Found); // DoubleFree: memory/double-free, Freed here, Allocated here
  }
  CASE(InteriorFree) {
    Found = Allocate(32);
    if (gWrong) gBS->FreePool((UINT8 *)Found + 8); // InteriorFree: memory/bad-free, Allocated here
    gBS->FreePool(Found);
  }
  CASE(TooManyPages) {
    gBS->AllocatePages(AllocateAnyPages, EfiLoaderData, 1, &Pages);
    if (gWrong) gBS->FreePages(Pages, 0x100000); // TooManyPages: memory/wrong-size, Allocated here
    gBS->FreePages(Pages, 1);
  }
  CASE(TooFewPages) {
    Pages = 0x50000000;
    gBS->AllocatePages(AllocateAddress, EfiLoaderData, 4, &Pages);
    gBS->FreePages(Pages, 1); // TooFewPages: memory/wrong-size, Allocated here
    if (!gWrong) gBS->FreePages(Pages + 4096, 3);
  }
  CASE(Leak) {
    gBS->AllocatePool(EfiBootServicesData, 100, &Found); // Leak: memory/leak
    if (!gWrong) gBS->FreePool(Found);
  }
  CASE(EventLeftBehind) {
    gBS->CreateEvent(EVT_TIMER | EVT_NOTIFY_SIGNAL, TPL_CALLBACK, Nothing, NULL, &Event); // EventLeftBehind: memory/left-behind
    if (!gWrong) gBS->CloseEvent(Event);
  }
  CASE(InterfaceLeftBehind) {
    gBS->InstallProtocolInterface(&Handle, &Mine, 0, &Other); // InterfaceLeftBehind: memory/left-behind
    if (!gWrong) gBS->UninstallProtocolInterface(Handle, &Mine, &Other);
  }

  CASE(PointerToHandle) {
    gBS->InstallProtocolInterface(&Handle, &Mine, 0, NULL);
    gBS->UninstallMultipleProtocolInterfaces(BUG((void *)&Handle, Handle), &Mine, NULL, NULL); // PointerToHandle: handles/invalid-handle
  }
  CASE(StaleHandle) {
    gBS->InstallProtocolInterface(&Handle, &Mine, 0, NULL);
    if (gWrong) gBS->UninstallProtocolInterface(Handle, &Mine, NULL);
    gBS->HandleProtocol(Handle, &Mine, &Found); // StaleHandle: handles/invalid-handle, Removed here
  }
  CASE(ClosedEvent) {
    gBS->CreateEvent(0, 0, NULL, NULL, &Event);
    if (gWrong) gBS->CloseEvent(Event);
    gBS->SignalEvent(Event); // ClosedEvent: handles/invalid-event, Closed here
  }
  CASE(FreedWhileInstalled) {
    Block = Allocate(64);
    gBS->InstallProtocolInterface(&Handle, &Mine, 0, (void *)(Block + 16));
    if (!gWrong) gBS->UninstallProtocolInterface(Handle, &Mine, (void *)(Block + 16));
    gBS->FreePool((void *)Block); // FreedWhileInstalled: handles/freed-while-installed, Installed here, Allocated here
  }

  CASE(AllocatesAtExit) {
    gBS->CreateEvent(EVT_SIGNAL_EXIT_BOOT_SERVICES, TPL_NOTIFY, AtExit, NULL, &Event);
    Exit(), PowerOff();
  }
  CASE(ServiceAfterExit) {
    Exit();
    if (gWrong) gBS->Stall(1); // ServiceAfterExit: exit/boot-service, Exited here
    PowerOff();
  }
  CASE(TableAfterExit) {
    Exit();
    if (gWrong) gST->BootServices->Stall(1); // TableAfterExit: exit/boot-service
    PowerOff();
  }
  return EFI_SUCCESS;
}
