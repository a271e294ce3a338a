// The secure firmware's Power State Coordination Interface (Arm DEN 0022), version 1.1, for one CPU.
import { PowerOff } from '../../machine/faults';
import type { Machine } from '../../machine/machine';

const Result = { SUCCESS: 0n, NOT_SUPPORTED: -1n, INVALID_PARAMETERS: -2n, ALREADY_ON: -4n } as const;
const VERSION_1_1 = 0x1_0001n;
const NO_TRUSTED_OS = 2n;
/** The same function has a 32-bit and a 64-bit number, which differ in this bit. */
const SMC64 = 0x4000_0000;

const end = (how: string) => (): never => {
  throw new PowerOff(`PSCI ${how}`);
};
const forThisCpu = (result: bigint) => (affinity: bigint) =>
  (affinity & 0xff_00ff_ffffn) === 0n ? result : Result.INVALID_PARAMETERS;
const numberOf = (id: bigint): number => (Number(id & 0xffff_ffffn) & ~SMC64) >>> 0;

const FUNCTIONS: ReadonlyMap<number, (argument: bigint) => bigint> = new Map([
  [0x8400_0000, () => VERSION_1_1],
  [0x8400_0002, end('CPU_OFF')],
  [0x8400_0003, forThisCpu(Result.ALREADY_ON)], // CPU_ON
  [0x8400_0004, forThisCpu(Result.SUCCESS)], // AFFINITY_INFO, where 0 means on
  [0x8400_0006, () => NO_TRUSTED_OS], // MIGRATE_INFO_TYPE
  [0x8400_0008, end('SYSTEM_OFF')],
  [0x8400_0009, end('SYSTEM_RESET')],
  [0x8400_000a, (id: bigint) => (FUNCTIONS.has(numberOf(id)) ? Result.SUCCESS : Result.NOT_SUPPORTED)], // FEATURES
]);

/** Any other call gets NOT_SUPPORTED, which is how the calling convention lets firmware probe for a service. */
export function addPsci(machine: Machine): void {
  machine.secureCall = ([id, argument]) =>
    BigInt.asUintN(64, FUNCTIONS.get(numberOf(id))?.(argument) ?? Result.NOT_SUPPORTED);
}
