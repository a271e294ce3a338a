// The PCI view: the apertures, then the tree of functions with their BARs, windows and config space.
import { formatSize, hex } from '../../common/numbers';
import { leaf, type ViewNode } from '../../common/view';
import { BAR_KINDS, className, formatBdf, PCI_CONFIG } from '../../hardware/pci/config';
import { describeValue } from '../../hardware/register-map';
import type { PciBridge } from './bridge';
import type { PciBus, Space } from './bus';
import type { Bar, PciFunction } from './function';
import type { Aperture, PciHost } from './host';

function range(base: number, size: number): string {
  return `${hex(base)}–${hex(BigInt(base) + BigInt(size) - 1n)}`;
}

function describeAperture({ name, base, size, busBase }: Aperture): ViewNode {
  const translation = busBase === base ? '' : ` → bus ${range(busBase, size)}`;
  return {
    label: name,
    description: `${range(base, size)}${translation}, ${formatSize(size)}`,
    breakpoint: `mmio ${hex(base)}+${hex(size)}`,
  };
}

export function cpuAddress(host: PciHost, space: Space, address: number): number | undefined {
  const aperture = [...host.apertures].find(
    (each) => each.space === space && address >= each.busBase && address < each.busBase + each.size,
  );
  return aperture && aperture.base + address - aperture.busBase;
}

function describeBar(owner: PciFunction, bar: Bar): ViewNode {
  const space = bar.kind === 'io' ? 'io' : 'memory';
  const address = owner.addressOf(bar);
  const cpu = cpuAddress(owner.bus.host, space, address);
  const place = cpu === undefined ? ', outside every aperture' : cpu === address ? '' : ` (CPU ${hex(cpu)})`;
  const state = owner.decodes(space) ? '' : ', decoding off';
  return {
    label: `BAR ${bar.index}`,
    description: `${formatSize(bar.size)} of ${BAR_KINDS[bar.kind].title} at ${hex(address)}${place}${state}`,
    breakpoint: cpu === undefined ? undefined : `mmio ${hex(cpu)}+${hex(bar.size)}`,
  };
}

function describeBridge(bridge: PciBridge): ViewNode[] {
  const windows = bridge
    .windows()
    .map(({ what, base, size }) =>
      leaf(what[4].toUpperCase() + what.slice(5), size > 0 ? `${range(base, size)}, ${formatSize(size)}` : 'closed'),
    );
  return [...windows, describeBus(bridge.secondary)];
}

function describeFunction(shown: PciFunction): ViewNode {
  const { name, identity, config, bus } = shown;
  const ids = [identity.vendorId, identity.deviceId].map((id) => hex(id, 4).slice(2)).join(':');
  const bridge = bus.bridges.find((each) => each === shown);
  return {
    id: name,
    label: `${formatBdf(shown.requesterId)} ${name}`,
    description: `${ids} ${className(identity.classCode)}`,
    breakpoint: `config ${name}`,
    expanded: bridge !== undefined,
    children: [
      leaf('Command', describeValue(PCI_CONFIG.registers.COMMAND, config.get('COMMAND')) || 'all off'),
      ...shown.bars.map((bar) => describeBar(shown, bar)),
      { label: 'Config space', breakpoint: `config ${name}`, children: config.describe() },
      ...(bridge ? describeBridge(bridge) : []),
    ],
  };
}

function describeBus(bus: PciBus): ViewNode {
  const numbered = !bus.bridge || bus.number !== 0;
  return {
    id: `bus ${bus.name}`,
    label: numbered ? `Bus ${hex(bus.number, 2).slice(2)}` : 'Bus (not numbered yet)',
    description: bus.name,
    expanded: true,
    children: bus.sorted.map(describeFunction),
  };
}

export function describeHost(host: PciHost): ViewNode[] {
  return [{ label: 'Apertures', children: [...host.apertures].map(describeAperture) }, describeBus(host.root)];
}
