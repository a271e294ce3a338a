// EFI_STATUS: the codes of UEFI appendix D, and the two that PI adds.

export type Status = bigint;

const ERROR = 1n << 63n;
const PI_ERROR = ERROR | (1n << 61n);

export const Status = {
  SUCCESS: 0n as Status,
  LOAD_ERROR: ERROR | 1n,
  INVALID_PARAMETER: ERROR | 2n,
  UNSUPPORTED: ERROR | 3n,
  BAD_BUFFER_SIZE: ERROR | 4n,
  BUFFER_TOO_SMALL: ERROR | 5n,
  NOT_READY: ERROR | 6n,
  DEVICE_ERROR: ERROR | 7n,
  WRITE_PROTECTED: ERROR | 8n,
  OUT_OF_RESOURCES: ERROR | 9n,
  VOLUME_CORRUPTED: ERROR | 10n,
  VOLUME_FULL: ERROR | 11n,
  NO_MEDIA: ERROR | 12n,
  MEDIA_CHANGED: ERROR | 13n,
  NOT_FOUND: ERROR | 14n,
  ACCESS_DENIED: ERROR | 15n,
  NO_RESPONSE: ERROR | 16n,
  NO_MAPPING: ERROR | 17n,
  TIMEOUT: ERROR | 18n,
  NOT_STARTED: ERROR | 19n,
  ALREADY_STARTED: ERROR | 20n,
  ABORTED: ERROR | 21n,
  ICMP_ERROR: ERROR | 22n,
  TFTP_ERROR: ERROR | 23n,
  PROTOCOL_ERROR: ERROR | 24n,
  INCOMPATIBLE_VERSION: ERROR | 25n,
  SECURITY_VIOLATION: ERROR | 26n,
  CRC_ERROR: ERROR | 27n,
  END_OF_MEDIA: ERROR | 28n,
  END_OF_FILE: ERROR | 31n,
  INVALID_LANGUAGE: ERROR | 32n,
  COMPROMISED_DATA: ERROR | 33n,
  IP_ADDRESS_CONFLICT: ERROR | 34n,
  HTTP_ERROR: ERROR | 35n,
  REQUEST_UNLOAD_IMAGE: PI_ERROR | 1n,
  NOT_AVAILABLE_YET: PI_ERROR | 2n,
  WARN_UNKNOWN_GLYPH: 1n as Status,
  WARN_DELETE_FAILURE: 2n as Status,
  WARN_WRITE_FAILURE: 3n as Status,
  WARN_BUFFER_TOO_SMALL: 4n as Status,
  WARN_STALE_DATA: 5n as Status,
  WARN_FILE_SYSTEM: 6n as Status,
  WARN_RESET_REQUIRED: 7n as Status,
} as const;

/** The codes by their C names: `EFI_NOT_FOUND`. */
export const STATUS_CODES: Record<string, Status> = Object.fromEntries(
  Object.entries(Status).map(([name, code]) => [`EFI_${name}`, code]),
);

const NAMES = new Map(Object.entries(STATUS_CODES).map(([name, code]) => [code, name]));

export function isError(status: Status): boolean {
  return status >= ERROR;
}

export function statusName(status: Status): string {
  return NAMES.get(status) ?? `0x${status.toString(16)}`;
}

/** Ends a model function with a status: the call that entered the function returns it. */
export class StatusError extends Error {
  constructor(
    readonly status: Status,
    what?: string,
  ) {
    // Drivers fail all the time as they are offered controllers, and a stack trace would cost more than the rest.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(what === undefined ? statusName(status) : `${what}: ${statusName(status)}`);
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** Passes an error on to the caller of the model function that is running. */
export function check(status: Status, what?: string): void {
  if (isError(status)) throw new StatusError(status, what);
}
