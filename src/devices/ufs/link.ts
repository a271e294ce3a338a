// The UniPro link between a UFS host and its device, as UIC commands see it (JESD223C, 5.6).
import { UFSHCI, UicCommand, UicResult } from '../../hardware/ufs/hci';

const { UPMS, UHES, UHXS } = UFSHCI.registers.IS.fields;
const PA_PWR_MODE = 0x1571;

/** The PHY adapter's attributes: two lanes each way, up to HS gear 3. */
// prettier-ignore
const FIXED = new Map([
  [0x1520, 2], [0x1540, 2], // PA_AvailTxDataLanes, PA_AvailRxDataLanes
  [0x1561, 2], [0x1581, 2], // PA_ConnectedTxDataLanes, PA_ConnectedRxDataLanes
  [0x1586, 4], [0x1587, 3], // PA_MaxRxPWMGear, PA_MaxRxHSGear
]);
// prettier-ignore
const SETTABLE = [
  [0x1560, 1], [0x1580, 1], // PA_ActiveTxDataLanes, PA_ActiveRxDataLanes
  [0x1568, 1], [0x1583, 1], // PA_TxGear, PA_RxGear
  [0x1569, 0], [0x1584, 0], // PA_TxTermination, PA_RxTermination
  [0x156a, 1], [PA_PWR_MODE, 0x55], // PA_HSSeries
] as const;

export interface UicOutcome {
  readonly result: number;
  readonly value?: number;
  /** Bits of IS that it raises, beside the command's own completion. */
  readonly interrupts?: number;
}

export class Link {
  state: 'down' | 'up' | 'hibernating' = 'down';
  private ends = [new Map<number, number>(SETTABLE), new Map<number, number>(SETTABLE)];

  reset(): void {
    this.state = 'down';
    this.ends = this.ends.map(() => new Map(SETTABLE));
  }

  /** `deviceAnswers` is asked at link start-up. */
  execute(command: number, first: number, value: number, deviceAnswers: () => boolean): UicOutcome {
    const move = (from: Link['state'], to: Link['state'], interrupts = 0): UicOutcome => {
      if (this.state !== from) return { result: UicResult.FAILURE };
      this.state = to;
      return { result: UicResult.SUCCESS, interrupts };
    };
    switch (command) {
      case UicCommand.DME_GET:
      case UicCommand.DME_SET:
      case UicCommand.DME_PEER_GET:
      case UicCommand.DME_PEER_SET:
        return this.access(command, first >>> 16, value);
      case UicCommand.DME_LINKSTARTUP:
        return deviceAnswers() ? move('down', 'up') : { result: UicResult.FAILURE };
      case UicCommand.DME_HIBERNATE_ENTER:
        return move('up', 'hibernating', UHES.mask);
      case UicCommand.DME_HIBERNATE_EXIT:
        return move('hibernating', 'up', UHXS.mask);
      case UicCommand.DME_RESET:
      case UicCommand.DME_POWEROFF:
        this.reset();
        return { result: UicResult.SUCCESS };
      default:
        return { result: Object.values<number>(UicCommand).includes(command) ? UicResult.SUCCESS : UicResult.FAILURE };
    }
  }

  /** Vendors' drivers set attributes of their own, so any is kept. One that was never set cannot be read. */
  private access(command: number, attribute: number, value: number): UicOutcome {
    const peer = command >= UicCommand.DME_PEER_GET;
    if (peer && this.state !== 'up') return { result: UicResult.PEER_FAILURE };
    const end = this.ends[Number(peer)];
    if (command === UicCommand.DME_GET || command === UicCommand.DME_PEER_GET) {
      const known = FIXED.get(attribute) ?? end.get(attribute);
      return { result: known === undefined ? UicResult.FAILURE : UicResult.SUCCESS, value: known };
    }
    if (FIXED.has(attribute)) return { result: UicResult.READ_ONLY_ATTRIBUTE };
    end.set(attribute, value);
    return { result: UicResult.SUCCESS, interrupts: attribute === PA_PWR_MODE && !peer ? UPMS.mask : 0 };
  }
}
