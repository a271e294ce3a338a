// The PCDs that describe a board, and that no model driver reads.
import { pcd } from '../uefi/pcd';

export const PcdSystemMemorySize = pcd('gArmTokenSpaceGuid.PcdSystemMemorySize', 'UINT64', 0);
/** The width of the GCD's I/O space, in bits. */
export const PcdPrePiCpuIoSize = pcd('gEmbeddedTokenSpaceGuid.PcdPrePiCpuIoSize', 'UINT8', 0);
export const PcdPciExpressBaseSize = pcd('gEfiMdePkgTokenSpaceGuid.PcdPciExpressBaseSize', 'UINT64', 0xfff_ffff);
export const PcdSerialRegisterStride = pcd('gEfiMdeModulePkgTokenSpaceGuid.PcdSerialRegisterStride', 'UINT32', 1);
export const PcdPL031RtcBase = pcd('gArmPlatformTokenSpaceGuid.PcdPL031RtcBase', 'UINT32', 0);
export const PcdGenericWatchdogControlBase = pcd('gArmTokenSpaceGuid.PcdGenericWatchdogControlBase', 'UINT64', 0);
export const PcdGenericWatchdogRefreshBase = pcd('gArmTokenSpaceGuid.PcdGenericWatchdogRefreshBase', 'UINT64', 0);
export const PcdGenericWatchdogEl2IntrNum = pcd('gArmTokenSpaceGuid.PcdGenericWatchdogEl2IntrNum', 'UINT32', 93);
