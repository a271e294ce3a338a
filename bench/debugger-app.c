// A loop for a conditional breakpoint to be passed in. The benchmark finds its lines by the @marks.
#include "Uefi.h"

volatile UINTN  mSink;

__attribute__ ((noinline)) VOID
Round (UINTN Index)
{
  mSink += Index; // @round
}

__attribute__ ((noinline)) VOID
Finish (UINTN Sum)
{
  mSink = Sum;
  DEBUG (("done #\r\n", Sum));
  mSink = 0; // @finish
}

EFI_STATUS
ModuleMain (EFI_HANDLE ImageHandle)
{
  // A debugger outside learns where the image is from this line, and then sets mSink.
  DEBUG (("at #\r\n", (UINTN)ModuleMain));
  while (WAIT && mSink == 0) {
  }

  for (UINTN Index = 0; Index < ROUNDS; Index++) {
    Round (Index);
  }

  Finish (mSink);
  return EFI_SUCCESS;
}
