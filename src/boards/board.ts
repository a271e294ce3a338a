// What a board description is. One serves both the simulator and the language server.
import type { LibraryInstance, ModelDriver } from '../core/model-driver';
import type { GuidHob } from '../core/platform';
import type { Site } from '../devices/device-type';
import type { Span } from '../edk2/syntax/source';
import type { Pcd, PcdSetting, PcdType, PcdValue } from '../uefi/pcd';

/** A range of the CPU's address space, as the hardware fixes it. */
export interface Region {
  /** What an engineer calls it: `DRAM`, `CP0 I2C controller 1`. */
  readonly name: string;
  readonly kind: 'ram' | 'flash' | 'device' | 'ecam' | 'pci-io' | 'pci-memory';
  readonly base: number;
  readonly size: number;
  /** For a PCI window, the bus address at which it starts. */
  readonly busBase?: number;
  /** The PCD that gives its address, where the hardware is built to match the platform. */
  readonly pcd?: Pcd;
  /** Where a board file describes it. */
  readonly at?: Span;
}

export interface BoardOptions {
  /** The platform's value of a PCD, or else the board's. */
  pcd<T extends PcdType>(declared: Pcd<T>): PcdValue<T>;
  /** The user's device tree, from `--dtb`. */
  readonly deviceTree?: { readonly file: string; readonly bytes: Uint8Array };
  /** The image from `--firmware`, for a board that maps it as flash. */
  readonly firmware?: Uint8Array;
}

/** What the board's SEC and PEI phases would hand to DXE. */
export interface HandOff {
  /** It is copied to RAM, and named by the `gFdtHobGuid` HOB. */
  readonly deviceTree?: Uint8Array;
  readonly guidHobs?: readonly GuidHob[];
}

export interface Board {
  readonly name: string;
  readonly summary: string;
  /** The RAM regions are added before `build` runs. */
  readonly regions: readonly Region[];
  /** The widths of the GCD's memory and I/O spaces. */
  readonly addressBits: { readonly memory: number; readonly io: number };
  /** The values that hold when no platform gives its own. */
  readonly pcds: readonly PcdSetting[];
  /** Those of them that hold whatever a platform says, because they lead to a stand-in for unknown hardware. */
  readonly standIns?: readonly Pcd[];
  /** Whether DMA snoops the CPU's cache. Absent where that is unknown, or differs from one master to the next. */
  readonly snoops?: boolean;
  readonly libraries: readonly LibraryInstance[];
  /** Its own model drivers. The common ones come with every board. */
  readonly drivers: readonly ModelDriver[];
  /** What its board file plugs in, as `--device` takes them. */
  readonly devices?: readonly string[];
  /** The same board, with its UART out of the way of one that a board file describes. */
  withSpareUart?(): Board;
  /** Builds the devices that are soldered on, and provides the sockets for `--device`. */
  build(site: Site, options: BoardOptions): HandOff;
}
