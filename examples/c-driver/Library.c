// What EDK II's libraries would give a driver: its entry point, lists and debug output.
#include "Uefi.h"

EFI_SYSTEM_TABLE   *gST;
EFI_BOOT_SERVICES  *gBS;

EFI_GUID  gEfiBlockIoProtocolGuid    = { 0x964e5b21, 0x6459, 0x11d2, { 0x8e, 0x39, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };
EFI_GUID  gEfiDevicePathProtocolGuid = { 0x09576e91, 0x6d3f, 0x11d2, { 0x8e, 0x39, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };

VOID
InsertTailList (LIST_ENTRY *Head, LIST_ENTRY *Entry)
{
  Entry->ForwardLink          = Head;
  Entry->BackLink             = Head->BackLink;
  Head->BackLink->ForwardLink = Entry;
  Head->BackLink              = Entry;
}

STATIC VOID
PutCharacter (CHAR8 Character)
{
  CHAR16  String[2] = { Character, 0 };

  gST->ConOut->OutputString (gST->ConOut, String);
}

STATIC VOID
PutNumber (UINTN Number)
{
  if (Number >= 10) {
    PutNumber (Number / 10);
  }

  PutCharacter ('0' + Number % 10);
}

// Prints Text, with Number in place of a "#".
VOID
DebugPrint (CONST CHAR8 *Text, UINTN Number)
{
  for ( ; *Text != 0; Text++) {
    if (*Text == '#') {
      PutNumber (Number);
    } else {
      PutCharacter (*Text);
    }
  }
}

VOID
CpuDeadLoop (VOID)
{
  volatile UINTN  Released = 0;

  while (!Released) {
  }
}

VOID
DebugAssert (CONST CHAR8 *FileName, UINTN LineNumber, CONST CHAR8 *Description)
{
  DebugPrint ("ASSERT ", 0);
  DebugPrint (FileName, 0);
  DebugPrint ("(#): ", LineNumber);
  DebugPrint (Description, 0);
  DebugPrint ("\r\n", 0);
  CpuDeadLoop ();
}

EFI_STATUS
_ModuleEntryPoint (EFI_HANDLE ImageHandle, EFI_SYSTEM_TABLE *SystemTable)
{
  gST = SystemTable;
  gBS = SystemTable->BootServices;
  return ModuleMain (ImageHandle);
}
