// The few UEFI definitions that these drivers need, so that they build without an EDK II tree.
#pragma once

typedef unsigned char       UINT8;
typedef unsigned short      CHAR16;
typedef unsigned int        UINT32;
typedef unsigned long long  UINT64, UINTN, EFI_STATUS, EFI_TPL, EFI_PHYSICAL_ADDRESS;
typedef void                VOID, *EFI_HANDLE, *EFI_EVENT;
typedef struct { UINT32 Data1; CHAR16 Data2, Data3; UINT8 Data4[8]; } EFI_GUID;

#define STATIC             static
#define NULL               ((VOID *)0)
#define EFI_SUCCESS        0
#define EFI_ERROR(Status)  (((Status) >> 63) != 0)
#define EVT_TIMER          0x80000000
#define EVT_NOTIFY_SIGNAL  0x200

enum { TPL_APPLICATION = 4, TPL_CALLBACK = 8, TPL_NOTIFY = 16, TPL_HIGH_LEVEL = 31 };
enum { EfiBootServicesData = 4 };
enum { TimerCancel, TimerPeriodic, TimerRelative };

typedef struct {
  UINT64        Header[3];
  EFI_TPL       (*RaiseTPL)(EFI_TPL NewTpl);
  VOID          (*RestoreTPL)(EFI_TPL OldTpl);
  VOID          *Pages[3];
  EFI_STATUS    (*AllocatePool)(UINT32 PoolType, UINTN Size, VOID **Buffer);
  EFI_STATUS    (*FreePool)(VOID *Buffer);
  EFI_STATUS    (*CreateEvent)(UINT32 Type, EFI_TPL Tpl, VOID (*Notify)(EFI_EVENT, VOID *), VOID *Context, EFI_EVENT *Event);
  EFI_STATUS    (*SetTimer)(EFI_EVENT Event, UINT32 Type, UINT64 TriggerTime);
  VOID          *WaitAndSignal[2];
  EFI_STATUS    (*CloseEvent)(EFI_EVENT Event);
  VOID          *HandlesAndImages[16];
  EFI_STATUS    (*Stall)(UINTN Microseconds);
  VOID          *Controllers[8];
  EFI_STATUS    (*LocateProtocol)(EFI_GUID *Protocol, VOID *Registration, VOID **Interface);
} EFI_BOOT_SERVICES;

typedef struct {
  VOID                 *ConsolesAndRuntime[12];
  EFI_BOOT_SERVICES    *BootServices;
} EFI_SYSTEM_TABLE;

enum { EfiPciIoWidthUint64 = 3 };
enum { EfiPciIoOperationBusMasterRead, EfiPciIoOperationBusMasterWrite };
enum { EfiPciIoAttributeOperationEnable = 2 };
enum { EFI_PCI_IO_ATTRIBUTE_MEMORY = 0x200, EFI_PCI_IO_ATTRIBUTE_BUS_MASTER = 0x400 };

typedef struct _EFI_PCI_IO_PROTOCOL EFI_PCI_IO_PROTOCOL;
typedef EFI_STATUS (*PCI_IO_ACCESS)(EFI_PCI_IO_PROTOCOL *This, UINT32 Width, UINT8 Bar, UINT64 Offset, UINTN Count, VOID *Buffer);
struct _EFI_PCI_IO_PROTOCOL {
  VOID                                  *Poll[2];
  struct { PCI_IO_ACCESS Read, Write; } Mem, Io;
  VOID                                  *ConfigAndCopy[3];
  EFI_STATUS                            (*Map)(EFI_PCI_IO_PROTOCOL *This, UINT32 Operation, VOID *HostAddress, UINTN *Size, EFI_PHYSICAL_ADDRESS *DeviceAddress, VOID **Mapping);
  EFI_STATUS                            (*Unmap)(EFI_PCI_IO_PROTOCOL *This, VOID *Mapping);
  VOID                                  *Buffers[4];
  EFI_STATUS                            (*Attributes)(EFI_PCI_IO_PROTOCOL *This, UINT32 Operation, UINT64 Attributes, UINT64 *Result);
};

// Support.c

extern EFI_BOOT_SERVICES  *gBS;

/// Finds the board's one PCI function, an `edu` DMA engine, and lets it master the bus.
EFI_PCI_IO_PROTOCOL *OpenEngine (VOID);

/// Has the engine fetch Size bytes from DeviceAddress. It does so a little later.
VOID StartEngine (EFI_PCI_IO_PROTOCOL *PciIo, EFI_PHYSICAL_ADDRESS DeviceAddress, UINTN Size);

VOID WaitForEngine (EFI_PCI_IO_PROTOCOL *PciIo);

// Each program's own

EFI_STATUS ModuleMain (VOID);
