export * from './driver-model';
export * from './file-system';
