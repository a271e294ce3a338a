// The rules on addresses: PCI apertures, the ECAM, and the bases of DRAM and devices.
import { alignDown, formatSize } from '../../common/numbers';
import { ArmGicDxe, PcdGicDistributorBase, PcdGicInterruptInterfaceBase } from '../../drivers/arm/gic';
import { PcdSystemMemoryBase } from '../../drivers/arm/static-smmu';
import { PcdSerialRegisterBase } from '../../drivers/console/serial-port-lib';
import { PcdBcm27xxPciBusMmioLen, PcdBcm27xxPciRegBase } from '../../drivers/pci/bcm2711-libs';
import { PciHostBridgeDxe } from '../../drivers/pci/host-bridge';
import { PcdPciBusMax, PcdPciBusMin, PcdPciExpressBaseAddress } from '../../drivers/pci/pcds';
import { PAGE_SIZE } from '../../uefi/boot-services';
import type { Region } from '../board';
import type { Reading } from '../platform/plan';
import { aperturesOf, isWindow, type Aperture } from '../platform/ranges';
import { BUS_SIZE, contains, overlap, spanText, upperHex } from '../regions';
import { PcdPrePiCpuIoSize } from '../standard-pcds';
import { shortName } from '../../uefi/pcd';
import type { Review } from './review';

/** The steps in which a PCI bridge forwards addresses. */
const GRANULES = { 'pci-io': 0x1000, 'pci-memory': 2 ** 20 };
const ALIGNMENTS: Partial<Record<Region['kind'], number>> = { ecam: BUS_SIZE, ram: PAGE_SIZE, device: 4 };

function extentOf({ base, size }: Aperture): { base: number; size: number } {
  return { base: Number(base), size: Number(size) };
}

function titleOf(aperture: Aperture): string {
  return `The ${aperture.name}, ${spanText(extentOf(aperture))},`;
}

/** The SoC's window that an aperture is in, or else the one that it was meant for. */
function windowFor({ plan }: Review, aperture: Aperture): Region | undefined {
  const windows = plan.board.regions.filter(({ kind, pcd }) => kind === aperture.kind && !pcd);
  return windows.find((each) => contains(each, extentOf(aperture))) ?? windows.at(aperture.bits === 32 ? 0 : -1);
}

/** How the aperture's PCD spells a size. */
function sizeText({ length }: Aperture, size: number): string {
  return upperHex(length.declared === PcdBcm27xxPciBusMmioLen ? size - 1 : size);
}

/** Which PCD to blame for an aperture that is in the wrong place, and the value that would put it in its window. */
function blame(aperture: Aperture, window: Region | undefined, other?: Region): [Reading, fix?: string] {
  const { start, length, translation } = aperture;
  const first = { base: Number(aperture.base), size: 1 };
  if (!window) return [other && !contains(other, first) ? length : translation.value ? translation : start];
  if (window.busBase === undefined && !contains(window, first)) return [translation, upperHex(window.base)];
  if (window.busBase !== undefined && Number(aperture.base - aperture.busBase) !== window.base - window.busBase)
    return [translation, upperHex(window.base - window.busBase)];
  if (!contains(window, first)) return [start, upperHex(window.busBase!)];
  return [length, sizeText(aperture, window.base + window.size - first.base)];
}

function checkAperture(review: Review, aperture: Aperture, earlier: readonly Aperture[]): void {
  const { plan } = review;
  const { kind, bits, start, length, translation } = aperture;
  const extent = extentOf(aperture);
  const window = windowFor(review, aperture);
  const advice = window ? ` The SoC's window is ${spanText(window)}.` : '';
  const related = [start, length, translation];

  const cpuBits = plan.addressBits.memory;
  const wraps = aperture.busBase + aperture.size > 1n << BigInt(bits);
  if (wraps || aperture.base + aperture.size > 1n << BigInt(cpuBits)) {
    const [culprit, fix] = window ? blame(aperture, window) : [aperture.base >> BigInt(cpuBits) ? start : length];
    const end = wraps ? `wraps round its ${bits} address bits` : `ends beyond the CPU's ${cpuBits} address bits`;
    const message = `The ${aperture.name}, ${upperHex(aperture.size)} bytes from ${upperHex(aperture.busBase)}, ${end}, so its BARs would not be reached.`;
    return review.report('wraps', culprit, message + advice, { fix, related });
  }

  if (kind === 'pci-io' && window && Number(translation.value) !== window.base - window.busBase!) {
    const fix = upperHex(window.base - window.busBase!);
    const message =
      `Port I/O would go to ${spanText(extent)}, and the SoC turns only ${spanText(window)} into I/O cycles, ` +
      `so no I/O BAR would answer. The translation must be ${fix}.`;
    return review.report('io-translation', translation, message, { fix });
  }

  const others = [
    ...plan.board.regions.filter((each) => !isWindow(each)),
    ...earlier.map((each): Region => ({ ...extentOf(each), name: `the ${each.name}`, kind: each.kind })),
  ];
  const other = others.find((each) => overlap(each, extent));
  const isTranslatedAlike =
    window?.busBase === undefined || Number(aperture.base - aperture.busBase) === window.base - window.busBase;
  if (other || (window && !(contains(window, extent) && isTranslatedAlike))) {
    const [culprit, fix] = blame(aperture, window, other);
    const outcome =
      other?.kind === 'ram' ? 'PciHostBridgeDxe would not start' : 'a BAR that is put there would not answer';
    const cause = other
      ? `overlaps ${other.name}, ${spanText(other)}`
      : isTranslatedAlike
        ? 'is not all routed to PCI'
        : `is at ${upperHex(aperture.busBase)} on the bus, and the SoC does not translate it so`;
    const message = `${titleOf(aperture)} ${cause}: ${outcome}.${advice}`;
    return review.report(other ? 'overlap' : 'outside-window', culprit, message, { fix, related });
  }

  const granule = GRANULES[kind];
  const isOdd = (value: bigint): boolean => value % BigInt(granule) !== 0n;
  const culprit = isOdd(aperture.busBase) ? start : isOdd(aperture.base) ? translation : isOdd(aperture.size) && length;
  if (!culprit) return;
  const whole = window && window.busBase !== undefined ? window.base + window.size - extent.base : undefined;
  const fix = culprit === length && whole ? sizeText(aperture, whole) : undefined;
  const message =
    `${titleOf(aperture)} does not ${culprit === length ? 'end' : 'start'} at a multiple of ${formatSize(granule)}. ` +
    `A bridge forwards only whole ones, so the rest would be lost to what is behind it.${advice}` +
    (fix ? ` A size of ${fix} fills it.` : '');
  review.report('misaligned', culprit, message, { fix });
}

function checkBuses(review: Review): void {
  const ecam = review.plan.board.regions.find(({ kind }) => kind === 'ecam');
  const [first, last] = [PcdPciBusMin, PcdPciBusMax].map((each) => review.plan.read(each, PciHostBridgeDxe));
  if (!ecam) return;
  const highest = Math.min(ecam.size / BUS_SIZE, 256) - 1;
  if (first.value > last.value) {
    const message = `The first bus, ${first.value}, is after the last, ${last.value}, so no device would be found.`;
    review.report('bus-range', first, message, { fix: '0', related: [last] });
  } else if (last.value > highest) {
    const message =
      `Buses up to ${upperHex(last.value)} need ${last.value + 1} MB of config space, and the ECAM, ${spanText(ecam)}, ` +
      `ends with bus ${upperHex(highest)}. An access to a later bus would miss it.`;
    review.report('bus-range', last, message, { fix: upperHex(highest) });
  }
}

function checkIoSpace(review: Review, apertures: readonly Aperture[]): void {
  const { plan } = review;
  const io = apertures.find(({ kind }) => kind === 'pci-io');
  const window =
    apertures.length === 0 ? plan.board.regions.find(({ kind, pcd }) => kind === 'pci-io' && !pcd) : undefined;
  const end = io ? Number(io.busBase + io.size) : (window?.size ?? 0);
  const bits = plan.read(PcdPrePiCpuIoSize);
  if (end <= 2 ** bits.value || !plan.slotOf(PciHostBridgeDxe)) return;
  const needed = Math.ceil(Math.log2(end));
  const message =
    `An I/O space of ${bits.value} bits ends before the I/O aperture does, at ${upperHex(end - 1)}, ` +
    `so PciHostBridgeDxe could not add that to the GCD. It needs ${needed} bits.`;
  review.report('cpu-io-size', bits, message, { fix: String(needed), related: io && [io.length] });
}

/** For hardware whose place is fixed. */
function checkBases(review: Review): void {
  const { plan } = review;
  const { regions, name: board } = plan.board;
  const nameAt = (address: number): string | undefined =>
    regions.find((each) => contains(each, { base: address, size: 1 }))?.name;
  const bases = [
    [PcdSerialRegisterBase, undefined, 'the console would not print'],
    [PcdGicDistributorBase, ArmGicDxe, 'no interrupt would arrive'],
    [PcdGicInterruptInterfaceBase, ArmGicDxe, 'no interrupt would arrive'],
    [PcdPciExpressBaseAddress, PciHostBridgeDxe, 'no PCI device would be found'],
    [PcdBcm27xxPciRegBase, PciHostBridgeDxe, 'no PCI device would be found'],
  ] as const;
  for (const [declared, model, outcome] of bases) {
    const reading = plan.read(declared, model);
    const [given, real] = [Number(reading.value), Number(plan.boardValue(declared))];
    const region = regions.find(({ base }) => base === real);
    if (!region || region.pcd || given === real) continue;
    const isOtherUart =
      declared === PcdSerialRegisterBase && regions.some((each) => each.base === given && /UART/.test(each.name));
    const there = nameAt(given) ? `is in ${nameAt(given)}` : `is nothing on the ${board} board`;
    const message = `${upperHex(reading.value)} ${there}, so ${outcome}. The ${region.name} is at ${upperHex(real)}.`;
    if (!isOtherUart) review.report('device-base', reading, message, { fix: upperHex(real) });
  }

  const memory = plan.read(PcdSystemMemoryBase);
  const banks = regions.filter(({ kind }) => kind === 'ram');
  // A board leaves out the first page of RAM that starts at 0.
  const first = { base: Math.max(Number(memory.value), PAGE_SIZE), size: 1 };
  const isLater = /^(Dynamic|Patchable)/.test(memory.resolved?.access ?? '');
  if (isLater || banks.some((bank) => bank.pcd || contains(bank, first))) return;
  const message = `${upperHex(memory.value)} is not in RAM, so the firmware would have no memory. DRAM is ${banks.map(spanText).join(' and ')}.`;
  review.report('device-base', memory, message, { fix: upperHex(alignDown(banks[0].base, BUS_SIZE)) });
}

/** For hardware that is put where a PCD says. */
function checkPlaced(review: Review): void {
  const { plan } = review;
  const regions = plan.board.regions.filter((each) => !(isWindow(each) && each.pcd));
  regions.forEach((region, index) => {
    if (!region.pcd) return;
    const reading = plan.read(region.pcd);
    // Of two that PCDs place, the later is blamed.
    const other = regions.find((each, at) => (each.pcd ? at < index : true) && overlap(each, region));
    const title = `${shortName(region.pcd)} puts ${region.name} at ${spanText(region)},`;
    const alignment = ALIGNMENTS[region.kind] ?? 1;
    if (other) {
      const message = `${title} which overlaps ${other.name}, ${spanText(other)}. Only one of them would answer.`;
      review.report('overlap', reading, message, { related: other.pcd && [plan.read(other.pcd)] });
    } else if (region.base % alignment !== 0) {
      const message = `${title} which is not a multiple of ${formatSize(alignment)}. No hardware decodes such a base.`;
      review.report('misaligned', reading, message, { fix: upperHex(alignDown(Number(reading.value), alignment)) });
    }
  });
}

export function checkAddressMap(review: Review): void {
  const apertures = aperturesOf(review.plan);
  apertures.forEach((each, index) => {
    // The I/O aperture comes first, and is not held against the others once its translation has been blamed.
    const isBlamed = review.diagnostics.some(({ code }) => code === 'model/io-translation');
    checkAperture(review, each, apertures.slice(isBlamed ? 1 : 0, index));
  });
  if (apertures.length > 0) checkBuses(review);
  checkIoSpace(review, apertures);
  checkBases(review);
  checkPlaced(review);
}
