// The six SerDes lanes of a CP110, and the secure calls that power them.

/** A type's position is its value in today's PCDs. */
// prettier-ignore
export const LANE_TYPES = [
  'unconnected', 'PCIE0', 'PCIE1', 'PCIE2', 'PCIE3', 'SATA0', 'SATA1', 'SATA2', 'SATA3',
  'SGMII0', 'SGMII1', 'SGMII2', 'SGMII3', 'QSGMII', 'USB3_HOST0', 'USB3_HOST1', 'USB3_DEVICE',
  'XAUI0', 'XAUI1', 'XAUI2', 'XAUI3', 'RXAUI0', 'RXAUI1', 'SFI',
] as const;

export type LaneType = (typeof LANE_TYPES)[number];

/** In Mb/s. A speed's position is its value in today's PCDs and in a secure call. */
export const LANE_SPEEDS: readonly number[] = [1250, 2500, 3125, 5000, 5156, 6000, 10310];
export const DEFAULT_SPEED = 0x3f;

/** For each lane, the types that it can carry, with the value for its selector. SATA2 and SATA3 are a second die's names for SATA0 and SATA1. */
export const LANES: readonly Readonly<Partial<Record<LaneType, number>>>[] = [
  { SGMII1: 1, SATA1: 4, SATA3: 4, PCIE0: 4 },
  { SGMII2: 1, SATA0: 4, SATA2: 4, USB3_HOST0: 1, USB3_DEVICE: 2, PCIE0: 4 },
  { SGMII0: 1, RXAUI0: 1, SFI: 1, SATA0: 4, SATA2: 4, USB3_HOST0: 1, PCIE0: 4 },
  { RXAUI1: 1, SGMII1: 2, SATA1: 4, SATA3: 4, USB3_HOST1: 1, PCIE0: 4 },
  { SGMII1: 1, SGMII0: 2, RXAUI0: 2, SFI: 2, USB3_HOST1: 1, USB3_DEVICE: 2, PCIE1: 4 },
  { SGMII2: 1, RXAUI1: 2, SATA1: 4, SATA3: 4, PCIE2: 4 },
];

export interface LaneFamily {
  readonly prefix: string;
  /** Its number in a secure call. */
  readonly mode: number;
  /** It goes through the PIPE selector. */
  readonly pipe?: boolean;
  /** The speeds that it can be set to; absent where the link negotiates, or has one speed. */
  readonly speeds?: readonly number[];
}

export const LANE_FAMILIES: readonly LaneFamily[] = [
  { prefix: 'SATA', mode: 1 },
  { prefix: 'SGMII', mode: 2, speeds: [1250, 3125] },
  { prefix: 'USB3_HOST', mode: 4, pipe: true },
  { prefix: 'USB3_DEVICE', mode: 5, pipe: true },
  { prefix: 'PCIE', mode: 6, pipe: true },
  { prefix: 'RXAUI', mode: 7 },
  { prefix: 'SFI', mode: 9, speeds: [10310, 5156] },
];

export function familyOf(type: LaneType): LaneFamily | undefined {
  return LANE_FAMILIES.find(({ prefix }) => type.startsWith(prefix));
}

/** X1 is the ComPhy's address, X2 the lane and X3 its mode word. */
export const ComPhyCall = { POWER_ON: 0x8200_0001n, POWER_OFF: 0x8200_0002n, PLL_LOCK: 0x8200_0003n } as const;
/** Calls that route the performance monitors' interrupt. */
export const PMU_CALLS: readonly bigint[] = [0x8200_0012n, 0x8200_0013n];

export interface ModeWord {
  /** Bit 0 inverts what is sent, and bit 1 what is received. */
  readonly invert: number;
  readonly speed: number;
  readonly unit: number;
  readonly mode: number;
}

export function encodeMode({ invert, speed, unit, mode }: ModeWord): number {
  return (invert & 3) | (speed << 2) | (unit << 8) | (mode << 12);
}

export function decodeMode(word: number): ModeWord {
  return { invert: word & 3, speed: (word >> 2) & 0x3f, unit: (word >> 8) & 0xf, mode: (word >> 12) & 0x1f };
}
