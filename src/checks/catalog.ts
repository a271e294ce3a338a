// The families of finding. A finding's code is `family/name`.

export const FINDING_FAMILIES: Readonly<Record<string, string>> = {
  tpl: 'Task priority levels',
  memory: 'Overruns, stale pointers, bad frees and leaks',
  handles: 'Handles, events, and what Start and Stop leave',
  dma: 'DMA mappings and reach',
  rings: 'Virtqueues, PvScsi rings and UFS lists',
  registers: 'Register accesses and polls',
  exit: 'ExitBootServices',
  pci: 'PCI enumeration',
  i2c: 'I2C and SMBus',
  spi: 'SPI',
  cpu: 'CPU faults',
  firmware: 'ASSERTs, dead loops, and drivers that do not start',
  model: 'Gaps in the model',
};

/** These have too few codes for an exception filter each. */
export const MINOR_FAMILIES: readonly string[] = ['pcd', 'disk', 'mdio', 'comphy', 'pp2'];
