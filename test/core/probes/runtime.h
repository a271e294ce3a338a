#include "probe.h"

typedef struct {
  UINTN (*Size)(void *);
  UINT8 *(*Duplicate)(void *);
  UINT8 *(*Append)(void *, void *);
  UINT8 *(*AppendNode)(void *, void *);
  UINT8 *(*AppendInstance)(void *, void *);
  UINT8 *(*NextInstance)(UINT8 **, UINTN *);
  BOOLEAN (*IsMulti)(void *);
  UINT8 *(*CreateNode)(UINT8, UINT8, UINT16);
} PATH_UTILITIES;
typedef struct { void *Node; CHAR16 *(*Path)(void *, BOOLEAN, BOOLEAN); } PATH_TO_TEXT;

static void ProbePaths(void) {
  static EFI_GUID UtilitiesGuid = { 0x0379be4e, 0xd706, 0x437d, { 0xb0, 0x37, 0xed, 0xb8, 0x2f, 0xb7, 0x72, 0xa4 } };
  static EFI_GUID TextGuid = { 0x8b843e20, 0x8132, 0x4852, { 0x90, 0xcc, 0x55, 0x1a, 0x4e, 0x4a, 0x7f, 0x1c } };
  static UINT8 Root[] = { 2, 1, 12, 0, 0xd0, 0x41, 3, 10, 0, 0, 0, 0, 0x7f, 0xff, 4, 0 }, Pci[] = { 1, 1, 6, 0, 2, 0x1f };
  PATH_UTILITIES *U;
  PATH_TO_TEXT *T;
  gBS->LocateProtocol(&UtilitiesGuid, NULL, &U);
  gBS->LocateProtocol(&TextGuid, NULL, &T);
  SHOW(U->Size(NULL));
  SHOW(U->Duplicate(NULL) == NULL);
  SHOW(U->Size(U->Append(NULL, NULL)));
  SHOW(U->CreateNode(1, 1, 3) == NULL);
  SHOW(U->AppendInstance(Root, NULL) == NULL);
  UINT8 *Both = U->AppendInstance(U->AppendNode(U->AppendNode(Root, Pci), U->CreateNode(3, 2, 8)), U->Append(Root, U->AppendNode(NULL, Pci)));
  SHOW(U->IsMulti(Both));
  UINTN Size;
  for (UINT8 *Each; (Each = U->NextInstance(&Both, &Size));) Print("| %S %d\n", T->Path(Each, 0, 0), (int)Size);
}

static void ProbeRuntime(void) {
  UINT32 Attributes = 0, Data[4] = { 1, 2, 3, 4 }, High;
  UINTN Size = 0;
  SHOW(gRT->GetVariable(L"V", &A, NULL, &Size, NULL));
  SHOW(gRT->GetVariable(NULL, &A, NULL, &Size, NULL));
  SHOW(gRT->SetVariable(L"", &A, 2, 4, Data));
  SHOW(gRT->SetVariable(L"V", &A, 4, 4, Data));
  SHOW(gRT->SetVariable(L"V", &A, 1, 4, Data));
  SHOW(gRT->SetVariable(L"V", &A, 2, 4, NULL));
  SHOW(gRT->SetVariable(L"V", &A, 2, 0, NULL));
  SHOW(gRT->SetVariable(L"V", &A, 2, 8, Data));
  SHOW(gRT->SetVariable(L"V", &A, 6, 8, Data));
  SHOW(gRT->SetVariable(L"V", &A, 0x42, 4, Data + 3));
  SHOW(gRT->SetVariable(L"V", &A, 0x42, 0, NULL));
  SHOW(gRT->GetVariable(L"V", &A, &Attributes, &Size, NULL));
  SHOW(Size + Attributes * 100);
  SHOW(gRT->GetVariable(L"V", &A, &Attributes, &Size, NULL));
  SHOW(gRT->GetVariable(L"V", &A, NULL, &Size, Data));
  SHOW(Data[2]);
  SHOW(gRT->SetVariable(L"Kept", &A, 7, 4, Data));
  SHOW(gRT->SetVariable(L"Boot", &A, 3, 4, Data));
  CHAR16 Name[200] = L"Nothing";
  EFI_GUID Guid = A;
  Size = sizeof Name;
  SHOW(gRT->GetNextVariableName(&Size, Name, &Guid));
  int Mine = 0;
  for (Name[0] = 0; Size = sizeof Name, !EFI_ERROR(gRT->GetNextVariableName(&Size, Name, &Guid));) Mine += Guid.A == A.A;
  SHOW(Mine);
  SHOW(gRT->SetVariable(L"V", &A, 0, 0, NULL));
  SHOW(gRT->GetVariable(L"V", &A, NULL, &Size, Data));

  EFI_TIME Time = { 2023, 2, 29, 12, 0, 0, 0, 0, 0x7ff };
  SHOW(gRT->GetTime(NULL, NULL));
  SHOW(gRT->SetTime(&Time));
  Time.Year = 2024;
  SHOW(gRT->SetTime(&Time));
  SHOW(gRT->GetTime(&Time, NULL));
  Print("| %d-%d-%d %d\n", Time.Year, Time.Month, Time.Day, Time.Hour);
  UINT64 First, Next;
  gBS->GetNextMonotonicCount(&First), gBS->GetNextMonotonicCount(&Next), gRT->GetNextHighMonotonicCount(&High);
  SHOW(Next - First + (High - (First >> 32)) * 10);
}

static void ProbeExit(void) {
  EFI_EVENT Event;
  gBS->CreateEvent(EVT_SIGNAL_EXIT_BOOT_SERVICES, TPL_NOTIFY, Tick, NULL, &Event);
  Ticks = 0;
  TypeAt(0);
  SHOW(gBS->ExitBootServices(gImageHandle, MapKey + 1));
  SHOW(Ticks);
  TypeAt(0);
  EFI_STATUS Status = gBS->ExitBootServices(gImageHandle, MapKey);
  SHOW(Status);
  SHOW(Ticks);
  SHOW(gST->BootServices == NULL && gST->ConIn == NULL);
  UINTN Size = 4;
  SHOW(gRT->GetVariable(L"Kept", &A, NULL, &Size, &One));
  SHOW(gRT->GetVariable(L"Boot", &A, NULL, &Size, &One));
  SHOW(gRT->SetVariable(L"New", &A, 6, 4, &One));
}
