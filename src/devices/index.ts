// Every device that `--device` can name.
import type { DeviceType } from './device-type';
import { PCI_DEVICES } from './pci-family';
import { SOC_DEVICES } from './soc-family';
import { STORAGE_DEVICES } from './storage-family';

export const DEVICE_TYPES: readonly DeviceType[] = [...STORAGE_DEVICES, ...PCI_DEVICES, ...SOC_DEVICES];
