// The time of day. It starts at the same moment in every run, and goes by virtual time.
import type { ModelDriver } from '../../core/model-driver';
import { MILLISECOND } from '../../machine/clock';
import { RealTimeClockArch } from '../../uefi/protocols/architectural';
import { RuntimeServices, UNSPECIFIED_TIMEZONE } from '../../uefi/runtime-services';
import { Status } from '../../uefi/status';

const START = Date.UTC(2025, 0, 1);
const MINUTES_A_DAY = 1440;

export const RealTimeClock: ModelDriver = {
  name: 'RealTimeClock',
  essential: true,
  entry(dxe) {
    let [atReset, TimeZone, Daylight] = [START, UNSPECIFIED_TIMEZONE, 0];
    dxe.fill(RuntimeServices, dxe.rt.address, {
      GetTime(time, capabilities) {
        if (!time) return Status.INVALID_PARAMETER;
        dxe.processor.poll(dxe.rt.address);
        const date = new Date(atReset + dxe.now / MILLISECOND);
        const day = { Year: date.getUTCFullYear(), Month: date.getUTCMonth() + 1, Day: date.getUTCDate() };
        const clock = {
          Hour: date.getUTCHours(),
          Minute: date.getUTCMinutes(),
          Second: date.getUTCSeconds(),
          Nanosecond: 0,
        };
        Object.assign(time, day, clock, { TimeZone, Daylight });
        if (capabilities) Object.assign(capabilities, { Resolution: 1, Accuracy: 0, SetsToZero: false });
        return Status.SUCCESS;
      },
      SetTime(time) {
        if (!time) return Status.INVALID_PARAMETER;
        const { Year, Month, Day, Hour, Minute, Second } = time;
        const date = new Date(Date.UTC(Year, Month - 1, Day, Hour, Minute, Second));
        const exists =
          date.getUTCMonth() === Month - 1 && date.getUTCDate() === Day && Hour < 24 && Minute < 60 && Second < 60;
        const hasZone = time.TimeZone === UNSPECIFIED_TIMEZONE || Math.abs(time.TimeZone) <= MINUTES_A_DAY;
        if (!exists || !hasZone || Year < 1900 || Year > 9999 || time.Nanosecond >= 1e9 || time.Daylight > 3) {
          return Status.INVALID_PARAMETER;
        }
        atReset = date.getTime() - Math.floor(dxe.now / MILLISECOND);
        ({ TimeZone, Daylight } = time);
        return Status.SUCCESS;
      },
      GetWakeupTime: () => Status.UNSUPPORTED,
      SetWakeupTime: () => Status.UNSUPPORTED,
    });
    dxe.install(0, [RealTimeClockArch, 0]);
  },
};
