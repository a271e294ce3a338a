// Where the controllers of an Armada 7K/8K are. The SoC is one AP806 die and one or two CP110 dies.
// Each list is in the order that the "enabled" PCDs index it.

export interface Controller {
  /** What an engineer calls it: `CP0 I2C controller 1`. */
  readonly name: string;
  readonly base: number;
  readonly size: number;
  /** The CP110 that holds it; undefined on the AP806. */
  readonly cp?: number;
}

export const AP_BASE = 0xf000_0000;
export const I2C_CLOCK = 250_000_000;
export const SPI_CLOCK = 200_000_000;
export const PP2_CLOCK = 333_333_333;

const BLOCKS = {
  i2c: { title: 'I2C controller', size: 0x20, ap: 0x51_1000, cp: [0x70_1000, 0x70_1100, 0x21_1000] },
  spi: { title: 'SPI controller', size: 0x50, ap: 0x51_0600, cp: [0x70_0600, 0x70_0680] },
  mpp: { title: 'MPP registers', size: 0x1000, ap: 0x6f_4000, cp: [0x44_0000] },
  comPhy: { title: 'ComPhy', size: 0x1000, cp: [0x44_1000] },
  serdes: { title: 'SerDes lanes', size: 0x6000, cp: [0x12_0000] },
  utmi: { title: 'UTMI PHY', size: 0x1000, cp: [0x58_0000, 0x58_1000] },
  mdio: { title: 'MDIO controller', size: 0x20, cp: [0x12_a200] },
  pp2: { title: 'packet processor', size: 0x10_0000, cp: [0] },
  macs: { title: 'Ethernet MACs', size: 0x4000, cp: [0x13_0000] },
  icu: { title: 'interrupt unit', size: 0x440, cp: [0x1e_0000] },
  ahci: { title: 'AHCI controller', size: 0x2000, cp: [0x54_0000] },
  xhci: { title: 'XHCI controller', size: 0x4000, cp: [0x50_0000, 0x51_0000] },
  sdhci: { title: 'SDHCI controller', size: 0x400, ap: 0x6e_0000, cp: [0x78_0000] },
  pcie: { title: 'PCIe controller', size: 0x1_0000, cp: [0x60_0000, 0x62_0000, 0x64_0000] },
  gpio: { title: 'GPIO controller', size: 0x40, ap: 0x6f_5040, cp: [0x44_0100, 0x44_0140] },
  reset: { title: 'reset register', size: 4, ap: 0x6f_0084, cp: [] },
  spiClear: { title: 'interrupt doorbells', size: 0x10, ap: 0x3f_0040, cp: [] },
};

export type ControllerKind = keyof typeof BLOCKS;
export type Soc = { readonly cpCount: number } & { readonly [K in ControllerKind]: readonly Controller[] };

export function armadaSoc(cpCount: number): Soc {
  const lists = Object.entries(BLOCKS).map(([kind, block]) => {
    const { title, size } = block;
    const list: Controller[] = 'ap' in block ? [{ name: `AP ${title}`, base: AP_BASE + block.ap, size }] : [];
    for (let cp = 0; cp < cpCount; cp++) {
      for (const [index, offset] of block.cp.entries()) {
        const name = `CP${cp} ${title}${block.cp.length > 1 ? ` ${index}` : ''}`;
        list.push({ name, base: AP_BASE + (cp + 1) * 0x200_0000 + offset, size, cp });
      }
    }
    return [kind, list];
  });
  return { cpCount, ...Object.fromEntries(lists) };
}
