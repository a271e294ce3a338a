// The 88E1512 gigabit Ethernet PHY. Registers that do not bear on the link only hold their values.
import {
  CopperStatus,
  MODE_PAGE,
  PhyControl,
  PhyMode,
  PhyRegister as R,
  PhyStatus,
} from '../../hardware/marvell/ethernet';
import { MICROSECOND, type Clock } from '../../machine/clock';

/** A real one takes seconds, which would outlast most runs. */
const NEGOTIATION_TIME = 100 * MICROSECOND;
const ABILITIES = 0x7949;
export const COPPER_SPEEDS: readonly number[] = [10, 100, 1000];

export class Phy {
  private readonly registers = new Map<number, number>([
    [R.CONTROL, 0x1140],
    [R.ID1, 0x0141],
    [R.ID2, 0x0dd1],
  ]);
  private page = 0;
  private negotiatedAt = NEGOTIATION_TIME;

  /** `partner` is the speed of what is at the other end of the cable; 0 if there is no cable. */
  constructor(
    private readonly clock: Clock,
    private readonly partner: number,
  ) {}

  read(register: number): number {
    if (register === R.PAGE) return this.page;
    const key = this.page * 32 + register;
    if (key === R.STATUS) return ABILITIES | (this.linked ? PhyStatus.LINK | PhyStatus.NEGOTIATED : 0);
    if (key !== R.COPPER_STATUS) return this.registers.get(key) ?? 0;
    const { LINK, RESOLVED, FULL_DUPLEX, SPEED_SHIFT } = CopperStatus;
    return this.linked ? LINK | RESOLVED | FULL_DUPLEX | (COPPER_SPEEDS.indexOf(this.partner) << SPEED_SHIFT) : 0;
  }

  write(register: number, value: number): void {
    const key = this.page * 32 + register;
    if (register === R.PAGE) return void (this.page = value & 0xff);
    if (key === R.ID1 || key === R.ID2) return;
    const restarts =
      key === R.CONTROL ? PhyControl.RESET | PhyControl.RESTART : key === MODE_PAGE * 32 + R.MODE ? PhyMode.RESET : 0;
    if (value & restarts) this.negotiatedAt = this.clock.now + NEGOTIATION_TIME;
    this.registers.set(key, value & ~restarts);
  }

  get summary(): string {
    const mode =
      ((this.registers.get(MODE_PAGE * 32 + R.MODE) ?? 0) & PhyMode.MASK) === PhyMode.SGMII ? 'SGMII' : 'RGMII';
    const waiting = this.poweredDown ? 'powered down' : this.partner === 0 ? 'no cable' : 'negotiating';
    return `88E1512, ${mode}, ${this.linked ? `link up at ${this.partner} Mb/s` : waiting}`;
  }

  private get poweredDown(): boolean {
    return (this.registers.get(R.CONTROL)! & PhyControl.POWER_DOWN) !== 0;
  }

  private get linked(): boolean {
    return this.partner !== 0 && !this.poweredDown && this.clock.now >= this.negotiatedAt;
  }
}
