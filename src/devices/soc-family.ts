import type { DeviceType } from './device-type';

export const SOC_DEVICES: readonly DeviceType[] = [];
