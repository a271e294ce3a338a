// Finds the functions under a root bridge, numbers the buses and sizes the BARs.
import { hex } from '../../common/numbers';
import type { Dxe, RegisterAccess } from '../../core/dxe';
import { BarBits, barKindOf, BRIDGE_CONFIG, CapabilityId, formatBdf, HeaderLayout } from '../../hardware/pci/config';
import { FIRST_CAPABILITY, isWide, PCI_CONFIG, type BarKind } from '../../hardware/pci/config';
import { TPL_HIGH_LEVEL } from '../../uefi/boot-services';
import { widthOf } from '../../uefi/protocols/pci-io';
import { ControllerPhase, pciAddress, type PciRootBridgeIo } from '../../uefi/protocols/pci-root-bridge';
import type { Client } from '../../uefi/schema';
import { registersThrough } from '../bus-master';

export type RootBridgeClient = Client<typeof PciRootBridgeIo>;

export interface FoundBar {
  readonly index: number;
  readonly kind: BarKind;
  readonly size: number;
  /** Its bus address, once it has one. */
  address?: number;
}

export interface Found {
  /** The bus, device and function in 16 bits. */
  readonly bdf: number;
  /** `00:01.0 (1af4:1001)` */
  readonly title: string;
  readonly config: RegisterAccess;
  readonly express: boolean;
  readonly bars: readonly FoundBar[];
  /** What is behind it, if it is a bridge. */
  children?: Found[];
  /** A memory BAR found no room, so the function gets no handle. */
  rejected?: boolean;
}

const { VENDOR_ID, DEVICE_ID, COMMAND, STATUS, HEADER_TYPE, BAR, CAPABILITIES_POINTER } = PCI_CONFIG.registers;
const { PRIMARY_BUS, SECONDARY_BUS, SUBORDINATE_BUS } = BRIDGE_CONFIG.registers;
const ABSENT = 0xffff;
const MOST_CAPABILITIES = 48;

function configOf(root: RootBridgeClient, bdf: number): RegisterAccess {
  return registersThrough((write, offset, bytes) =>
    root.Pci[write ? 'Write' : 'Read'](widthOf(bytes.length), pciAddress(bdf, offset), 1, bytes),
  );
}

function isExpress(config: RegisterAccess): boolean {
  if (!STATUS.fields.CAPABILITIES_LIST.get(config.read(STATUS))) return false;
  let offset = config.read(CAPABILITIES_POINTER) & ~3;
  for (let left = MOST_CAPABILITIES; offset >= FIRST_CAPABILITY && left > 0; left--) {
    const header = config.read({ ...VENDOR_ID, offset });
    if ((header & 0xff) === CapabilityId.EXPRESS) return true;
    offset = (header >> 8) & ~3;
  }
  return false;
}

function sizeBars(config: RegisterAccess, count: number): FoundBar[] {
  const probe = (index: number): { held: number; writable: number } => {
    const held = config.read(BAR, index);
    config.write(BAR, 0xffff_ffff, index);
    const writable = config.read(BAR, index);
    config.write(BAR, held, index);
    return { held, writable };
  };
  const bars: FoundBar[] = [];
  for (let index = 0; index < count; index++) {
    const low = probe(index);
    const kind = barKindOf(low.writable);
    const high = isWide(kind) ? probe(index + 1) : { held: 0, writable: 0 };
    const flags = kind === 'io' ? BarBits.IO_FLAGS : BarBits.MEMORY_FLAGS;
    const mask = (BigInt(high.writable) << 32n) | BigInt((low.writable & ~flags) >>> 0);
    const address = high.held * 2 ** 32 + ((low.held & ~flags) >>> 0);
    if (mask !== 0n) bars.push({ index, kind, size: Number(mask & -mask), address });
    if (isWide(kind)) index++;
  }
  return bars;
}

/** What a scan needs in order to number the buses itself. Without it, the scan takes the hardware as it finds it. */
export interface Numbering {
  readonly lastBus: number;
  prepare(bdf: number, phase: number): void;
}

export class Scan {
  /** The highest bus number in use. */
  highestBus: number;

  constructor(
    private readonly dxe: Dxe,
    private readonly root: RootBridgeClient,
    readonly firstBus: number,
    private readonly numbering?: Numbering,
  ) {
    this.highestBus = firstBus;
  }

  bus(number = this.firstBus): Found[] {
    const found: Found[] = [];
    for (let devfn = 0; devfn < 256; devfn++) {
      const config = configOf(this.root, (number << 8) | devfn);
      const vendor = config.read(VENDOR_ID);
      const header = vendor === ABSENT ? 0 : config.read(HEADER_TYPE);
      if (vendor !== ABSENT) found.push(this.examine((number << 8) | devfn, config, vendor, header));
      if (devfn % 8 === 0 && !HEADER_TYPE.fields.MULTI_FUNCTION.get(header)) devfn += 7;
    }
    return found;
  }

  private examine(bdf: number, config: RegisterAccess, vendor: number, header: number): Found {
    const isBridge = HEADER_TYPE.fields.LAYOUT.get(header) === HeaderLayout.BRIDGE;
    const title = `${formatBdf(bdf)} (${[vendor, config.read(DEVICE_ID)].map((id) => hex(id, 4).slice(2)).join(':')})`;
    this.numbering?.prepare(bdf, ControllerPhase.BeforeResourceCollection);
    // While a BAR is sized the function must not decode, and no timer handler may use it.
    const bars = this.dxe.atTpl(TPL_HIGH_LEVEL, () => {
      const command = config.read(COMMAND);
      if (command !== 0) config.write(COMMAND, 0);
      const sized = sizeBars(config, isBridge ? BRIDGE_CONFIG.registers.BAR.count : BAR.count);
      if (command !== 0 && !this.numbering) config.write(COMMAND, command);
      return sized;
    });
    const found: Found = { bdf, title, config, express: isExpress(config), bars };
    if (isBridge) found.children = this.behind(found);
    return found;
  }

  private behind({ bdf, title, config }: Found): Found[] {
    if (!this.numbering) {
      const secondary = config.read(SECONDARY_BUS);
      return secondary > bdf >> 8 ? this.bus(secondary) : [];
    }
    const { lastBus, prepare } = this.numbering;
    if (this.highestBus >= lastBus) {
      const message = `No bus number is left for the bridge ${title}: the root bridge has ${this.firstBus} to ${lastBus}`;
      this.dxe.report({ code: 'pci/out-of-buses', severity: 'error', message });
      return [];
    }
    const secondary = ++this.highestBus;
    config.write(PRIMARY_BUS, bdf >> 8);
    config.write(SECONDARY_BUS, secondary);
    config.write(SUBORDINATE_BUS, lastBus);
    prepare(bdf, ControllerPhase.BeforeChildBusEnumeration);
    const children = this.bus(secondary);
    config.write(SUBORDINATE_BUS, this.highestBus);
    return children;
  }
}
