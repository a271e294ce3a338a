// VMware's paravirtual SCSI adapter.
import { array, bytes, UINT16, UINT32, UINT64, UINT8 } from '../../uefi/types';
import { layout } from '../layout';
import { registerMap } from '../register-map';

export const PVSCSI_ID = { vendorId: 0x15ad, deviceId: 0x07c0 } as const;
export const RING_PAGE = 4096;
export const MOST_RING_PAGES = 32;
export const MOST_MESSAGE_PAGES = 16;

export const PvCommand = {
  ADAPTER_RESET: 1,
  ISSUE_SCSI: 2,
  SETUP_RINGS: 3,
  RESET_BUS: 4,
  RESET_DEVICE: 5,
  ABORT_CMD: 6,
  CONFIG: 7,
  SETUP_MSG_RING: 8,
  DEVICE_UNPLUG: 9,
} as const;

export const CommandStatus = { SUCCEEDED: 0, FAILED: 0xffff_ffff, NOT_ENOUGH_DATA: 0xffff_fffe } as const;

const INTERRUPTS = { COMPLETION_0: 0, COMPLETION_1: 1, MESSAGE_0: 2, MESSAGE_1: 3 } as const;

export const PVSCSI = registerMap(
  { name: 'PVSCSI', size: 0x8000 },
  {
    COMMAND: { offset: 0x0, access: 'wo', values: PvCommand },
    COMMAND_DATA: { offset: 0x4, access: 'wo' },
    COMMAND_STATUS: { offset: 0x8, access: 'ro', values: CommandStatus },
    LAST_STS: { offset: 0x100, count: 4, access: 'reserved' },
    INTR_STATUS: { offset: 0x100c, access: 'w1c', fields: INTERRUPTS },
    INTR_MASK: { offset: 0x2010, fields: INTERRUPTS },
    KICK_NON_RW_IO: { offset: 0x3014, access: 'wo' },
    DEBUG: { offset: 0x3018, access: 'wo' },
    KICK_RW_IO: { offset: 0x4018, access: 'wo' },
  },
);

/** Addresses here are page numbers. */
export const SetupRings = layout('PVSCSI_CMD_DESC_SETUP_RINGS', {
  requestPageCount: UINT32,
  completionPageCount: UINT32,
  statePage: UINT64,
  requestPages: array(UINT64, MOST_RING_PAGES),
  completionPages: array(UINT64, MOST_RING_PAGES),
});
export const SetupMessageRing = layout('PVSCSI_CMD_DESC_SETUP_MSG_RING', {
  pageCount: UINT32,
  padding: UINT32,
  pages: array(UINT64, MOST_MESSAGE_PAGES),
});
export const MESSAGE_SIZE = 128;
export const CONFIG_COMMAND_SIZE = 24;
export const ResetDevice = layout('PVSCSI_CMD_DESC_RESET_DEVICE', { target: UINT32, lun: bytes(8) });
export const AbortCommand = layout('PVSCSI_CMD_DESC_ABORT_CMD', { context: UINT64, target: UINT32, padding: UINT32 });

/** The indices run freely, and are masked by the size of their ring. */
export const RingsState = layout('PVSCSI_RINGS_STATE', {
  requestProducer: UINT32,
  requestConsumer: UINT32,
  requestLog2: UINT32,
  completionProducer: UINT32,
  completionConsumer: UINT32,
  completionLog2: UINT32,
  padding: bytes(104),
  messageProducer: UINT32,
  messageConsumer: UINT32,
  messageLog2: UINT32,
});

export const RequestFlag = { SG_LIST: 1, OUT_OF_BAND_CDB: 2, NO_DATA: 4, TO_HOST: 8, TO_DEVICE: 16 } as const;
export const SIMPLE_QUEUE_TAG = 0x20;

export const PvRequest = layout('PVSCSI_RING_REQ_DESC', {
  context: UINT64,
  dataAddress: UINT64,
  dataLength: UINT64,
  senseAddress: UINT64,
  senseLength: UINT32,
  flags: UINT32,
  cdb: bytes(16),
  cdbLength: UINT8,
  lun: bytes(8),
  tag: UINT8,
  bus: UINT8,
  target: UINT8,
  cpuHint: UINT8,
  unused: bytes(59),
});

export const SgElement = layout('PVSCSI_SG_ELEMENT', { start: UINT64, length: UINT32, flags: UINT32 });

export const PvCompletion = layout('PVSCSI_RING_CMP_DESC', {
  context: UINT64,
  dataLength: UINT64,
  senseLength: UINT32,
  hostStatus: UINT16,
  scsiStatus: UINT16,
  padding: bytes(8),
});

export const HostStatus = {
  SUCCESS: 0x00,
  LINKED_COMMAND_COMPLETED: 0x0a,
  LINKED_COMMAND_COMPLETED_WITH_FLAG: 0x0b,
  DATA_UNDERRUN: 0x0c,
  SELECTION_TIMEOUT: 0x11,
  DATA_RUN: 0x12,
  BUS_FREE: 0x13,
  INVALID_PHASE: 0x14,
  INVALID_PARAMETER: 0x1a,
  SENSE_FAILED: 0x1b,
  TAG_REJECT: 0x1c,
  BAD_MESSAGE: 0x1d,
  ADAPTER_HARDWARE: 0x20,
  BUS_RESET: 0x25,
  ADAPTER_TIMEOUT: 0x30,
  PARITY: 0x34,
} as const;
