// Reads PCI configuration space on a Raspberry Pi 4, while a timer watches the device's status.
#include "Firmware.h"

#define PCIE_CFG_DATA   0xfd508000ULL
#define PCIE_CFG_INDEX  0xfd509000ULL
#define PCI_IDS         0x00
#define PCI_STATUS      0x04

STATIC UINT32  mStatus;

STATIC UINT32
ConfigRead (UINT32 Bus, UINT32 Function, UINT32 Offset)
{
  UINT32  Value;

  *(volatile UINT32 *)PCIE_CFG_INDEX = (Bus << 20) | (Function << 12);
  Value = *(volatile UINT32 *)(PCIE_CFG_DATA + Offset);
  return Value;
}

STATIC VOID
WatchStatus (EFI_EVENT Event, VOID *Context)
{
  mStatus = ConfigRead (1, 0, PCI_STATUS);
}

EFI_STATUS
ModuleMain (VOID)
{
  EFI_EVENT  Timer;

  gBS->CreateEvent (EVT_TIMER | EVT_NOTIFY_SIGNAL, TPL_CALLBACK, WatchStatus, NULL, &Timer);
  gBS->SetTimer (Timer, TimerPeriodic, 100000);
  for (UINT32 Function = 0; Function < 8; Function++) {
    ConfigRead (1, Function, PCI_IDS);
  }

  return gBS->CloseEvent (Timer);
}
