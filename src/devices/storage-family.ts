import type { DeviceType } from './device-type';

export const STORAGE_DEVICES: readonly DeviceType[] = [];
