#include "probe.h"

static volatile int Ticks;
static void Tick(EFI_EVENT Event, void *Context) { Ticks++; }
static void ThirdTime(EFI_EVENT Event, void *Context) { if (++Ticks == 3) gBS->SignalEvent(Event); }
static void CloseSelf(EFI_EVENT Event, void *Context) { SHOW(gBS->CloseEvent(Event)); }
static void SignalOther(EFI_EVENT Event, void *Other) {
  Print("| before the inner signal\n");
  gBS->SignalEvent(Other);
  Print("| after the inner signal\n");
}

static void ProbeEvents(void) {
  EFI_EVENT E, List[2];
  UINTN Index = 9;
  SHOW(gBS->CreateEvent(0, 0, NULL, NULL, NULL));
  SHOW(gBS->CreateEvent(EVT_NOTIFY_SIGNAL, TPL_NOTIFY, NULL, NULL, &E));
  SHOW(gBS->CreateEvent(EVT_NOTIFY_SIGNAL, TPL_APPLICATION, Say, NULL, &E));
  SHOW(gBS->CreateEvent(EVT_NOTIFY_SIGNAL, TPL_HIGH_LEVEL, Say, NULL, &E));
  SHOW(gBS->CreateEvent(EVT_NOTIFY_SIGNAL, 9, Say, NULL, &E));
  SHOW(gBS->CreateEvent(EVT_NOTIFY_SIGNAL | EVT_NOTIFY_WAIT, TPL_NOTIFY, Say, NULL, &E));
  SHOW(gBS->CreateEvent(0x40000000, 0, NULL, NULL, &E));
  SHOW(gBS->CreateEventEx(EVT_SIGNAL_EXIT_BOOT_SERVICES, TPL_NOTIFY, Say, NULL, &A, &E));

  SHOW(gBS->CreateEvent(0, 99, NULL, NULL, &E));
  SHOW(gBS->CheckEvent(E));
  SHOW(gBS->SignalEvent(E));
  SHOW(gBS->SignalEvent(E));
  SHOW(gBS->CheckEvent(E));
  SHOW(gBS->CheckEvent(E));
  SHOW(gBS->SetTimer(E, TimerRelative, 1));
  SHOW(gBS->SignalEvent(NULL));
  SHOW(gBS->CloseEvent(NULL));
  SHOW(gBS->CheckEvent(&One));
  SHOW(gBS->WaitForEvent(0, &E, &Index));

  EFI_EVENT Low = Notifier("low", TPL_CALLBACK, NULL), High = Notifier("high", TPL_NOTIFY, NULL), Low2 = Notifier("low 2", TPL_CALLBACK, NULL);
  SHOW(gBS->CheckEvent(Low));
  List[0] = E, List[1] = Low;
  SHOW(gBS->WaitForEvent(2, List, &Index));
  SHOW(Index);
  EFI_TPL Old = gBS->RaiseTPL(TPL_NOTIFY);
  SHOW(Old);
  SHOW(gBS->WaitForEvent(1, &E, &Index));
  gBS->SignalEvent(Low2), gBS->SignalEvent(Low), gBS->SignalEvent(Low2), gBS->SignalEvent(High);
  Print("| lowering to CALLBACK\n");
  gBS->RestoreTPL(TPL_CALLBACK);
  Print("| lowering to APPLICATION\n");
  gBS->RestoreTPL(Old);

  gBS->RaiseTPL(TPL_NOTIFY);
  gBS->SignalEvent(Low2);
  gBS->CloseEvent(Low2);
  gBS->RestoreTPL(Old);
  gBS->CreateEvent(EVT_NOTIFY_SIGNAL, TPL_CALLBACK, SignalOther, High, &E), gBS->SignalEvent(E);
  gBS->CreateEvent(EVT_NOTIFY_SIGNAL, TPL_CALLBACK, SignalOther, Low, &E), gBS->SignalEvent(E);
  gBS->CreateEvent(EVT_NOTIFY_SIGNAL, TPL_CALLBACK, CloseSelf, NULL, &E), gBS->SignalEvent(E);

  Notifier("first member", TPL_CALLBACK, &D);
  E = Notifier("second member", TPL_CALLBACK, &D);
  Notifier("third member", TPL_NOTIFY, &D);
  gBS->SignalEvent(E);
  gBS->CloseEvent(E);
  gBS->CreateEventEx(0, 0, NULL, NULL, &D, &E);
  SHOW(gBS->SignalEvent(E));
  SHOW(gBS->InstallConfigurationTable(&D, &One));
  UINTN Tables = gST->NumberOfTableEntries;
  SHOW(gST->ConfigurationTable[Tables - 1].VendorTable == &One);
  SHOW(gBS->InstallConfigurationTable(&D, NULL));
  SHOW(gBS->InstallConfigurationTable(&D, NULL));
  SHOW(Tables - gST->NumberOfTableEntries);

  gBS->CreateEvent(EVT_NOTIFY_WAIT, TPL_CALLBACK, ThirdTime, NULL, &E);
  SHOW(gBS->CheckEvent(E));
  SHOW(gBS->WaitForEvent(1, &E, &Index));
  SHOW(Ticks);

  gBS->CreateEvent(EVT_TIMER, 0, NULL, NULL, &List[0]);
  gBS->CreateEvent(EVT_TIMER, 0, NULL, NULL, &List[1]);
  SHOW(gBS->SetTimer(List[0], 3, 0));
  SHOW(gBS->SetTimer(List[0], TimerRelative, 0));
  SHOW(gBS->CheckEvent(List[0]));
  gBS->SetTimer(List[0], TimerRelative, 600000000);
  gBS->SetTimer(List[1], TimerRelative, 200000);
  SHOW(gBS->WaitForEvent(2, List, &Index));
  SHOW(Index);
  SHOW(gBS->SetTimer(List[0], TimerCancel, 0));

  Ticks = 0;
  gBS->CreateEvent(EVT_TIMER | EVT_NOTIFY_SIGNAL, TPL_CALLBACK, Tick, NULL, &E);
  gBS->SetTimer(E, TimerPeriodic, 0);
  while (Ticks < 3) {}
  gBS->RaiseTPL(TPL_CALLBACK);
  Ticks = 0;
  gBS->Stall(100000);
  SHOW(Ticks);
  gBS->SetTimer(E, TimerCancel, 0);
  gBS->RestoreTPL(Old);
  SHOW(Ticks);
  SHOW(gBS->SetWatchdogTimer(0, 0, 0, NULL));
}
