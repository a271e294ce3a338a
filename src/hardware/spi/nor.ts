// Serial NOR flash: the common commands, and some parts.

export const NorCommand = {
  WRITE_STATUS: 0x01,
  PAGE_PROGRAM: 0x02,
  READ: 0x03,
  WRITE_DISABLE: 0x04,
  READ_STATUS: 0x05,
  WRITE_ENABLE: 0x06,
  FAST_READ: 0x0b,
  ERASE_4K: 0x20,
  ERASE_32K: 0x52,
  READ_FLAG_STATUS: 0x70,
  READ_ID: 0x9f,
  ENTER_4_BYTE: 0xb7,
  WRITE_BANK: 0xc5,
  ERASE_CHIP: 0xc7,
  READ_BANK: 0xc8,
  ERASE_64K: 0xd8,
  EXIT_4_BYTE: 0xe9,
} as const;

export const NorStatus = { BUSY: 0x01, WRITE_ENABLED: 0x02, PROTECT: 0x1c } as const;
export const FLAG_STATUS_READY = 0x80;

export const NOR_PAGE = 256;
export const NOR_SECTOR = 0x10000;
/** What three address bytes reach. The bank register supplies the bits above. */
export const NOR_BANK = 0x100_0000;
/** A flash samples on the rising edge of the clock. */
export const NOR_MODES: readonly number[] = [0, 3];
export const NOR_MAX_HERTZ = 104_000_000;

export interface NorPart {
  readonly name: string;
  /** The JEDEC id: manufacturer, type, capacity. */
  readonly id: number;
  readonly size: number;
  /** Drivers erase it in 4 KB steps. */
  readonly erase4k: boolean;
  /** It has a flag status register. */
  readonly flagStatus: boolean;
}

const part = (name: string, id: number, megabytes: number, erase4k = true): NorPart => ({
  name,
  id,
  size: megabytes * 0x10_0000,
  erase4k,
  flagStatus: id >> 16 === 0x20,
});

/** Of the parts of one size, an image gets the first. */
export const NOR_PARTS: readonly NorPart[] = [
  part('w25x40', 0xef3013, 0.5),
  part('w25q80bl', 0xef4014, 1),
  part('w25q16cl', 0xef4015, 2),
  part('w25q32bv', 0xef4016, 4),
  part('w25q64cv', 0xef4017, 8),
  part('w25q128bv', 0xef4018, 16),
  part('w25q256', 0xef4019, 32),
  part('n25q64', 0x20ba17, 8),
  part('n25q128', 0x20ba18, 16, false),
  part('n25q256', 0x20ba19, 32),
  part('n25q512', 0x20ba20, 64),
  part('mx25l6405d', 0xc22017, 8, false),
  part('mx25l12805', 0xc22018, 16, false),
];
