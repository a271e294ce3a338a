export * from './block-io';
export * from './disk-services';
export * from './rng';
export * from './scsi';
export * from './simple-network';
export * from './ufs';
export * from './unicode-collation';
export * from './virtio-device';
