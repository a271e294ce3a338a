// The rules on DMA: what masters reach, whether they snoop, and the SMMU.
import { PcdPciGenericSmmuBase, PcdPciGenericSmmuContextInterrupt, StaticSmmuDxe } from '../../drivers/arm/static-smmu';
import {
  CoherentDmaLib,
  NonCoherentDmaLib,
  NonCoherentIoMmuDxe,
  PcdDmaDeviceLimit,
  PcdDmaDeviceOffset,
} from '../../drivers/dma/iommu';
import { PciHostBridgeDxe } from '../../drivers/pci/host-bridge';
import type { Plan } from '../platform/plan';
import { upperHex } from '../regions';
import { warning, type Review } from './review';

function lowestRam({ board }: Plan): number {
  return Math.min(...board.regions.filter(({ kind }) => kind === 'ram').map(({ base }) => base));
}

/** The generic board knows one bank of RAM, and nothing of the interconnect. */
function isKnown({ board }: Plan): boolean {
  return !board.regions.some(({ kind, pcd, at }) => kind === 'ram' && pcd && !at);
}

/** Only PCI's masters are judged: each of a SoC's other ones has its own view of RAM. */
function checkReach(review: Review): void {
  const { plan } = review;
  if (!plan.slotOf(NonCoherentIoMmuDxe) || !isKnown(plan)) return;
  const [offset, limit] = [PcdDmaDeviceOffset, PcdDmaDeviceLimit].map((each) => plan.read(each, NonCoherentIoMmuDxe));
  const realOffset = (plan.boardValue(PcdDmaDeviceOffset) as bigint | undefined) ?? 0n;
  const realLimit = plan.boardValue(PcdDmaDeviceLimit) as bigint | undefined;
  const fix = realLimit === undefined ? undefined : upperHex(realLimit);
  if (offset.value !== realOffset) {
    const message =
      `NonCoherentIoMmuDxe would add ${upperHex(offset.value)} to each address that it gives a PCI device, and the ` +
      `${plan.board.name} board's PCI sees RAM at an offset of ${upperHex(realOffset)}. Every transfer would miss its buffer.`;
    review.report('dma-offset', offset, message, { fix: upperHex(realOffset) });
  } else if (realLimit !== undefined && limit.value > realLimit) {
    const message = `PCI masters reach RAM only up to ${fix}. A buffer above that would not be bounced, and its transfer would fail.`;
    review.report('dma-limit', limit, message, { fix });
  } else if (limit.value - offset.value < lowestRam(plan)) {
    const message = `No RAM is below ${upperHex(limit.value)}: it starts at ${upperHex(lowestRam(plan))}. Every Map and AllocateBuffer would fail.`;
    review.report('dma-limit', limit, message, { fix });
  }
}

function checkCoherency(review: Review): void {
  const { plan } = review;
  const { snoops, name } = plan.board;
  if (snoops === undefined) return;
  const wrong = snoops ? NonCoherentDmaLib : CoherentDmaLib;
  const message = snoops
    ? `DMA snoops the cache on the ${name} board, and NonCoherentDmaLib would map shared buffers uncached and bounce others for nothing. Use CoherentDmaLib.`
    : `DMA does not snoop the cache on the ${name} board, and CoherentDmaLib does no cache maintenance, so devices would read stale data. Use NonCoherentDmaLib.`;
  for (const { component } of plan.slots.filter(({ dispatched }) => dispatched)) {
    const linked = component.libraries.find(({ module }) => module.baseName === wrong.name);
    if (linked) review.add(warning('dma-coherency', linked.at, message));
  }
  const bridge = plan.slotOf(PciHostBridgeDxe);
  if (
    snoops ||
    !bridge ||
    plan.slots.some(({ component, dispatched }) => dispatched && /IoMmu/i.test(component.baseName))
  )
    return;
  const lack = `PCI DMA does not snoop the cache on the ${name} board, and no IOMMU driver does the cache maintenance, so devices would read stale data. Add NonCoherentIoMmuDxe.`;
  review.add(warning('dma-coherency', bridge.component.at, lack));
}

function checkSmmu(review: Review): void {
  const { plan } = review;
  const [base, interrupt] = [
    plan.read(PcdPciGenericSmmuBase, StaticSmmuDxe),
    plan.read(PcdPciGenericSmmuContextInterrupt, StaticSmmuDxe),
  ];
  const [realBase, realInterrupt] = [base, interrupt].map(({ declared }) => Number(plan.boardValue(declared) ?? 0));
  const hasDriver = plan.slotOf(StaticSmmuDxe) !== undefined;
  if (hasDriver && base.value !== 0n) {
    if (Number(base.value) !== realBase) {
      const message = `The PCI SMMU is at ${upperHex(realBase)}, and not at ${upperHex(base.value)}, so its driver would fault or program another device.`;
      review.report('smmu-base', base, message, { fix: upperHex(realBase) });
    }
    if (interrupt.value !== realInterrupt) {
      const message = `The SMMU raises interrupt ${realInterrupt} for a context fault, and not ${interrupt.value}, so no fault would be reported or cleared.`;
      review.report('smmu-interrupt', interrupt, message, { fix: String(realInterrupt) });
    }
    return;
  }
  const bridge = plan.slotOf(PciHostBridgeDxe);
  if (!bridge || !isKnown(plan) || lowestRam(plan) < 2 ** 32) return;
  const outcome = `DRAM starts at ${upperHex(lowestRam(plan))} and no SMMU remaps it, so Map and AllocateBuffer would fail for each PCI driver that does not enable DUAL_ADDRESS_CYCLE, as that of a 32-bit master cannot.`;
  const fix = upperHex(realBase);
  if (hasDriver) review.report('dma-32-bit', base, `${outcome} The SMMU is at ${fix}.`, { fix });
  else
    review.add(
      warning(
        'dma-32-bit',
        bridge.component.at,
        `${outcome} An IOMMU driver such as ${StaticSmmuDxe.name} would let them work.`,
      ),
    );
}

export function checkDma(review: Review): void {
  checkReach(review);
  checkCoherency(review);
  checkSmmu(review);
}
