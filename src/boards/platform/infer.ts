// Which board a platform is for.
import path from 'node:path';
import { PcdSystemMemoryBase } from '../../drivers/arm/static-smmu';
import { PcdMaxCpCount, PcdMppChipCount } from '../../drivers/marvell/pcds';
import type { ArchBuild, Platform } from '../../edk2';
import { armada70x0, armada80x0, cn9132 } from '../armada';
import type { Board } from '../board';
import { genericBoard } from '../generic';
import { qemuVirt } from '../qemu-virt';
import { MAP } from '../qemu-virt-map';
import { rpi4 } from '../rpi4';
import { seattle } from '../seattle';
import { resolvedIn, statedIn } from './values';

export interface BoardChoice {
  readonly board: Board;
  /** It completes "because". */
  readonly reason: string;
}

function armadaFor(build: ArchBuild, platform: Platform): Board {
  // Older platforms have no count of CP110s, but set up the pins of the AP806 and of each.
  const withPins = Number(statedIn(build, PcdMppChipCount) ?? 0n) - 1;
  const guess = /80[4x]0/.test(platform.name) ? 2 : withPins;
  const cps = Number(statedIn(build, PcdMaxCpCount) ?? resolvedIn(build, PcdMaxCpCount)?.value ?? guess);
  return cps > 2 ? cn9132 : cps === 2 ? armada80x0 : armada70x0;
}

/** Real machines borrow ArmVirtPkg's libraries too. They state where their RAM is, and it is elsewhere. */
function virtFor(build: ArchBuild): Board | undefined {
  const ram = Number(statedIn(build, PcdSystemMemoryBase) ?? MAP.dram.base);
  return ram === MAP.dram.base ? qemuVirt : undefined;
}

/** Each is matched against the names of a platform's modules, libraries and packages, and of the PCDs that it sets. */
const CLUES: readonly [RegExp, (build: ArchBuild, platform: Platform) => Board | undefined][] = [
  [/^(AmdStyx|gAmdStyxTokenSpaceGuid\.|GenericSmmuStaticPciDma)/, () => seattle],
  [/^(Bcm2711|gBcm27xxTokenSpaceGuid\.PcdBcm27xxPci)/, () => rpi4],
  [/^(Armada|Mv(I2c|Eeprom|Spi|Phy)|Pp2Dxe|gMarvell\w*\.Pcd(MaxCp|Mpp|Chip\d|I2c|PciE|Pp2|Utmi))/, armadaFor],
  [/^(ArmVirtPkg\.dec|FdtPciHostBridgeLib)$/, virtFor],
];

export function genericBoardFor(build: ArchBuild | undefined): Board {
  const serial = build?.library('SerialPortLib', 'DXE_DRIVER')?.module.baseName ?? '';
  return genericBoard({
    stated: (declared) => build && statedIn(build, declared),
    used(declared) {
      const value = build && resolvedIn(build, declared)?.value;
      return typeof value === 'bigint' ? value : undefined;
    },
    has16550: /16550/.test(serial),
  });
}

export function inferBoard(platform: Platform, build: ArchBuild): BoardChoice {
  const names = new Set(build.packages.map((each) => path.basename(each.path)));
  for (const { baseName, libraries } of build.components) {
    names.add(baseName);
    for (const { module } of libraries) names.add(module.baseName);
  }
  for (const { name } of platform.dsc.pcds) names.add(name.text);
  const all = [...names];
  for (const [pattern, boardOf] of CLUES) {
    const clue = all.find((name) => pattern.test(name));
    const board = clue === undefined ? undefined : boardOf(build, platform);
    if (board) return { board, reason: `it uses ${clue}` };
  }
  return { board: genericBoardFor(build), reason: 'no built-in board matches it' };
}
