// The model drivers that every board takes.
import type { ModelDriver } from '../core/model-driver';
import { ConsoleDxe } from './console/console';
import { PCI_DRIVERS } from './pci-family';
import { BdsDxe } from './platform/bds';
import { ArmCpuDxe, ArmTimerDxe, MetronomeDxe } from './platform/cpu';
import { DevicePathDxe } from './platform/device-paths';
import { PcdDxe } from './platform/pcd';
import { RealTimeClock } from './platform/real-time-clock';
import {
  CapsuleRuntimeDxe,
  MonotonicCounterRuntimeDxe,
  ResetSystemRuntimeDxe,
  RuntimeDxe,
  SecurityStubDxe,
} from './platform/runtime';
import { VariableRuntimeDxe } from './platform/variables';
import { WatchdogTimer } from './platform/watchdog';
import { SOC_DRIVERS } from './soc-family';
import { STORAGE_DRIVERS } from './storage-family';

/** What any real driver takes for granted, in an order in which each can use those before it. */
export const ESSENTIAL_DRIVERS: readonly ModelDriver[] = [
  ConsoleDxe,
  DevicePathDxe,
  PcdDxe,
  ArmCpuDxe,
  SecurityStubDxe,
  MetronomeDxe,
  ArmTimerDxe,
  WatchdogTimer,
  RuntimeDxe,
  VariableRuntimeDxe,
  MonotonicCounterRuntimeDxe,
  CapsuleRuntimeDxe,
  ResetSystemRuntimeDxe,
  RealTimeClock,
  BdsDxe,
];

export const COMMON_DRIVERS: readonly ModelDriver[] = [...PCI_DRIVERS, ...STORAGE_DRIVERS, ...SOC_DRIVERS];
