// A PCI-to-PCI bridge or root port: it forwards by its bus numbers and its three windows.
import { BRIDGE_CONFIG, ExpressPortType, IO_WINDOW_UNIT, MEMORY_WINDOW_UNIT } from '../../hardware/pci/config';
import type { RegisterMap } from '../../hardware/register-map';
import type { Machine } from '../../machine/machine';
import type { Behaviour } from '../../machine/register-bank';
import { BusWindow, PciBus, type Space } from './bus';
import { expressCapability } from './capabilities';
import { PciFunction, type Claim, type PciIdentity } from './function';

const { IO_BASE, MEMORY_BASE } = BRIDGE_CONFIG.registers;

export class PciBridge extends PciFunction {
  /** It exists once the bridge is plugged in, and has the bridge's name. */
  secondary!: PciBus;

  constructor(
    machine: Machine,
    identity: Omit<PciIdentity, 'classCode'>,
    private readonly kind: 'conventional' | 'root port',
  ) {
    super(machine, { ...identity, classCode: 0x060400 });
    if (kind === 'root port') this.addCapability(expressCapability(ExpressPortType.ROOT_PORT));
  }

  override attach(bus: PciBus, devfn: number, multiFunction: boolean): void {
    super.attach(bus, devfn, multiFunction);
    this.secondary = bus.host.addBus(new PciBus(bus.host, this.name, this.kind === 'root port' ? 1 : 32, this));
    bus.bridges.push(this);
  }

  leadsTo(busNumber: number): boolean {
    const first = this.config.get('SECONDARY_BUS');
    return first !== 0 && busNumber >= first && busNumber <= Math.max(first, this.config.get('SUBORDINATE_BUS'));
  }

  /** A window whose limit is below its base is closed, and has a size of 0. */
  windows(): Claim[] {
    const { config } = this;
    const io = (name: string): number => IO_BASE.fields.ADDRESS.get(config.get(name)) * IO_WINDOW_UNIT;
    const memory = (name: string): number => MEMORY_BASE.fields.ADDRESS.get(config.get(name)) * MEMORY_WINDOW_UNIT;
    const wide = (name: string): number => memory(name) + config.get(`${name}_UPPER`) * 2 ** 32;
    const window = (what: string, space: Space, base: number, end: number): Claim => {
      const size = Math.max(0, end - base);
      return {
        what,
        space,
        base,
        size,
        target: new BusWindow(`${this.name}.${space}`, this.secondary, space, base, size),
      };
    };
    return [
      window('the I/O window', 'io', io('IO_BASE'), io('IO_LIMIT') + IO_WINDOW_UNIT),
      window('the memory window', 'memory', memory('MEMORY_BASE'), memory('MEMORY_LIMIT') + MEMORY_WINDOW_UNIT),
      window(
        'the prefetchable window',
        'memory',
        wide('PREFETCHABLE_BASE'),
        wide('PREFETCHABLE_LIMIT') + MEMORY_WINDOW_UNIT,
      ),
    ];
  }

  override claims(): Claim[] {
    return [...this.windows(), ...super.claims()];
  }

  protected override get header(): RegisterMap {
    return BRIDGE_CONFIG;
  }

  protected override behaviours(): Record<string, Behaviour> {
    const limits = Object.keys(BRIDGE_CONFIG.registers).filter((name) => /_(BASE|LIMIT)/.test(name));
    const remaps = limits.map((name) => [name, { write: () => this.remap() }]);
    return { ...super.behaviours(), ...Object.fromEntries(remaps) };
  }
}
