// The event, timer and task priority functions of the boot services table.
import { SECOND } from '../../machine/clock';
import { MachineFault } from '../../machine/faults';
import {
  EventType,
  TimerDelay,
  TPL_APPLICATION,
  TPL_CALLBACK,
  TPL_HIGH_LEVEL,
  TPL_NOTIFY,
} from '../../uefi/boot-services';
import type { BootServices } from '../../uefi/boot-services';
import type { Guid } from '../../uefi/guid';
import { knownGuid } from '../../uefi/guid-names';
import { TimerArch } from '../../uefi/protocols/architectural';
import { SimpleTextIn, SimpleTextInputEx } from '../../uefi/protocols/console';
import type { Implementation } from '../../uefi/schema';
import { Status } from '../../uefi/status';
import { ref, type Ref } from '../../uefi/types';
import type { Core } from '../core';

const {
  EVT_TIMER,
  EVT_NOTIFY_SIGNAL,
  EVT_NOTIFY_WAIT,
  EVT_SIGNAL_EXIT_BOOT_SERVICES,
  EVT_SIGNAL_VIRTUAL_ADDRESS_CHANGE,
} = EventType;

/** The two groups that can also be asked for by type. */
const GROUP_TYPES = new Map<number, Guid>([
  [EVT_SIGNAL_EXIT_BOOT_SERVICES, knownGuid('gEfiEventExitBootServicesGuid')],
  [EVT_SIGNAL_VIRTUAL_ADDRESS_CHANGE, knownGuid('gEfiEventVirtualAddressChangeGuid')],
]);

const VALID_TYPES = new Set<number>([
  ...[0, EVT_NOTIFY_SIGNAL, EVT_NOTIFY_WAIT].flatMap((type) => [type, type + EVT_TIMER]),
  ...GROUP_TYPES.keys(),
]);

const READY_TO_BOOT = knownGuid('gEfiEventReadyToBootGuid');

/** How long WaitForEvent may go on with no timer set that could end it. */
const PATIENCE = 300 * SECOND;

export function eventServices(core: Core): Partial<Implementation<typeof BootServices>> {
  const { events, executor, machine } = core;

  function create(
    type: number,
    tpl: number,
    notify: number,
    context: bigint,
    group: Guid | null,
    event: Ref<number> | null,
  ): Status {
    const notifies = (type & (EVT_NOTIFY_SIGNAL | EVT_NOTIFY_WAIT)) !== 0;
    if (!event || !VALID_TYPES.has(type) || (group && GROUP_TYPES.has(type))) return Status.INVALID_PARAMETER;
    if (notifies && (notify === 0 || (tpl !== TPL_CALLBACK && tpl !== TPL_NOTIFY))) return Status.INVALID_PARAMETER;
    const owner = core.calls.callerOf();
    const member = group ?? GROUP_TYPES.get(type);
    event.value = events.create(type, notifies ? tpl : 0, notifies ? notify : 0, context, member, owner).address;
    return Status.SUCCESS;
  }

  function check(address: number): Status {
    const event = events.all.get(address);
    if (!event || event.type & EVT_NOTIFY_SIGNAL) return Status.INVALID_PARAMETER;
    return events.check(event) ? Status.SUCCESS : Status.NOT_READY;
  }

  /** Both input protocols have their event in the same place. */
  function isKeyEvent(address: number): boolean {
    const inputs = [SimpleTextIn, SimpleTextInputEx].flatMap(({ guid }) => core.handles.installationsOf(guid));
    return inputs.some(
      (input) => input.address !== 0 && core.interfaces.client(SimpleTextIn, input.address).WaitForKey === address,
    );
  }

  function timerPeriod(): number {
    const period = ref(0n);
    core.locate(TimerArch)?.GetTimerPeriod(period);
    return Math.max(1, Number(period.value));
  }

  return {
    RaiseTPL: (tpl) => events.raise(Math.min(tpl, TPL_HIGH_LEVEL)),
    RestoreTPL(tpl) {
      events.restore(Math.min(tpl, TPL_HIGH_LEVEL));
      executor.step();
    },
    CreateEvent: (type, tpl, notify, context, event) => create(type, tpl, notify, context, null, event),
    CreateEventEx: create,
    SetTimer(address, how, time) {
      const event = events.all.get(address);
      if (!event || !(event.type & EVT_TIMER) || how > TimerDelay.TimerRelative) return Status.INVALID_PARAMETER;
      if (how === TimerDelay.TimerCancel) {
        events.cancelTimer(event);
      } else if (how === TimerDelay.TimerRelative) {
        events.setTimer(event, Number(time), 0);
      } else {
        const period = Number(time) || timerPeriod();
        events.setTimer(event, period, period);
      }
      return Status.SUCCESS;
    },
    WaitForEvent(count, list, index) {
      if (events.tpl !== TPL_APPLICATION) return Status.UNSUPPORTED;
      if (count === 0 || !list) return Status.INVALID_PARAMETER;
      for (let since = machine.clock.now; ;) {
        let [timed, forKey] = [false, false];
        for (let each = 0; each < count; each++) {
          const address = machine.ram.pointer(list.address + each * 8);
          const status = check(address);
          if (status !== Status.NOT_READY) {
            if (index) index.value = each;
            return status;
          }
          timed ||= events.all.get(address)?.timer !== undefined;
          forKey ||= isKeyEvent(address);
        }
        if (timed || forKey || events.expectsTimer) since = machine.clock.now;
        if (forKey) machine.events.notify('awaitingKey', { timed });
        if (machine.clock.now - since > PATIENCE || !executor.idle()) {
          throw new MachineFault(
            'firmware/endless-wait',
            'WaitForEvent cannot end: no timer is set that could signal its events',
          );
        }
      }
    },
    SignalEvent(address) {
      const event = events.all.get(address);
      if (event) events.signal(event);
      if (event?.group === READY_TO_BOOT && core.calls.callerOf()?.kind === 'real') core.aboutToBoot();
      return event ? Status.SUCCESS : Status.INVALID_PARAMETER;
    },
    CloseEvent(address) {
      const event = events.all.get(address);
      if (!event) return Status.INVALID_PARAMETER;
      core.handles.dropNotifies(event);
      events.close(event);
      return Status.SUCCESS;
    },
    CheckEvent(address) {
      const status = check(address);
      if (status === Status.NOT_READY) executor.poll(address);
      return status;
    },
    Stall(microseconds) {
      executor.stall(microseconds * 1000);
      return Status.SUCCESS;
    },
  };
}
