// As much of EFI_BLOCK_IO_PROTOCOL as the benchmarks call.
#include "../test/support/c/efi.h"

typedef struct { UINT32 MediaId; BOOLEAN Flags[5]; UINT32 BlockSize, IoAlign; UINT64 LastBlock; } MEDIA;
typedef struct BLOCK_IO {
  UINT64 Revision;
  MEDIA *Media;
  void *Reset;
  EFI_STATUS (*ReadBlocks)(struct BLOCK_IO *, UINT32, UINT64, UINTN, void *);
} BLOCK_IO;

static EFI_GUID BlockIoGuid = { 0x964e5b21, 0x6459, 0x11d2, { 0x8e, 0x39, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };
