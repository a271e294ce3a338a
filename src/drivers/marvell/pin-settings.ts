// What Marvell's PCDs say of the pins, the SerDes lanes and the USB PHYs.
import { hex } from '../../common/numbers';
import { DEFAULT_SPEED, familyOf, LANE_SPEEDS, LANE_TYPES, LANES, type LaneType } from '../../hardware/marvell/comphy';
import { MPP_UNCHANGED, mppFunctions, PINS_PER_REGISTER } from '../../hardware/marvell/mpp';
import type { Controller } from '../../hardware/marvell/soc';
import { CP_SYSTEM, UTMI_PORTS } from '../../hardware/marvell/system';
import { COMPHY_PCDS, MPP_PCDS, PcdMppChipCount, PcdPciEXhci, PINS_PER_PCD, UTMI_PCDS } from './pcds';
import type { Settings } from './settings';

export interface MppChip {
  readonly controller: Controller;
  /** The address of the register for the first pins, and the step to the next. */
  readonly base: number;
  readonly step: 4 | -4;
  /** For each pin; undefined leaves it as it is. */
  readonly values: readonly (number | undefined)[];
}

export function mppChips(settings: Settings): MppChip[] {
  const count = settings.read(PcdMppChipCount);
  if (count > MPP_PCDS.length)
    settings.mistake('mpp-count', PcdMppChipCount, undefined, `is ${count}, and at most 4 chips have PCDs`);
  return MPP_PCDS.slice(0, count).flatMap((pcds) => {
    const base = Number(settings.read(pcds.base));
    const step = settings.read(pcds.reverse) ? -4 : 4;
    // Reversed registers run downwards from the base, so the base is the last of them.
    const [controller] = settings.at(pcds.base, undefined, 'mpp', step < 0 ? base - (base % 0x20) : base);
    if (!controller) return [];
    const functions = mppFunctions(controller);
    const registers = Math.ceil(functions.length / PINS_PER_REGISTER);
    const byRegisters = settings.read(pcds.registerCount) * PINS_PER_REGISTER;
    const pins = byRegisters || settings.read(pcds.pinCount);
    if (pins > registers * PINS_PER_REGISTER)
      settings.mistake(
        'mpp-count',
        byRegisters ? pcds.registerCount : pcds.pinCount,
        undefined,
        `covers ${pins} pins, and there are ${functions.length}`,
      );
    if (step < 0 && base - controller.base < (registers - 1) * 4)
      return settings.mistake(
        'mpp-reversed',
        pcds.reverse,
        undefined,
        `is TRUE, which would write below the ${controller.name}`,
      );
    const values = functions.slice(0, pins).map((choices, pin) => {
      const [pcd, index] = [pcds.selections[Math.floor(pin / PINS_PER_PCD)], pin % PINS_PER_PCD];
      const group = settings.bytes(pcd);
      const value = group[index];
      if (value === MPP_UNCHANGED) return undefined;
      if (value === undefined) {
        settings.mistake('mpp-count', pcd, undefined, `has ${group.length} elements, and the pin count calls for more`);
      } else if (!choices.has(value)) {
        const known = [...choices].map(([each, name]) => `${hex(each)} (${name})`).join(', ');
        settings.mistake('mpp-function', pcd, index, `is ${hex(value)}, and MPP${pin} can be ${known}`);
      }
      return value;
    });
    return [{ controller, base, step, values }];
  });
}

export interface Lane {
  readonly lane: number;
  readonly type: LaneType;
  /** In Mb/s; undefined for the type's usual speed. */
  readonly speed?: number;
  readonly invert: number;
}

/** The speeds that the porting guide lists and today's values do not. */
const GUIDE_SPEEDS = [1500, 3000, 6250];

/** The lanes that are in use on one CP110. */
export function comPhyLanes(settings: Settings, cp: number): Lane[] {
  const pcds = COMPHY_PCDS[cp];
  // The guide spells SFI as KR in one place, and 10310 as 1031.
  const names = settings.words(pcds.types)?.map((word) => (word === 'KR' ? 'SFI' : word));
  const types = names ?? settings.bytes(pcds.types).map((code) => LANE_TYPES[code] ?? hex(code));
  if (types.every((type) => type === 'unconnected')) return [];
  const stated = settings.numbers(pcds.speeds)?.map((speed) => (speed === 1031 ? 10310 : speed));
  const speeds = settings.parallel(pcds.speeds, types.length, pcds.types, stated);
  const inversions = settings.numbers(pcds.inversions) ?? settings.bytes(pcds.inversions);
  return types.flatMap((name, lane) => {
    const type = name as LaneType;
    if (type === 'unconnected') return [];
    if (lane >= LANES.length)
      return settings.mistake('comphy-lane', pcds.types, lane, `is ${name}, and a CP110 has ${LANES.length} lanes`);
    if (!Object.hasOwn(LANES[lane], type))
      return settings.mistake(
        'comphy-lane',
        pcds.types,
        lane,
        `is ${name}, and lane ${lane} can be ${Object.keys(LANES[lane]).join(', ')}`,
      );
    const given = speeds[lane];
    const usual = given === undefined || Number.isNaN(given) || (!stated && given === DEFAULT_SPEED);
    const speed = usual ? undefined : stated ? given : (LANE_SPEEDS[given] ?? NaN);
    const allowed = familyOf(type)!.speeds ?? [...LANE_SPEEDS, ...GUIDE_SPEEDS].sort((a, b) => a - b);
    if (speed !== undefined && !allowed.includes(speed)) {
      const shown = Number.isNaN(speed) ? hex(given) : `${speed} Mb/s`;
      return settings.mistake(
        'comphy-speed',
        pcds.speeds,
        lane,
        `is ${shown}, and ${type} takes ${allowed.join(', ')} Mb/s`,
      );
    }
    return [{ lane, type, speed, invert: inversions[lane] || 0 }];
  });
}

export interface UtmiPhy {
  readonly controller: Controller;
  /** Its place among the SoC's PHYs. */
  readonly id: number;
  readonly config: number;
  readonly usbConfig: number;
  /** An index into UTMI_PORTS. */
  readonly port: number;
}

export function utmiPhys(settings: Settings): UtmiPhy[] {
  const { soc } = settings;
  const { USB_CONFIG, UTMI_CONFIG } = CP_SYSTEM.registers;
  const phy = (
    controller: Controller,
    port: number | undefined,
    portPcd: typeof UTMI_PCDS.ports,
    index: number,
  ): UtmiPhy[] => {
    if (port === undefined || Number.isNaN(port)) return [];
    if (port >= UTMI_PORTS.length)
      return settings.mistake('utmi-port', portPcd, index, `is ${port}, and must be 0 or 1 (a host) or 2 (the device)`);
    const [id, system] = [soc.utmi.indexOf(controller), soc.mpp[controller.cp! + 1].base];
    return [
      {
        controller,
        id,
        port,
        usbConfig: system + USB_CONFIG.offset,
        config: system + UTMI_CONFIG.offset + (id % 2) * 4,
      },
    ];
  };

  const count = settings.read(UTMI_PCDS.count);
  if (count > 0) {
    const column = (pcd: typeof UTMI_PCDS.units): number[] =>
      settings.parallel(pcd, count, UTMI_PCDS.count, settings.numbers(pcd) ?? []);
    const ports = column(UTMI_PCDS.guidePorts);
    return column(UTMI_PCDS.units)
      .slice(0, count)
      .flatMap((base, index) => {
        const [unit] = settings.at(UTMI_PCDS.units, index, 'utmi', base);
        const [found] = unit
          ? phy(
              soc.utmi.find((each) => each.base === base)!,
              ports[index],
              UTMI_PCDS.guidePorts,
              index,
            )
          : [];
        if (!found) return [];
        const registers = [
          [UTMI_PCDS.configs, found.config],
          [UTMI_PCDS.usbConfigs, found.usbConfig],
        ] as const;
        const wrong = registers.find(([pcd, address]) => column(pcd)[index] !== address);
        return wrong
          ? settings.mistake('utmi-register', wrong[0], index, `must be ${hex(wrong[1])} for the ${unit.name}`)
          : [found];
      });
  }

  const flags = settings.bytes(UTMI_PCDS.enabled);
  if (settings.enabled(UTMI_PCDS.enabled, 'utmi').length === 0) return [];
  const ports = settings.parallel(UTMI_PCDS.ports, flags.length, UTMI_PCDS.enabled);
  const xhci = settings.bytes(PcdPciEXhci);
  return soc.utmi.flatMap((controller, index) => {
    if (!flags[index]) return [];
    if (xhci[index]) return phy(controller, ports[index], UTMI_PCDS.ports, index);
    return settings.mistake(
      'utmi-without-xhci',
      UTMI_PCDS.enabled,
      index,
      `is on, and PcdPciEXhci has the ${soc.xhci[index].name} off`,
    );
  });
}
