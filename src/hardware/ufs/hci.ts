// The UFS host controller interface: registers, and the descriptors of its two lists (JESD223C).
import { bytes, UINT16, UINT32, UINT64, UINT8 } from '../../uefi/types';
import { layout } from '../layout';
import { registerMap } from '../register-map';

export const UFS_CLASS = { CLASS: 0x01, SUBCLASS: 0x09 } as const;
export const TRANSFER_SLOTS = 32;
export const TASK_SLOTS = 8;

export const UicCommand = {
  DME_GET: 0x01,
  DME_SET: 0x02,
  DME_PEER_GET: 0x03,
  DME_PEER_SET: 0x04,
  DME_POWERON: 0x10,
  DME_POWEROFF: 0x11,
  DME_ENABLE: 0x12,
  DME_RESET: 0x14,
  DME_ENDPOINTRESET: 0x15,
  DME_LINKSTARTUP: 0x16,
  DME_HIBERNATE_ENTER: 0x17,
  DME_HIBERNATE_EXIT: 0x18,
} as const;

export const UicResult = { SUCCESS: 0, FAILURE: 1, READ_ONLY_ATTRIBUTE: 3, PEER_FAILURE: 8 } as const;

// prettier-ignore
const INTERRUPTS = {
  UTRCS: 0, UDEPRI: 1, UE: 2, UTMS: 3, UPMS: 4, UHXS: 5, UHES: 6, ULLS: 7, ULSS: 8, UTMRCS: 9, UCCS: 10, DFES: 11,
  UTPES: 12, HCFES: 16, SBFES: 17,
} as const;
const LIST_BASE = { access: 'ro', fields: { ADDRESS: [10, 22, 'rw'] } } as const;
const UIC_ERROR = { access: 'ro', fields: { EC: [0, 15], ERR: 31 } } as const;

export const UFSHCI = registerMap(
  { name: 'UFSHCI', size: 0x1000 },
  {
    CAP: {
      offset: 0x00,
      access: 'ro',
      reset: (1 << 24) | ((TASK_SLOTS - 1) << 16) | (1 << 8) | (TRANSFER_SLOTS - 1),
      fields: { NUTRS: [0, 5], NORTT: [8, 8], NUTMRS: [16, 3], AUTOH8: 23, AS64: 24 },
    },
    VER: { offset: 0x08, access: 'ro', reset: 0x0210 },
    HCPID: { offset: 0x10, access: 'ro' },
    HCMID: { offset: 0x14, access: 'ro' },
    AHIT: { offset: 0x18, access: 'reserved' },
    IS: { offset: 0x20, access: 'w1c', fields: INTERRUPTS },
    IE: { offset: 0x24, fields: INTERRUPTS },
    HCS: { offset: 0x30, access: 'ro', fields: { DP: 0, UTRLRDY: 1, UTMRLRDY: 2, UCRDY: 3, UPMCRS: [8, 3] } },
    HCE: { offset: 0x34, access: 'ro', fields: { HCE: [0, 1, 'rw'] } },
    UECPA: { offset: 0x38, ...UIC_ERROR },
    UECDL: { offset: 0x3c, ...UIC_ERROR },
    UECN: { offset: 0x40, ...UIC_ERROR },
    UECT: { offset: 0x44, ...UIC_ERROR },
    UECDME: { offset: 0x48, ...UIC_ERROR },
    UTRIACR: { offset: 0x4c },
    UTRLBA: { offset: 0x50, ...LIST_BASE },
    UTRLBAU: { offset: 0x54 },
    UTRLDBR: { offset: 0x58, access: 'ro' },
    UTRLCLR: { offset: 0x5c, access: 'wo' },
    UTRLRSR: { offset: 0x60, fields: { RUN: 0 } },
    UTRLCNR: { offset: 0x64, access: 'w1c' },
    UTMRLBA: { offset: 0x70, ...LIST_BASE },
    UTMRLBAU: { offset: 0x74 },
    UTMRLDBR: { offset: 0x78, access: 'ro' },
    UTMRLCLR: { offset: 0x7c, access: 'wo' },
    UTMRLRSR: { offset: 0x80, fields: { RUN: 0 } },
    UICCMD: { offset: 0x90, values: UicCommand },
    UCMDARG1: { offset: 0x94 },
    UCMDARG2: { offset: 0x98 },
    UCMDARG3: { offset: 0x9c },
  },
);

/** The overall command status. A driver sets INVALID before it rings the doorbell. */
export const Ocs = {
  SUCCESS: 0,
  INVALID_COMMAND_TABLE: 1,
  INVALID_PRDT: 2,
  MISMATCH_DATA_BUFFER_SIZE: 3,
  MISMATCH_RESPONSE_SIZE: 4,
  COMMUNICATION_FAILURE: 5,
  INVALID: 0x0f,
} as const;

/** In a descriptor's control byte. */
export const Control = { INTERRUPT: 0x01, DATA_OUT: 0x02, DATA_IN: 0x04, UFS_STORAGE: 0x10 } as const;

const SLOT_HEADER = { reserved: bytes(3), control: UINT8, dword1: UINT32, ocs: UINT8, rest: bytes(7) };

/** Offsets and the response's length count words of 4 bytes. The PRDT's length counts entries. */
export const TransferDescriptor = layout('UTP transfer request descriptor', {
  ...SLOT_HEADER,
  commandAddress: UINT64,
  responseLength: UINT16,
  responseOffset: UINT16,
  prdtLength: UINT16,
  prdtOffset: UINT16,
});
export const COMMAND_ALIGNMENT = 128;

export const TaskDescriptor = layout('UTP task management request descriptor', {
  ...SLOT_HEADER,
  request: bytes(32),
  response: bytes(32),
});

/** `count` is one less than the length. */
export const PrdtEntry = layout('PRDT entry', { start: UINT64, reserved: UINT32, count: UINT32 });
export const PRDT_ENTRY_BYTES = 0x40000;
