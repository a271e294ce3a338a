// The BCM2711 has one index register and one data window for all of configuration space.
#include "cases.h"

static UINT32 ReadIds(void) {
  EFI_TPL Old = gBS->RaiseTPL(BUG(TPL_CALLBACK, TPL_HIGH_LEVEL));
  if (gWrong) gBS->RestoreTPL(Old);
  *(volatile UINT32 *)0xfd509000 = 1 << 20; // ReEntered: registers/re-entered, The access that it broke into
  UINT32 Ids = *(volatile UINT32 *)0xfd508000;
  if (!gWrong) gBS->RestoreTPL(Old);
  return Ids;
}

static void Tick(EFI_EVENT Event, void *Context) { ReadIds(); }

static EFI_STATUS Main(void) {
  EFI_EVENT Timer;
  CASE(ReEntered) {
    gBS->CreateEvent(EVT_TIMER | EVT_NOTIFY_SIGNAL, TPL_CALLBACK, Tick, NULL, &Timer);
    gBS->SetTimer(Timer, TimerRelative, 10000000);
    ReadIds();
    gBS->CloseEvent(Timer);
  }
  return EFI_SUCCESS;
}
