// Prints what each disk, file system and network card offers, and how it answers. Both a real stack and the model's run it.
#include "efi.h"

typedef EFI_STATUS (*METHOD)(void *, UINTN, UINTN, UINTN, UINTN, UINTN, UINTN, UINTN);
#define PAD(This, Method, A, B, C, D, E, F, G, ...) \
  (This)->Method(This, (UINTN)(A), (UINTN)(B), (UINTN)(C), (UINTN)(D), (UINTN)(E), (UINTN)(F), (UINTN)(G))
#define CALL(...) PAD(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0, 0)
#define SHOW(...) Print("|  %s: %r\n", #__VA_ARGS__, CALL(__VA_ARGS__))

typedef struct {
  UINT32 MediaId;
  BOOLEAN Removable, Present, Partition, ReadOnly, WriteCaching;
  UINT32 BlockSize, IoAlign;
  UINT64 LastBlock, LowestAligned;
  UINT32 PerPhysical, Granularity;
} MEDIA;
typedef struct { UINT64 Revision; MEDIA *Media; METHOD Reset, Read, Write, Flush; } BLOCK_IO;
typedef struct { MEDIA *Media; METHOD Reset, Read, Write, Flush; } BLOCK_IO2;
typedef struct { UINT64 Revision; METHOD Read, Write; } DISK_IO;
typedef struct { UINT64 Revision; METHOD Cancel, Read, Write, Flush; } DISK_IO2;
typedef struct { EFI_GUID Interface; METHOD Inquiry, Identify, SenseData, WhichIde; } DISK_INFO;
typedef struct { METHOD Receive, Send; } SECURITY;
typedef struct { UINT64 Revision; METHOD OpenVolume; } FILE_SYSTEM;
typedef struct {
  UINT64 Revision;
  METHOD Open, Close, Delete, Read, Write, GetPosition, SetPosition, GetInfo, SetInfo, Flush, OpenEx, ReadEx;
} FILE;
typedef struct {
  UINT64 Revision;
  METHOD Start, Stop, Initialize, Reset, Shutdown, ReceiveFilters, StationAddress, Statistics, MCastIpToMac, NvData,
      GetStatus, Transmit, Receive;
  EFI_EVENT WaitForPacket;
  UINT32 *Mode;
} NETWORK;
typedef struct { void *NodeToText; CHAR16 *(*PathToText)(void *, BOOLEAN, BOOLEAN); } PATH_TO_TEXT;
typedef struct { EFI_EVENT Event; EFI_STATUS Status; UINTN Size; void *Buffer; } TOKEN;

static EFI_GUID BlockIoGuid = { 0x964e5b21, 0x6459, 0x11d2, { 0x8e, 0x39, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };
static EFI_GUID BlockIo2Guid = { 0xa77b2472, 0xe282, 0x4e9f, { 0xa2, 0x45, 0xc2, 0xc0, 0xe2, 0x7b, 0xbc, 0xc1 } };
static EFI_GUID DiskIoGuid = { 0xce345171, 0xba0b, 0x11d2, { 0x8e, 0x4f, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };
static EFI_GUID DiskIo2Guid = { 0x151c8eae, 0x7f2c, 0x472c, { 0x9e, 0x54, 0x98, 0x28, 0x19, 0x4f, 0x6a, 0x88 } };
static EFI_GUID DiskInfoGuid = { 0xd432a67f, 0x14dc, 0x484b, { 0xb3, 0xbb, 0x3f, 0x02, 0x91, 0x84, 0x93, 0x27 } };
static EFI_GUID SecurityGuid = { 0xc88b0b6d, 0x0dfc, 0x49a7, { 0x9c, 0xb4, 0x49, 0x07, 0x4b, 0x4c, 0x3a, 0x78 } };
static EFI_GUID FileSystemGuid = { 0x964e5b22, 0x6459, 0x11d2, { 0x8e, 0x39, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };
static EFI_GUID NetworkGuid = { 0xa19832b9, 0xac25, 0x11d3, { 0x9a, 0x2d, 0x00, 0x90, 0x27, 0x3f, 0xc1, 0x4d } };
static EFI_GUID PathToTextGuid = { 0x8b843e20, 0x8132, 0x4852, { 0x90, 0xcc, 0x55, 0x1a, 0x4e, 0x4a, 0x7f, 0x1c } };

#define MANY 20
#define UNTOUCHED ERROR(99)
static UINT8 Data[0x8000 + MANY * 4096] __attribute__((aligned(4096)));
static TOKEN Tokens[MANY], *Token = Tokens;

static void *Get(EFI_HANDLE Handle, EFI_GUID *Guid) {
  void *Interface;
  return EFI_ERROR(gBS->HandleProtocol(Handle, Guid, &Interface)) ? NULL : Interface;
}

static UINT64 Crc(UINTN Size) {
  UINT32 Sum;
  gBS->CalculateCrc32(Data, Size, &Sum);
  return Sum;
}

// Shows a request with a token: whether it ended at once, how it ended, and what the buffer then holds.
#define LATER(...) (Token->Status = UNTOUCHED, gBS->SetMem(Data + 0x8000, 0x8000, 0), Await(#__VA_ARGS__, CALL(__VA_ARGS__)))
static void Await(const char *Text, EFI_STATUS Status) {
  UINTN Index;
  BOOLEAN AtOnce = gBS->CheckEvent(Token->Event) == EFI_SUCCESS;
  if (!AtOnce && !EFI_ERROR(Status)) gBS->WaitForEvent(1, &Token->Event, &Index);
  Print("|  %s: %r, at once %d, token %r, data %x\n", Text, Status, AtOnce, EFI_ERROR(Status) ? 0 : Token->Status, Crc(0x10000));
}
static UINT8 *const In = Data + 0x8000;

static void ProbeBlocks(BLOCK_IO *Io, BLOCK_IO2 *Io2) {
  UINTN Id = Io->Media->MediaId, Block = Io->Media->BlockSize, Last = Io->Media->LastBlock, Index;
  SHOW(Io, Read, Id, Last, Block, In);
  SHOW(Io, Read, Id, Last, 2 * Block, In);
  SHOW(Io, Read, Id, 0, 100, In);
  SHOW(Io, Write, Id, Last, Block, Data);
  SHOW(Io, Flush);
  if (!Io2) return;
  SHOW(Io, Read, Id + 1, 0, Block, In);
  SHOW(Io2, Read, Id, 0, NULL, Block, In);
  SHOW(Io2, Read, Id, 0, &(TOKEN){ 0 }, Block, In);
  LATER(Io2, Read, Id, 0, Token, 3 * Block, In);
  LATER(Io2, Read, Id, 0, Token, 0, In);
  LATER(Io2, Read, Id, 0, Token, 100, In);
  LATER(Io2, Read, Id, 0, Token, Block, NULL);
  LATER(Io2, Read, Id + 1, 0, Token, Block, In);
  LATER(Io2, Read, Id, Last + 1, Token, Block, In);
  LATER(Io2, Write, Id, Last - 1, Token, 2 * Block, Data + 8);
  LATER(Io2, Read, Id, Last - 1, Token, 2 * Block, In);
  LATER(Io2, Flush, Token);
  SHOW(Io2, Flush, NULL);
  if (!Io->Media->Present) return;
  for (int At = 0; At < MANY; At++) CALL(Io2, Read, Id, At, &Tokens[At], Block, In + At * Block);
  for (int At = 0; At < MANY; At++) gBS->WaitForEvent(1, &Tokens[At].Event, &Index);
  Print("|  together: %r %r %x\n", Tokens[0].Status, Tokens[MANY - 1].Status, Crc(0x8000 + MANY * Block));
}

static void ProbeBytes(MEDIA *Media, DISK_IO *Io, DISK_IO2 *Io2) {
  UINTN Id = Media->MediaId, Block = Media->BlockSize, End = (Media->LastBlock + 1) * Block;
  SHOW(Io, Read, Id, End - 10, 10, In);
  SHOW(Io, Read, Id, End - 10, 11, In);
  SHOW(Io, Read, Id, End + Block, 0, In);
  if (!Io2) return;
  Print("|  DiskIo2 %x\n", Io2->Revision);
  SHOW(Io2, Read, Id, 3, NULL, 8, In);
  LATER(Io2, Read, Id, 0, Token, 2 * Block, In);
  LATER(Io2, Read, Id, 0, Token, 2 * Block, In + 1);
  LATER(Io2, Read, Id, 3, Token, 3 * Block, In);
  LATER(Io2, Read, Id, 0, Token, 0, In);
  LATER(Io2, Read, Id, End, Token, 1, In);
  LATER(Io2, Read, Id + 1, 0, Token, 1, In);
  LATER(Io2, Write, Id, End - 2 * Block - 7, Token, Block + 20, Data + 77);
  LATER(Io2, Write, Id, End - 9, Token, 4, Data + 99);
  LATER(Io2, Read, Id, End - 3 * Block, Token, 3 * Block, In);
  LATER(Io2, Flush, Token);
  EFI_STATUS Begun = CALL(Io2, Read, Id, 0, Token, Block, In);
  SHOW(Io2, Cancel);
  SHOW(Io, Read, Id, 0, 1, In);
  Await("cancelled", Begun);
}

static void ProbeServices(DISK_INFO *Info, SECURITY *Security) {
  UINTN Size = 10, Moved = 0;
  if (Info) {
    SHOW(Info, Inquiry, In, &Size);
    SHOW(Info, Inquiry, In, &Size);
    Print("|  DiskInfo %x, %d bytes: %s\n", (UINT64)Info->Interface.A, Size, In + 8);
    SHOW(Info, Identify, In, &Size);
    SHOW(Info, SenseData, In, &Size, &Moved);
    SHOW(Info, WhichIde, &Size, &Moved);
  }
  if (!Security) return;
  SHOW(Security, Receive, 0, 0, 0, 0, 512, In, &Moved);
  Print("|  %d protocols, the last %x, in %d bytes\n", In[7], (UINT64)In[9], Moved);
  SHOW(Security, Receive, 7, 0, 0, 0, 512, In, &Moved);
  SHOW(Security, Receive, 0, 0, 0, 0, 512, NULL, &Moved);
  gBS->SetMem(In, 1024, 0);
  In[512] = 2;
  SHOW(Security, Send, 0, 0, 0xec, 1, 512, In + 1);
  SHOW(Security, Receive, 0, 0, 0xec, 1, 512, In + 1, &Moved);
  Print("|  RPMB type %x, result %d\n", (UINT64)In[511] << 8 | In[512], In[510]);
}

static void ProbeFiles(FILE_SYSTEM *System) {
  FILE *Root, *File;
  SHOW(System, OpenVolume, &Root);
  Print("|  File %x\n", Root->Revision);
  if (Root->Revision < 0x20000) return (void)SHOW(Root, OpenEx, &File, L"hello.txt", 1, 0, Token), (void)SHOW(Root, Close);
  LATER(Root, OpenEx, &File, L"absent", 1, 0, Token);
  LATER(Root, OpenEx, &File, L"hello.txt", 1, 0, Token);
  Token->Size = 100;
  Token->Buffer = In;
  UINTN Index;
  SHOW(File, ReadEx, Token);
  gBS->WaitForEvent(1, &Token->Event, &Index);
  In[Token->Size - 1] = 0;
  Print("|  read %r, %d bytes: %s\n", Token->Status, Token->Size, In);
  SHOW(File, Close);
  SHOW(Root, Close);
}

static void ProbeDisk(EFI_HANDLE Handle) {
  BLOCK_IO *Io = Get(Handle, &BlockIoGuid);
  MEDIA *M = Io->Media;
  Print("|  revision %x, id %d, removable %d, present %d, partition %d, read-only %d, caching %d\n", Io->Revision,
        M->MediaId, M->Removable, M->Present, M->Partition, M->ReadOnly, M->WriteCaching);
  Print("|  block %d, align %d, last %x, lowest %x, physical %d, granularity %d\n", M->BlockSize, M->IoAlign,
        M->LastBlock, M->LowestAligned, M->PerPhysical, M->Granularity);
  for (int At = 0; At < 0x8000; At++) Data[At] = At * 7 + (At >> 8);
  if (M->BlockSize) ProbeBlocks(Io, Get(Handle, &BlockIo2Guid));
  if (M->BlockSize && M->Present) ProbeBytes(M, Get(Handle, &DiskIoGuid), Get(Handle, &DiskIo2Guid));
  ProbeServices(Get(Handle, &DiskInfoGuid), Get(Handle, &SecurityGuid));
  if (Get(Handle, &FileSystemGuid)) ProbeFiles(Get(Handle, &FileSystemGuid));
}

static void ProbeNetwork(EFI_HANDLE Handle) {
  NETWORK *Net = Get(Handle, &NetworkGuid);
  UINT8 Mac[32] = { 2 }, Group[16] = { 224, 0, 0, 1 };
  UINTN Size = 1514;
  for (int State = 0; State < 3; State++) {
    Print("|  state %d, NVRAM %d\n", Net->Mode[0], Net->Mode[4]);
    SHOW(Net, StationAddress, 0, Mac);
    SHOW(Net, StationAddress, 1, NULL);
    SHOW(Net, NvData, 1, 0, 4, In);
    SHOW(Net, MCastIpToMac, 0, Group, Mac);
    SHOW(Net, MCastIpToMac, 1, Group, Mac);
    SHOW(Net, ReceiveFilters, 5, 0, 1, 0, NULL);
    SHOW(Net, ReceiveFilters, 0x40, 0, 1, 0, NULL);
    SHOW(Net, Transmit, 0, 0, In);
    SHOW(Net, Transmit, 0, 13, In);
    SHOW(Net, Receive, NULL, NULL, In);
    SHOW(Net, Receive, NULL, &Size, In);
    SHOW(Net, GetStatus, NULL, NULL);
    if (State == 0) SHOW(Net, Start);
    else SHOW(Net, Initialize);
  }
  SHOW(Net, Shutdown);
  SHOW(Net, Stop);
}

// Each handle starts a section, with its path and its protocols.
static void ForEach(EFI_GUID *Guid, void (*Probe)(EFI_HANDLE)) {
  PATH_TO_TEXT *ToText;
  EFI_HANDLE *Handles;
  EFI_GUID **Guids;
  UINTN Count, Protocols;
  gBS->LocateProtocol(&PathToTextGuid, NULL, &ToText);
  gBS->LocateHandleBuffer(ByProtocol, Guid, NULL, &Count, &Handles);
  for (UINTN At = 0; At < Count; At++) {
    CHAR16 *Path = ToText->PathToText(Get(Handles[At], &gEfiDevicePathProtocolGuid), 0, 0);
    Print("|== %S\n|  protocols", Path);
    gBS->ProtocolsPerHandle(Handles[At], &Guids, &Protocols);
    for (UINT64 Least = 0, Next; Least <= 0xffffffff; Least = Next + 1) {
      Next = 1ULL << 32;
      for (UINTN Each = 0; Each < Protocols; Each++)
        if (Guids[Each]->A >= Least && Guids[Each]->A < Next) Next = Guids[Each]->A;
      Print(Next >> 32 ? "\n" : " %x", Next);
    }
    gBS->SetMem(Data, sizeof Data, 0);
    Probe(Handles[At]);
    gBS->FreePool(Guids);
    gBS->FreePool(Path);
  }
  gBS->FreePool(Handles);
}

static EFI_STATUS Main(void) {
  for (int At = 0; At < MANY; At++) gBS->CreateEvent(0, 0, NULL, NULL, &Tokens[At].Event);
  ForEach(&BlockIoGuid, ProbeDisk);
  ForEach(&NetworkGuid, ProbeNetwork);
  for (int At = 0; At < MANY; At++) gBS->CloseEvent(Tokens[At].Event);
  return EFI_SUCCESS;
}
