// The families of finding. A finding's code is `family/name`, and docs/findings.md says what each means.

export const FINDING_FAMILIES: readonly string[] = [
  ...['tpl', 'memory', 'handles', 'dma', 'rings', 'registers', 'exit', 'pci', 'i2c', 'spi', 'cpu', 'firmware', 'model'],
  ...['pcd', 'disk', 'mdio', 'comphy', 'pp2'],
];
