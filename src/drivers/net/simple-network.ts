// The Simple Network protocol (UEFI 24.1) over any Ethernet card: its states, filters, headers and counters.
import type { Defer, Dxe } from '../../core/dxe';
import { BROADCAST, Ethernet, MAC_SIZE, MTU, sameBytes } from '../../hardware/net/frames';
import { EventType, TPL_CALLBACK } from '../../uefi/boot-services';
import {
  NetworkInterrupt,
  NetworkMode,
  NetworkState,
  ReceiveFilter,
  SimpleNetwork,
} from '../../uefi/protocols/simple-network';
import type { Client } from '../../uefi/schema';
import { Status } from '../../uefi/status';
import type { ValueOf } from '../../uefi/types';
import { owned, pooled, statusOf } from '../controller-driver';

/** A card that is running. Its functions may throw a StatusError. */
export interface Port {
  linkIsUp(): boolean;
  /** EFI_NOT_READY if it is full. The buffer stays in use until `recycle` gives it back. */
  transmit(buffer: number, length: number): Status;
  hasSent(): boolean;
  /** The oldest buffer that has been sent, or 0. */
  recycle(): number;
  /** The oldest frame that has arrived. It stays until `discard`. */
  peek(): Uint8Array | undefined;
  discard(): void;
}

export interface Card {
  readonly mac: Uint8Array;
  readonly reportsLink: boolean;
  readonly linkIsUp: boolean;
  open(defer: Defer): Port;
}

const REVISION = 0x10000;
export const ETHERNET = 1;
const MOST_MULTICAST = 16;
const MAC_FIELD = 32;
const {
  EfiSimpleNetworkStopped: STOPPED,
  EfiSimpleNetworkStarted: STARTED,
  EfiSimpleNetworkInitialized: INITIALIZED,
} = NetworkState;
const ALL_FILTERS = Object.values<number>(ReceiveFilter).reduce((mask, bit) => mask | bit);

/** The positions of the counters that are kept, in EFI_NETWORK_STATISTICS. The others read as all ones. */
const Counter = {
  RX_TOTAL: 0,
  RX_GOOD: 1,
  RX_DROPPED: 4,
  RX_BYTES: 9,
  TX_TOTAL: 10,
  TX_GOOD: 11,
  TX_BYTES: 19,
} as const;
const COUNTERS = 26;

function freshCounters(): BigUint64Array {
  return BigUint64Array.from({ length: COUNTERS }, (_, index) =>
    Object.values<number>(Counter).includes(index) ? 0n : -1n,
  );
}

function accepts(mode: ValueOf<typeof NetworkMode>, destination: Uint8Array): boolean {
  const on = (name: 'UNICAST' | 'MULTICAST' | 'BROADCAST' | 'PROMISCUOUS' | 'PROMISCUOUS_MULTICAST'): boolean =>
    (mode.ReceiveFilterSetting & ReceiveFilter[`EFI_SIMPLE_NETWORK_RECEIVE_${name}`]) !== 0;
  const is = (address: Uint8Array): boolean => sameBytes(address.subarray(0, MAC_SIZE), destination);
  if (on('PROMISCUOUS')) return true;
  if (is(BROADCAST)) return on('BROADCAST');
  if (!(destination[0] & 1)) return on('UNICAST') && is(mode.CurrentAddress);
  return on('PROMISCUOUS_MULTICAST') || (on('MULTICAST') && mode.MCastFilter.slice(0, mode.MCastFilterCount).some(is));
}

/** RFC 1112, 6.4, and RFC 2464, 7. */
function multicastMac(ip: Uint8Array): Uint8Array | undefined {
  if (ip.length > 4) return ip[0] === 0xff ? Uint8Array.of(0x33, 0x33, ...ip.subarray(12)) : undefined;
  return ip[0] >> 4 === 0xe ? Uint8Array.of(0x01, 0x00, 0x5e, ip[1] & 0x7f, ip[2], ip[3]) : undefined;
}

export function createSimpleNetwork(dxe: Dxe, defer: Defer, card: Card): Client<typeof SimpleNetwork> {
  const { ram } = dxe;
  // Every filter starts on, because callers written against EDK II's virtio driver never set any.
  // prettier-ignore
  const mode = pooled(dxe, defer, dxe.allocateStruct(NetworkMode, {
    State: STOPPED, HwAddressSize: MAC_SIZE, MediaHeaderSize: Ethernet.size, MaxPacketSize: MTU, IfType: ETHERNET,
    ReceiveFilterMask: ALL_FILTERS, ReceiveFilterSetting: ALL_FILTERS, MaxMCastFilterCount: MOST_MULTICAST,
    CurrentAddress: card.mac, PermanentAddress: card.mac, BroadcastAddress: BROADCAST, MultipleTxSupported: true,
    MediaPresentSupported: card.reportsLink, MediaPresent: card.linkIsUp,
  }));
  let counters = freshCounters();
  let port!: Port;
  let release = (): void => {};

  const open = (): void => {
    release = dxe.acquire((untilShutdown) => (port = card.open(untilShutdown)));
    mode.State = INITIALIZED;
  };
  const close = (): void => {
    release();
    mode.State = STARTED;
  };
  /** Runs a function of the protocol, if the interface is in `state`. */
  const when = (state: number, body: () => Status | void): Status =>
    dxe.atTpl(TPL_CALLBACK, () => {
      if (mode.State === state) return body() ?? Status.SUCCESS;
      if (state === STOPPED) return Status.ALREADY_STARTED;
      return mode.State === STOPPED ? Status.NOT_STARTED : Status.DEVICE_ERROR;
    });
  /** As in EDK II, a missing argument is blamed before the state is. */
  const running = (valid: boolean, body: () => Status | void): Status =>
    valid ? when(INITIALIZED, body) : Status.INVALID_PARAMETER;
  const nextFrame = (): Uint8Array | undefined => {
    for (let frame; (frame = port.peek()); port.discard()) {
      if (frame.length >= Ethernet.size && accepts(mode, frame.subarray(0, MAC_SIZE))) return frame;
      counters[Counter.RX_TOTAL]++;
      counters[Counter.RX_DROPPED]++;
    }
    return undefined;
  };

  const waitForPacket = dxe.createEvent(EventType.EVT_NOTIFY_WAIT, TPL_CALLBACK, (event) => {
    statusOf(() => (mode.State === INITIALIZED && nextFrame() ? dxe.bs.SignalEvent(event) : undefined));
  });
  defer(() => dxe.closeEvent(waitForPacket));
  defer(close);

  return owned(dxe, defer, SimpleNetwork, {
    Revision: REVISION,
    Mode: mode,
    WaitForPacket: waitForPacket,
    Start: () => when(STOPPED, () => void (mode.State = STARTED)),
    Stop: () => (mode.State === STARTED ? when(STARTED, () => void (mode.State = STOPPED)) : Status.NOT_STARTED),
    Initialize: () => (mode.State === STARTED ? when(STARTED, open) : Status.NOT_STARTED),
    Shutdown: () => when(INITIALIZED, close),
    Reset: () => when(INITIALIZED, () => (close(), open())),
    ReceiveFilters: (enable, disable, resetMulticast, count, list) =>
      when(INITIALIZED, () => {
        const listed = !resetMulticast && count > 0;
        if ((enable | disable) & ~ALL_FILTERS || (listed && (!list || count > MOST_MULTICAST)))
          return Status.INVALID_PARAMETER;
        if (listed) {
          const addresses = Array.from({ length: count }, (_, index) =>
            ram.read(list!.address + index * MAC_FIELD, MAC_FIELD),
          );
          if (!addresses.every((address) => address[0] & 1)) return Status.INVALID_PARAMETER;
          mode.MCastFilter = addresses;
        }
        if (listed || resetMulticast) mode.MCastFilterCount = listed ? count : 0;
        mode.ReceiveFilterSetting = (mode.ReceiveFilterSetting | enable) & ~disable;
      }),
    // The mode says that the address is fixed and that there is no NVRAM. EDK II's virtio driver answers so in any state.
    StationAddress: () => Status.UNSUPPORTED,
    NvData: () => Status.UNSUPPORTED,
    Statistics: (reset, size, table) =>
      when(INITIALIZED, () => {
        if (!size && (table !== 0 || !reset)) return Status.INVALID_PARAMETER;
        const room = size && table !== 0 ? size.value : 0;
        ram.write(table, new Uint8Array(counters.buffer).subarray(0, room));
        if (size) size.value = counters.byteLength;
        if (reset) counters = freshCounters();
        return size && room < counters.byteLength ? Status.BUFFER_TOO_SMALL : Status.SUCCESS;
      }),
    MCastIpToMac(ipv6, ip, mac) {
      const address = ip !== 0 && multicastMac(ram.read(ip, ipv6 ? 16 : 4));
      return address && mac ? when(INITIALIZED, () => void (mac.value = address)) : Status.INVALID_PARAMETER;
    },
    GetStatus: (interrupts, sent) =>
      when(INITIALIZED, () => {
        const { EFI_SIMPLE_NETWORK_RECEIVE_INTERRUPT: RECEIVED, EFI_SIMPLE_NETWORK_TRANSMIT_INTERRUPT: SENT } =
          NetworkInterrupt;
        if (card.reportsLink) mode.MediaPresent = port.linkIsUp();
        if (interrupts) interrupts.value = (nextFrame() ? RECEIVED : 0) | (port.hasSent() ? SENT : 0);
        if (sent) sent.value = port.recycle();
      }),
    Transmit: (headerSize, size, buffer, source, destination, type) =>
      running(size !== 0 && buffer !== 0, () => {
        if (size > Ethernet.size + MTU) return Status.INVALID_PARAMETER;
        if (size < Ethernet.size) return Status.BUFFER_TOO_SMALL;
        if (headerSize !== 0) {
          if (headerSize !== Ethernet.size || !destination || !type) return Status.INVALID_PARAMETER;
          const from = source ? ram.read(source.address, MAC_SIZE) : card.mac;
          Ethernet.write(ram, buffer, {
            destination: ram.read(destination.address, MAC_SIZE),
            source: from,
            type: type.value,
          });
        }
        const status = port.transmit(buffer, size);
        if (status !== Status.SUCCESS) return status;
        counters[Counter.TX_TOTAL]++;
        counters[Counter.TX_GOOD]++;
        counters[Counter.TX_BYTES] += BigInt(size);
      }),
    Receive: (headerSize, size, buffer, source, destination, type) =>
      running(size !== null && buffer !== 0, () => {
        const frame = nextFrame();
        if (!frame) return Status.NOT_READY;
        const room = size!.value;
        size!.value = frame.length;
        if (room < frame.length) return Status.BUFFER_TOO_SMALL;
        ram.write(buffer, frame);
        const header = Ethernet.decode(frame);
        if (headerSize) headerSize.value = Ethernet.size;
        if (source) source.value = header.source;
        if (destination) destination.value = header.destination;
        if (type) type.value = header.type;
        counters[Counter.RX_TOTAL]++;
        counters[Counter.RX_GOOD]++;
        counters[Counter.RX_BYTES] += BigInt(frame.length);
        port.discard();
      }),
  });
}
