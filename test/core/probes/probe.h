// A probe prints what the services do, a line a fact. The test requires the same lines from EDK II under QEMU.
#pragma once
#include "efi.h"

#define SHOW(Call) Print("| %s = %r\n", #Call, (EFI_STATUS)(Call))
#define GUID(N) { 0xb0120000 + (N), 0x1111, 0x2222, { 1, 2, 3, 4, 5, 6, 7, 8 } }

static EFI_GUID A = GUID(1), B = GUID(2), C = GUID(3), D = GUID(4);
static int One, Two, Three;

static void Say(EFI_EVENT Event, void *Name) {
  EFI_TPL Tpl = gBS->RaiseTPL(TPL_HIGH_LEVEL);
  gBS->RestoreTPL(Tpl);
  Print("| notified %s at %d\n", Name, (int)Tpl);
}

static EFI_EVENT Notifier(char *Name, EFI_TPL Tpl, EFI_GUID *Group) {
  EFI_EVENT Event;
  gBS->CreateEventEx(EVT_NOTIFY_SIGNAL, Tpl, Say, Name, Group, &Event);
  return Event;
}
