// A CP110's SerDes lanes. The secure firmware sets them up when asked by SMC, and this stands for it too.
import { leaf, type ViewNode } from '../../common/view';
import { ComPhyCall, decodeMode, familyOf, LANE_SPEEDS, LANES, type LaneType } from '../../hardware/marvell/comphy';
import { COMPHY } from '../../hardware/marvell/system';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';

const { POWER_UP, PIPE } = COMPHY.registers.CONFIG.fields;
const FAILED = BigInt.asUintN(64, -22n);
const INVERSIONS = ['', ', TX inverted', ', RX inverted', ', TX and RX inverted'];

export class ComPhy {
  readonly bank: RegisterBank<typeof COMPHY.registers>;
  /** What the registers that are modelled do not hold. */
  private readonly tuning: { type?: LaneType; speed?: number; invert?: number }[] = LANES.map(() => ({}));

  constructor(
    private readonly machine: Machine,
    private readonly cp: number,
  ) {
    this.bank = new RegisterBank(machine, `comphy${cp}`, COMPHY);
  }

  /** What a lane carries, if it has power. */
  typeOf(lane: number): LaneType | undefined {
    const config = this.bank.get('CONFIG', lane);
    if (!POWER_UP.get(config)) return undefined;
    const pipe = PIPE.get(config) === 1;
    const value = (this.bank.get(pipe ? 'PIPE_SELECTOR' : 'SELECTOR') >> (lane * 4)) & 0xf;
    const types = this.choices(lane).filter((type) => LANES[lane][type] === value && !!familyOf(type)!.pipe === pipe);
    return types.find((type) => type === this.tuning[lane].type) ?? types[0];
  }

  carries(type: LaneType): boolean {
    return LANES.some((_, lane) => this.typeOf(lane) === type);
  }

  call(id: bigint, lane: number, word: number): bigint {
    if (!LANES[lane]) return this.refuse(`has no lane ${lane}`);
    if (id === ComPhyCall.PLL_LOCK) return this.typeOf(lane) ? 0n : FAILED;
    if (id === ComPhyCall.POWER_OFF) return this.select(lane, undefined);
    const { mode, unit, speed: code, invert } = decodeMode(word);
    // Only SGMII is asked for by its unit; a lane has one of each other family.
    const asked = (type: LaneType): boolean =>
      familyOf(type)!.mode === mode && (!type.startsWith('SGMII') || type.endsWith(String(unit)));
    const type = this.choices(lane).find(asked);
    if (!type)
      return this.refuse(
        `lane ${lane} cannot take mode ${mode}, unit ${unit}; it can be ${this.choices(lane).join(', ')}`,
      );
    const { speeds } = familyOf(type)!;
    const speed = speeds && (LANE_SPEEDS[code] ?? speeds[0]);
    if (speed && !speeds.includes(speed)) return this.refuse(`lane ${lane} cannot run ${type} at ${speed} Mb/s`);
    this.tuning[lane] = { type, speed, invert };
    return this.select(lane, type);
  }

  describe(): ViewNode {
    const children = this.tuning.map(({ speed, invert = 0 }, lane) => {
      const type = this.typeOf(lane);
      return leaf(
        `Lane ${lane}`,
        type ? `${type}${speed ? `, ${speed} Mb/s` : ''}${INVERSIONS[invert]}` : 'unconnected',
      );
    });
    return { label: 'ComPhy', children, expanded: true };
  }

  /** The second die's SATA ports are numbered on from the first's. */
  private choices(lane: number): LaneType[] {
    const foreign = this.cp % 2 === 0 ? /^SATA[23]/ : /^SATA[01]/;
    return (Object.keys(LANES[lane]) as LaneType[]).filter((type) => !foreign.test(type));
  }

  private select(lane: number, type: LaneType | undefined): bigint {
    const pipe = type !== undefined && familyOf(type)!.pipe === true;
    for (const name of ['SELECTOR', 'PIPE_SELECTOR'] as const) {
      const value = type && pipe === (name === 'PIPE_SELECTOR') ? LANES[lane][type]! : 0;
      this.bank.set(name, (this.bank.get(name) & ~(0xf << (lane * 4))) | (value << (lane * 4)));
    }
    this.bank.set('CONFIG', PIPE.set(POWER_UP.set(0, type !== undefined), pipe), lane);
    return 0n;
  }

  private refuse(text: string): bigint {
    this.machine.report({ code: 'comphy/refused', severity: 'warning', message: `CP${this.cp} ComPhy ${text}` });
    return FAILED;
  }
}
