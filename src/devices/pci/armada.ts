// Armada's PCI Express controller. Every window is a region of its address translation unit, config space too. The
// root port does not appear in config space, so the device on the link is 00:00.0.
import { ARMADA_PCIE, ATU_REGIONS, AtuType, OUTER_SHAREABLE, ROOT_COMPLEX } from '../../hardware/pci/armada';
import { CONFIG_SIZE } from '../../hardware/pci/config';
import type { Target } from '../../machine/bus';
import { DmaError, type DmaMemory, type DmaRequest } from '../../machine/dma';
import type { InterruptLine, Machine } from '../../machine/machine';
import { RegisterBank, type Behaviour } from '../../machine/register-bank';
import { describeTransfer } from '../dma-errors';
import { EMPTY_CONFIG } from './ecam';
import type { PciFunction } from './function';
import { PciHost } from './host';

const { COMMAND, ATU_VIEWPORT, ATU_CONTROL, GLOBAL_CONTROL, GLOBAL_STATUS, PM_STATUS } = ARMADA_PCIE.registers;
const { INTERRUPT_MASK, ARUSER } = ARMADA_PCIE.registers;
const LTSSM_L0 = 0x11;

const newRegion = () => ({ type: 0, control: 0, baseLow: 0, baseHigh: 0, limit: 0, targetLow: 0, targetHigh: 0 });
type Region = ReturnType<typeof newRegion>;

export class ArmadaPcie {
  readonly host: PciHost;
  readonly bank: RegisterBank<typeof ARMADA_PCIE.registers>;
  /** Outbound, then inbound. The inbound ones hold their values, and translate nothing. */
  private readonly regions = Array.from({ length: 2 * ATU_REGIONS }, newRegion);
  private readonly closers = new Map<Region, () => void>();
  private pins = 0;

  constructor(
    private readonly machine: Machine,
    unsnooped: DmaMemory,
    private readonly interrupt: InterruptLine,
  ) {
    // Its transfers snoop only once firmware has put them in the outer shareable domain.
    const through = (user: 'ARUSER' | 'AWUSER'): DmaMemory =>
      ARUSER.fields.DOMAIN.get(this.bank.get(user)) === OUTER_SHAREABLE ? machine.memory : unsnooped;
    this.host = new PciHost(machine, {
      slots: 1,
      lastBus: 0xfe,
      dmaStages: (master) => [(request) => this.inbound(master, request)],
      dmaMemory: {
        readInto: (...args) => through('ARUSER').readInto(...args),
        write: (...args) => through('AWUSER').write(...args),
      },
      interrupt: (line, asserted) => {
        this.pins = asserted ? this.pins | (1 << line) : this.pins & ~(1 << line);
        this.updateInterrupt();
      },
    });
    const viewed = (field: keyof Region): Behaviour => ({
      get: () => this.regions[this.viewport][field],
      write: (value) => {
        this.regions[this.viewport][field] = value;
        if (this.viewport < ATU_REGIONS) this.place(this.viewport);
      },
    });
    const { DATA_LINK_UP, PHY_LINK_UP } = GLOBAL_STATUS.fields;
    this.bank = new RegisterBank(machine, 'pcie', ARMADA_PCIE, {
      ATU_TYPE: viewed('type'),
      ATU_CONTROL: viewed('control'),
      ATU_BASE_LOW: viewed('baseLow'),
      ATU_BASE_HIGH: viewed('baseHigh'),
      ATU_LIMIT: viewed('limit'),
      ATU_TARGET_LOW: viewed('targetLow'),
      ATU_TARGET_HIGH: viewed('targetHigh'),
      GLOBAL_STATUS: { get: () => (this.isLinkUp ? DATA_LINK_UP.mask | PHY_LINK_UP.mask : 0) },
      PM_STATUS: { get: () => PM_STATUS.fields.LTSSM_STATE.set(0, this.isLinkUp ? LTSSM_L0 : 0) },
      INTERRUPT_MASK: { write: () => this.updateInterrupt() },
    });
  }

  private get viewport(): number {
    const value = this.bank.get('ATU_VIEWPORT');
    return ATU_VIEWPORT.fields.INBOUND.get(value) * ATU_REGIONS + ATU_VIEWPORT.fields.REGION.get(value);
  }

  private get isLinkUp(): boolean {
    const control = this.bank.get('GLOBAL_CONTROL');
    const { LTSSM_ENABLE, DEVICE_TYPE } = GLOBAL_CONTROL.fields;
    return (
      LTSSM_ENABLE.get(control) === 1 && DEVICE_TYPE.get(control) === ROOT_COMPLEX && this.host.functions.length > 0
    );
  }

  private updateInterrupt(): void {
    this.interrupt(((this.pins << INTERRUPT_MASK.fields.INTA.shift) & this.bank.get('INTERRUPT_MASK')) !== 0);
  }

  private place(index: number): void {
    const region = this.regions[index];
    this.closers.get(region)?.();
    const base = region.baseHigh * 2 ** 32 + region.baseLow;
    const busBase = region.targetHigh * 2 ** 32 + region.targetLow;
    const size = region.limit - region.baseLow + 1;
    if (!ATU_CONTROL.fields.ENABLE.get(region.control) || size <= 0) return;
    if (region.type === AtuType.CONFIG_0 || region.type === AtuType.CONFIG_1) {
      this.closers.set(region, this.machine.bus.map(base, this.configWindow(region, size)));
      return;
    }
    const space = region.type === AtuType.IO ? 'io' : 'memory';
    const name = `ATU region ${index}: ${space === 'io' ? 'I/O' : 'memory'}`;
    this.closers.set(region, this.host.openAperture({ name, space, base, size, busBase }));
  }

  private configWindow(region: Region, size: number): Target {
    const route = (offset: number) => {
      const shifted = ATU_CONTROL.fields.CFG_SHIFT.get(region.control);
      const bdf = (shifted ? (region.baseLow + offset) >>> 12 : (region.targetLow + offset) >>> 16) & 0xffff;
      const { root } = this.host;
      // A device takes any type 0 request that comes down its link, whatever the device number.
      const found =
        region.type === AtuType.CONFIG_0 ? root.functions.get(bdf & 7) : bdf > 0xff && root.find(bdf >> 8, bdf & 0xff);
      return found && this.isLinkUp ? { target: found.config, offset: offset % CONFIG_SIZE } : undefined;
    };
    return { ...EMPTY_CONFIG, name: 'pcie.config', size, route };
  }

  private inbound(master: PciFunction, request: DmaRequest): DmaRequest {
    if (COMMAND.fields.BUS_MASTER.get(this.bank.get('COMMAND'))) return request;
    const transfer = describeTransfer(master.title, request);
    throw new DmaError('dma/bus-master-off', `${transfer} while bus mastering is off in pcie.COMMAND`);
  }
}
