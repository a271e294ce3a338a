// An application for the debugger to work on. Tests find its lines by the @marks.
#include "Uefi.h"
#include "Widget.h"

#define NOINLINE  __attribute__ ((noinline))

typedef union {
  struct {
    UINT32    Enable : 1;
    UINT32    Mode   : 10;
    INT32     Trim   : 5;
  } Bits;
  UINT32    Raw;
} CONTROL;

typedef struct {
  UINT32        Signature;
  LIST_ENTRY    Link;
  UINTN         Id;
} ITEM;

struct {
  CONTROL       Control;
  COLOUR        Colour;
  UINT16        Grid[2][3];
  CHAR16        Name[8];
  CONST CHAR8   *Note;
  EFI_STATUS    Status;
  EFI_GUID      *Guid;
  EFI_HANDLE    Handle;
  union {
    UINT16    Half;
    UINT8     Byte;
  };
} mState = { { { 1, 700, -3 } }, Blue, { { 1, 2, 3 }, { 4, 5, 6 } }, L"Widget", "note", EFI_INVALID_PARAMETER, &gEfiBlockIoProtocolGuid, 0, { 0x1234 } };

EFI_GUID        gWidgetProtocolGuid = { 0x11223344, 0x5566, 0x7788, { 1, 2, 3, 4, 5, 6, 7, 8 } };
LIST_ENTRY      mItems              = { &mItems, &mItems };
volatile UINTN  mSeed               = 3;
volatile UINTN  mSink;
volatile UINTN  mRounds = ROUNDS;

STATIC inline UINTN
Square (UINTN Value)
{
  mSink = Value;        // @square
  return Value * Value;
}

NOINLINE UINTN
Accumulate (UINTN Count, UINTN Scale)
{
  UINTN  Total = mSeed; // @begin

  for (UINTN Index = 0; Index < Count; Index++) {
    Total += Square (Index) * Scale; // @add
    mSink  = Total;                  // @store
  }

  return Total; // @total
}

NOINLINE UINTN
Depth (UINTN Level)
{
  if (Level == 0) {
    return mSeed; // @bottom
  }

  mSink = Depth (Level - 1); // @recurse
  return mSink + Level;      // @unwound
}

NOINLINE UINTN
Descend (UINTN Level)
{
  return Depth (Level + mSeed); // @tail
}

STATIC VOID
OnSignal (EFI_EVENT Event, VOID *Context)
{
  mSink = Accumulate (mSeed, (UINTN)Context) + 1; // @callback
}

STATIC NOINLINE EFI_STATUS
WidgetTurn (WIDGET_PROTOCOL *This, UINTN Angle, COLOUR Colour)
{
  mSink = Angle + Colour + This->Revision; // @turn
  return Angle > 100 ? EFI_INVALID_PARAMETER : EFI_SUCCESS;
}

WIDGET_PROTOCOL  mWidget = { 1, WidgetTurn };

EFI_STATUS
ModuleMain (EFI_HANDLE ImageHandle)
{
  WIDGET_PROTOCOL  *Widget;
  EFI_EVENT        Event;
  ITEM             *Item;
  UINTN            Kept = mSeed * 100; // @first
  UINTN            Sum;

  mState.Handle = ImageHandle;
  Sum           = Accumulate (mRounds, mSeed); // @accumulate
  DEBUG (("sum #\r\n", Sum));                  // @print
  for (UINTN Id = 1; Id <= mSeed; Id++) {
    gBS->AllocatePool (EfiLoaderData, sizeof (*Item), (VOID **)&Item); // @allocate
    Item->Id = Id * 11;                                                // @fill
    InsertTailList (&mItems, &Item->Link);
  }

  gBS->CreateEvent (0x200, 8, OnSignal, (VOID *)7, &Event); // @create
  gBS->SignalEvent (Event);                                 // @signal
  gBS->CloseEvent (Event);                                  // @close
  gBS->InstallProtocolInterface (&ImageHandle, &gWidgetProtocolGuid, 0, &mWidget);
  gBS->HandleProtocol (ImageHandle, &gWidgetProtocolGuid, (VOID **)&Widget);
  Widget->Turn (Widget, 90, Green);
  Widget->Turn (Widget, 180, Red); // @twice
  gBS->UninstallProtocolInterface (ImageHandle, &gWidgetProtocolGuid, &mWidget);
  Sum += Depth (mSeed);                // @depth
  DEBUG (("end #\r\n", Sum + Kept));   // @last

  mSink = Descend (1);
  ASSERT (mSeed != 10); // @assert
  if (mSeed == 11) {
    CpuDeadLoop (); // @dead
  }

  if (mSeed == 12) {
    mSink = *(volatile UINT32 *)(mSeed - 4); // @fault
  }

  while (mSeed == 13) {
    mSink++; // @endless
  }

  while (mItems.ForwardLink != &mItems) {
    Item               = BASE_CR (mItems.ForwardLink, ITEM, Link);
    mItems.ForwardLink = Item->Link.ForwardLink;
    gBS->FreePool (Item);
  }

  return mState.Status == EFI_INVALID_PARAMETER ? EFI_SUCCESS : mState.Grid[mSeed & 1][0];
}
