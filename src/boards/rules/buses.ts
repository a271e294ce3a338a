// The rules on an Armada's I2C and SPI buses.
import { hex } from '../../common/numbers';
import { formatHertz } from '../../devices/bus-log';
import { flashPlace, i2cChips, i2cControllers } from '../../drivers/marvell/bus-settings';
import * as P from '../../drivers/marvell/pcds';
import { FAST_MODE } from '../../hardware/i2c/parts';
import { twsiRate, twsiRates, type Divider } from '../../hardware/i2c/twsi';
import { I2C_CLOCK, SPI_CLOCK } from '../../hardware/marvell/soc';
import { NOR_MAX_HERTZ, NOR_MODES, NOR_PAGE, NorCommand } from '../../hardware/spi/nor';
import { ORION_CHIP_SELECTS, orionRate, orionRates } from '../../hardware/spi/orion';
import { shortName, type Pcd } from '../../uefi/pcd';
import { reviewDriver, settingsOf, type DriverReview } from './driver-review';
import type { Review } from './review';

export interface BusClock {
  readonly code: 'i2c-rate' | 'spi-rate';
  readonly pcds: { readonly clock: Pcd<'UINT32'>; readonly rate: Pcd<'UINT32'> };
  /** What the SoC feeds the controller with. */
  readonly input: number;
  readonly fastest: number;
  readonly follower: string;
  rates(input: number): Divider[];
  rate(input: number, divider: number): number;
}

export const BUS_CLOCKS: readonly [i2c: BusClock, spi: BusClock] = [
  {
    code: 'i2c-rate',
    pcds: P.I2C_CHIP_PCDS,
    input: I2C_CLOCK,
    fastest: FAST_MODE,
    follower: 'a fast-mode chip',
    rates: twsiRates,
    rate: twsiRate,
  },
  {
    code: 'spi-rate',
    pcds: P.SPI_PCDS,
    input: SPI_CLOCK,
    fastest: NOR_MAX_HERTZ,
    follower: 'the flash',
    rates: orionRates,
    rate: orionRate,
  },
];

/** A rate below this share of the one asked for is far from it. */
const NEAR = 0.75;

/** What the wire would run at, with the divider that a driver picks for the clock that it is told of. */
export function actualRate(bus: BusClock, clock: number, wanted: number): number | undefined {
  const divider = bus.rates(clock).find(({ hertz }) => hertz <= wanted);
  return divider && bus.rate(bus.input, divider.value);
}

function checkRate({ settings, report }: DriverReview, bus: BusClock): void {
  const { code, pcds, input, fastest, follower } = bus;
  const [clock, wanted] = [settings.read(pcds.clock), settings.read(pcds.rate)];
  const actual = actualRate(bus, clock, wanted);
  if (clock !== input) {
    const outcome = actual
      ? `the bus would run at ${formatHertz(actual)} where ${formatHertz(wanted)} is asked for`
      : 'no divider would be found';
    const message = `The controller's clock is ${formatHertz(input)}, and not ${formatHertz(clock)}, so ${outcome}.`;
    report('clock-rate', pcds.clock, message, { fix: String(input) });
  } else if (!actual) {
    const slowest = bus.rates(clock).at(-1)!.hertz;
    const message = `The divider makes nothing as slow as ${formatHertz(wanted)}, so every transfer would fail. Its slowest rate is ${slowest} Hz.`;
    report(code, pcds.rate, message, { fix: String(slowest) });
  } else if (actual > fastest) {
    const message = `The bus would run at ${formatHertz(actual)}, and ${follower} follows at most ${formatHertz(fastest)}, so it would not answer.`;
    report(code, pcds.rate, message, { fix: String(fastest) });
  } else if (actual < wanted * NEAR) {
    const message = `The divider makes nothing near ${formatHertz(wanted)}: the bus would run at ${formatHertz(actual)}.`;
    report(code, pcds.rate, message, { fix: String(actual) });
  }
}

function checkI2c(driver: DriverReview): void {
  const { plan, settings, report } = driver;
  const buses = i2cControllers(settingsOf(plan, 'BoardDescDxe'));
  const known = buses.map(({ name }, bus) => `bus ${bus} is ${name}`).join(', ') || 'no controller is turned on';
  for (const { index, bus, address } of i2cChips(settings, P.I2C_CHIP_PCDS).filter(({ bus }) => bus >= buses.length)) {
    const message = `There is no I2C bus ${bus}, so the chip at ${hex(address, 2)} would not be enumerated: ${known}.`;
    report('controller-disabled', P.I2C_CHIP_PCDS.buses, message, { index });
  }
  if (buses.length > 0) checkRate(driver, BUS_CLOCKS[0]);
}

function checkEeproms({ plan, settings, report }: DriverReview): void {
  const port = plan.model('MvI2cDxe');
  const chips = port ? i2cChips(settingsOf(plan, port.name), P.I2C_CHIP_PCDS) : [];
  const eeproms = i2cChips(settings, P.EEPROM_PCDS);
  const missing = eeproms.filter(
    ({ bus, address }) => !chips.some((each) => each.bus === bus && each.address === address),
  );
  const related = [P.I2C_CHIP_PCDS.buses, P.I2C_CHIP_PCDS.addresses].map((each) => plan.read(each, port));
  for (const { index, bus, address } of missing) {
    const elsewhere = chips.find((each) => each.address === address);
    const cause = elsewhere
      ? `PcdI2cSlaveBuses enumerates it on bus ${elsewhere.bus}`
      : port
        ? 'PcdI2cSlaveAddresses does not list it'
        : 'MvI2cDxe does not run';
    const outcome = missing.length === eeproms.length ? 'would never bind' : 'would not bind to it';
    const message = `MvEepromDxe looks for the EEPROM at ${hex(address, 2)} on bus ${bus}, and ${cause}, so that driver ${outcome}.`;
    const culprit = elsewhere ? P.EEPROM_PCDS.buses : P.EEPROM_PCDS.addresses;
    report('eeprom-not-enumerated', culprit, message, { index, related, fix: elsewhere && hex(elsewhere.bus) });
  }
}

function checkSpi(driver: DriverReview): void {
  const { settings } = driver;
  if (settings.at(P.SPI_PCDS.base, undefined, 'spi', settings.read(P.SPI_PCDS.base)).length > 0)
    checkRate(driver, BUS_CLOCKS[1]);
}

/** A value of 0 leaves each to the flash's id. */
export const FLASH_CHOICES: readonly [pcd: Pcd<'UINT32' | 'UINT64'>, values: readonly number[], outcome: string][] = [
  [P.FLASH_PART_PCDS.addressCycles, [3, 4], 'an address has 3 or 4 bytes'],
  [P.FLASH_PART_PCDS.eraseSize, [0x1000, 0x8000, 0x1_0000], 'a flash erases 4096, 32768 or 65536 bytes'],
  [P.FLASH_PART_PCDS.pageSize, [16, 32, 64, 128, NOR_PAGE, 512], 'a page is a power of two, and mostly 256 bytes'],
  [
    P.FLASH_PART_PCDS.pollCommand,
    [NorCommand.READ_STATUS, NorCommand.READ_FLAG_STATUS],
    'a flash is polled with 0x05 or 0x70',
  ],
];

function checkFlash({ settings, report }: DriverReview): void {
  const { cs, mode } = flashPlace(settings);
  if (cs >= ORION_CHIP_SELECTS) {
    const message = `The controller has chip selects 0 to ${ORION_CHIP_SELECTS - 1}, so no flash would be found on ${cs}.`;
    report('spi-chip-select', P.FLASH_PCDS.cs, message, { fix: '0' });
  }
  if (!NOR_MODES.includes(mode)) {
    const cause = mode > 3 ? `There is no SPI mode ${mode}` : `In mode ${mode} data is sampled on the falling edge`;
    const culprit = settings.read(P.FLASH_PCDS.defaultMode) ? P.FLASH_PCDS.defaultMode : P.FLASH_PCDS.mode;
    report('spi-mode', culprit, `${cause}, so the flash would not answer. It takes mode ${NOR_MODES.join(' or ')}.`, {
      fix: '3',
    });
  }
  for (const [declared, values, rule] of FLASH_CHOICES) {
    const value = Number(settings.read(declared));
    if (value !== 0 && !values.includes(value))
      report(
        'flash-geometry',
        declared,
        `${shortName(declared)} is ${value}, and ${rule}. The flash could not be written.`,
      );
  }
}

export function checkBuses(review: Review): void {
  reviewDriver(review, 'MvI2cDxe', checkI2c);
  reviewDriver(review, 'MvEepromDxe', checkEeproms);
  reviewDriver(review, 'MvSpiOrionDxe', checkSpi);
  reviewDriver(review, 'MvSpiFlashDxe', checkFlash);
}
