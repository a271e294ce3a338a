// A logical unit: a disk or a CD-ROM drive. Every SCSI controller, and UFS, has these behind it.
import {
  Capacity10,
  Capacity16,
  DeviceKind,
  encodeSense,
  Inquiry,
  Opcode,
  READ_CAPACITY_ACTION,
  REMOVABLE,
  Sense,
  VitalPage,
  WRITE_PROTECT,
  type Cdb,
} from '../../hardware/scsi/commands';
import type { Disk } from '../files/disk';
import type { Scatter } from '../scatter';

/** Data for the host, a count of bytes that were moved directly, or the sense of a failure. */
export type Reply = { data: Uint8Array } | { moved: number } | { sense: number };

const DONE: Reply = { moved: 0 };
const SPC_3 = 5;
const COMMAND_QUEUING = 2;
const ModePage = { CACHING: 0x08, ALL: 0x3f } as const;
const WRITE_CACHE_ENABLED = 0x04;

const text = (value: string, length: number): Uint8Array => Buffer.from(value.padEnd(length), 'latin1');

export function standardInquiry(peripheral: number, product: string, removable = false): Uint8Array {
  // prettier-ignore
  return Inquiry.encode({
    peripheral, removable: removable ? REMOVABLE : 0, version: SPC_3, format: 0x12, remaining: Inquiry.size - 5,
    flags: Uint8Array.of(0, 0, COMMAND_QUEUING), vendor: text('BRINGUP', 8), product: text(product, 16), revision: text('1.0', 4),
  });
}

interface Traits {
  /** Write-protected by its device, whatever the medium is. */
  readonly locked?: boolean;
  /** Serves SECURITY PROTOCOL IN and OUT. */
  readonly security?: { execute(cdb: Cdb, buffer: Scatter): Reply };
}

export class LogicalUnit {
  private attention = true;
  /** Of the last command, for a host that asks with REQUEST SENSE. */
  private sense: number = Sense.NONE;

  constructor(
    readonly kind: number,
    /** Undefined for a drive with no disc. */
    readonly disk: Disk | undefined,
    private readonly traits: Traits = {},
  ) {}

  reset(): void {
    this.attention = true;
    this.sense = Sense.NONE;
  }

  /** `buffer` is no longer than the command's transfer. `fails` asks whether a fault is to be injected. */
  execute(cdb: Cdb, buffer: Scatter, fails: () => boolean): Reply {
    const reply = this.dispatch(cdb, buffer, fails);
    this.sense = 'sense' in reply ? reply.sense : Sense.NONE;
    return reply;
  }

  private get readOnly(): boolean {
    return this.kind === DeviceKind.CDROM || this.traits.locked || (this.disk?.readOnly ?? false);
  }

  private dispatch(cdb: Cdb, buffer: Scatter, fails: () => boolean): Reply {
    const { opcode } = cdb;
    if (opcode === Opcode.INQUIRY) return this.inquiry(cdb.bytes);
    const { attention, disk } = this;
    this.attention = false;
    if (opcode === Opcode.REQUEST_SENSE) return { data: encodeSense(attention ? Sense.POWER_ON_OR_RESET : this.sense) };
    if (attention) return { sense: Sense.POWER_ON_OR_RESET };
    if (opcode === Opcode.START_STOP_UNIT || opcode === Opcode.PREVENT_ALLOW_REMOVAL) return DONE;
    if (opcode === Opcode.SECURITY_PROTOCOL_IN || opcode === Opcode.SECURITY_PROTOCOL_OUT)
      return this.traits.security?.execute(cdb, buffer) ?? { sense: Sense.INVALID_OPCODE };
    if (this.kind === DeviceKind.WELL_KNOWN)
      return opcode === Opcode.TEST_UNIT_READY ? DONE : { sense: Sense.INVALID_OPCODE };
    if (opcode === Opcode.MODE_SENSE_6 || opcode === Opcode.MODE_SENSE_10) return this.modeSense(cdb);
    if (!Object.values<number>(Opcode).includes(opcode)) return { sense: Sense.INVALID_OPCODE };
    if (!disk) return { sense: Sense.MEDIUM_NOT_PRESENT };
    const { blockSize, physicalExponent } = disk;
    if (opcode === Opcode.READ_CAPACITY_10)
      return { data: Capacity10.encode({ lastBlock: Math.min(disk.blocks - 1, 0xffff_ffff), blockSize }) };
    if (opcode === Opcode.READ_CAPACITY_16) {
      if ((cdb.bytes[1] & 0x1f) !== READ_CAPACITY_ACTION) return { sense: Sense.INVALID_FIELD_IN_CDB };
      return { data: Capacity16.encode({ lastBlock: disk.blocks - 1, blockSize, physicalExponent }) };
    }
    if (opcode === Opcode.TEST_UNIT_READY) return DONE;
    if (cdb.direction === 'out' && this.readOnly) return { sense: Sense.WRITE_PROTECTED };
    if (cdb.lba + BigInt(cdb.length) > disk.blocks) return { sense: Sense.LBA_OUT_OF_RANGE };
    if (!cdb.movesBlocks) return DONE;
    if (fails()) return { sense: cdb.direction === 'in' ? Sense.UNRECOVERED_READ_ERROR : Sense.WRITE_ERROR };
    disk[cdb.direction === 'in' ? 'read' : 'write'](Number(cdb.lba) * blockSize, buffer);
    return { moved: buffer.length };
  }

  private inquiry([, vital, page]: Uint8Array): Reply {
    const { kind, disk } = this;
    if (!(vital & 1)) {
      const product = kind === DeviceKind.DISK ? 'DISK' : kind === DeviceKind.CDROM ? 'CD-ROM' : 'WELL-KNOWN UNIT';
      return page === 0
        ? { data: standardInquiry(kind, product, kind === DeviceKind.CDROM) }
        : { sense: Sense.INVALID_FIELD_IN_CDB };
    }
    const pages = new Map<number, Uint8Array>([[VitalPage.SUPPORTED, new Uint8Array()]]);
    if (disk?.serial) pages.set(VitalPage.SERIAL, text(disk.serial.slice(0, 36), 0));
    if (disk && kind === DeviceKind.DISK) {
      const limits = Buffer.alloc(60);
      limits.writeUInt16BE(2 ** disk.physicalExponent, 2);
      limits.writeUInt32BE(2 ** 30 / disk.blockSize, 4);
      pages.set(VitalPage.BLOCK_LIMITS, limits);
    }
    const body = page === VitalPage.SUPPORTED ? Uint8Array.from(pages.keys()) : pages.get(page);
    return body ? { data: Uint8Array.of(kind, page, 0, body.length, ...body) } : { sense: Sense.INVALID_FIELD_IN_CDB };
  }

  /** It has only the caching page, and gives no block descriptor. */
  private modeSense({ opcode, bytes }: Cdb): Reply {
    const [page, changeable] = [bytes[2] & 0x3f, bytes[2] >> 6 === 1];
    if (page !== ModePage.CACHING && page !== ModePage.ALL) return { sense: Sense.INVALID_FIELD_IN_CDB };
    const caching = Buffer.concat([Uint8Array.of(ModePage.CACHING, 18, changeable ? 0 : WRITE_CACHE_ENABLED)], 20);
    const protect = this.readOnly ? WRITE_PROTECT : 0;
    const header =
      opcode === Opcode.MODE_SENSE_6
        ? [caching.length + 3, 0, protect, 0]
        : [0, caching.length + 6, 0, protect, 0, 0, 0, 0];
    return { data: Uint8Array.of(...header, ...caching) };
  }
}
