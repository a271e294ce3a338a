// Finds the UART as ArmVirtPkg's libraries do, and accepts only a HOB with ROUNDS bytes of data.
#include "Uefi.h"

typedef struct { UINT16 Type, Length; UINT32 Reserved; UINT64 Name[2], Data[]; } HOB;
typedef struct { UINT64 Name[2]; HOB *Table; } TABLE;

STATIC volatile CONST UINT64 mUartHob[] = { 0x4A84FD5CB199DEA9, 0x05037870412F8280 };

__attribute__((noinline)) STATIC HOB *
FindHob (VOID)
{
  TABLE *Entry = ((TABLE **)gST)[14];
  while ((UINT32)Entry->Name[0] != 0x7739F24C) Entry++;
  for (HOB *Hob = Entry->Table; Hob->Type != 0xFFFF; Hob = (HOB *)((UINT8 *)Hob + Hob->Length)) {
    if (Hob->Type == 4 && Hob->Name[0] == mUartHob[0] && Hob->Name[1] == mUartHob[1]) return Hob;
  }
  return 0;
}

EFI_STATUS
ModuleMain (EFI_HANDLE ImageHandle)
{
  HOB *Hob = FindHob ();
  if (Hob == 0 || (UINT16)(Hob->Length - sizeof (HOB)) != (UINTN)ROUNDS) return 1;
  *(volatile UINT32 *)Hob->Data[0] = ROUNDS > 16 && Hob->Data[2] ? '?' : '0' + ROUNDS / 8;
  return 0;
}
