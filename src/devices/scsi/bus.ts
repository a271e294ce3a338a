// The targets behind one controller, and what a target answers for a LUN that it lacks.
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import { nameIn } from '../../hardware/layout';
import {
  CD_BLOCK,
  describeCdb,
  describeStatus,
  DeviceKind,
  encodeSense,
  Opcode,
  ScsiStatus,
  Sense,
  type Cdb,
} from '../../hardware/scsi/commands';
import type { Machine } from '../../machine/machine';
import { deviceType, Socket, type DeviceType, type Site } from '../device-type';
import { DISK_OPTIONS, openDisk, type DiskOptions } from '../files/disk';
import type { Scatter } from '../scatter';
import { LogicalUnit, standardInquiry, type Reply } from './unit';

export interface Nexus {
  readonly target: number;
  readonly lun: number;
}

export interface ScsiResult {
  readonly status: number;
  /** Empty unless the status is CHECK CONDITION. */
  readonly sense: Uint8Array;
  readonly moved: number;
  readonly text: string;
}

const BUSES = new Socket<ScsiBus[]>('SCSI controller so far. Put virtio-scsi-pci or pvscsi before this device');
/** Peripheral qualifiers: the target could have a unit here, or could not. */
const [NOT_CONNECTED, NOT_POSSIBLE] = [0x20, 0x60];

export function describeCommand({ target, lun }: Nexus, cdb: Cdb): string {
  return `${target}:${lun} ${describeCdb(cdb)}`;
}

export class ScsiBus {
  private readonly targets = new Map<number, Map<number, LogicalUnit>>();

  constructor(
    private readonly machine: Machine,
    /** The controller's. */
    readonly name: string,
    readonly limits: Nexus,
  ) {
    machine.signalKinds.push({
      kind: 'scsi',
      summary: 'A SCSI command reaches its target: scsi, scsi READ_10, scsi 0x12',
      tags: [...Object.keys(Opcode), name],
      number: 'opcode',
    });
  }

  /** Lets `scsi-hd` and `scsi-cd` plug in here. `options` may give it its first disk. */
  offer(site: Site, options: DiskOptions): this {
    site.provide(BUSES, [...(site.find(BUSES) ?? []), this]);
    const stray = Object.keys(DISK_OPTIONS).find((key) => key in options);
    if (stray) this.add({ target: 0, lun: 0 }, new LogicalUnit(DeviceKind.DISK, openDisk(site, options)));
    return this;
  }

  add({ target, lun }: Nexus, unit: LogicalUnit): void {
    const { name, limits } = this;
    if (target > limits.target || lun > limits.lun)
      throw new InputError(`${name} has targets up to ${limits.target} and LUNs up to ${limits.lun}`);
    if (this.unit({ target, lun })) throw new InputError(`target ${target}, LUN ${lun} of ${name} is taken`);
    this.targets.set(target, (this.targets.get(target) ?? new Map()).set(lun, unit));
  }

  has(target: number): boolean {
    return this.targets.has(target);
  }

  unit({ target, lun }: Nexus): LogicalUnit | undefined {
    return this.targets.get(target)?.get(lun);
  }

  /** Resets every unit, or those of one target. */
  reset(target?: number): void {
    for (const [id, units] of this.targets) if (id === (target ?? id)) for (const unit of units.values()) unit.reset();
  }

  /** The bytes that a command asks to move. */
  transferSize(nexus: Nexus, { direction, movesBlocks, length }: Cdb): number {
    return direction === 'none' ? 0 : length * (movesBlocks ? (this.unit(nexus)?.disk?.blockSize ?? 0) : 1);
  }

  /** The target must exist. No more is moved than `buffer` holds. */
  execute(nexus: Nexus, cdb: Cdb, buffer: Scatter, unit = this.unit(nexus)): ScsiResult {
    const { machine, name } = this;
    const { opcode, lba, length } = cdb;
    machine.signal({
      kind: 'scsi',
      tags: [name, nameIn(Opcode, opcode), opcode],
      text: `${name} ${describeCommand(nexus, cdb)}`,
      values: { ...nexus, opcode, lba, length },
    });
    const room = buffer.slice(0, length * (cdb.movesBlocks ? (unit?.disk?.blockSize ?? 0) : 1));
    const reply =
      opcode === Opcode.REPORT_LUNS || !unit
        ? this.answerForTarget(nexus, cdb)
        : unit.execute(cdb, room, () => machine.injects(`${name}.error`));
    const sense = 'sense' in reply ? reply.sense : Sense.NONE;
    const status = sense === Sense.NONE ? ScsiStatus.GOOD : ScsiStatus.CHECK_CONDITION;
    const moved = 'data' in reply ? room.write(0, reply.data) : 'moved' in reply ? reply.moved : 0;
    return {
      status,
      sense: status ? encodeSense(sense) : new Uint8Array(),
      moved,
      text: describeStatus(status, sense),
    };
  }

  private answerForTarget({ target, lun }: Nexus, { opcode, bytes }: Cdb): Reply {
    if (opcode === Opcode.REQUEST_SENSE) return { data: encodeSense(Sense.LUN_NOT_SUPPORTED) };
    if (opcode === Opcode.INQUIRY && !(bytes[1] & 1))
      return { data: standardInquiry(DeviceKind.NONE | (lun === 0 ? NOT_CONNECTED : NOT_POSSIBLE), 'TARGET') };
    if (opcode !== Opcode.REPORT_LUNS) return { sense: Sense.LUN_NOT_SUPPORTED };
    const luns = [...new Set([0, ...(this.targets.get(target)?.keys() ?? [])])].sort((a, b) => a - b);
    const data = Buffer.alloc(8 + 8 * luns.length);
    data.writeUInt32BE(8 * luns.length);
    luns.forEach((each, index) => data.writeUInt16BE(each > 255 ? each | 0x4000 : each, 8 + 8 * index));
    return { data };
  }
}

/** The one that `bus=` names, as NAME or in QEMU's way as NAME.0; or else the last. */
export function findBus<T extends { name: string }>(buses: readonly T[], name: string | undefined): T {
  const found = name === undefined ? buses.at(-1) : buses.find((bus) => bus.name === name.replace(/\.0$/, ''));
  if (found) return found;
  const names = buses.map((bus) => bus.name);
  throw new InputError(
    `there is no bus "${name}".${didYouMean(name!, names) || ` The buses so far are ${names.join(', ')}.`}`,
  );
}

function drive(name: string, summary: string, kind: number): DeviceType {
  return deviceType({
    name,
    summary,
    options: {
      ...DISK_OPTIONS,
      bus: { kind: 'text', summary: "its controller's name; the latest controller where absent" },
      'scsi-id': { kind: 'number', summary: 'its target; the first free one where absent', range: [0, 255] },
      lun: { kind: 'number', summary: 'its logical unit number', range: [0, 16383] },
    },
    create(site, options) {
      const bus = findBus(site.get(BUSES), options.bus);
      const { lun = 0 } = options;
      let target = options['scsi-id'] ?? 0;
      while (options['scsi-id'] === undefined && bus.unit({ target, lun })) target++;
      const cd = kind === DeviceKind.CDROM;
      if (cd && options.write) throw new InputError('a CD-ROM cannot be written');
      const disk = cd && options.file === undefined ? undefined : openDisk(site, options, cd ? CD_BLOCK : undefined);
      bus.add({ target, lun }, new LogicalUnit(kind, disk));
    },
  });
}

export const SCSI_DRIVES = [
  drive('scsi-hd', 'a disk on a SCSI controller', DeviceKind.DISK),
  drive('scsi-cd', 'a CD-ROM drive on a SCSI controller, empty without file=', DeviceKind.CDROM),
];
