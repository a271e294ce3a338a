// The PCDs that describe a board, and that the phases before DXE read in place of any model driver.
import { pcd } from '../uefi/pcd';

export const PcdSystemMemorySize = pcd('gArmTokenSpaceGuid.PcdSystemMemorySize', 'UINT64', 0);
/** The width of the GCD's I/O space, in bits. */
export const PcdPrePiCpuIoSize = pcd('gEmbeddedTokenSpaceGuid.PcdPrePiCpuIoSize', 'UINT8', 0);
export const PcdPciExpressBaseSize = pcd('gEfiMdePkgTokenSpaceGuid.PcdPciExpressBaseSize', 'UINT64', 0xfff_ffff);
