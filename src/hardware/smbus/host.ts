// An SMBus host controller, with the register layout of Intel's ICH and PCH, mapped in memory.
import { registerMap } from '../register-map';

export const SmbusCycle = {
  QUICK: 0,
  BYTE: 1,
  BYTE_DATA: 2,
  WORD_DATA: 3,
  PROCESS_CALL: 4,
  BLOCK: 5,
  BLOCK_PROCESS: 7,
};

export const SMBUS_HOST = registerMap(
  { name: 'SMBus host', size: 0x20, widths: [1] },
  {
    HST_STS: {
      offset: 0x00,
      size: 1,
      access: 'w1c',
      fields: { BUSY: [0, 1, 'ro'], INTR: 1, DEV_ERR: 2, BUS_ERR: 3, FAILED: 4 },
    },
    // Reading it rewinds the block buffer.
    HST_CNT: { offset: 0x02, size: 1, fields: { INTREN: 0, KILL: 1, SMB_CMD: [2, 3], START: [6, 1, 'ro'], PEC_EN: 7 } },
    HST_CMD: { offset: 0x03, size: 1 },
    XMIT_SLVA: { offset: 0x04, size: 1, fields: { READ: 0, ADDRESS: [1, 7] } },
    HST_D0: { offset: 0x05, size: 1 },
    HST_D1: { offset: 0x06, size: 1 },
    BLOCK_DB: { offset: 0x07, size: 1 },
    PEC: { offset: 0x08, size: 1 },
    AUX_STS: { offset: 0x0c, size: 1, access: 'w1c', fields: { CRCE: 0 } },
    // AAC has the controller compute the PEC. E32B selects the 32-byte block buffer.
    AUX_CTL: { offset: 0x0d, size: 1, fields: { AAC: 0, E32B: 1 } },
    SLV_STS: { offset: 0x10, size: 1, access: 'w1c', fields: { HOST_NOTIFY: 0 } },
    NOTIFY_DADDR: { offset: 0x14, size: 1, access: 'ro', fields: { ADDRESS: [1, 7] } },
    NOTIFY_DLOW: { offset: 0x16, size: 1, access: 'ro' },
    NOTIFY_DHIGH: { offset: 0x17, size: 1, access: 'ro' },
  },
);
