// The drivers that own the CPU: its interrupts and caches, the timer tick, and short delays.
import type { ModelDriver } from '../../core/model-driver';
import { MemoryAttribute, PAGE_SIZE } from '../../uefi/boot-services';
import {
  CpuArch,
  EXCEPT_AARCH64_IRQ,
  FlushType,
  InterruptHandler,
  MetronomeArch,
  TimerArch,
  TimerNotify,
} from '../../uefi/protocols/architectural';
import { Status } from '../../uefi/status';

const { EFI_MEMORY_UC, EFI_MEMORY_WC, EFI_MEMORY_WT, EFI_MEMORY_WB } = MemoryAttribute;
const FLUSHES = ['DC CIVAC', 'DC CVAC', 'DC IVAC'] as const;
const LAST_EXCEPTION = 3;
const CACHE_LINE = 64;
/** Of EFI_SYSTEM_CONTEXT_AARCH64. */
const CONTEXT_SIZE = 0x328;
/** Timer periods are in these units of nanoseconds. */
const TICK = 100;
const DEFAULT_PERIOD = 100_000n;

/** The rules by which the timer and watchdog protocols take or drop a handler. */
export function registration(present: number, wanted: number): Status {
  if (wanted === 0) return present === 0 ? Status.INVALID_PARAMETER : Status.SUCCESS;
  return present === 0 ? Status.SUCCESS : Status.ALREADY_STARTED;
}

export const ArmCpuDxe: ModelDriver = {
  name: 'ArmCpuDxe',
  twins: ['CpuDxe'],
  essential: true,
  standsIn: 'it owns the MMU and the exception vectors, which the simulated CPU does without',
  entry(dxe) {
    const { processor } = dxe;
    const handlers = new Array<number>(LAST_EXCEPTION + 1).fill(0);
    const context = dxe.allocate(CONTEXT_SIZE);
    const enable = (enabled: boolean) => (): Status => {
      processor.interruptsEnabled = enabled;
      return Status.SUCCESS;
    };
    dxe.publish(CpuArch, {
      FlushDataCache(start, length, type) {
        if (type > FlushType.EfiCpuFlushTypeInvalidate) return Status.INVALID_PARAMETER;
        dxe.maintainCache(FLUSHES[type], Number(start), Number(length));
        return Status.SUCCESS;
      },
      EnableInterrupt: enable(true),
      DisableInterrupt: enable(false),
      GetInterruptState(state) {
        if (state) state.value = processor.interruptsEnabled;
        return state ? Status.SUCCESS : Status.INVALID_PARAMETER;
      },
      Init: () => Status.UNSUPPORTED,
      RegisterInterruptHandler(type, handler) {
        if (type < 0 || type > LAST_EXCEPTION) return Status.UNSUPPORTED;
        // EDK II lets a handler that is not there be removed, and its GIC driver starts by doing so.
        if (handler !== 0 && handlers[type] !== 0) return Status.ALREADY_STARTED;
        handlers[type] = handler;
        if (type === EXCEPT_AARCH64_IRQ) {
          processor.irqHandler = handler === 0 ? undefined : () => dxe.caller(InterruptHandler, handler)(type, context);
        }
        return Status.SUCCESS;
      },
      GetTimerValue: () => Status.UNSUPPORTED,
      SetMemoryAttributes(base, length, attributes) {
        if (base % BigInt(PAGE_SIZE) !== 0n) return Status.UNSUPPORTED;
        const kind = attributes & (EFI_MEMORY_UC | EFI_MEMORY_WC | EFI_MEMORY_WT | EFI_MEMORY_WB);
        if (kind !== 0n)
          processor.setCacheable(Number(base), Number(length), (kind & (EFI_MEMORY_WT | EFI_MEMORY_WB)) !== 0n);
        return Status.SUCCESS;
      },
      DmaBufferAlignment: CACHE_LINE,
    });
  },
};

export const ArmTimerDxe: ModelDriver = {
  name: 'ArmTimerDxe',
  twins: ['TimerDxe'],
  essential: true,
  entry(dxe) {
    let [notify, period, stop] = [0, 0n, (): void => {}];
    const tick = (): void => {
      if (notify !== 0) dxe.caller(TimerNotify, notify)(period);
    };
    const setPeriod = (value: bigint): Status => {
      stop();
      period = value;
      stop = value === 0n ? () => {} : dxe.processor.startTimer(Number(value) * TICK, tick);
      return Status.SUCCESS;
    };
    setPeriod(DEFAULT_PERIOD);
    dxe.publish(TimerArch, {
      RegisterHandler(handler) {
        const status = registration(notify, handler);
        if (status === Status.SUCCESS) notify = handler;
        return status;
      },
      SetTimerPeriod: setPeriod,
      GetTimerPeriod(result) {
        if (result) result.value = period;
        return result ? Status.SUCCESS : Status.INVALID_PARAMETER;
      },
      GenerateSoftInterrupt: () => Status.UNSUPPORTED,
    });
  },
};

export const MetronomeDxe: ModelDriver = {
  name: 'MetronomeDxe',
  twins: ['Metronome'],
  essential: true,
  entry(dxe) {
    dxe.publish(MetronomeArch, {
      WaitForTick(ticks) {
        dxe.processor.delay(ticks * TICK);
        return Status.SUCCESS;
      },
      TickPeriod: 1,
    });
  },
};
