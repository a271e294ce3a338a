// The rules on a DEC or an INF by itself: the types of the PCDs that the model knows, and the PCDs that a driver needs.
import { BOARDS } from '..';
import { COMMON_DRIVERS } from '../../drivers';
import { PcdMaxCpCount } from '../../drivers/marvell/pcds';
import type { Diagnostic, Module, Package } from '../../edk2';
import { insertAfterFix } from '../../edk2/diagnostics';
import { shortName, type Pcd } from '../../uefi/pcd';
import { namesOf } from '../platform/values';
import * as standard from '../standard-pcds';
import { warning } from './review';

const READERS = [...COMMON_DRIVERS, ...BOARDS.flatMap(({ drivers, libraries }) => [...drivers, ...libraries])];
/** Each PCD that the model knows, under each of its names. */
export const KNOWN_PCDS: ReadonlyMap<string, Pcd> = new Map(
  [
    ...READERS.flatMap(({ pcds = [] }) => pcds),
    ...BOARDS.flatMap(({ pcds }) => pcds.map(([declared]) => declared)),
    ...Object.values(standard),
  ].flatMap((declared) => namesOf(declared).map((name): [string, Pcd] => [name, declared])),
);

/** The modules that read all of their model's PCDs themselves. The others get some from a library or a protocol. */
const SELF_SUFFICIENT = [
  'MvI2cDxe',
  'MvEepromDxe',
  'MvSpiOrionDxe',
  'PvScsiDxe',
  'VirtioScsiDxe',
  'ArmPciCpuIo2Dxe',
  'GenericSmmuStaticPciDmaDxe',
  'AmdStyxPciHostBridgeLib',
];

export function checkPackage({ pcds }: Package): Diagnostic[] {
  return [...KNOWN_PCDS].flatMap(([name, { type }]) =>
    (pcds.get(name) ?? [])
      .filter((declaration) => declaration.type !== type)
      .map(({ typeAt }) => {
        const message = `${shortName({ name })} is declared as ${typeAt.text}, and its drivers read it as ${type}. They would not compile, or would get another value.`;
        return warning('pcd-type', typeAt, message, type);
      }),
  );
}

export function checkModule(module: Module): Diagnostic[] {
  const { baseName, pcdEntries } = module;
  const at = module.defines.get('BASE_NAME')?.at;
  if (!at || !SELF_SUFFICIENT.includes(baseName) || module.isBinary) return [];
  const needed = READERS.find(({ name, pcds }) => name === baseName && pcds)?.pcds ?? [];
  const last = [...pcdEntries.values()].at(-1)?.name;
  return needed
    .filter((declared) => declared !== PcdMaxCpCount && !namesOf(declared).some((name) => pcdEntries.has(name)))
    .map((declared) => {
      const name =
        namesOf(declared).find((each) => module.packages.some(({ pcds }) => pcds.has(each))) ?? declared.name;
      const message = `${baseName} reads ${name}, and this INF does not list it, so that PcdGet would not compile. Add it to [Pcd].`;
      return {
        ...warning('pcd-missing', at, message),
        fixes: last && (() => [insertAfterFix(last, [`  ${name}`], `Add ${name}`)]),
      };
    });
}
