// What a chip on an I2C bus is. It sees whole bytes, and whatever it does not acknowledge is a NACK.
import type { ViewNode } from '../../common/view';
import type { EepromPart, MuxPart } from '../../hardware/i2c/parts';

/** Set in an address that has ten bits. */
export const TEN_BIT = 0x8000;

export interface I2cChip {
  /** `24C32 EEPROM` */
  readonly name: string;
  /** The addresses that it answers now, its own first. */
  addresses(): readonly number[];
  /** It has been addressed, at a time on the wire. Returns whether it acknowledges. */
  start(address: number, read: boolean, time: number): boolean;
  /** Returns whether it acknowledges the byte. */
  write(byte: number): boolean;
  read(): number;
  /** A STOP has ended a transaction in which it was addressed. */
  stop?(time: number): void;
  /** Present if it watches the line as it sends, and backs off when another chip sends a lower byte. */
  outbid?(): void;
  /** It forgets whatever is volatile. */
  powerCycle?(): void;
  describe(): ViewNode[];
  /** The fastest clock that it follows; fast mode's where absent. */
  readonly maxHertz?: number;
  readonly eeprom?: EepromPart;
  readonly mux?: { readonly part: MuxPart; readonly channels: readonly Segment[]; connects(channel: number): boolean };
}

export interface Attached {
  readonly chip: I2cChip;
  /** How long it holds the clock low after each byte, in nanoseconds. */
  readonly stretch: number;
}

/** The chips on one stretch of wire: the controller's own, or one channel of a mux. */
export type Segment = Attached[];

export function formatAddress(address: number): string {
  const digits = (address & ~TEN_BIT).toString(16);
  return address & TEN_BIT ? `0x${digits.padStart(3, '0')} (10-bit)` : `0x${digits.padStart(2, '0')}`;
}
