// A UFS device's descriptors, flags and attributes, and the queries that reach them (JESD220C, 10.7.8 and chapter 14).
import { nameIn } from '../../hardware/layout';
import { RPMB_BLOCK } from '../../hardware/ufs/rpmb';
import {
  ATTRIBUTES,
  DescriptorId,
  DeviceDescriptor,
  FLAGS,
  GeometryDescriptor,
  LOGICAL_UNITS,
  queryFunctionOf,
  QueryOpcode,
  QueryResponse,
  UnitConfiguration,
  UnitDescriptor,
  WellKnownLun,
  type Parameter,
  type QueryUpiu,
} from '../../hardware/ufs/upiu';
import { MICROSECOND, type Clock } from '../../machine/clock';
import type { Disk } from '../files/disk';
import { MOST_FRAMES, RPMB_BLOCKS } from './rpmb';

type Query = ReturnType<typeof QueryUpiu.decode>;

export interface Answer {
  readonly response: number;
  readonly value?: number;
  readonly data?: Uint8Array;
}

export interface UnitSettings {
  readonly disk: Disk;
  /** 1 for boot unit A, 2 for B, or 0. */
  readonly bootId: number;
}

const INITIALIZATION_TIME = 100 * MICROSECOND;
const SECTOR = 512;
const SEGMENT_SECTORS = 0x2000;
const OEM_STRING = 3;
/** In bLUWriteProtect. */
const PERMANENTLY_PROTECTED = 2;

// prettier-ignore
const RPMB_UNIT = {
  bLUEnable: 1, bMemoryType: 0x0f, bLogicalBlockSize: Math.log2(RPMB_BLOCK),
  qLogicalBlockCount: RPMB_BLOCKS, qPhyMemResourceCount: RPMB_BLOCKS,
};

function tableFor(opcode: number): Readonly<Record<string, Parameter>> {
  return opcode >= QueryOpcode.READ_FLAG ? FLAGS : ATTRIBUTES;
}

export function describeQuery({ opcode, id, index }: Query): string {
  const subject =
    opcode <= QueryOpcode.WRITE_DESCRIPTOR
      ? `${nameIn(DescriptorId, id)}[${index}]`
      : (Object.entries(tableFor(opcode)).find(([, each]) => each.id === id)?.[0] ?? id);
  return `${nameIn(QueryOpcode, opcode)} ${subject}`;
}

function descriptor(id: number, body: Uint8Array): Uint8Array {
  return Uint8Array.of(body.length, id, ...body.subarray(2));
}

const stringDescriptor = (text: string): Uint8Array =>
  descriptor(DescriptorId.STRING, Buffer.from(`\0${text.slice(0, 126)}`, 'utf16le').swap16());

export class Parameters {
  private readonly values = new Map<Parameter, number>();
  /** The descriptors that the host has written, by id. */
  private readonly written = new Map<number, Uint8Array>();
  private readyAt = 0;

  constructor(
    private readonly clock: Clock,
    private readonly units: ReadonlyMap<number, UnitSettings>,
    private readonly rpmb: boolean,
  ) {}

  get(parameter: Parameter): number {
    if (parameter === FLAGS.fDeviceInit) return Number(this.clock.now < this.readyAt);
    const bootable =
      parameter === ATTRIBUTES.bBootLunEn ? [...this.units.values()].find((unit) => unit.bootId) : undefined;
    return this.values.get(parameter) ?? bootable?.bootId ?? parameter.initial ?? 0;
  }

  /** `data` is what follows the request's header. */
  query(request: Query, data: Uint8Array): Answer {
    const { opcode, id, index, selector, length } = request;
    const known = opcode >= QueryOpcode.READ_DESCRIPTOR && opcode <= QueryOpcode.TOGGLE_FLAG;
    if (!known || request.function !== queryFunctionOf(opcode)) return { response: QueryResponse.INVALID_OPCODE };
    if (selector !== 0) return { response: QueryResponse.INVALID_SELECTOR };
    if (opcode > QueryOpcode.WRITE_DESCRIPTOR) return this.access(request);
    if (!Object.values<number>(DescriptorId).includes(id)) return { response: QueryResponse.INVALID_IDN };
    const current = this.descriptor(id, index);
    if (!current) return { response: QueryResponse.INVALID_INDEX };
    if (opcode === QueryOpcode.READ_DESCRIPTOR)
      return { response: QueryResponse.SUCCESS, data: current.subarray(0, length) };
    const configuring = id === DescriptorId.CONFIGURATION;
    const writable = configuring
      ? !this.get(ATTRIBUTES.bConfigDescrLock)
      : id === DescriptorId.STRING && index === OEM_STRING;
    if (!writable) return { response: QueryResponse.NOT_WRITEABLE };
    if (length < 2 || length > data.length || length !== (configuring ? current.length : data[0]))
      return { response: QueryResponse.INVALID_LENGTH };
    // A new configuration would take effect at the next power cycle, which is after the run.
    this.written.set(id, data.slice(0, length));
    return { response: QueryResponse.SUCCESS };
  }

  private access({ opcode, id, value: given }: Query): Answer {
    const parameter = Object.values(tableFor(opcode)).find((each) => each.id === id);
    if (!parameter) return { response: QueryResponse.INVALID_IDN };
    const { access, greatest = Infinity } = parameter;
    const current = this.get(parameter);
    if (opcode === QueryOpcode.READ_FLAG || opcode === QueryOpcode.READ_ATTRIBUTE)
      return access === 'wo'
        ? { response: QueryResponse.NOT_READABLE }
        : { response: QueryResponse.SUCCESS, value: current };
    const value =
      opcode === QueryOpcode.WRITE_ATTRIBUTE
        ? given
        : opcode === QueryOpcode.TOGGLE_FLAG
          ? 1 - current
          : Number(opcode === QueryOpcode.SET_FLAG);
    if (access === 'ro' || (access === 'sticky' && value === 0)) return { response: QueryResponse.NOT_WRITEABLE };
    if (access === 'once' && this.values.has(parameter)) return { response: QueryResponse.ALREADY_WRITTEN };
    if (value > greatest) return { response: QueryResponse.INVALID_VALUE };
    if (parameter === FLAGS.fDeviceInit) this.readyAt = this.clock.now + INITIALIZATION_TIME;
    this.values.set(parameter, value);
    return { response: QueryResponse.SUCCESS, value };
  }

  private descriptor(id: number, index: number): Uint8Array | undefined {
    if (id === DescriptorId.UNIT) {
      if (index === WellKnownLun.RPMB)
        return descriptor(id, UnitDescriptor.encode({ bUnitIndex: index, ...(this.rpmb && RPMB_UNIT) }));
      if (index >= LOGICAL_UNITS) return undefined;
      const blocks = this.units.get(index)?.disk.blocks;
      const fields = {
        bUnitIndex: index,
        ...this.unitFields(index),
        qLogicalBlockCount: blocks,
        qPhyMemResourceCount: blocks,
      };
      return descriptor(id, UnitDescriptor.encode(fields));
    }
    if (id === DescriptorId.STRING) {
      const text = ['BRINGUP', 'UFS', this.units.get(0)?.disk.serial || '0', 'OEM'][index];
      return (
        (index === OEM_STRING && this.written.get(id)) || (text === undefined ? undefined : stringDescriptor(text))
      );
    }
    return index === 0 ? (this.written.get(id) ?? descriptor(id, this.body(id))) : undefined;
  }

  private unitFields(lun: number): {
    bLUEnable?: number;
    bBootLunID?: number;
    bLUWriteProtect?: number;
    bLogicalBlockSize?: number;
  } {
    const unit = this.units.get(lun);
    if (!unit) return {};
    const { readOnly, blockSize } = unit.disk;
    return {
      bLUEnable: 1,
      bBootLunID: unit.bootId,
      bLUWriteProtect: readOnly ? PERMANENTLY_PROTECTED : 0,
      bLogicalBlockSize: Math.log2(blockSize),
    };
  }

  /** With room for the length and the id at its start. */
  private body(id: number): Uint8Array {
    const units = [...this.units.values()];
    const bBootEnable = Number(units.some((unit) => unit.bootId));
    switch (id) {
      case DescriptorId.DEVICE:
        // prettier-ignore
        return DeviceDescriptor.encode({
          bDeviceSubClass: 1 - bBootEnable, bNumberLU: units.length, bBootEnable, bInitPowerMode: 1,
          bHighPriorityLUN: 0x7f, wSpecVersion: 0x0210, iProductName: 1, iSerialNumber: 2, iOemID: OEM_STRING,
          bUD0BaseOffset: UnitConfiguration.size, bUDConfigPLength: UnitConfiguration.size, bDeviceRTTCap: 2, 
          bNumberWLU: this.rpmb ? 4 : 3, bSecurityLU: Number(this.rpmb),
        });
      case DescriptorId.CONFIGURATION: {
        const header = Buffer.concat([Uint8Array.of(0, 0, 0, bBootEnable, 0, 1, 0x7f)], UnitConfiguration.size);
        const each = Array.from({ length: LOGICAL_UNITS }, (_, lun) => {
          const dNumAllocUnits = Math.ceil((this.units.get(lun)?.disk.image.size ?? 0) / SECTOR / SEGMENT_SECTORS);
          return UnitConfiguration.encode({ ...this.unitFields(lun), dNumAllocUnits });
        });
        return Buffer.concat([header, ...each]);
      }
      case DescriptorId.GEOMETRY:
        // prettier-ignore
        return GeometryDescriptor.encode({
          qTotalRawDeviceCapacity: units.reduce((sum, { disk }) => sum + disk.image.size / SECTOR, 0), dSegmentSize: SEGMENT_SECTORS,
          bAllocationUnitSize: 1, bMinAddrBlockSize: 8, bOptimalWriteBlockSize: 8, bMaxInBufferSize: 8, bMaxOutBufferSize: 8,
          bRPMB_ReadWriteSize: this.rpmb ? MOST_FRAMES : 0,
        });
      case DescriptorId.INTERCONNECT:
        // UniPro 1.6 and M-PHY 3.0.
        return Uint8Array.of(0, 0, 0x01, 0x60, 0x03, 0x00);
      case DescriptorId.HEALTH:
        // Normal, with under a tenth of its life used.
        return Buffer.concat([Uint8Array.of(0, 0, 1, 1, 1)], 0x25);
      default:
        // Power: it draws no current at any level.
        return new Uint8Array(0x62);
    }
  }
}
