// Execute, ARP and Host Notify: what the host controller protocol and both PPIs offer, apart from their signatures.
import type { Basics } from '../../core/pei/peim';
import { ARP_ADDRESS, ArpCommand, isAssignable, NO_ADDRESS, UDID_SIZE } from '../../hardware/smbus/messages';
import { SmbusDeviceMap, SmbusOperation as Op, type SmbusHc } from '../../uefi/protocols/smbus';
import type { Implementation } from '../../uefi/schema';
import { Status } from '../../uefi/status';
import { SmbusController, Unanswered, type Exclusive } from './controller';

export const MAX_ARP_DEVICES = 32;
export const ARP_MAP_SIZE = MAX_ARP_DEVICES * SmbusDeviceMap.size;

export interface SmbusHardware {
  readonly base: number;
  /** Whether ARP and Host Notify are offered. */
  readonly arp: boolean;
}

type Shared = Implementation<typeof SmbusHc>;

/** Undefined if no chip acknowledged. */
function answered<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof Unanswered) return undefined;
    throw error;
  }
}

export class SmbusServices {
  private readonly controller: SmbusController;
  /** Addresses by UDID, in hex and in the order of the wire. */
  private readonly assigned = new Map<string, number>();
  private readonly listeners: { address: number; data: number; call(): unknown }[] = [];

  /** `map` is ARP_MAP_SIZE bytes for GetArpMap to hand out. */
  constructor(
    private readonly basics: Basics,
    private readonly hardware: SmbusHardware,
    private readonly map: number,
    exclusive: Exclusive = (body) => body(),
  ) {
    this.controller = new SmbusController(basics, hardware.base, exclusive);
  }

  readonly Execute: NonNullable<Shared['Execute']> = (...args) => {
    // PEI has no timers, so each call is a chance to deliver.
    this.deliver();
    return this.controller.execute(...args);
  };

  readonly ArpDevice: NonNullable<Shared['ArpDevice']> = (all, udid, address) => {
    if (!this.hardware.arp) return Status.UNSUPPORTED;
    if (all) return this.arpAll();
    if (!udid || !address) return Status.INVALID_PARAMETER;
    return this.assign(
      this.basics.ram.read(udid.address, UDID_SIZE).reverse(),
      address.value,
      (given) => (address.value = given),
    );
  };

  readonly GetArpMap: NonNullable<Shared['GetArpMap']> = (length, map) => {
    if (!this.hardware.arp) return Status.UNSUPPORTED;
    if (!length || !map) return Status.INVALID_PARAMETER;
    [...this.assigned].forEach(([udid, SmbusDeviceAddress], index) => {
      const entry = this.map + index * SmbusDeviceMap.size;
      SmbusDeviceMap.write(this.basics.ram, entry, { SmbusDeviceAddress });
      this.basics.ram.write(entry + SmbusDeviceMap.offsets.SmbusDeviceUdid, Buffer.from(udid, 'hex').reverse());
    });
    [length.value, map.value] = [this.assigned.size * SmbusDeviceMap.size, this.map];
    return Status.SUCCESS;
  };

  /** `callback` is the caller's function, which `call` calls. */
  listen(address: number, data: number, callback: number, call: () => unknown): Status {
    if (!this.hardware.arp) return Status.UNSUPPORTED;
    if (callback === 0) return Status.INVALID_PARAMETER;
    this.listeners.push({ address, data, call });
    return Status.SUCCESS;
  }

  deliver(): void {
    const message = this.listeners.length > 0 ? this.controller.takeNotification() : undefined;
    for (const { address, data, call } of message ? [...this.listeners] : []) {
      if (address === message!.address && data === message!.data) call();
    }
  }

  private arpAll(): Status {
    const { controller } = this;
    const prepared = answered(() =>
      controller.transfer(ARP_ADDRESS, 0, Op.EfiSmbusSendByte, true, Uint8Array.of(ArpCommand.PREPARE)),
    );
    this.assigned.clear();
    // Each round, the lowest UDID among the chips that are left wins the arbitration.
    while (prepared) {
      const reply = answered(() => controller.transfer(ARP_ADDRESS, ArpCommand.GET_UDID, Op.EfiSmbusReadBlock, true));
      if (!reply) break;
      const udid = reply.subarray(0, UDID_SIZE);
      if (reply.length !== UDID_SIZE + 1 || this.assigned.has(Buffer.from(udid).toString('hex')))
        return Status.DEVICE_ERROR;
      const status = this.assign(udid, reply[UDID_SIZE] === NO_ADDRESS ? 0 : reply[UDID_SIZE] >> 1);
      if (status !== Status.SUCCESS) return status;
    }
    return Status.SUCCESS;
  }

  /** The chip gets the address that is wished for, if ARP may give it, and otherwise the first that nothing answers. */
  private assign(udid: Uint8Array, wish: number, tell?: (address: number) => void): Status {
    const key = Buffer.from(udid).toString('hex');
    const isFree = (address: number): boolean =>
      isAssignable(address) && ![...this.assigned].some(([other, taken]) => other !== key && taken === address);
    const isSilent = (address: number): boolean =>
      !answered(() => this.controller.transfer(address, 0, Op.EfiSmbusQuickWrite, false));
    const address = isFree(wish)
      ? wish
      : (this.assigned.get(key) ?? [...Array(0x80).keys()].find((each) => isFree(each) && isSilent(each)));
    if (address === undefined || (!this.assigned.has(key) && this.assigned.size === MAX_ARP_DEVICES))
      return Status.OUT_OF_RESOURCES;
    const message = Uint8Array.of(...udid, (address << 1) | 1);
    if (!answered(() => this.controller.transfer(ARP_ADDRESS, ArpCommand.ASSIGN, Op.EfiSmbusWriteBlock, true, message)))
      return Status.TIMEOUT;
    this.assigned.set(key, address);
    tell?.(address);
    return Status.SUCCESS;
  }
}
