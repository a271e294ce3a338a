// Prints what PciIo says of each function, and how it answers awkward calls. The same binary runs under QEMU.
typedef unsigned char UINT8;
typedef unsigned short UINT16;
typedef unsigned int UINT32;
typedef unsigned long long UINT64;
typedef UINT64 (*FUNCTION)();

typedef struct {
  FUNCTION PollMem, PollIo, MemRead, MemWrite, IoRead, IoWrite, PciRead, PciWrite, CopyMem, Map, Unmap, AllocateBuffer,
      FreeBuffer, Flush, GetLocation, Attributes, GetBarAttributes, SetBarAttributes;
} PCI_IO;

typedef struct {
  FUNCTION MemRead, MemWrite, IoRead, IoWrite;
} CPU_IO;

typedef struct __attribute__((packed)) {
  UINT8 Desc;
  UINT16 Len;
  UINT8 ResType, GenFlag, SpecificFlag;
  UINT64 Granularity, Min, Max, Translation, Length;
} RESOURCE;

typedef struct {
  UINT64 Header[8];
  FUNCTION *ConOut;
  UINT64 StdErr[2];
  FUNCTION *RuntimeServices, *BootServices;
} SYSTEM_TABLE;

enum { HandleProtocol = 19, LocateHandleBuffer = 39, LocateProtocol = 40, ResetSystem = 13 };
enum { Uint8, Uint16, Uint32, Uint64, FifoUint32 = 6, FillUint32 = 10, BadWidth = 12 };
enum { Get, Set, Enable, Disable, Supported };

static const UINT32 PciIoGuid[] = {0x4cf5b200, 0x4ca568b8, 0x3eb2ec9e, 0x9a02503f};
static const UINT32 CpuIoGuid[] = {0xad61f191, 0x4c0eae5f, 0x69e8fab9, 0x4fc688d2};
static SYSTEM_TABLE *System;

static void Print(const char *Format, const UINT64 *Values) {
  UINT16 Line[200], *At = Line;
  for (*At++ = '|'; *Format; Format++) {
    if (*Format != '%') {
      *At++ = *Format;
      continue;
    }
    int Shift = 60;
    while (Shift > 0 && !(*Values >> Shift)) Shift -= 4;
    for (; Shift >= 0; Shift -= 4) *At++ = "0123456789abcdef"[(*Values >> Shift) & 15];
    Values++;
  }
  At[0] = '\r', At[1] = '\n', At[2] = 0;
  System->ConOut[1](System->ConOut, Line);
}

#define PRINT(Format, ...) Print(Format, (UINT64[]){__VA_ARGS__})
// Every argument is widened, since the functions have no prototypes.
#define U(Value) ((UINT64)(Value))
#define TRY(Call) PRINT(#Call " = %", (Call) & 0xff)

static UINT64 TryEdu(PCI_IO *Io) {
  UINT32 Words[4] = {1, 2, 3, 4};
  UINT64 Result = 0, Bytes = 16, Device, Mapping, Host, Offset = 0, Length = 0x1000;
  RESOURCE *Bar;
  TRY(Io->Attributes(Io, Set, U(0x600), U(0)));
  TRY(Io->Attributes(Io, Get, U(0), &Result));
  TRY(Io->PciRead(Io, Uint16, 4, U(1), Words));
  PRINT("attributes %, command %", Result, Words[0] & 7);
  TRY(Io->Attributes(Io, Get, U(0), U(0)));
  TRY(Io->Attributes(Io, 5, U(0), &Result));
  TRY(Io->Attributes(Io, Enable, U(0x1000000), U(0)));

  Words[0] = 1;
  TRY(Io->MemWrite(Io, FifoUint32, 0, U(4), U(3), Words));
  TRY(Io->MemRead(Io, FifoUint32, 0, U(4), U(2), Words));
  PRINT("fifo % % %", Words[0], Words[1], Words[2]);
  TRY(Io->MemRead(Io, FillUint32, 0, U(0), U(2), Words + 2));
  PRINT("fill % %", Words[2], Words[3]);
  TRY(Io->CopyMem(Io, Uint32, 0, U(4), 0, U(0), U(1)));
  TRY(Io->MemRead(Io, Uint32, 0, U(0), U(2), Words));
  PRINT("copied % %", Words[0], Words[1]);
  TRY(Io->MemRead(Io, BadWidth, 0, U(0), U(1), Words));
  TRY(Io->MemRead(Io, Uint32, 0, U(0), U(1), U(0)));
  TRY(Io->MemRead(Io, Uint32, 0, U(0xffffc), U(2), Words));
  TRY(Io->MemRead(Io, Uint32, 1, U(0), U(1), Words));
  TRY(Io->MemRead(Io, Uint32, 6, U(0), U(1), Words));
  TRY(Io->MemRead(Io, Uint32, 0, U(2), U(1), Words));
  TRY(Io->MemRead(Io, Uint32, 0xff, U(0x9000000), U(1), Words));
  TRY(Io->IoRead(Io, Uint32, 0, U(0), U(1), Words));
  TRY(Io->PciRead(Io, Uint32, 0x100, U(1), Words));
  TRY(Io->PciRead(Io, Uint32, 0xfc, U(2), Words));
  TRY(Io->PciRead(Io, Uint16, 1, U(1), Words));
  TRY(Io->PciRead(Io, BadWidth, 0, U(1), Words));

  TRY(Io->PollMem(Io, Uint32, 0, U(0), U(0xff), U(0xed), U(1000), &Result));
  TRY(Io->PollMem(Io, Uint32, 0, U(0), U(0xff), U(0), U(1000), &Result));
  TRY(Io->PollMem(Io, Uint32, 0, U(0), U(0xff), U(0), U(0), &Result));
  PRINT("polled %", Result & 0xffffffff);
  TRY(Io->PollMem(Io, FifoUint32, 0, U(0), U(0), U(0), U(0), &Result));
  TRY(Io->PollMem(Io, Uint32, 0, U(0), U(0), U(0), U(0), U(0)));

  TRY(Io->Map(Io, 3, Words, &Bytes, &Device, &Mapping));
  TRY(Io->Map(Io, 0, U(0), &Bytes, &Device, &Mapping));
  TRY(Io->Map(Io, 0, Words, &Bytes, &Device, &Mapping));
  PRINT("mapped % bytes, moved by %", Bytes, Device - U(Words));
  TRY(Io->Unmap(Io, Mapping));
  TRY(Io->AllocateBuffer(Io, 0, 2, U(1), &Host, U(0)));
  TRY(Io->AllocateBuffer(Io, 0, 4, U(1), &Host, U(0x200)));
  TRY(Io->AllocateBuffer(Io, 0, 4, U(1), U(0), U(0)));
  TRY(Io->AllocateBuffer(Io, 0, 4, U(1), &Host, U(0x800)));
  TRY(Io->FreeBuffer(Io, U(1), Host));
  TRY(Io->Flush(Io));
  TRY(Io->GetLocation(Io, U(0), &Result, &Result, &Result));
  TRY(Io->GetBarAttributes(Io, 0, U(0), U(0)));
  TRY(Io->SetBarAttributes(Io, U(0), 0, &Offset, &Length));
  TRY(Io->SetBarAttributes(Io, U(0x80), 0, &Offset, &Length));
  TRY(Io->SetBarAttributes(Io, U(0), 1, &Offset, &Length));
  Io->GetBarAttributes(Io, 0, U(0), &Bar);
  return Bar->Min;
}

static void TryCpuIo(CPU_IO *Cpu, UINT64 Edu) {
  UINT32 Words[4] = {0};
  TRY(Cpu->MemRead(Cpu, FifoUint32, Edu, U(2), Words));
  PRINT("identity % %", Words[0], Words[1]);
  TRY(Cpu->MemRead(Cpu, Uint32, Edu, U(0), Words));
  TRY(Cpu->MemRead(Cpu, Uint32, Edu, U(1), U(0)));
  TRY(Cpu->MemRead(Cpu, BadWidth, Edu, U(1), Words));
  TRY(Cpu->MemRead(Cpu, Uint32, Edu + 1, U(1), Words));
  TRY(Cpu->MemRead(Cpu, Uint32, Edu, U(1), U(Words) + 1));
  TRY(Cpu->IoRead(Cpu, Uint64, U(0), U(1), Words));
  TRY(Cpu->IoRead(Cpu, Uint32, U(0xfffc), U(2), Words));
  TRY(Cpu->IoWrite(Cpu, Uint8, U(0x10000), U(0), Words));
}

UINT64 EfiMain(void *Image, SYSTEM_TABLE *Table) {
  UINT64 Count = 0, Edu = 0;
  void **Handles;
  CPU_IO *Cpu;
  System = Table;
  Table->BootServices[LocateHandleBuffer](2, PciIoGuid, U(0), &Count, &Handles);
  for (UINT64 Index = 0; Index < Count; Index++) {
    PCI_IO *Io;
    UINT64 Segment, Bus, Device, Function;
    UINT32 Config[3];
    Table->BootServices[HandleProtocol](Handles[Index], PciIoGuid, &Io);
    Io->GetLocation(Io, &Segment, &Bus, &Device, &Function);
    Io->PciRead(Io, Uint32, 0, U(3), Config);
    PRINT("%:%.% ids % class %", Bus, Device, Function, Config[0], Config[2] >> 8);
    for (int Number = 0; Number < 6; Number++) {
      RESOURCE *Bar;
      if (Io->GetBarAttributes(Io, Number, U(0), &Bar) != 0) continue;
      PRINT("  BAR % type % size %", Number, Bar->ResType, Bar->Length);
    }
    if (Config[0] == 0x11e81234 && !Edu) Edu = TryEdu(Io);
  }
  if (Edu && Table->BootServices[LocateProtocol](CpuIoGuid, U(0), &Cpu) == 0) TryCpuIo(Cpu, Edu);
  PRINT("% functions", Count);
  return Table->RuntimeServices[ResetSystem](2, U(0), U(0), U(0));
}
