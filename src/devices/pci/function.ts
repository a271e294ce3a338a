// One PCI function: its config space, the BARs that it decodes, its path to memory and its INTx pin.
import { hex } from '../../common/numbers';
import { BAR_KINDS, FIRST_CAPABILITY, formatBdf, HeaderLayout, isWide, PCI_CONFIG } from '../../hardware/pci/config';
import type { BarKind } from '../../hardware/pci/config';
import type { RegisterMap } from '../../hardware/register-map';
import type { Target } from '../../machine/bus';
import { DmaError, DmaPort, type DmaRequest } from '../../machine/dma';
import type { InterruptLine, Machine } from '../../machine/machine';
import { RegisterBank, type Behaviour } from '../../machine/register-bank';
import { describeTransfer } from '../dma-errors';
import type { PciBus, Space } from './bus';
import { withCapabilities, type Capability } from './capabilities';

const { COMMAND, STATUS, HEADER_TYPE } = PCI_CONFIG.registers;

export interface PciIdentity {
  /** The device's name: `virtio-blk0`. Its config space is `virtio-blk0.config`. */
  readonly name: string;
  readonly vendorId: number;
  readonly deviceId: number;
  /** Class, subclass and programming interface: 0x010000. */
  readonly classCode: number;
  readonly revision?: number;
  readonly subsystemVendorId?: number;
  readonly subsystemId?: number;
  /** It has an INTA pin. */
  readonly interrupts?: boolean;
}

export interface Bar {
  readonly index: number;
  readonly kind: BarKind;
  readonly size: number;
  readonly target: Target;
}

/** A range of bus addresses that a function answers to, when its command register lets it. */
export interface Claim {
  /** `BAR 4`, `memory window` */
  readonly what: string;
  readonly space: Space;
  readonly base: number;
  readonly size: number;
  readonly target: Target;
}

/** Tells `config` breakpoints of each access. */
class ConfigSpace extends RegisterBank {
  announce: (offset: number, size: number, write: boolean, value: number) => void = () => {};

  override read(offset: number, size: number): number {
    const value = super.read(offset, size);
    this.announce(offset, size, false, value);
    return value;
  }

  override write(offset: number, size: number, value: number): void {
    this.announce(offset, size, true, value);
    super.write(offset, size, value);
  }
}

/** Add the BARs and capabilities, then hand it to `plugPci`. */
export class PciFunction {
  readonly name: string;
  /** It refuses transfers while bus mastering is off, here or in a bridge above. */
  readonly dma: DmaPort;
  readonly bars: Bar[] = [];
  readonly capabilities: Capability[] = [];
  /** Set before plugging: DMA goes straight to RAM, as a virtio device's does without `iommu_platform=on`. */
  bypassesPlatformDma = false;
  /** These three exist once it is plugged in. */
  bus!: PciBus;
  devfn!: number;
  config!: RegisterBank;
  private unmaps: (() => void)[] = [];
  private interruptLevel = false;

  constructor(
    protected readonly machine: Machine,
    readonly identity: PciIdentity,
  ) {
    this.name = identity.name;
    this.dma = new DmaPort(machine, identity.name);
    this.dma.needsMapping = true;
  }

  /** A 64-bit BAR takes the next index too. The size is rounded up to one that a BAR can have. */
  addBar(index: number, kind: BarKind, target: Target): void {
    let size = kind === 'io' ? 4 : 16;
    while (size < target.size) size *= 2;
    this.bars.push({ index, kind, size, target });
  }

  addCapability(capability: Capability): void {
    this.capabilities.push(capability);
  }

  /** INTA. */
  readonly interrupt: InterruptLine = (asserted) => {
    if (asserted === this.interruptLevel) return;
    this.interruptLevel = asserted;
    this.driveInterrupt();
  };

  get isBusMaster(): boolean {
    return COMMAND.fields.BUS_MASTER.get(this.config.get('COMMAND')) === 1;
  }

  /** The bus, device and function in 16 bits, as the bridges are numbered now. */
  get requesterId(): number {
    return (this.bus.number << 8) | this.devfn;
  }

  /** `virtio-blk0 (00:01.0)` */
  get title(): string {
    return `${this.name} (${formatBdf(this.requesterId)})`;
  }

  get isMultiFunction(): boolean {
    return HEADER_TYPE.fields.MULTI_FUNCTION.get(this.config.get('HEADER_TYPE')) === 1;
  }

  decodes(space: Space): boolean {
    return COMMAND.fields[space === 'io' ? 'IO_SPACE' : 'MEMORY_SPACE'].get(this.config.get('COMMAND')) === 1;
  }

  /** The bus address that a BAR holds. */
  addressOf({ index, kind, size }: Bar): number {
    const low = this.config.get('BAR', index);
    const address = low - (low % Math.min(size, 2 ** 32));
    const high = isWide(kind) ? this.config.get('BAR', index + 1) : 0;
    return address + (high - (high % Math.max(1, size / 2 ** 32))) * 2 ** 32;
  }

  claims(): Claim[] {
    return this.bars.map((bar) => ({
      what: `BAR ${bar.index}`,
      space: bar.kind === 'io' ? 'io' : 'memory',
      base: this.addressOf(bar),
      size: bar.size,
      target: bar.target,
    }));
  }

  /** For the bus, as it takes the function in. */
  attach(bus: PciBus, devfn: number, multiFunction: boolean): void {
    this.bus = bus;
    this.devfn = devfn;
    const map = withCapabilities(this.header, this.capabilities);
    const config = new ConfigSpace(this.machine, `${this.name}.config`, map, this.behaviours());
    config.announce = (...access) => this.announce(...access);
    this.config = config;
    this.fillHeader(multiFunction);
    this.dma.stages = [(request) => this.requireMastering(request)];
    if (!this.bypassesPlatformDma) bus.host.connectDma(this);
  }

  protected get header(): RegisterMap {
    return PCI_CONFIG;
  }

  protected behaviours(): Record<string, Behaviour> {
    return {
      COMMAND: {
        write: () => {
          this.remap();
          this.driveInterrupt();
        },
      },
      STATUS: { get: () => STATUS.fields.INTERRUPT.set(this.config.get('STATUS'), this.interruptLevel) },
      BAR: { get: (index) => this.barRegister(index), write: () => this.remap() },
    };
  }

  /** Brings the bus's address spaces up to date with the registers. */
  protected remap(): void {
    for (const unmap of this.unmaps) unmap();
    this.unmaps = this.claims()
      .filter(({ space, base, size }) => this.decodes(space) && size > 0 && Number.isSafeInteger(base + size))
      .map(({ space, base, size, target }) => this.bus[space].map(base, target, size));
  }

  private fillHeader(multiFunction: boolean): void {
    const { config, identity } = this;
    const layout = this.header === PCI_CONFIG ? HeaderLayout.DEVICE : HeaderLayout.BRIDGE;
    const listed = this.capabilities.length > 0;
    config.set('VENDOR_ID', identity.vendorId);
    config.set('DEVICE_ID', identity.deviceId);
    config.set('STATUS', STATUS.fields.CAPABILITIES_LIST.set(0, listed));
    config.set('REVISION_ID', identity.revision ?? 0);
    config.set('PROG_IF', identity.classCode & 0xff);
    config.set('SUBCLASS', (identity.classCode >> 8) & 0xff);
    config.set('CLASS', identity.classCode >> 16);
    config.set('HEADER_TYPE', HEADER_TYPE.fields.MULTI_FUNCTION.set(layout, multiFunction));
    config.set('CAPABILITIES_POINTER', listed ? FIRST_CAPABILITY : 0);
    config.set('INTERRUPT_PIN', identity.interrupts ? 1 : 0);
    if (layout !== HeaderLayout.DEVICE) return;
    config.set('SUBSYSTEM_VENDOR_ID', identity.subsystemVendorId ?? 0);
    config.set('SUBSYSTEM_ID', identity.subsystemId ?? 0);
  }

  /** The address bits below a BAR's size read as zero, which is how firmware learns the size. */
  private barRegister(index: number): number {
    const stored = this.config.get('BAR', index);
    for (const { index: first, kind, size } of this.bars) {
      if (index === first) return stored - (stored % Math.min(size, 2 ** 32)) + BAR_KINDS[kind].bits;
      if (index === first + 1 && isWide(kind)) return stored - (stored % Math.max(1, size / 2 ** 32));
    }
    return 0;
  }

  private requireMastering(request: DmaRequest): DmaRequest {
    const blocker = [this, ...this.bus.bridgesAbove].find((each) => !each.isBusMaster);
    if (!blocker) {
      request.explain?.(`${this.title} is a bus master, with requester id ${hex(this.requesterId, 4)}`);
      return request;
    }
    const where = blocker === this ? 'its command register' : `the command register of the bridge ${blocker.title}`;
    const transfer = describeTransfer(this.title, request);
    throw new DmaError('dma/bus-master-off', `${transfer} while bus mastering is off in ${where}`);
  }

  private driveInterrupt(): void {
    const disabled = COMMAND.fields.INTERRUPT_DISABLE.get(this.config.get('COMMAND')) === 1;
    this.bus.host.driveInterrupt(this, this.interruptLevel && !disabled);
  }

  private announce(offset: number, size: number, write: boolean, value: number): void {
    const register = this.config.registerAt(offset, write)?.name ?? hex(offset);
    this.machine.signal({
      kind: 'config',
      tags: [write ? 'write' : 'read', this.name, offset],
      text: `${this.title} ${register} ${write ? '←' : '→'} ${hex(value, size * 2)}`,
      values: { bus: this.bus.number, device: this.devfn >> 3, function: this.devfn & 7, offset, size, value },
    });
  }
}
