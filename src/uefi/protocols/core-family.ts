export * from './architectural';
export * from './console';
export * from './driver-model';
export * from './file-system';
export * from './firmware-volume';
export * from './flash';
export * from './pcd';
