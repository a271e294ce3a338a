// The messages of a UFS device's replay protected memory block (JESD220C, 12.4).
import { bytes } from '../../uefi/types';
import { BE16, BE32, layout } from '../layout';

/** The fields of SECURITY PROTOCOL IN and OUT that select it. */
export const RPMB_PROTOCOL = { protocol: 0xec, specific: 0x0001 } as const;
export const RPMB_BLOCK = 256;

/** The MAC is HMAC-SHA-256 of each frame from `data` on, and stands in the last frame. */
export const RpmbFrame = layout('RPMB message data frame', {
  stuff: bytes(196),
  keyOrMac: bytes(32),
  data: bytes(RPMB_BLOCK),
  nonce: bytes(16),
  writeCounter: BE32,
  block: BE16,
  blockCount: BE16,
  result: BE16,
  type: BE16,
});

/** A response's type is its request's, a byte higher. */
export const RpmbRequest = { PROGRAM_KEY: 1, READ_COUNTER: 2, WRITE: 3, READ: 4, READ_RESULT: 5 } as const;
export const RpmbResult = {
  OK: 0,
  GENERAL_FAILURE: 1,
  AUTHENTICATION_FAILURE: 2,
  COUNTER_FAILURE: 3,
  ADDRESS_FAILURE: 4,
  WRITE_FAILURE: 5,
  NO_KEY: 7,
} as const;
