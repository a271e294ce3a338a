// The virtio SCSI host (Virtio 1.1, 5.6).
import { bytes, UINT16, UINT32, UINT64, UINT8 } from '../../uefi/types';
import { layout } from '../layout';
import { registerMap } from '../register-map';

export const ScsiQueue = { CONTROL: 0, EVENT: 1, REQUEST: 2 } as const;
export const DEFAULT_CDB_SIZE = 32;
export const DEFAULT_SENSE_SIZE = 96;

export const SCSI_CONFIG = registerMap(
  { name: 'virtio-scsi', size: 36 },
  {
    REQUEST_QUEUES: { offset: 0, access: 'ro' },
    SEG_MAX: { offset: 4, access: 'ro' },
    MAX_SECTORS: { offset: 8, access: 'ro' },
    CMD_PER_LUN: { offset: 12, access: 'ro' },
    EVENT_INFO_SIZE: { offset: 16, access: 'ro' },
    SENSE_SIZE: { offset: 20 },
    CDB_SIZE: { offset: 24 },
    MAX_CHANNEL: { offset: 28, size: 2, access: 'ro' },
    MAX_TARGET: { offset: 30, size: 2, access: 'ro' },
    MAX_LUN: { offset: 32, access: 'ro' },
  },
);

/** The CDB follows, and then any data for the target. */
export const CommandRequest = layout('virtio_scsi_cmd_req', {
  lun: bytes(8),
  id: UINT64,
  taskAttribute: UINT8,
  priority: UINT8,
  crn: UINT8,
});

/** The sense data follows, and then any data from the target. */
export const CommandResponse = layout('virtio_scsi_cmd_resp', {
  senseLength: UINT32,
  residual: UINT32,
  statusQualifier: UINT16,
  status: UINT8,
  response: UINT8,
});

export const Response = {
  OK: 0,
  OVERRUN: 1,
  ABORTED: 2,
  BAD_TARGET: 3,
  RESET: 4,
  BUSY: 5,
  TRANSPORT_FAILURE: 6,
  TARGET_FAILURE: 7,
  NEXUS_FAILURE: 8,
  FAILURE: 9,
  FUNCTION_SUCCEEDED: 10,
  FUNCTION_REJECTED: 11,
  INCORRECT_LUN: 12,
} as const;

export const ControlType = { TMF: 0, AN_QUERY: 1, AN_SUBSCRIBE: 2 } as const;
export const ControlRequest = layout('virtio_scsi_ctrl_tmf', { type: UINT32, subtype: UINT32, lun: bytes(8) });

export const TaskFunction = {
  ABORT_TASK: 0,
  ABORT_TASK_SET: 1,
  CLEAR_ACA: 2,
  CLEAR_TASK_SET: 3,
  I_T_NEXUS_RESET: 4,
  LOGICAL_UNIT_RESET: 5,
  QUERY_TASK: 6,
  QUERY_TASK_SET: 7,
} as const;

/** A target, and a LUN in flat addressing. */
export function encodeLun(target: number, lun: number): Uint8Array {
  return Uint8Array.of(1, target, 0x40 | (lun >> 8), lun & 0xff, 0, 0, 0, 0);
}

export function decodeLun(field: Uint8Array): { target: number; lun: number } | undefined {
  if (field[0] !== 1 || (field[2] !== 0 && field[2] >> 6 !== 1)) return undefined;
  return { target: field[1], lun: ((field[2] & 0x3f) << 8) | field[3] };
}
