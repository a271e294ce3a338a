// What a UFS host and device say to each other (JESD220C): protocol information units, and what queries name.
import { bytes, UINT8 } from '../../uefi/types';
import { BE16, BE32, BE64, layout } from '../layout';

/** The code of a response is its request's plus RESPONSE. */
export const Transaction = { NOP: 0x00, COMMAND: 0x01, TASK: 0x04, QUERY: 0x16 } as const;
export const RESPONSE = 0x20;
export const UPIU_SIZE = 32;

export const UpiuFlag = { WRITE: 0x20, READ: 0x40, UNDERFLOW: 0x20, OVERFLOW: 0x40 } as const;
export const WellKnownLun = { REPORT_LUNS: 0x81, DEVICE: 0xd0, BOOT: 0xb0, RPMB: 0xc4 } as const;
export const LOGICAL_UNITS = 8;

const HEADER = {
  transaction: UINT8,
  flags: UINT8,
  lun: UINT8,
  tag: UINT8,
  commandSet: UINT8,
  function: UINT8,
  response: UINT8,
  status: UINT8,
  extraHeaders: UINT8,
  information: UINT8,
  /** Of the data that follows the 32 bytes. */
  dataLength: BE16,
};

/** In a response, `count` is the residue, and the data is a 2-byte length and then the sense data. */
export const CommandUpiu = layout('command UPIU', { ...HEADER, count: BE32, cdb: bytes(16) });
export const TaskUpiu = layout('task management UPIU', { ...HEADER, first: BE32, second: BE32, rest: bytes(12) });
export const QueryUpiu = layout('query UPIU', {
  ...HEADER,
  opcode: UINT8,
  id: UINT8,
  index: UINT8,
  selector: UINT8,
  reserved: BE16,
  length: BE16,
  value: BE32,
  rest: bytes(8),
});

export const TaskFunction = {
  ABORT_TASK: 0x01,
  ABORT_TASK_SET: 0x02,
  CLEAR_TASK_SET: 0x04,
  LOGICAL_UNIT_RESET: 0x08,
  QUERY_TASK: 0x80,
  QUERY_TASK_SET: 0x81,
} as const;
export const TaskResponse = { COMPLETE: 0, NOT_SUPPORTED: 4, SUCCEEDED: 8, INCORRECT_LUN: 9 } as const;

export const QueryFunction = { READ: 0x01, WRITE: 0x81 } as const;

export const QueryOpcode = {
  READ_DESCRIPTOR: 1,
  WRITE_DESCRIPTOR: 2,
  READ_ATTRIBUTE: 3,
  WRITE_ATTRIBUTE: 4,
  READ_FLAG: 5,
  SET_FLAG: 6,
  CLEAR_FLAG: 7,
  TOGGLE_FLAG: 8,
} as const;

export function queryFunctionOf(opcode: number): number {
  const reads: number[] = [QueryOpcode.READ_DESCRIPTOR, QueryOpcode.READ_ATTRIBUTE, QueryOpcode.READ_FLAG];
  return reads.includes(opcode) ? QueryFunction.READ : QueryFunction.WRITE;
}

export const QueryResponse = {
  SUCCESS: 0,
  NOT_READABLE: 0xf6,
  NOT_WRITEABLE: 0xf7,
  ALREADY_WRITTEN: 0xf8,
  INVALID_LENGTH: 0xf9,
  INVALID_VALUE: 0xfa,
  INVALID_SELECTOR: 0xfb,
  INVALID_INDEX: 0xfc,
  INVALID_IDN: 0xfd,
  INVALID_OPCODE: 0xfe,
} as const;

export const DescriptorId = {
  DEVICE: 0,
  CONFIGURATION: 1,
  UNIT: 2,
  INTERCONNECT: 4,
  STRING: 5,
  GEOMETRY: 7,
  POWER: 8,
  HEALTH: 9,
} as const;

/** `once`: it can be written one time. `sticky`: once set, it stays so. */
export interface Parameter {
  readonly id: number;
  readonly access: 'ro' | 'rw' | 'wo' | 'once' | 'sticky';
  readonly initial?: number;
  readonly greatest?: number;
}

export const FLAGS = {
  fDeviceInit: { id: 0x01, access: 'sticky' },
  fPermanentWPEn: { id: 0x02, access: 'once' },
  fPowerOnWPEn: { id: 0x03, access: 'sticky' },
  fBackgroundOpsEn: { id: 0x04, access: 'rw', initial: 1 },
  fDeviceLifeSpanModeEn: { id: 0x05, access: 'rw' },
  fPurgeEnable: { id: 0x06, access: 'wo' },
  fPhyResourceRemoval: { id: 0x08, access: 'rw' },
  fBusyRTC: { id: 0x09, access: 'ro' },
  fPermanentlyDisableFwUpdate: { id: 0x0b, access: 'once' },
} as const satisfies Record<string, Parameter>;

export const ATTRIBUTES = {
  bBootLunEn: { id: 0x00, access: 'rw', greatest: 2 },
  bCurrentPowerMode: { id: 0x02, access: 'ro', initial: 0x11 },
  bActiveICCLevel: { id: 0x03, access: 'rw', greatest: 15 },
  bOutOfOrderDataEn: { id: 0x04, access: 'once', greatest: 1 },
  bBackgroundOpStatus: { id: 0x05, access: 'ro' },
  bPurgeStatus: { id: 0x06, access: 'ro' },
  bMaxDataInSize: { id: 0x07, access: 'rw', initial: 8, greatest: 8 },
  bMaxDataOutSize: { id: 0x08, access: 'rw', initial: 8, greatest: 8 },
  dDynCapNeeded: { id: 0x09, access: 'ro' },
  bRefClkFreq: { id: 0x0a, access: 'rw', initial: 1, greatest: 3 },
  bConfigDescrLock: { id: 0x0b, access: 'once', greatest: 1 },
  bMaxNumOfRTT: { id: 0x0c, access: 'rw', initial: 2, greatest: 2 },
  wExceptionEventControl: { id: 0x0d, access: 'rw', greatest: 7 },
  wExceptionEventStatus: { id: 0x0e, access: 'ro' },
  dSecondsPassed: { id: 0x0f, access: 'wo' },
  wContextConf: { id: 0x10, access: 'rw', greatest: 0xffff },
  bDeviceFFUStatus: { id: 0x14, access: 'ro' },
} as const satisfies Record<string, Parameter>;

const START = { bLength: UINT8, bDescriptorIDN: UINT8 };

// prettier-ignore
export const DeviceDescriptor = layout('device descriptor', {
  ...START, bDevice: UINT8, bDeviceClass: UINT8, bDeviceSubClass: UINT8, bProtocol: UINT8, bNumberLU: UINT8,
  bNumberWLU: UINT8, bBootEnable: UINT8, bDescrAccessEn: UINT8, bInitPowerMode: UINT8, bHighPriorityLUN: UINT8,
  bSecureRemovalType: UINT8, bSecurityLU: UINT8, bBackgroundOpsTermLat: UINT8, bInitActiveICCLevel: UINT8,
  wSpecVersion: BE16, wManufactureDate: BE16, iManufacturerName: UINT8, iProductName: UINT8, iSerialNumber: UINT8,
  iOemID: UINT8, wManufacturerID: BE16, bUD0BaseOffset: UINT8, bUDConfigPLength: UINT8, bDeviceRTTCap: UINT8, rest: bytes(35),
});

// prettier-ignore
export const UnitDescriptor = layout('unit descriptor', {
  ...START, bUnitIndex: UINT8, bLUEnable: UINT8, bBootLunID: UINT8, bLUWriteProtect: UINT8, bLUQueueDepth: UINT8,
  bPSASensitive: UINT8, bMemoryType: UINT8, bDataReliability: UINT8, bLogicalBlockSize: UINT8, qLogicalBlockCount: BE64,
  dEraseBlockSize: BE32, bProvisioningType: UINT8, qPhyMemResourceCount: BE64, rest: bytes(3),
});

// prettier-ignore
export const GeometryDescriptor = layout('geometry descriptor', {
  ...START, bMediaTechnology: UINT8, reserved: UINT8, qTotalRawDeviceCapacity: BE64, bMaxNumberLU: UINT8, dSegmentSize: BE32,
  bAllocationUnitSize: UINT8, bMinAddrBlockSize: UINT8, bOptimalReadBlockSize: UINT8, bOptimalWriteBlockSize: UINT8,
  bMaxInBufferSize: UINT8, bMaxOutBufferSize: UINT8, bRPMB_ReadWriteSize: UINT8, rest: bytes(48),
});

/** The configuration descriptor has a header of this size, and then one of these for each unit. */
// prettier-ignore
export const UnitConfiguration = layout('unit configuration', {
  bLUEnable: UINT8, bBootLunID: UINT8, bLUWriteProtect: UINT8, bMemoryType: UINT8, dNumAllocUnits: BE32,
  bDataReliability: UINT8, bLogicalBlockSize: UINT8, rest: bytes(6),
});
