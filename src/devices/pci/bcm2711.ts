// The BCM2711's root complex: one root port, config space through an index and a data window, one outbound window,
// and an inbound window that reaches the first 3 GB of RAM.
import { formatSize, hex } from '../../common/numbers';
import { BCM2711_DMA_LIMIT, BCM2711_PCIE, BCM2711_PCIE_SIZE, CFG_DATA } from '../../hardware/pci/bcm2711';
import { inboundSize, OUTBOUND_UNIT } from '../../hardware/pci/bcm2711';
import { allOnes, CONFIG_SIZE } from '../../hardware/pci/config';
import type { Location, Target } from '../../machine/bus';
import { DmaError, type DmaMemory, type DmaRequest } from '../../machine/dma';
import { MachineFault } from '../../machine/faults';
import type { Machine } from '../../machine/machine';
import { RegisterBank, type Behaviour } from '../../machine/register-bank';
import { describeTransfer } from '../dma-errors';
import { PciBridge } from './bridge';
import type { PciFunction } from './function';
import { PciHost, type HostWiring } from './host';

const { STATUS, SW_INIT, HARD_DEBUG, MISC_CTRL, RC_BAR2_CONFIG_LO, CFG_INDEX } = BCM2711_PCIE.registers;
const { WIN0_BASE_LIMIT, WIN0_BASE_HI, WIN0_LIMIT_HI } = BCM2711_PCIE.registers;

export class Bcm2711Pcie implements Target {
  readonly name = 'pcie.cfg-data';
  readonly size = BCM2711_PCIE_SIZE;
  readonly host: PciHost;
  private readonly port: PciBridge;
  private readonly bank: RegisterBank<typeof BCM2711_PCIE.registers>;
  private closeWindow = (): void => {};

  constructor(machine: Machine, base: number, dmaMemory: DmaMemory, interrupt: HostWiring['interrupt']) {
    const dmaStages = (master: PciFunction) => [(request: DmaRequest) => this.inbound(master, request)];
    this.host = new PciHost(machine, { slots: 1, dmaStages, dmaMemory, interrupt });
    this.port = new PciBridge(
      machine,
      { name: 'root-port', vendorId: 0x14e4, deviceId: 0x2711, revision: 0x10 },
      'root port',
    );
    this.host.root.add(this.port);
    this.host.defaultBus = this.port.secondary;

    const sequence = (phase: 'step' | 'end'): void =>
      machine.events.notify('sequence', { device: 'pcie', what: 'configuration access', phase });
    // An access to the data window is routed past this device, to the function that it selects.
    machine.events.on('mmio', ({ address }) => {
      if (address < base + CFG_DATA || address >= base + CFG_DATA + CONFIG_SIZE) return;
      sequence('step');
      sequence('end');
    });

    const moves = { write: () => this.placeWindow() };
    const changes = (status: 'INTR2_STATUS' | 'INTR2_MASK_STATUS', set: boolean): Behaviour => ({
      write: (value) => this.bank.set(status, set ? this.bank.get(status) | value : this.bank.get(status) & ~value),
    });
    const { PHY_LINK_UP, DL_ACTIVE, ROOT_COMPLEX } = STATUS.fields;
    this.bank = new RegisterBank(machine, 'pcie', BCM2711_PCIE, {
      ID_VAL3: { write: (value) => this.setClass(value) },
      STATUS: { get: () => ROOT_COMPLEX.mask | (this.whyLinkIsDown() ? 0 : PHY_LINK_UP.mask | DL_ACTIVE.mask) },
      CFG_INDEX: { write: () => sequence('step') },
      WIN0_LO: moves,
      WIN0_HI: moves,
      WIN0_BASE_LIMIT: moves,
      WIN0_BASE_HI: moves,
      WIN0_LIMIT_HI: moves,
      INTR2_SET: changes('INTR2_STATUS', true),
      INTR2_CLEAR: changes('INTR2_STATUS', false),
      INTR2_MASK_SET: changes('INTR2_MASK_STATUS', true),
      INTR2_MASK_CLEAR: changes('INTR2_MASK_STATUS', false),
    });
    machine.bus.map(base, this);
  }

  route(offset: number): Location | undefined {
    if (offset < CONFIG_SIZE && !this.bank.registerAt(offset, false)) return { target: this.port.config, offset };
    if (offset < CFG_DATA || offset >= CFG_DATA + CONFIG_SIZE) return { target: this.bank, offset };
    const selected = this.whyLinkIsDown() ? undefined : this.selected();
    return selected && { target: selected.config, offset: offset - CFG_DATA };
  }

  // The data window itself takes an access when no function does.

  peek(_offset: number, size: number): number {
    return allOnes(size);
  }

  read(offset: number, size: number): number {
    this.requireLink();
    return this.peek(offset, size);
  }

  write(): void {
    this.requireLink();
  }

  private requireLink(): void {
    const cause = this.whyLinkIsDown();
    if (!cause) return;
    throw new MachineFault('pci/link-down', `An access to CFG_DATA aborts the CPU, because the link is down: ${cause}`);
  }

  private whyLinkIsDown(): string | undefined {
    const init = this.bank.get('SW_INIT');
    if (SW_INIT.fields.BRIDGE_RESET.get(init)) return 'SW_INIT holds the bridge in reset';
    if (HARD_DEBUG.fields.SERDES_IDDQ.get(this.bank.get('HARD_DEBUG'))) return 'HARD_DEBUG has the SerDes powered down';
    if (SW_INIT.fields.PERST.get(init)) return 'SW_INIT asserts PERST#';
    return this.port.secondary.functions.size === 0 ? 'no device is plugged in' : undefined;
  }

  /** The port does not filter device numbers, so the device on the link answers to all 32. */
  private selected(): PciFunction | undefined {
    const index = this.bank.get('CFG_INDEX');
    const [bus, devfn] = [CFG_INDEX.fields.BUS.get(index), (index >> 12) & 0xff];
    const link = this.port.secondary;
    return this.port.leadsTo(bus) ? link.find(bus, bus === link.number ? devfn & 7 : devfn) : undefined;
  }

  private setClass(value: number): void {
    ['PROG_IF', 'SUBCLASS', 'CLASS'].forEach((name, byte) => this.port.config.set(name, (value >> (byte * 8)) & 0xff));
  }

  private placeWindow(): void {
    const { bank } = this;
    const { BASE, LIMIT } = WIN0_BASE_LIMIT.fields;
    const low = bank.get('WIN0_BASE_LIMIT');
    const base = BASE.get(low) * OUTBOUND_UNIT + WIN0_BASE_HI.fields.BASE.get(bank.get('WIN0_BASE_HI')) * 2 ** 32;
    const last = LIMIT.get(low) * OUTBOUND_UNIT + WIN0_LIMIT_HI.fields.LIMIT.get(bank.get('WIN0_LIMIT_HI')) * 2 ** 32;
    const busBase = bank.get('WIN0_HI') * 2 ** 32 + bank.get('WIN0_LO');
    const size = last + OUTBOUND_UNIT - base;
    this.closeWindow();
    // The SoC routes only addresses above its peripherals here, which also hides a window that is half programmed.
    if (size > 0 && base >= 2 ** 32)
      this.closeWindow = this.host.openAperture({ name: 'Outbound window', space: 'memory', base, size, busBase });
  }

  private inbound(master: PciFunction, request: DmaRequest): { address: number; length: number } {
    const { bank } = this;
    const refuse = (cause: string): DmaError =>
      new DmaError('dma/unreachable', `${describeTransfer(master.title, request)} ${cause}`);
    if (!MISC_CTRL.fields.SCB_ACCESS_EN.get(bank.get('MISC_CTRL')))
      throw refuse('while the root complex has MISC_CTRL.SCB_ACCESS_EN clear');
    const { SIZE } = RC_BAR2_CONFIG_LO.fields;
    const low = bank.get('RC_BAR2_CONFIG_LO');
    const [base, size] = [bank.get('RC_BAR2_CONFIG_HI') * 2 ** 32 + SIZE.set(low, 0), inboundSize(SIZE.get(low))];
    const window = `the inbound window, ${formatSize(size)} at ${hex(base)}`;
    const address = request.address - base;
    if (address < 0 || address >= size) throw refuse(`is outside ${window}`);
    if (address >= BCM2711_DMA_LIMIT)
      throw refuse('is beyond the first 3 GB, which is all that the BCM2711 lets PCIe reach');
    request.explain?.(`It is in ${window}, and below the 3 GB limit`);
    return { address, length: Math.min(request.length, Math.min(size, BCM2711_DMA_LIMIT) - address) };
  }
}
