// The architectural protocols (PI volume 2, chapter 12), through which the DXE core reaches the platform.
import { MEMORY_ATTRIBUTES } from '../boot-services';
import { DEVICE_PATH } from '../device-path';
import { knownGuid } from '../guid-names';
import { func, method, protocol, type Members, type Protocol } from '../schema';
import { struct } from '../struct';
import {
  BOOLEAN,
  buffer,
  EFI_PHYSICAL_ADDRESS,
  enumeration,
  INTN,
  out,
  POINTER,
  UINT32,
  UINT64,
  UINTN,
  VOID,
} from '../types';

function architectural<M extends Members>(stem: string, members: M): Protocol<M> {
  const name = `EFI_${stem.replace(/(?<=.)[A-Z]/g, '_$&').toUpperCase()}_ARCH_PROTOCOL`;
  return protocol({ shortName: `${stem}Arch`, name, guid: knownGuid(`gEfi${stem}ArchProtocolGuid`), members });
}

export const FlushType = {
  EfiCpuFlushTypeWriteBackInvalidate: 0,
  EfiCpuFlushTypeWriteBack: 1,
  EfiCpuFlushTypeInvalidate: 2,
} as const;
const FLUSH_TYPE = enumeration('EFI_CPU_FLUSH_TYPE', FlushType);
export const EXCEPT_AARCH64_IRQ = 1;

// prettier-ignore
export const InterruptHandler = func([['InterruptType', INTN], ['SystemContext', POINTER]], { name: 'EFI_CPU_INTERRUPT_HANDLER', returns: VOID });
export const TimerNotify = func([['Time', UINT64]], { name: 'EFI_TIMER_NOTIFY', returns: VOID });

// prettier-ignore
export const CpuArch = architectural('Cpu', {
  FlushDataCache: method([['Start', EFI_PHYSICAL_ADDRESS], ['Length', UINT64], ['FlushType', FLUSH_TYPE]]),
  EnableInterrupt: method([]),
  DisableInterrupt: method([]),
  GetInterruptState: method([['State', out(BOOLEAN)]]),
  Init: method([['InitType', UINT32]]),
  RegisterInterruptHandler: method([['InterruptType', INTN], ['InterruptHandler', InterruptHandler]]),
  GetTimerValue: method([['TimerIndex', UINT32], ['TimerValue', out(UINT64)], ['TimerPeriod', out(UINT64)]]),
  SetMemoryAttributes: method([['BaseAddress', EFI_PHYSICAL_ADDRESS], ['Length', UINT64], ['Attributes', MEMORY_ATTRIBUTES]]),
  NumberOfTimers: UINT32,
  DmaBufferAlignment: UINT32,
});

const PERIODIC = {
  RegisterHandler: method([['NotifyFunction', TimerNotify]]),
  SetTimerPeriod: method([['TimerPeriod', UINT64]]),
  GetTimerPeriod: method([['TimerPeriod', out(UINT64)]]),
};

export const TimerArch = architectural('Timer', { ...PERIODIC, GenerateSoftInterrupt: method([]) });
export const WatchdogTimerArch = architectural('WatchdogTimer', PERIODIC);
export const MetronomeArch = architectural('Metronome', {
  WaitForTick: method([['TickNumber', UINT32]]),
  TickPeriod: UINT32,
});
export const BdsArch = architectural('Bds', { Entry: method([], { returns: VOID }) });

// prettier-ignore
export const SecurityArch = architectural('Security', {
  FileAuthenticationState: method([['AuthenticationStatus', UINT32], ['File', DEVICE_PATH]]),
});

// prettier-ignore
export const Security2Arch = architectural('Security2', {
  FileAuthentication: method([['File', DEVICE_PATH], ['FileBuffer', buffer('IN', 'FileSize')], ['FileSize', UINTN], ['BootPolicy', BOOLEAN]]),
});

export const ListEntry = struct('LIST_ENTRY', { ForwardLink: POINTER, BackLink: POINTER });

export const RuntimeArch = architectural('Runtime', {
  ImageHead: ListEntry,
  EventHead: ListEntry,
  MemoryDescriptorSize: UINTN,
  MemoryDesciptorVersion: UINT32,
  MemoryMapSize: UINTN,
  MemoryMapPhysical: POINTER,
  MemoryMapVirtual: POINTER,
  VirtualMode: BOOLEAN,
  AtRuntime: BOOLEAN,
});

// These have no interface. Each says that its part of the runtime services table has been filled in.
export const VariableArch = architectural('Variable', {});
export const VariableWriteArch = architectural('VariableWrite', {});
export const MonotonicCounterArch = architectural('MonotonicCounter', {});
export const ResetArch = architectural('Reset', {});
export const RealTimeClockArch = architectural('RealTimeClock', {});
export const CapsuleArch = architectural('Capsule', {});

/** What a UEFI driver, which has no dependency expression, waits for. */
export const ARCHITECTURAL_PROTOCOLS: readonly Protocol[] = [
  SecurityArch,
  CpuArch,
  MetronomeArch,
  TimerArch,
  BdsArch,
  WatchdogTimerArch,
  RuntimeArch,
  VariableArch,
  VariableWriteArch,
  CapsuleArch,
  MonotonicCounterArch,
  ResetArch,
  RealTimeClockArch,
];
