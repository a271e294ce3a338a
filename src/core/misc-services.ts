// The boot services that belong to no larger family, and the core's side of the architectural protocols.
import { crc32 } from '../formats/crc32';
import { EventType, SystemTable, TPL_CALLBACK, TPL_HIGH_LEVEL, type BootServices } from '../uefi/boot-services';
import { knownGuid } from '../uefi/guid-names';
import { CpuArch, RuntimeArch, TimerArch, TimerNotify, WatchdogTimerArch } from '../uefi/protocols/architectural';
import { signatureOf, type Client, type Implementation, type Protocol } from '../uefi/schema';
import { isError, Status } from '../uefi/status';
import type { Core } from './core';

const BEFORE_EXIT = knownGuid('gEfiEventBeforeExitBootServicesGuid');
const EXIT = knownGuid('gEfiEventExitBootServicesGuid');
const EXIT_FAILED = '4f6c5507-232f-4787-b95e-72f862490cb1';
const TICKS_A_SECOND = 10_000_000n;

/** Connects the core to the timer and the CPU as their drivers appear. */
export function awaitArchitecturalProtocols(core: Core): void {
  const { events, handles } = core;
  const when = <P extends Protocol>(schema: P, action: (client: Client<P>) => void): void => {
    const event = events.create(EventType.EVT_NOTIFY_SIGNAL, TPL_CALLBACK, () => {
      const client = core.locate(schema);
      if (client) action(client);
    });
    handles.register(schema.guid, event);
  };
  when(CpuArch, () => (events.controlsInterrupts = true));
  const tick = core.calls.define(core.image, signatureOf(TimerNotify), (elapsed: bigint) =>
    events.locked(TPL_HIGH_LEVEL, () => events.tick(Number(elapsed))),
  );
  when(TimerArch, (timer) => timer.RegisterHandler(tick));
}

export function miscServices(core: Core): Partial<Implementation<typeof BootServices>> {
  const { events, tables } = core;
  const { ram } = core.machine;
  let warned = false;
  return {
    InstallConfigurationTable: (guid, table) => (guid ? tables.install(guid, table) : Status.INVALID_PARAMETER),
    GetNextMonotonicCount: () => Status.NOT_AVAILABLE_YET,
    CalculateCrc32(data, size, result) {
      if (data === 0 || size === 0 || !result) return Status.INVALID_PARAMETER;
      result.value = crc32(ram.read(data, size));
      return Status.SUCCESS;
    },
    SetWatchdogTimer(seconds) {
      const status = core.locate(WatchdogTimerArch)?.SetTimerPeriod(BigInt(seconds) * TICKS_A_SECOND);
      return status === undefined ? Status.NOT_AVAILABLE_YET : isError(status) ? Status.DEVICE_ERROR : Status.SUCCESS;
    },
    ExitBootServices(_image, key) {
      if (!warned) {
        warned = true;
        events.signalGroup(BEFORE_EXIT);
      }
      core.locate(TimerArch)?.SetTimerPeriod(0n);
      if (key !== core.pages.key) {
        events.signalGroup(EXIT_FAILED);
        return Status.INVALID_PARAMETER;
      }
      core.exiting = true;
      events.signalGroup(EXIT);
      core.exiting = false;
      events.controlsInterrupts = core.executor.interruptsEnabled = false;
      const runtime = core.locate(RuntimeArch);
      if (runtime) runtime.AtRuntime = true;
      // EDK II also clears the boot services table. It stays here, so that a late call can be named.
      const consoles = {
        ConsoleInHandle: 0,
        ConIn: 0,
        ConsoleOutHandle: 0,
        ConOut: 0,
        StandardErrorHandle: 0,
        StdErr: 0,
      };
      SystemTable.write(ram, tables.system, { ...consoles, BootServices: 0 });
      tables.refresh();
      core.exited = true;
      return Status.SUCCESS;
    },
  };
}
