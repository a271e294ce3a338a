// The few UEFI definitions that this driver needs, so that it builds without an EDK II tree.
#pragma once

typedef unsigned char       UINT8;
typedef unsigned short      UINT16;
typedef unsigned int        UINT32;
typedef unsigned long long  UINT64;
typedef int                 INT32;
typedef UINT64              UINTN;
typedef UINT8               BOOLEAN;
typedef char                CHAR8;
typedef UINT16              CHAR16;
typedef UINTN               EFI_STATUS;
typedef UINTN               EFI_TPL;
typedef UINT64              EFI_LBA;
typedef void                *EFI_HANDLE;
typedef void                *EFI_EVENT;

#define VOID    void
#define STATIC  static
#define CONST   const
#define NULL    ((VOID *)0)

#define EFI_SUCCESS            0
#define EFI_INVALID_PARAMETER  0x8000000000000002ULL
#define EFI_ERROR(Status)  (((Status) >> 63) != 0)

#define BASE_CR(Pointer, Type, Field)  ((Type *)((CHAR8 *)(Pointer) - __builtin_offsetof (Type, Field)))

typedef struct {
  UINT32    Data1;
  UINT16    Data2;
  UINT16    Data3;
  UINT8     Data4[8];
} EFI_GUID;

typedef struct _LIST_ENTRY LIST_ENTRY;
struct _LIST_ENTRY {
  LIST_ENTRY    *ForwardLink;
  LIST_ENTRY    *BackLink;
};

typedef enum {
  EfiReservedMemoryType,
  EfiLoaderCode,
  EfiLoaderData,
  EfiBootServicesCode,
  EfiBootServicesData
} EFI_MEMORY_TYPE;

typedef struct {
  UINT8    Type;
  UINT8    SubType;
  UINT8    Length[2];
} EFI_DEVICE_PATH_PROTOCOL;

typedef VOID (*EFI_EVENT_NOTIFY)(EFI_EVENT Event, VOID *Context);

typedef struct {
  UINT64        Header[3];
  VOID          *TplAndPages[5];
  EFI_STATUS    (*AllocatePool)(EFI_MEMORY_TYPE PoolType, UINTN Size, VOID **Buffer);
  EFI_STATUS    (*FreePool)(VOID *Buffer);
  EFI_STATUS    (*CreateEvent)(UINT32 Type, EFI_TPL NotifyTpl, EFI_EVENT_NOTIFY Notify, VOID *Context, EFI_EVENT *Event);
  EFI_STATUS    (*SetTimer)(EFI_EVENT Event, UINT32 Type, UINT64 TriggerTime);
  VOID          *WaitForEvent;
  EFI_STATUS    (*SignalEvent)(EFI_EVENT Event);
  EFI_STATUS    (*CloseEvent)(EFI_EVENT Event);
  VOID          *CheckEvent;
  EFI_STATUS    (*InstallProtocolInterface)(EFI_HANDLE *Handle, EFI_GUID *Protocol, UINT32 Type, VOID *Interface);
  VOID          *ReinstallProtocolInterface;
  EFI_STATUS    (*UninstallProtocolInterface)(EFI_HANDLE Handle, EFI_GUID *Protocol, VOID *Interface);
  EFI_STATUS    (*HandleProtocol)(EFI_HANDLE Handle, EFI_GUID *Protocol, VOID **Interface);
  VOID          *Reserved;
  EFI_STATUS    (*RegisterProtocolNotify)(EFI_GUID *Protocol, EFI_EVENT Event, VOID **Registration);
  EFI_STATUS    (*LocateHandle)(UINT32 SearchType, EFI_GUID *Protocol, VOID *SearchKey, UINTN *Size, EFI_HANDLE *Buffer);
  VOID          *TablesAndImages[8];
  EFI_STATUS    (*Stall)(UINTN Microseconds);
} EFI_BOOT_SERVICES;

typedef struct _EFI_SIMPLE_TEXT_OUTPUT_PROTOCOL EFI_SIMPLE_TEXT_OUTPUT_PROTOCOL;
struct _EFI_SIMPLE_TEXT_OUTPUT_PROTOCOL {
  VOID          *Reset;
  EFI_STATUS    (*OutputString)(EFI_SIMPLE_TEXT_OUTPUT_PROTOCOL *This, CHAR16 *String);
};

typedef struct {
  UINT64                             Header[3];
  CHAR16                             *FirmwareVendor;
  UINT32                             FirmwareRevision;
  EFI_HANDLE                         ConsoleInHandle;
  VOID                               *ConIn;
  EFI_HANDLE                         ConsoleOutHandle;
  EFI_SIMPLE_TEXT_OUTPUT_PROTOCOL    *ConOut;
  EFI_HANDLE                         StandardErrorHandle;
  EFI_SIMPLE_TEXT_OUTPUT_PROTOCOL    *StdErr;
  VOID                               *RuntimeServices;
  EFI_BOOT_SERVICES                  *BootServices;
} EFI_SYSTEM_TABLE;

typedef struct {
  UINT32     MediaId;
  BOOLEAN    RemovableMedia;
  BOOLEAN    MediaPresent;
  BOOLEAN    LogicalPartition;
  BOOLEAN    ReadOnly;
  BOOLEAN    WriteCaching;
  UINT32     BlockSize;
  UINT32     IoAlign;
  EFI_LBA    LastBlock;
} EFI_BLOCK_IO_MEDIA;

typedef struct _EFI_BLOCK_IO_PROTOCOL EFI_BLOCK_IO_PROTOCOL;
struct _EFI_BLOCK_IO_PROTOCOL {
  UINT64                Revision;
  EFI_BLOCK_IO_MEDIA    *Media;
  VOID                  *Reset;
  EFI_STATUS            (*ReadBlocks)(EFI_BLOCK_IO_PROTOCOL *This, UINT32 MediaId, EFI_LBA Lba, UINTN Size, VOID *Buffer);
  EFI_STATUS            (*WriteBlocks)(EFI_BLOCK_IO_PROTOCOL *This, UINT32 MediaId, EFI_LBA Lba, UINTN Size, VOID *Buffer);
};

// Library.c

extern EFI_SYSTEM_TABLE   *gST;
extern EFI_BOOT_SERVICES  *gBS;
extern EFI_GUID           gEfiBlockIoProtocolGuid;
extern EFI_GUID           gEfiDevicePathProtocolGuid;

VOID InsertTailList (LIST_ENTRY *Head, LIST_ENTRY *Entry);
VOID DebugPrint (CONST CHAR8 *Text, UINTN Number);
VOID DebugAssert (CONST CHAR8 *FileName, UINTN LineNumber, CONST CHAR8 *Description);
VOID CpuDeadLoop (VOID);

#define DEBUG(Arguments)   DebugPrint Arguments
#define ASSERT(Condition)  do { if (!(Condition)) { DebugAssert (__FILE__, __LINE__, #Condition); } } while (0)

// The module's own

EFI_STATUS ModuleMain (EFI_HANDLE ImageHandle);
