// The protocols of Marvell's EEPROM, SPI and Ethernet PHY drivers.
import { func, method, protocol } from '../schema';
import { struct } from '../struct';
import { addressOf, BOOLEAN, buffer, bytes, enumeration, flags, INTN, opaque, out, ptr, STRING16 } from '../types';
import { UINT16, UINT32, UINT8, UINTN } from '../types';

/** The DeviceGuid of every chip that Marvell's I2C driver enumerates. Its DeviceIndex is the bus above the address. */
export const MARVELL_I2C_DEVICE_GUID = 'adc1901b-b83c-4831-8f59-70898f26571e';

export const EepromOperation = { EEPROM_WRITE: 0, EEPROM_READ: 1 } as const;

// prettier-ignore
export const MarvellEeprom = protocol({
  shortName: 'MarvellEeprom',
  name: 'MARVELL_EEPROM_PROTOCOL',
  guid: '71954bda-60d3-4ef8-8e3c-0e339f3bc22b',
  guidName: 'gMarvellEepromProtocolGuid',
  members: {
    Transfer: method([['Address', UINT16], ['Length', UINT32], ['Buffer', buffer('IN OUT', 'Length')], ['Operation', enumeration('UINT8', EepromOperation, UINT8)]]),
    Identifier: UINT32,
  },
});

export const NorFlashFlag = { ERASE_4K: 1, ERASE_32K: 2, WRITE_FSR: 4, FOUR_BYTE_ADDRESS: 8 } as const;

export const NorFlashInfo = struct('NOR_FLASH_INFO', {
  Name: addressOf(STRING16),
  Id: bytes(6),
  IdLen: UINT8,
  PageSize: UINT16,
  SectorSize: UINT32,
  SectorCount: UINT32,
  Flags: flags('UINT16', NorFlashFlag, UINT16),
});

const SPI_MODE = enumeration('SPI_MODE', { SPI_MODE0: 0, SPI_MODE1: 1, SPI_MODE2: 2, SPI_MODE3: 3 });
export const SpiTransfer = { SPI_TRANSFER_BEGIN: 1, SPI_TRANSFER_END: 2 } as const;

export const SpiDevice = struct('SPI_DEVICE', {
  Cs: INTN,
  MaxFreq: INTN,
  Mode: SPI_MODE,
  AddrSize: UINT32,
  Info: NorFlashInfo.pointer(),
  HostRegisterBaseAddress: UINTN,
  CoreClock: UINTN,
});

const SLAVE = ['Slave', SpiDevice.pointer()] as const;

// prettier-ignore
export const MarvellSpiMaster = protocol({
  shortName: 'MarvellSpiMaster',
  name: 'MARVELL_SPI_MASTER_PROTOCOL',
  guid: '23de66a3-f666-4b3e-aaa2-689b18ae2e19',
  guidName: 'gMarvellSpiMasterProtocolGuid',
  members: {
    Init: method([]),
    ReadWrite: method([
      SLAVE, ['Cmd', buffer('IN', 'CmdSize')], ['CmdSize', UINTN],
      ['DataOut', buffer('IN', 'DataSize')], ['DataIn', buffer('OUT', 'DataSize')], ['DataSize', UINTN],
    ]),
    Transfer: method([
      SLAVE, ['DataByteCount', UINTN], ['DataOut', buffer('IN', 'DataByteCount')], ['DataIn', buffer('OUT', 'DataByteCount')],
      ['Flag', flags('UINTN', SpiTransfer, UINTN)],
    ]),
    SetupDevice: method([SLAVE, ['Cs', UINTN], ['Mode', SPI_MODE]], { returns: SpiDevice.pointer() }),
    FreeDevice: func([SLAVE]),
    ConfigRuntime: func([SLAVE]),
  },
});

export const UpdateProgress = func([['Completion', UINTN]], { name: 'EFI_FIRMWARE_MANAGEMENT_UPDATE_IMAGE_PROGRESS' });

const RANGE = [SLAVE, ['Address', UINT32], ['DataByteCount', UINTN]] as const;
const SOURCE = ['Buffer', buffer('IN', 'DataByteCount')] as const;

// prettier-ignore
export const MarvellSpiFlash = protocol({
  shortName: 'MarvellSpiFlash',
  name: 'MARVELL_SPI_FLASH_PROTOCOL',
  guid: '9accb423-5bd2-4fca-9b4c-2e65fc25df21',
  guidName: 'gMarvellSpiFlashProtocolGuid',
  members: {
    Init: method([SLAVE]),
    ReadId: func([SLAVE, ['UseInRuntime', BOOLEAN]]),
    Read: func([...RANGE, ['Buffer', buffer('OUT', 'DataByteCount')]]),
    Write: func([...RANGE, SOURCE]),
    Erase: func([SLAVE, ['Address', UINTN], ['DataByteCount', UINTN]]),
    Update: func([...RANGE, SOURCE]),
    UpdateWithProgress: func([...RANGE, SOURCE, ['Progress', UpdateProgress], ['StartPercentage', UINTN], ['EndPercentage', UINTN]]),
  },
});

// prettier-ignore
const PHY_REGISTER = [['PhyAddr', UINT32], ['MdioIndex', UINT32], ['RegOff', UINT32]] as const;

export const MarvellMdio = protocol({
  shortName: 'MarvellMdio',
  name: 'MARVELL_MDIO_PROTOCOL',
  guid: '40010b03-5f08-496a-a264-105e72d371aa',
  guidName: 'gMarvellMdioProtocolGuid',
  members: {
    Read: method([...PHY_REGISTER, ['Data', out(UINT32)]]),
    Write: method([...PHY_REGISTER, ['Data', UINT32]]),
    BaseAddresses: addressOf(ptr(UINTN)),
    ControllerCount: UINTN,
  },
});

export const PhyDevice = struct('PHY_DEVICE', {
  Addr: UINT32,
  MdioIndex: UINT8,
  LinkUp: BOOLEAN,
  FullDuplex: BOOLEAN,
  AutoNegotiation: BOOLEAN,
  Speed: enumeration('PHY_SPEED', {
    NO_SPEED: 0,
    SPEED_10: 1,
    SPEED_100: 2,
    SPEED_1000: 3,
    SPEED_2500: 4,
    SPEED_10000: 5,
  }),
  Connection: UINT32,
});

// prettier-ignore
export const MarvellPhy = protocol({
  shortName: 'MarvellPhy',
  name: 'MARVELL_PHY_PROTOCOL',
  guid: '32f48a43-37e3-4acf-93c4-3e57a7b0fbdc',
  guidName: 'gMarvellPhyProtocolGuid',
  members: {
    Status: method([['PhyDev', PhyDevice.pointer('IN OUT')]]),
    Init: method([['PhyIndex', UINT32], ['PhyConnection', UINT32], ['PhyDev', out(opaque('PHY_DEVICE *'))]]),
  },
});
