// Mistakes that are easy to miss or to blame on another line, beside corrections that are easy to take for mistakes.
#include "cases.h"

typedef struct BLOCK_IO {
  void *Revision, *Media, *Reset;
  EFI_STATUS (*ReadBlocks)(struct BLOCK_IO *, UINT32, UINT64, UINTN, void *);
} BLOCK_IO;

static EFI_GUID BlockIoGuid = { 0x964e5b21, 0x6459, 0x11d2, { 0x8e, 0x39, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };
static BLOCK_IO *Disk;

// As an optimised strlen does.
__attribute__((noinline)) UINT64 LoadWord(const void *From);
__asm__(".text\n.globl LoadWord\nLoadWord: ldr x0, [x0]\nret");

__attribute__((noinline)) static EFI_STATUS Transfer(BOOLEAN Fails) {
  EFI_TPL Old = gBS->RaiseTPL(TPL_NOTIFY); // EarlyReturn: tpl/unbalanced
  if (Fails) return EFI_DEVICE_ERROR;
  gBS->RestoreTPL(Old);
  return EFI_SUCCESS;
}

static void Tick(EFI_EVENT Event, void *Context) {
  ++*(volatile UINT32 *)Context; // TimerContext: memory/use-after-free, Freed here
}

static void Speaks(EFI_EVENT Event, void *Context) {
  gBS->CheckEvent(Event);
  if (gWrong) Disk->ReadBlocks(Disk, 0, 0, 512, Context); // ReadInNotify: tpl/too-high
}

static void FreesAtExit(EFI_EVENT Event, void *Context) {
  if (gWrong) gBS->FreePool(Context); // FreesAtExit: exit/allocation
}

static EFI_STATUS Main(void) {
  static UINT8 Sector[512];
  EFI_EVENT Event;
  EFI_HANDLE Handle = NULL;
  UINT64 Pages;
  UINTN Index;
  UINT8 *Block;
  gBS->LocateProtocol(&BlockIoGuid, NULL, &Disk);

  CASE(EarlyReturn) {
    Transfer(0);
    Transfer(gWrong);
    Transfer(0);
  }
  CASE(ExitWhileRaised) {
    EFI_TPL Old = gBS->RaiseTPL(TPL_CALLBACK); // ExitWhileRaised: tpl/unbalanced
    if (!gWrong) gBS->RestoreTPL(Old);
    gBS->Exit(gImageHandle, EFI_SUCCESS, 0, NULL);
  }
  CASE(WaitWhileRaised) {
    gBS->CreateEvent(0, 0, NULL, NULL, &Event), gBS->SignalEvent(Event);
    EFI_TPL Old = gBS->RaiseTPL(BUG(TPL_CALLBACK, TPL_APPLICATION));
    gBS->WaitForEvent(1, &Event, &Index); // WaitWhileRaised: tpl/too-high
    gBS->RestoreTPL(Old), gBS->CloseEvent(Event);
  }
  CASE(ReadInNotify) {
    gBS->CreateEvent(EVT_NOTIFY_SIGNAL, TPL_NOTIFY, Speaks, Sector, &Event);
    gBS->SignalEvent(Event), gBS->CloseEvent(Event);
  }
  CASE(VariableWhileRaised) {
    EFI_TPL Old = gBS->RaiseTPL(BUG(TPL_NOTIFY, TPL_CALLBACK));
    gRT->SetVariable(u"Mine", &Mine, 2, 1, Sector); // VariableWhileRaised: tpl/too-high
    gBS->RestoreTPL(Old);
  }

  CASE(WordOverTheEnd) {
    Block = Allocate(12);
    LoadWord(Block + 8);
    if (gWrong) (void)((volatile UINT64 *)Block)[1]; // WordOverTheEnd: memory/overrun, Allocated here
    gBS->FreePool(Block);
  }
  CASE(FarOverrun) {
    Block = Allocate(3000);
    ((volatile UINT8 *)Block)[BUG(4000, 2999)] = 1; // FarOverrun: memory/overrun, Allocated here
    gBS->FreePool(Block);
  }
  CASE(EmptyBlock) {
    Block = Allocate(BUG(0, 1));
    *(volatile UINT8 *)Block = 1; // EmptyBlock: memory/overrun, Allocated here
    gBS->FreePool(Block);
  }
  CASE(HotLoop) {
    volatile UINT32 *Table = Allocate(4096);
    for (UINT32 At = 0; At < 300000; At++) Table[At < 299999 ? At % 1024 : BUG(1024, 0)] = At; // HotLoop: memory/overrun
    gBS->FreePool((void *)Table);
  }
  CASE(Unterminated) {
    CHAR16 *Text = Allocate(BUG(2, 4));
    Text[0] = 'A';
    if (!gWrong) Text[1] = 0;
    gST->ConOut->OutputString(gST->ConOut, Text); // Unterminated: memory/overrun, Allocated here
    gBS->FreePool(Text);
  }
  CASE(ShortSector) {
    Block = Allocate(BUG(500, 512));
    Disk->ReadBlocks(Disk, 0, 0, 512, Block); // ShortSector: dma/overrun, Allocated here
    gBS->FreePool(Block);
  }
  CASE(TimerContext) {
    gBS->CreateEvent(EVT_TIMER | EVT_NOTIFY_SIGNAL, TPL_CALLBACK, Tick, Block = Allocate(4), &Event);
    gBS->SetTimer(Event, TimerPeriodic, 100000);
    if (gWrong) gBS->FreePool(Block);
    gBS->Stall(50000), gBS->CloseEvent(Event);
    if (!gWrong) gBS->FreePool(Block);
  }
  CASE(AlignedShortFree) {
    Pages = 0x5000f000;
    gBS->AllocatePages(AllocateAddress, EfiLoaderData, 4, &Pages);
    gBS->FreePages(Pages, 1); // AlignedShortFree: memory/wrong-size
    if (!gWrong) gBS->FreePages(Pages + 3 * 4096, 1), gBS->FreePages(Pages + 2 * 4096, 1), gBS->FreePages(Pages + 4096, 1);
  }
  CASE(BytesForPages) {
    gBS->AllocatePages(AllocateAnyPages, EfiLoaderData, 2, &Pages);
    gBS->FreePages(Pages, BUG(8192, 2)); // BytesForPages: memory/wrong-size
  }
  CASE(PoolAsPages) {
    Block = Allocate(8192);
    if (gWrong) gBS->FreePages((UINT64)Block & ~0xfffULL, 2); // PoolAsPages: memory/bad-free
    if (!gWrong) gBS->FreePool(Block);
  }
  CASE(FreesStatic) if (gWrong) gBS->FreePool(Sector); // FreesStatic: memory/bad-free
  CASE(HandleBuffer) {
    gBS->LocateHandleBuffer(AllHandles, NULL, NULL, &Index, (EFI_HANDLE **)&Block); // HandleBuffer: memory/leak
    if (!gWrong) gBS->FreePool(Block);
  }
  CASE(Published) {
    gBS->AllocatePool(EfiBootServicesData, 16, &Block); // Published: memory/leak
    *(void **)Block = Allocate(16);
    if (!gWrong) gBS->InstallConfigurationTable(&Mine, Block);
  }

  CASE(ClosedTwice) {
    gBS->CreateEvent(EVT_TIMER, 0, NULL, NULL, &Event), gBS->CloseEvent(Event);
    if (gWrong) gBS->CloseEvent(Event); // ClosedTwice: handles/invalid-event, Closed here
  }
  CASE(WildHandle) {
    Handle = BUG((void *)0x1234, NULL);
    gBS->InstallProtocolInterface(&Handle, &Mine, 0, NULL); // WildHandle: handles/invalid-handle
    if (!gWrong) gBS->UninstallProtocolInterface(Handle, &Mine, NULL);
  }
  CASE(FreedAfterReinstall) {
    void *First = Allocate(16), *Second = Allocate(16);
    gBS->InstallProtocolInterface(&Handle, &Mine, 0, First);
    gBS->ReinstallProtocolInterface(Handle, &Mine, First, Second);
    gBS->FreePool(BUG(Second, First)); // FreedAfterReinstall: handles/freed-while-installed
  }
  CASE(FreesAtExit) {
    gBS->CreateEvent(EVT_SIGNAL_EXIT_BOOT_SERVICES, TPL_CALLBACK, FreesAtExit, Allocate(8), &Event);
    Exit(), PowerOff();
  }
  CASE(DiskAfterExit) {
    Exit();
    if (gWrong) Disk->ReadBlocks(Disk, 0, 0, 0, Sector); // DiskAfterExit: exit/boot-service
    PowerOff();
  }
  return EFI_SUCCESS;
}
