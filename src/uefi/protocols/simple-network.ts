// A network interface at the level of frames (UEFI 24.1).
import { hexBytes } from '../../common/numbers';
import { TPL_CALLBACK } from '../boot-services';
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import { struct } from '../struct';
import { array, BOOLEAN, buffer, bytes, EFI_EVENT, enumeration, flags, inout, out, POINTER, ptr } from '../types';
import { UINT16, UINT32, UINT64, UINT8, UINTN, type Type } from '../types';

export const NetworkState = {
  EfiSimpleNetworkStopped: 0,
  EfiSimpleNetworkStarted: 1,
  EfiSimpleNetworkInitialized: 2,
} as const;

export const ReceiveFilter = {
  EFI_SIMPLE_NETWORK_RECEIVE_UNICAST: 0x01,
  EFI_SIMPLE_NETWORK_RECEIVE_MULTICAST: 0x02,
  EFI_SIMPLE_NETWORK_RECEIVE_BROADCAST: 0x04,
  EFI_SIMPLE_NETWORK_RECEIVE_PROMISCUOUS: 0x08,
  EFI_SIMPLE_NETWORK_RECEIVE_PROMISCUOUS_MULTICAST: 0x10,
} as const;

export const NetworkInterrupt = {
  EFI_SIMPLE_NETWORK_RECEIVE_INTERRUPT: 1,
  EFI_SIMPLE_NETWORK_TRANSMIT_INTERRUPT: 2,
} as const;

const FILTERS = flags('UINT32', ReceiveFilter);

const MAC: Type<Uint8Array> = {
  ...bytes(32),
  name: 'EFI_MAC_ADDRESS',
  describe: (memory, address) => hexBytes(memory.read(address, 6), ':'),
};

export const NetworkMode = struct('EFI_SIMPLE_NETWORK_MODE', {
  State: enumeration('UINT32', NetworkState, UINT32),
  HwAddressSize: UINT32,
  MediaHeaderSize: UINT32,
  MaxPacketSize: UINT32,
  NvRamSize: UINT32,
  NvRamAccessSize: UINT32,
  ReceiveFilterMask: FILTERS,
  ReceiveFilterSetting: FILTERS,
  MaxMCastFilterCount: UINT32,
  MCastFilterCount: UINT32,
  MCastFilter: array(MAC, 16),
  CurrentAddress: MAC,
  BroadcastAddress: MAC,
  PermanentAddress: MAC,
  IfType: UINT8,
  MacAddressChangeable: BOOLEAN,
  MultipleTxSupported: BOOLEAN,
  MediaPresentSupported: BOOLEAN,
  MediaPresent: BOOLEAN,
});

// prettier-ignore
export const SimpleNetwork = protocol({
  shortName: 'SimpleNetwork',
  name: 'EFI_SIMPLE_NETWORK_PROTOCOL',
  guid: knownGuid('gEfiSimpleNetworkProtocolGuid'),
  tpl: TPL_CALLBACK,
  members: {
    Revision: UINT64,
    Start: method([]),
    Stop: method([]),
    Initialize: method([['ExtraRxBufferSize', UINTN], ['ExtraTxBufferSize', UINTN]]),
    Reset: method([['ExtendedVerification', BOOLEAN]]),
    Shutdown: method([]),
    ReceiveFilters: method([['Enable', FILTERS], ['Disable', FILTERS], ['ResetMCastFilter', BOOLEAN], ['MCastFilterCnt', UINTN], ['MCastFilter', ptr(MAC)]]),
    StationAddress: method([['Reset', BOOLEAN], ['New', ptr(MAC)]]),
    Statistics: method([['Reset', BOOLEAN], ['StatisticsSize', inout(UINTN)], ['StatisticsTable', buffer('OUT', 'StatisticsSize')]]),
    MCastIpToMac: method([['IPv6', BOOLEAN], ['IP', buffer('IN')], ['MAC', out(MAC)]]),
    NvData: method([['ReadWrite', BOOLEAN], ['Offset', UINTN], ['BufferSize', UINTN], ['Buffer', buffer('IN OUT', 'BufferSize')]]),
    GetStatus: method([['InterruptStatus', out(flags('UINT32', NetworkInterrupt, UINT32))], ['TxBuf', out(POINTER)]]),
    Transmit: method([
      ['HeaderSize', UINTN], ['BufferSize', UINTN], ['Buffer', buffer('IN', 'BufferSize')],
      ['SrcAddr', ptr(MAC)], ['DestAddr', ptr(MAC)], ['Protocol', ptr(UINT16)],
    ]),
    Receive: method([
      ['HeaderSize', out(UINTN)], ['BufferSize', inout(UINTN)], ['Buffer', buffer('OUT', 'BufferSize')],
      ['SrcAddr', out(MAC)], ['DestAddr', out(MAC)], ['Protocol', out(UINT16)],
    ]),
    WaitForPacket: EFI_EVENT,
    Mode: NetworkMode.pointer(),
  },
});
