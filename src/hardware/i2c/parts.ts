// The I2C bus's constants (NXP UM10204), and the chips that come in families.

export const STANDARD_MODE = 100_000;
export const FAST_MODE = 400_000;

/** The first byte of a 10-bit address, before the two top address bits and the direction are added. */
export const TEN_BIT_PREFIX = 0xf0;

export function isTenBitHeader(byte: number): boolean {
  return (byte & 0xf8) === TEN_BIT_PREFIX;
}

/** The 7-bit addresses that no chip may take. */
export function isReservedAddress(address: number): boolean {
  return address < 0x08 || address > 0x77;
}

export interface EepromPart {
  readonly name: string;
  readonly size: number;
  readonly pageSize: number;
  /** How many bytes of the word address follow the chip's address. Higher bits go into the chip's address. */
  readonly addressBytes: 1 | 2;
}

const eeprom = (name: string, size: number, pageSize: number): EepromPart => ({
  name,
  size,
  pageSize,
  addressBytes: size <= 2048 ? 1 : 2,
});

export const EEPROM_PARTS: readonly EepromPart[] = [
  eeprom('24C01', 128, 8),
  eeprom('24C02', 256, 8),
  eeprom('24C04', 512, 16),
  eeprom('24C08', 1024, 16),
  eeprom('24C16', 2048, 16),
  eeprom('24C32', 4096, 32),
  eeprom('24C64', 8192, 32),
  eeprom('24C128', 16384, 64),
  eeprom('24C256', 32768, 64),
  eeprom('24C512', 65536, 128),
  eeprom('24CM01', 131072, 256),
  eeprom('24CM02', 262144, 256),
];

/** How many consecutive chip addresses a part answers. */
export function eepromBlocks({ size, addressBytes }: EepromPart): number {
  return Math.ceil(size / 256 ** addressBytes);
}

/** The longest write cycle of the family, in microseconds. */
export const EEPROM_WRITE_CYCLE = 5000;

export interface MuxPart {
  readonly name: string;
  readonly channels: number;
  /** A switch has one control bit for each channel. A multiplexer has a channel number, with an enable bit above it. */
  readonly kind: 'switch' | 'multiplexer';
}

export const MUX_PARTS: readonly MuxPart[] = [
  { name: 'PCA9544', channels: 4, kind: 'multiplexer' },
  { name: 'PCA9546', channels: 4, kind: 'switch' },
  { name: 'PCA9547', channels: 8, kind: 'multiplexer' },
  { name: 'PCA9548', channels: 8, kind: 'switch' },
];

/** The control byte that connects one channel alone. */
export function muxControl({ kind, channels }: MuxPart, channel: number): number {
  return kind === 'switch' ? 1 << channel : channels | channel;
}
