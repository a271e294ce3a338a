// As much of UEFI as the test programs need, and a small printf.
#pragma once
#include <stdarg.h>

typedef unsigned char UINT8, BOOLEAN;
typedef unsigned short UINT16, CHAR16;
typedef unsigned UINT32;
typedef unsigned long long UINT64, UINTN, EFI_STATUS, EFI_TPL;
typedef void *EFI_HANDLE, *EFI_EVENT;
typedef struct { UINT32 A; UINT16 B, C; UINT8 D[8]; } EFI_GUID;
typedef struct { UINT64 Signature; UINT32 Revision, HeaderSize, CRC32, Reserved; } EFI_TABLE_HEADER;
typedef void (*EFI_EVENT_NOTIFY)(EFI_EVENT, void *);

#define NULL ((void *)0)
#define ERROR(Code) (0x8000000000000000ULL | (Code))
#define EFI_ERROR(Status) (((Status) >> 63) != 0)
#define EFI_SUCCESS 0
#define EFI_INVALID_PARAMETER ERROR(2)
#define EFI_UNSUPPORTED ERROR(3)
#define EFI_BUFFER_TOO_SMALL ERROR(5)
#define EFI_NOT_READY ERROR(6)
#define EFI_DEVICE_ERROR ERROR(7)
#define EFI_NOT_FOUND ERROR(14)
#define EFI_ABORTED ERROR(21)

enum { TPL_APPLICATION = 4, TPL_CALLBACK = 8, TPL_NOTIFY = 16, TPL_HIGH_LEVEL = 31 };
enum { AllocateAnyPages, AllocateMaxAddress, AllocateAddress };
enum { EfiLoaderCode = 1, EfiLoaderData, EfiBootServicesCode, EfiBootServicesData, EfiRuntimeServicesCode, EfiRuntimeServicesData, EfiConventionalMemory };
enum { TimerCancel, TimerPeriodic, TimerRelative };
enum { AllHandles, ByRegisterNotify, ByProtocol };
enum { BY_HANDLE_PROTOCOL = 1, GET_PROTOCOL = 2, TEST_PROTOCOL = 4, BY_CHILD_CONTROLLER = 8, BY_DRIVER = 16, EXCLUSIVE = 32 };
#define EVT_TIMER 0x80000000
#define EVT_NOTIFY_WAIT 0x100
#define EVT_NOTIFY_SIGNAL 0x200
#define EVT_SIGNAL_EXIT_BOOT_SERVICES 0x201

typedef struct { UINT32 Type; UINT64 PhysicalStart, VirtualStart, NumberOfPages, Attribute; } EFI_MEMORY_DESCRIPTOR;
typedef struct { EFI_HANDLE AgentHandle, ControllerHandle; UINT32 Attributes, OpenCount; } EFI_OPEN_PROTOCOL_INFORMATION_ENTRY;

typedef struct {
  EFI_TABLE_HEADER Hdr;
  EFI_TPL (*RaiseTPL)(EFI_TPL);
  void (*RestoreTPL)(EFI_TPL);
  EFI_STATUS (*AllocatePages)(int, UINT32, UINTN, UINT64 *);
  EFI_STATUS (*FreePages)(UINT64, UINTN);
  EFI_STATUS (*GetMemoryMap)(UINTN *, void *, UINTN *, UINTN *, UINT32 *);
  EFI_STATUS (*AllocatePool)(UINT32, UINTN, void *);
  EFI_STATUS (*FreePool)(void *);
  EFI_STATUS (*CreateEvent)(UINT32, EFI_TPL, EFI_EVENT_NOTIFY, void *, EFI_EVENT *);
  EFI_STATUS (*SetTimer)(EFI_EVENT, int, UINT64);
  EFI_STATUS (*WaitForEvent)(UINTN, EFI_EVENT *, UINTN *);
  EFI_STATUS (*SignalEvent)(EFI_EVENT);
  EFI_STATUS (*CloseEvent)(EFI_EVENT);
  EFI_STATUS (*CheckEvent)(EFI_EVENT);
  EFI_STATUS (*InstallProtocolInterface)(EFI_HANDLE *, EFI_GUID *, int, void *);
  EFI_STATUS (*ReinstallProtocolInterface)(EFI_HANDLE, EFI_GUID *, void *, void *);
  EFI_STATUS (*UninstallProtocolInterface)(EFI_HANDLE, EFI_GUID *, void *);
  EFI_STATUS (*HandleProtocol)(EFI_HANDLE, EFI_GUID *, void *);
  void *Reserved;
  EFI_STATUS (*RegisterProtocolNotify)(EFI_GUID *, EFI_EVENT, void **);
  EFI_STATUS (*LocateHandle)(int, EFI_GUID *, void *, UINTN *, EFI_HANDLE *);
  EFI_STATUS (*LocateDevicePath)(EFI_GUID *, void *, EFI_HANDLE *);
  EFI_STATUS (*InstallConfigurationTable)(EFI_GUID *, void *);
  EFI_STATUS (*LoadImage)(BOOLEAN, EFI_HANDLE, void *, void *, UINTN, EFI_HANDLE *);
  EFI_STATUS (*StartImage)(EFI_HANDLE, UINTN *, CHAR16 **);
  EFI_STATUS (*Exit)(EFI_HANDLE, EFI_STATUS, UINTN, CHAR16 *);
  EFI_STATUS (*UnloadImage)(EFI_HANDLE);
  EFI_STATUS (*ExitBootServices)(EFI_HANDLE, UINTN);
  EFI_STATUS (*GetNextMonotonicCount)(UINT64 *);
  EFI_STATUS (*Stall)(UINTN);
  EFI_STATUS (*SetWatchdogTimer)(UINTN, UINT64, UINTN, CHAR16 *);
  EFI_STATUS (*ConnectController)(EFI_HANDLE, EFI_HANDLE *, void *, BOOLEAN);
  EFI_STATUS (*DisconnectController)(EFI_HANDLE, EFI_HANDLE, EFI_HANDLE);
  EFI_STATUS (*OpenProtocol)(EFI_HANDLE, EFI_GUID *, void *, EFI_HANDLE, EFI_HANDLE, UINT32);
  EFI_STATUS (*CloseProtocol)(EFI_HANDLE, EFI_GUID *, EFI_HANDLE, EFI_HANDLE);
  EFI_STATUS (*OpenProtocolInformation)(EFI_HANDLE, EFI_GUID *, EFI_OPEN_PROTOCOL_INFORMATION_ENTRY **, UINTN *);
  EFI_STATUS (*ProtocolsPerHandle)(EFI_HANDLE, EFI_GUID ***, UINTN *);
  EFI_STATUS (*LocateHandleBuffer)(int, EFI_GUID *, void *, UINTN *, EFI_HANDLE **);
  EFI_STATUS (*LocateProtocol)(EFI_GUID *, void *, void *);
  EFI_STATUS (*InstallMultipleProtocolInterfaces)(EFI_HANDLE *, ...);
  EFI_STATUS (*UninstallMultipleProtocolInterfaces)(EFI_HANDLE, ...);
  EFI_STATUS (*CalculateCrc32)(void *, UINTN, UINT32 *);
  void (*CopyMem)(void *, const void *, UINTN);
  void (*SetMem)(void *, UINTN, UINT8);
  EFI_STATUS (*CreateEventEx)(UINT32, EFI_TPL, EFI_EVENT_NOTIFY, void *, EFI_GUID *, EFI_EVENT *);
} EFI_BOOT_SERVICES;

typedef struct { UINT16 Year; UINT8 Month, Day, Hour, Minute, Second, Pad1; UINT32 Nanosecond; short TimeZone; UINT8 Daylight, Pad2; } EFI_TIME;

typedef struct {
  EFI_TABLE_HEADER Hdr;
  EFI_STATUS (*GetTime)(EFI_TIME *, void *);
  EFI_STATUS (*SetTime)(EFI_TIME *);
  void *GetWakeupTime, *SetWakeupTime, *SetVirtualAddressMap, *ConvertPointer;
  EFI_STATUS (*GetVariable)(CHAR16 *, EFI_GUID *, UINT32 *, UINTN *, void *);
  EFI_STATUS (*GetNextVariableName)(UINTN *, CHAR16 *, EFI_GUID *);
  EFI_STATUS (*SetVariable)(CHAR16 *, EFI_GUID *, UINT32, UINTN, void *);
  EFI_STATUS (*GetNextHighMonotonicCount)(UINT32 *);
  void (*ResetSystem)(int, EFI_STATUS, UINTN, void *);
} EFI_RUNTIME_SERVICES;

typedef struct TEXT_OUTPUT { void *Reset; EFI_STATUS (*OutputString)(struct TEXT_OUTPUT *, CHAR16 *); } TEXT_OUTPUT;
typedef struct { UINT16 ScanCode; CHAR16 UnicodeChar; } EFI_INPUT_KEY;
typedef struct TEXT_INPUT { void *Reset; EFI_STATUS (*ReadKeyStroke)(struct TEXT_INPUT *, EFI_INPUT_KEY *); EFI_EVENT WaitForKey; } TEXT_INPUT;
typedef struct { EFI_GUID VendorGuid; void *VendorTable; } EFI_CONFIGURATION_TABLE;

typedef struct {
  EFI_TABLE_HEADER Hdr;
  CHAR16 *FirmwareVendor;
  UINT32 FirmwareRevision;
  EFI_HANDLE ConsoleInHandle;
  TEXT_INPUT *ConIn;
  EFI_HANDLE ConsoleOutHandle;
  TEXT_OUTPUT *ConOut;
  EFI_HANDLE StandardErrorHandle;
  TEXT_OUTPUT *StdErr;
  EFI_RUNTIME_SERVICES *RuntimeServices;
  EFI_BOOT_SERVICES *BootServices;
  UINTN NumberOfTableEntries;
  EFI_CONFIGURATION_TABLE *ConfigurationTable;
} EFI_SYSTEM_TABLE;

typedef struct {
  UINT32 Revision;
  EFI_HANDLE ParentHandle;
  EFI_SYSTEM_TABLE *SystemTable;
  EFI_HANDLE DeviceHandle;
  void *FilePath, *Reserved;
  UINT32 LoadOptionsSize;
  void *LoadOptions, *ImageBase;
  UINT64 ImageSize;
  UINT32 ImageCodeType, ImageDataType;
  EFI_STATUS (*Unload)(EFI_HANDLE);
} EFI_LOADED_IMAGE_PROTOCOL;

typedef struct DRIVER_BINDING {
  EFI_STATUS (*Supported)(struct DRIVER_BINDING *, EFI_HANDLE, void *);
  EFI_STATUS (*Start)(struct DRIVER_BINDING *, EFI_HANDLE, void *);
  EFI_STATUS (*Stop)(struct DRIVER_BINDING *, EFI_HANDLE, UINTN, EFI_HANDLE *);
  UINT32 Version;
  EFI_HANDLE ImageHandle, DriverBindingHandle;
} EFI_DRIVER_BINDING_PROTOCOL;

static EFI_GUID gEfiLoadedImageProtocolGuid = { 0x5b1b31a1, 0x9562, 0x11d2, { 0x8e, 0x3f, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };
static EFI_GUID gEfiDevicePathProtocolGuid = { 0x09576e91, 0x6d3f, 0x11d2, { 0x8e, 0x39, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };
static EFI_GUID gEfiDriverBindingProtocolGuid = { 0x18a031ab, 0xb443, 0x4d1a, { 0xa5, 0xc0, 0x0c, 0x09, 0x26, 0x1e, 0x9f, 0x71 } };

static EFI_HANDLE gImageHandle;
static EFI_SYSTEM_TABLE *gST;
static EFI_BOOT_SERVICES *gBS;
static EFI_RUNTIME_SERVICES *gRT;

__attribute__((optnone)) void *memset(void *To, int Byte, UINTN Size) {
  for (UINTN At = 0; At < Size; At++) ((UINT8 *)To)[At] = Byte;
  return To;
}

__attribute__((optnone)) void *memcpy(void *To, const void *From, UINTN Size) {
  for (UINTN At = 0; At < Size; At++) ((UINT8 *)To)[At] = ((const UINT8 *)From)[At];
  return To;
}

// Takes %s (CHAR8 *), %S (CHAR16 *), %d (int), %x (UINT64) and %r (EFI_STATUS). With no ConOut, it writes to QEMU's UART.
static void Print(const char *Format, ...) {
  CHAR16 Line[400];
  int Length = 0;
  va_list Arguments;
  va_start(Arguments, Format);
  for (; *Format; Format++) {
    if (*Format != '%') {
      if (*Format == '\n') Line[Length++] = '\r';
      Line[Length++] = *Format;
    } else if (*++Format == 's') {
      for (const char *Text = va_arg(Arguments, const char *); *Text; Text++) Line[Length++] = *Text;
    } else if (*Format == 'S') {
      for (const CHAR16 *Text = va_arg(Arguments, const CHAR16 *); *Text; Text++) Line[Length++] = *Text;
    } else {
      UINT64 Value = *Format == 'd' ? va_arg(Arguments, UINT32) : va_arg(Arguments, UINT64), Radix = *Format == 'x' ? 16 : 10, Unit = 1;
      if (*Format == 'r' && EFI_ERROR(Value)) Line[Length++] = 'E', Value &= 0xffff;
      while (Value / Unit >= Radix) Unit *= Radix;
      for (; Unit; Unit /= Radix) Line[Length++] = "0123456789abcdef"[Value / Unit % Radix];
    }
  }
  va_end(Arguments);
  Line[Length] = 0;
  if (gST->ConOut) gST->ConOut->OutputString(gST->ConOut, Line);
  else for (int At = 0; At < Length; At++) *(volatile UINT32 *)0x09000000 = Line[At];
}

static void PowerOff(void) { gRT->ResetSystem(2, EFI_SUCCESS, 0, NULL); }

// A program defines Main, and finds the globals set.
static EFI_STATUS Main(void);

EFI_STATUS EfiMain(EFI_HANDLE Image, EFI_SYSTEM_TABLE *System) {
  gImageHandle = Image;
  gST = System;
  gBS = System->BootServices;
  gRT = System->RuntimeServices;
  return Main();
}
