// The SMBus host controller protocol and PPIs (PI volume 5, and the Framework before it).
import { knownGuid } from '../guid-names';
import { func, method, protocol } from '../schema';
import { struct } from '../struct';
import { alias, BOOLEAN, buffer, EFI_GUID, enumeration, inout, opaque, UINT16, UINT32, UINT8, UINTN } from '../types';
import { scalar } from '../types';
import { PEI_SERVICES } from './pei';

export const SmbusOperation = {
  EfiSmbusQuickRead: 0,
  EfiSmbusQuickWrite: 1,
  EfiSmbusReceiveByte: 2,
  EfiSmbusSendByte: 3,
  EfiSmbusReadByte: 4,
  EfiSmbusWriteByte: 5,
  EfiSmbusReadWord: 6,
  EfiSmbusWriteWord: 7,
  EfiSmbusReadBlock: 8,
  EfiSmbusWriteBlock: 9,
  EfiSmbusProcessCall: 10,
  EfiSmbusBWBRProcessCall: 11,
} as const;

/** A bit field of seven bits. C leaves the others undefined. */
const DEVICE_ADDRESS = scalar<number>({
  ...UINTN,
  name: 'EFI_SMBUS_DEVICE_ADDRESS',
  fromRaw: (raw) => Number(BigInt(raw) & 0x7fn),
  format: (raw, memory) => UINTN.format(raw & 0x7fn, memory),
});

/** The wire has these bytes in the opposite order. */
export const SmbusUdid = struct('EFI_SMBUS_UDID', {
  VendorSpecificId: UINT32,
  SubsystemDeviceId: UINT16,
  SubsystemVendorId: UINT16,
  Interface: UINT16,
  DeviceId: UINT16,
  VendorId: UINT16,
  VendorRevision: UINT8,
  DeviceCapabilities: UINT8,
});

export const SmbusDeviceMap = struct('EFI_SMBUS_DEVICE_MAP', {
  SmbusDeviceAddress: DEVICE_ADDRESS,
  SmbusDeviceUdid: SmbusUdid,
});

const EXECUTE = [
  ['SlaveAddress', DEVICE_ADDRESS],
  ['Command', alias('EFI_SMBUS_DEVICE_COMMAND', UINTN)],
  ['Operation', enumeration('EFI_SMBUS_OPERATION', SmbusOperation)],
  ['PecCheck', BOOLEAN],
  ['Length', inout(UINTN)],
  ['Buffer', buffer('IN OUT', 'Length')],
] as const;
const ARP = [
  ['ArpAll', BOOLEAN],
  ['SmbusUdid', SmbusUdid.pointer()],
  ['SlaveAddress', inout(DEVICE_ADDRESS)],
] as const;
const MAP = [
  ['Length', inout(UINTN)],
  ['SmbusDeviceMap', inout(opaque('EFI_SMBUS_DEVICE_MAP *'))],
] as const;
const MESSAGE = [
  ['SlaveAddress', DEVICE_ADDRESS],
  ['Data', UINTN],
] as const;
/** The Framework's functions take the services first, so `This` is an ordinary argument. */
const FRAMEWORK = [PEI_SERVICES, ['This', opaque('EFI_PEI_SMBUS_PPI *')]] as const;

export const SmbusNotify = func(MESSAGE, { name: 'EFI_SMBUS_NOTIFY_FUNCTION' });
export const Smbus2Notify = func([['SmbusPpi', opaque('EFI_PEI_SMBUS2_PPI *')], ...MESSAGE], {
  name: 'EFI_PEI_SMBUS_NOTIFY2_FUNCTION',
});
export const FrameworkSmbusNotify = func([...FRAMEWORK, ...MESSAGE], { name: 'EFI_PEI_SMBUS_NOTIFY_FUNCTION' });

const SHARED = { Execute: method(EXECUTE), ArpDevice: method(ARP), GetArpMap: method(MAP) };

export const SmbusHc = protocol({
  shortName: 'SmbusHc',
  name: 'EFI_SMBUS_HC_PROTOCOL',
  guid: knownGuid('gEfiSmbusHcProtocolGuid'),
  members: { ...SHARED, Notify: method([...MESSAGE, ['NotifyFunction', SmbusNotify]]) },
});

export const Smbus2Ppi = protocol({
  shortName: 'Smbus2Ppi',
  name: 'EFI_PEI_SMBUS2_PPI',
  guid: '9ca93627-b65b-4324-a202-c0b461764543',
  guidName: 'gEfiPeiSmbus2PpiGuid',
  members: { ...SHARED, Notify: method([...MESSAGE, ['NotifyFunction', Smbus2Notify]]), Identifier: EFI_GUID },
});

export const SmbusPpi = protocol({
  shortName: 'SmbusPpi',
  name: 'EFI_PEI_SMBUS_PPI',
  guid: 'abd42895-78cf-4872-8444-1b5c180bfbda',
  guidName: 'gEfiPeiSmbusPpiGuid',
  members: {
    Execute: func([...FRAMEWORK, ...EXECUTE]),
    ArpDevice: func([...FRAMEWORK, ...ARP]),
    GetArpMap: func([...FRAMEWORK, ...MAP]),
    Notify: func([...FRAMEWORK, ...MESSAGE, ['NotifyFunction', FrameworkSmbusNotify]]),
  },
});
