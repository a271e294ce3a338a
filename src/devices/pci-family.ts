import type { DeviceType } from './device-type';

export const PCI_DEVICES: readonly DeviceType[] = [];
