export * from './pci-io';
