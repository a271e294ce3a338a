// What a PCD's value means on the board, for a hover, and the values that it could have, for completion.
import { formatSize, hex } from '../../common/numbers';
import { formatHertz } from '../../devices/bus-log';
import { i2cChips, i2cControllers } from '../../drivers/marvell/bus-settings';
import * as P from '../../drivers/marvell/pcds';
import { comPhyLanes } from '../../drivers/marvell/pin-settings';
import { Settings } from '../../drivers/marvell/settings';
import type { ResolvedPcd, ValueSuggestion } from '../../edk2';
import { FAST_MODE, STANDARD_MODE } from '../../hardware/i2c/parts';
import { LANE_SPEEDS, LANE_TYPES, LANES, type LaneType } from '../../hardware/marvell/comphy';
import { CONNECTIONS, PHY_MODELS, PORT_SPEEDS } from '../../hardware/marvell/ethernet';
import { MPP_UNCHANGED, mppFunctions } from '../../hardware/marvell/mpp';
import type { ControllerKind } from '../../hardware/marvell/soc';
import { UTMI_PORTS } from '../../hardware/marvell/system';
import { NOR_MODES } from '../../hardware/spi/nor';
import { pcdValue, type Pcd } from '../../uefi/pcd';
import type { Plan } from '../platform/plan';
import { aperturesOf } from '../platform/ranges';
import { namesOf, shownValue } from '../platform/values';
import { contains, spanText, upperHex } from '../regions';
import { ENABLE_FLAGS } from './armada';
import { actualRate, BUS_CLOCKS, FLASH_CHOICES } from './buses';

interface Meaning {
  readonly pcds: readonly Pcd[];
  describe?(): string;
  suggest?(): ValueSuggestion[];
}

const offer = (text: string | number, description: string): ValueSuggestion => ({ text: String(text), description });

/** An array whose elements each pick a name from a list. */
function enumerated(settings: Settings, declared: Pcd<'VOID*'>, names: readonly string[]): Meaning {
  return {
    pcds: [declared],
    describe: () =>
      settings
        .bytes(declared)
        .map((value) => names[value] ?? `${hex(value)} (unknown)`)
        .join(', '),
    suggest: () => names.map((name, value) => offer(upperHex(value), name)),
  };
}

function pinMeanings(settings: Settings): Meaning[] {
  return P.MPP_PCDS.flatMap(({ base, selections }) => {
    const controller = settings.soc.mpp.find((each) => each.base === Number(settings.read(base)));
    if (!controller) return [];
    return selections.map((declared, group): Meaning => {
      const first = group * P.PINS_PER_PCD;
      const pins = () => mppFunctions(controller).slice(first, first + P.PINS_PER_PCD);
      const nameOf = (value: number | undefined, choices: ReadonlyMap<number, string>): string =>
        value === MPP_UNCHANGED || value === undefined ? 'unchanged' : (choices.get(value) ?? 'nothing');
      return {
        pcds: [declared],
        describe: () =>
          pins()
            .map((choices, at) => `MPP${first + at} ${nameOf(settings.bytes(declared)[at], choices)}`)
            .join(', '),
        suggest: () =>
          [...new Set(pins().flatMap((choices) => [...choices.keys()]))]
            .sort((a, b) => a - b)
            .map((value) => {
              const uses = pins().flatMap((choices, at) =>
                choices.has(value) ? `MPP${first + at} ${choices.get(value)}` : [],
              );
              return offer(upperHex(value), uses.join(', '));
            }),
      };
    });
  });
}

function laneMeanings(settings: Settings): Meaning[] {
  return P.COMPHY_PCDS.flatMap(({ types, speeds }, cp): Meaning[] => {
    const describe = (): string =>
      comPhyLanes(settings, cp)
        .map(({ lane, type, speed }) => `lane ${lane} ${type}${speed ? ` at ${speed} Mb/s` : ''}`)
        .join(', ');
    const lanesFor = (type: LaneType): number[] => LANES.flatMap((each, lane) => (type in each ? lane : []));
    const usable = (type: LaneType, value: number): ValueSuggestion | [] =>
      lanesFor(type).length > 0 ? offer(upperHex(value), `${type}, on lane ${lanesFor(type).join(', ')}`) : [];
    return [
      { pcds: [types], describe, suggest: () => LANE_TYPES.flatMap(usable) },
      {
        pcds: [speeds],
        describe,
        suggest: () => LANE_SPEEDS.map((speed, value) => offer(upperHex(value), `${speed} Mb/s`)),
      },
    ];
  });
}

function armadaMeanings(settings: Settings): Meaning[] {
  const { soc } = settings;
  const bases: [Pcd[], ControllerKind][] = [
    [[P.SPI_PCDS.base], 'spi'],
    [P.MPP_PCDS.map(({ base }) => base), 'mpp'],
    [[P.PcdMdioBaseAddress], 'mdio'],
    [[P.PcdSataBaseAddress], 'ahci'],
    [[P.RESET_PCDS.address], 'reset'],
    [[P.I2C_PCDS.bases], 'i2c'],
    [[P.UTMI_PCDS.units], 'utmi'],
  ];
  const busName = (bus: number): string => i2cControllers(settings)[bus]?.name ?? 'absent';
  return [
    ...bases.map(([pcds, kind]) => ({
      pcds,
      suggest: () =>
        soc[kind].map(({ base, name }) =>
          offer(pcds[0].type === 'VOID*' ? `L"${upperHex(base)}"` : upperHex(base), name),
        ),
    })),
    ...ENABLE_FLAGS.map(([declared, kind]) => ({
      pcds: [declared],
      describe: () =>
        soc[kind].map(({ name }, at) => `${name} ${settings.bytes(declared)[at] ? 'on' : 'off'}`).join(', '),
    })),
    ...[P.I2C_CHIP_PCDS, P.EEPROM_PCDS].flatMap((pcds) => [
      {
        pcds: [pcds.addresses, pcds.buses],
        describe: () =>
          i2cChips(settings, pcds)
            .map(({ bus, address }) => `${hex(address, 2)} on bus ${bus} (${busName(bus)})`)
            .join(', '),
      },
      {
        pcds: [pcds.buses],
        suggest: () => i2cControllers(settings).map(({ name }, bus) => offer(upperHex(bus), name)),
      },
    ]),
    ...BUS_CLOCKS.map((bus) => ({
      pcds: [bus.pcds.rate, bus.pcds.clock],
      describe() {
        const rate = actualRate(bus, settings.read(bus.pcds.clock), settings.read(bus.pcds.rate));
        return rate ? `The bus runs at ${formatHertz(rate)}` : 'No divider gives that rate';
      },
    })),
    {
      pcds: [P.I2C_CHIP_PCDS.rate],
      suggest: () => [offer(STANDARD_MODE, 'Standard mode'), offer(FAST_MODE, 'Fast mode')],
    },
    {
      pcds: [P.FLASH_PCDS.mode, P.FLASH_PCDS.defaultMode],
      suggest: () => NOR_MODES.map((mode) => offer(mode, `CPOL ${mode >> 1}, CPHA ${mode & 1}`)),
    },
    ...FLASH_CHOICES.map(([declared, values, rule]) => ({
      pcds: [declared],
      suggest: () => values.map((value) => offer(value, rule)),
    })),
    enumerated(settings, P.PP2_PCDS.connections, CONNECTIONS),
    enumerated(settings, P.PP2_PCDS.guideConnections, CONNECTIONS),
    enumerated(
      settings,
      P.PP2_PCDS.speeds,
      PORT_SPEEDS.map((speed) => `${speed} Mb/s`),
    ),
    enumerated(settings, P.PHY_PCDS.models, PHY_MODELS),
    enumerated(settings, P.UTMI_PCDS.ports, UTMI_PORTS),
    ...pinMeanings(settings),
    ...laneMeanings(settings),
  ];
}

/** `pcd` may be one component's own value. */
function meaningsOf(plan: Plan, pcd: ResolvedPcd): { settings: Settings; meanings: Meaning[] } {
  const isIt = (declared: Pcd): boolean => namesOf(declared).includes(pcd.name);
  const settings = new Settings((declared) =>
    isIt(declared) && pcd.value !== undefined ? pcdValue(declared, pcd.value) : plan.read(declared).value,
  );
  const apertures = aperturesOf(plan).map(({ name, base, busBase, size, start, length, translation }): Meaning => {
    const span = spanText({ base: Number(base), size: Number(size) });
    const onBus = base === busBase ? '' : `, which is ${upperHex(busBase)} on the bus`;
    const pcds = [start, length, translation].map(({ declared }) => declared);
    return { pcds, describe: () => `The PCI ${name}: ${formatSize(Number(size))} at ${span}${onBus}` };
  });
  const all = [...apertures, ...(plan.model('BoardDescDxe') ? armadaMeanings(settings) : [])];
  return { settings, meanings: all.filter(({ pcds }) => pcds.some(isIt)) };
}

function describeAddress({ board }: Plan, address: number): string | [] {
  const region = board.regions.find((each) => contains(each, { base: address, size: 1 }));
  const offset = region && address > region.base ? ` + ${upperHex(address - region.base)}` : '';
  return region && address > 0 ? `${upperHex(address)}: ${region.name}${offset}` : [];
}

export function describeValue(plan: Plan, pcd: ResolvedPcd): string | undefined {
  const { name, value } = pcd;
  const { settings, meanings } = meaningsOf(plan, pcd);
  const own = meanings.find(({ describe }) => describe)?.describe!();
  const isAddress = /Base|Add?r|Reg|Cfg/.test(name) && !/Size|Count|Mask/.test(name);
  const listed =
    typeof value === 'object'
      ? settings.numbers({ name, aliases: [], type: 'VOID*', initial: value })
      : [Number(value)];
  const text = own ?? (isAddress ? listed?.flatMap((address) => describeAddress(plan, address)).join(', ') : undefined);
  return text ? `${text} (on the ${plan.board.name} board)` : undefined;
}

export function suggestValues(plan: Plan, pcd: ResolvedPcd): ValueSuggestion[] {
  const { board } = plan;
  const own = board.pcds.find(([declared]) => namesOf(declared).includes(pcd.name));
  // The generic board has only what the platform told it.
  const isEcho = own && board.regions.some((region) => region.pcd === own[0]);
  const all = [
    ...meaningsOf(plan, pcd)
      .meanings.flatMap(({ suggest }) => suggest?.() ?? [])
      .map((each) => ({ ...each, element: pcd.type === 'VOID*' && !each.text.startsWith('L"') })),
    ...(own && !isEcho && !board.standIns?.includes(own[0])
      ? [offer(shownValue(own[0].type, own[1]), `As on the ${board.name} board`)]
      : []),
  ];
  return all.filter(({ text }, index) => all.findIndex((each) => each.text === text) === index);
}
