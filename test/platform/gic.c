// Takes interrupts by hand from the GIC that QEMU's virt machine has, of version VERSION, and prints what it sees.
#include "efi.h"

#define DISTRIBUTOR(Offset) (*(volatile UINT32 *)(0x8000000ull + (Offset)))
enum { ISENABLER = 0x100, ICENABLER = 0x180, ISPENDR = 0x200, ICPENDR = 0x280, ISACTIVER = 0x300, IPRIORITYR = 0x400 };

#if VERSION == 3
#define PRIVATE(Offset) DISTRIBUTOR(0xB0000 + (Offset))
#define GET(Name, Offset) ({ UINT64 Value; __asm__ volatile("mrs %0, ICC_" Name "_EL1" : "=r"(Value)); Value; })
#define SET(Name, Offset, Value) __asm__ volatile("msr ICC_" Name "_EL1, %0; isb" : : "r"((UINT64)(Value)))
#define GROUP "1"
#define RAISE_SGI(Id) SET("SGI1R", 0, (Id) << 24 | 1)
#else
#define PRIVATE DISTRIBUTOR
#define GET(Name, Offset) ((UINT64)DISTRIBUTOR(0x10000 + (Offset)))
#define SET(Name, Offset, Value) (DISTRIBUTOR(0x10000 + (Offset)) = (Value))
#define GROUP ""
#define RAISE_SGI(Id) (DISTRIBUTOR(0xF00) = 2 << 24 | (Id))
#endif

static UINT64 Seen[32][4];
static int Count;

static void Take(void) {
  UINT64 *Row = Seen[Count++];
  Row[0] = GET("IAR" GROUP, 0xC);
  Row[1] = GET("RPR", 0x14);
  Row[2] = DISTRIBUTOR(ISPENDR + 12);
  Row[3] = DISTRIBUTOR(ISACTIVER + 12);
}

static void End(UINT32 Id) { SET("EOIR" GROUP, 0x10, Id); }

static EFI_STATUS Main(void) {
  EFI_TPL Before = gBS->RaiseTPL(31);
  UINT32 Timers = PRIVATE(ISENABLER);
  PRIVATE(ICENABLER) = 0xFFFF0000;
  SET("BPR" GROUP, 0x8, 3);

  // Interrupts 96 to 99. The last is pending but never enabled.
  DISTRIBUTOR(IPRIORITYR + 96) = 0x80A0C0C0;
  DISTRIBUTOR(ISENABLER + 12) = 7;
  SET("PMR", 0x4, 0xC0);
  DISTRIBUTOR(ISPENDR + 12) = 0xB;
  Take();
  SET("PMR", 0x4, 0xFF);
  Take();
  Take();
  DISTRIBUTOR(ISPENDR + 12) = 4;
  Take();
  End(98);
  Take();
  End(96);
  Take();
  End(97);
  DISTRIBUTOR(ICPENDR + 12) = 8;
  Take();

  PRIVATE(IPRIORITYR + 4) = 0x90909090;
  PRIVATE(ISENABLER) = 1 << 5;
  RAISE_SGI(5);
  Take();
  End(5);
  Take();

  PRIVATE(ISENABLER) = Timers;
  gBS->RestoreTPL(Before);
  for (int At = 0; At < Count; At++)
    Print("|took %d, running %x, pending %x, active %x\n", (UINT32)Seen[At][0], Seen[At][1], Seen[At][2], Seen[At][3]);

  // The timer's interrupt still gets through.
  EFI_EVENT Timer;
  UINTN Index;
  gBS->CreateEvent(0x80000000, 0, NULL, NULL, &Timer);
  gBS->SetTimer(Timer, 2, 200000);
  Print("|waited %r\n", gBS->WaitForEvent(1, &Timer, &Index));
  PowerOff();
  return EFI_SUCCESS;
}
