// A driver that reads the first blocks of each disk as it appears, and publishes a checksum of each.
// Set a breakpoint in ReadOneBlock and press F5.
#include "Uefi.h"

#define SURVEYED_BLOCKS     4
#define EVT_NOTIFY_SIGNAL   0x200
#define TPL_CALLBACK        8
#define BY_REGISTER_NOTIFY  1

typedef struct _DISK_SURVEY_PROTOCOL DISK_SURVEY_PROTOCOL;
struct _DISK_SURVEY_PROTOCOL {
  EFI_STATUS    (*GetChecksum)(DISK_SURVEY_PROTOCOL *This, EFI_LBA Lba, UINT32 *Checksum);
};

typedef struct {
  LIST_ENTRY    Link;
  EFI_LBA       Lba;
  UINT32        Checksum;
} BLOCK_RECORD;

typedef struct {
  DISK_SURVEY_PROTOCOL        Protocol;
  EFI_HANDLE                  Handle;
  EFI_DEVICE_PATH_PROTOCOL    *DevicePath;
  EFI_BLOCK_IO_PROTOCOL       *BlockIo;
  LIST_ENTRY                  Blocks;
} SURVEY;

EFI_GUID  gDiskSurveyProtocolGuid = { 0x7c1f3a52, 0x90de, 0x4b67, { 0xa4, 0x18, 0x5e, 0x2b, 0xc3, 0x0d, 0x71, 0x96 } };

STATIC VOID  *mRegistration;

STATIC UINT32
SumOf (CONST UINT8 *Bytes, UINTN Size)
{
  UINT32  Sum = 0;

  for (UINTN Index = 0; Index < Size; Index++) {
    Sum += Bytes[Index];
  }

  return Sum;
}

STATIC EFI_STATUS
ReadOneBlock (SURVEY *Survey, EFI_LBA Lba, UINT8 *Buffer)
{
  EFI_BLOCK_IO_PROTOCOL  *BlockIo = Survey->BlockIo;
  UINTN                  Size     = BlockIo->Media->BlockSize;
  BLOCK_RECORD           *Record;
  EFI_STATUS             Status;

  Status = BlockIo->ReadBlocks (BlockIo, BlockIo->Media->MediaId, Lba, Size, Buffer);
  if (EFI_ERROR (Status)) {
    return Status;
  }

  Status = gBS->AllocatePool (EfiBootServicesData, sizeof (*Record), (VOID **)&Record);
  if (EFI_ERROR (Status)) {
    return Status;
  }

  Record->Lba      = Lba;
  Record->Checksum = SumOf (Buffer, Size);
  InsertTailList (&Survey->Blocks, &Record->Link);
  return EFI_SUCCESS;
}

STATIC EFI_STATUS
GetChecksum (DISK_SURVEY_PROTOCOL *This, EFI_LBA Lba, UINT32 *Checksum)
{
  SURVEY  *Survey = BASE_CR (This, SURVEY, Protocol);

  for (LIST_ENTRY *Link = Survey->Blocks.ForwardLink; Link != &Survey->Blocks; Link = Link->ForwardLink) {
    BLOCK_RECORD  *Record = BASE_CR (Link, BLOCK_RECORD, Link);

    if (Record->Lba == Lba) {
      *Checksum = Record->Checksum;
      return EFI_SUCCESS;
    }
  }

  return EFI_INVALID_PARAMETER;
}

STATIC VOID
SurveyDisk (EFI_HANDLE Handle)
{
  SURVEY      *Survey;
  UINT8       *Buffer;
  UINT32      Checksum;
  EFI_STATUS  Status;

  Status = gBS->AllocatePool (EfiBootServicesData, sizeof (*Survey), (VOID **)&Survey);
  ASSERT (!EFI_ERROR (Status));
  Survey->Protocol.GetChecksum = GetChecksum;
  Survey->Handle               = Handle;
  Survey->Blocks.ForwardLink   = Survey->Blocks.BackLink = &Survey->Blocks;
  gBS->HandleProtocol (Handle, &gEfiDevicePathProtocolGuid, (VOID **)&Survey->DevicePath);
  gBS->HandleProtocol (Handle, &gEfiBlockIoProtocolGuid, (VOID **)&Survey->BlockIo);

  Status = gBS->AllocatePool (EfiBootServicesData, Survey->BlockIo->Media->BlockSize, (VOID **)&Buffer);
  ASSERT (!EFI_ERROR (Status));
  for (EFI_LBA Lba = 0; Lba < SURVEYED_BLOCKS && !EFI_ERROR (Status); Lba++) {
    Status = ReadOneBlock (Survey, Lba, Buffer);
  }

  gBS->FreePool (Buffer);
  gBS->InstallProtocolInterface (&Handle, &gDiskSurveyProtocolGuid, 0, &Survey->Protocol);
  if (!EFI_ERROR (Survey->Protocol.GetChecksum (&Survey->Protocol, 0, &Checksum))) {
    DEBUG (("DiskSurvey: block 0 sums to #\r\n", Checksum));
  }
}

STATIC VOID
OnBlockIo (EFI_EVENT Event, VOID *Context)
{
  EFI_HANDLE  Handle;
  UINTN       Size = sizeof (Handle);

  while (!EFI_ERROR (gBS->LocateHandle (BY_REGISTER_NOTIFY, NULL, mRegistration, &Size, &Handle))) {
    SurveyDisk (Handle);
  }
}

EFI_STATUS
ModuleMain (EFI_HANDLE ImageHandle)
{
  EFI_EVENT   Event;
  EFI_STATUS  Status;

  Status = gBS->CreateEvent (EVT_NOTIFY_SIGNAL, TPL_CALLBACK, OnBlockIo, NULL, &Event);
  if (EFI_ERROR (Status)) {
    return Status;
  }

  return gBS->RegisterProtocolNotify (&gEfiBlockIoProtocolGuid, Event, &mRegistration);
}
