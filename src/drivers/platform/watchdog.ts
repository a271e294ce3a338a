// A watchdog on a timer event. When it runs out, that is a finding, and the board resets.
import type { ModelDriver } from '../../core/model-driver';
import { EventType, TimerDelay, TPL_NOTIFY } from '../../uefi/boot-services';
import { TimerArch, TimerNotify, WatchdogTimerArch } from '../../uefi/protocols/architectural';
import { ResetType } from '../../uefi/runtime-services';
import { Status } from '../../uefi/status';
import { registration } from './cpu';

export const WatchdogTimer: ModelDriver = {
  name: 'WatchdogTimer',
  twins: ['GenericWatchdogDxe'],
  essential: true,
  depex: [TimerArch],
  entry(dxe) {
    let [notify, period] = [0, 0n];
    const timer = dxe.createEvent(EventType.EVT_TIMER + EventType.EVT_NOTIFY_SIGNAL, TPL_NOTIFY, () => {
      const message = `The watchdog ran out after ${Number(period) / 1e7} s`;
      dxe.report({ code: 'firmware/watchdog', severity: 'error', message });
      if (notify !== 0) dxe.caller(TimerNotify, notify)(period);
      dxe.rt.ResetSystem(ResetType.EfiResetCold, Status.TIMEOUT, 0, null);
    });
    dxe.publish(WatchdogTimerArch, {
      RegisterHandler(handler) {
        const status = registration(notify, handler);
        if (status === Status.SUCCESS) notify = handler;
        return status;
      },
      SetTimerPeriod(value) {
        period = value;
        return dxe.bs.SetTimer(timer, value === 0n ? TimerDelay.TimerCancel : TimerDelay.TimerRelative, value);
      },
      GetTimerPeriod(result) {
        if (result) result.value = period;
        return result ? Status.SUCCESS : Status.INVALID_PARAMETER;
      },
    });
  },
};
