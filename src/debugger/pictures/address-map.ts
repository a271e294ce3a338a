// The address map of a running machine.
import { alignDown, hex } from '../../common/numbers';
import type { AddressMap } from '../../common/pictures';
import { pciHostsOf, type PciHost } from '../../devices/pci/host';
import { cpuAddress } from '../../devices/pci/view';
import { BAR_KINDS } from '../../hardware/pci/config';
import { dmaPortsOf } from '../../machine/dma';
import { placingOf } from '../placing';
import type { Session } from '../session';
import { kindOf, Layer, layOut, span, type Range } from './address-layout';
import { dmaWindows } from './dma-windows';

/** In the order of EFI_PCI_IO_PROTOCOL_OPERATION. */
const OPERATIONS = ['Bus master read', 'Bus master write', 'Common buffer'];
const MOST_MASTERS = 32;
const MOST_MAPPINGS = 32;

const mmio = (base: number, size: number): string => `mmio ${hex(base)}+${hex(size)}`;

function apertureRanges(host: PciHost): Range[] {
  return [...host.apertures].map(({ name, base, size, busBase }) => ({
    ...{ layer: Layer.APERTURES, kind: 'pci', name: name.startsWith('PCI') ? name : `PCI: ${name}`, base, size },
    seenBy: { side: 'bus', base: busBase },
    breakpoint: mmio(base, size),
  }));
}

/** A BAR that no aperture leads to has no place in the CPU's space, so it becomes a note. */
function barRanges(host: PciHost, notes: string[]): Range[] {
  return host.functions.flatMap((owner) =>
    owner.bars.flatMap((bar): Range[] => {
      const space = bar.kind === 'io' ? 'io' : 'memory';
      const [name, address, { size }] = [`${owner.name} BAR ${bar.index}`, owner.addressOf(bar), bar];
      if (address === 0 && !owner.decodes(space)) return [];
      const base = cpuAddress(host, space, address);
      if (base === undefined) {
        notes.push(`${name}, at bus ${span(address, size)}, is outside every aperture.`);
        return [];
      }
      const note = `${BAR_KINDS[bar.kind].title}${owner.decodes(space) ? '' : ', decoding off'}`;
      const problem = cpuAddress(host, space, address + size - 1) === undefined ? 'Runs past its aperture' : undefined;
      const seenBy = { side: 'bus', base: address } as const;
      return [
        { layer: Layer.BARS, kind: 'bar', name, base, size, note, problem, seenBy, breakpoint: mmio(base, size) },
      ];
    }),
  );
}

/** Masters that reach the same RAM in the same way share a box. */
function windowRanges({ machine, dmaMappings, configuration }: Session, notes: string[]): Range[] {
  const ram = configuration.board.regions.filter(({ kind }) => kind === 'ram');
  const hints = [...new Set(dmaMappings.live.map(({ deviceAddress }) => alignDown(deviceAddress, 2 ** 30)))];
  const masters = dmaPortsOf(machine).filter(({ canMaster }) => canMaster);
  if (masters.length > MOST_MASTERS)
    notes.push(`DMA windows are those of ${MOST_MASTERS} of ${masters.length} masters.`);
  const shared = new Map<string, { range: Omit<Range, 'name'>; names: string[] }>();
  for (const { name, stages } of masters.slice(0, MOST_MASTERS)) {
    for (const { base, size, deviceBase } of dmaWindows(stages, ram, hints)) {
      const key = [base, size, deviceBase].join();
      const range = {
        layer: Layer.DMA_WINDOWS,
        kind: 'dma-window',
        base,
        size,
        seenBy: { side: 'device', base: deviceBase },
      } as const;
      shared.set(key, { range, names: [...(shared.get(key)?.names ?? []), name] });
    }
  }
  return Array.from(shared.values(), ({ range, names }) => ({
    ...range,
    name: `DMA window of ${names.length > 3 ? `${names[0]} and ${names.length - 1} more` : names.join(', ')}`,
  }));
}

function mappingRanges({ dmaMappings: { live } }: Session, notes: string[]): Range[] {
  if (live.length > MOST_MAPPINGS) notes.push(`These are the latest ${MOST_MAPPINGS} of ${live.length} DMA mappings.`);
  return live.slice(-MOST_MAPPINGS).map(({ operation, hostAddress, deviceAddress, length, bounce, event }) => {
    const base = bounce ?? hostAddress;
    return {
      ...{ layer: Layer.DMA_MAPPINGS, kind: 'dma-mapping', name: OPERATIONS[operation], base, size: length, event },
      note: bounce === undefined ? undefined : `bounce buffer for ${hex(hostAddress)}`,
      seenBy: { side: 'device', base: deviceAddress },
      breakpoint: `dma ${hex(base)}+${hex(length)}`,
      memory: { address: base, length },
    };
  });
}

export function liveAddressMap(session: Session): AddressMap {
  const { board, plan } = session.configuration;
  const hosts = pciHostsOf(session.machine);
  const notes: string[] = [];
  const apertures = hosts.flatMap(apertureRanges);
  const regions = board.regions
    .filter(({ base, size }) => !apertures.some((aperture) => aperture.base === base && aperture.size === size))
    .map(({ name, base, size, kind }) => {
      const breakpoint = kind === 'ram' ? undefined : mmio(base, size);
      return { layer: Layer.BOARD, name, base, size, kind: kindOf(kind), breakpoint };
    });
  const ranges = [
    ...[...regions, ...apertures].map((range) => ({ ...range, source: placingOf(plan, Number(range.base)) })),
    ...hosts.flatMap((host) => barRanges(host, notes)),
    ...windowRanges(session, notes),
    ...mappingRanges(session, notes),
  ];
  return layOut(board.name, ranges, notes);
}
