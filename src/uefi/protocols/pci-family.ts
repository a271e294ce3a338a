export * from './hardware-interrupt';
export * from './iommu';
export * from './non-discoverable';
export * from './pci-io';
export * from './pci-root-bridge';
