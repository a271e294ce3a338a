// The address map that a platform's PCDs ask for, beside what its board has. It needs no machine.
import { planOf } from '../../boards/platform/choose';
import type { Plan } from '../../boards/platform/plan';
import { addressRangesOf, isWindow } from '../../boards/platform/ranges';
import type { AddressMap } from '../../common/pictures';
import { NonCoherentIoMmuDxe, PcdDmaDeviceLimit, PcdDmaDeviceOffset } from '../../drivers/dma/iommu';
import type { Platform } from '../../edk2';
import { shortName } from '../../uefi/pcd';
import { settingOf } from '../placing';
import { kindOf, Layer, layOut, type Range } from './address-layout';

/** The names of the PCDs that place a range, and the line that sets the first. */
function origin(plan: Plan, pcds: readonly string[]): Pick<Range, 'note' | 'source'> {
  const note = pcds.map((name) => shortName({ name })).join(', ');
  return { note: note || undefined, source: settingOf(plan, pcds) };
}

/** The RAM that DmaLib takes devices to reach, where the platform has given it a limit or an offset. */
function dmaRanges(plan: Plan, ram: readonly Range[]): Range[] {
  const readings = [PcdDmaDeviceLimit, PcdDmaDeviceOffset].map((each) => plan.read(each, NonCoherentIoMmuDxe));
  if (readings.every(({ declared, value }) => value === declared.initial)) return [];
  const offset = BigInt.asIntN(64, readings[1].value);
  const [first, end] = [-offset, readings[0].value + 1n - offset];
  const pcds = readings.flatMap(({ resolved }) => resolved?.name ?? []);
  return ram.map((range) => {
    const [start, last] = [BigInt(range.base), BigInt(range.base) + BigInt(range.size)];
    const base = start > first ? start : first;
    return {
      ...{ layer: Layer.DMA_WINDOWS, kind: 'dma-window', name: 'DMA window', base, ...origin(plan, pcds) },
      size: (last < end ? last : end) - base,
      seenBy: { side: 'device', base: base + offset },
    };
  });
}

/** Undefined for a platform that is not resolved for AArch64. */
export function platformAddressMap(platform: Platform): AddressMap | undefined {
  const plan = planOf(platform)?.plan;
  if (!plan) return undefined;
  const windows = plan.board.regions.filter(isWindow);
  const ranges = addressRangesOf(plan).map(({ name, kind, base, size, busBase, pcds }): Range => {
    const range = { name, base, size, kind: kindOf(kind), ...origin(plan, pcds) };
    if (!isWindow({ kind })) return { ...range, layer: Layer.BOARD };
    const fits = windows.some(
      (each) => each.kind === kind && base >= each.base && base + size <= each.base + each.size,
    );
    const problem = fits
      ? undefined
      : `The board does not decode all of it as PCI ${kind === 'pci-io' ? 'I/O' : 'memory'}`;
    return { ...range, layer: Layer.APERTURES, problem, seenBy: { side: 'bus', base: busBase ?? base } };
  });
  const decoded = windows
    .filter(({ base, size }) => !ranges.some((range) => range.base === BigInt(base) && range.size === BigInt(size)))
    .map(({ name, base, size }): Range => ({ layer: Layer.BOARD, kind: 'pci', name, base, size, note: 'in hardware' }));
  const ram = ranges.filter(({ kind }) => kind === 'ram');
  return layOut(`${platform.name} on ${plan.board.name}`, [...ranges, ...decoded, ...dmaRanges(plan, ram)]);
}
