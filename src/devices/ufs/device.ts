// The UFS device at the far end of the link. It answers each UPIU with another.
import { InputError } from '../../common/errors';
import { hex } from '../../common/numbers';
import { nameIn } from '../../hardware/layout';
import { describeCdb, DeviceKind, parseCdb, ScsiStatus } from '../../hardware/scsi/commands';
import {
  ATTRIBUTES,
  CommandUpiu,
  LOGICAL_UNITS,
  QueryResponse,
  QueryUpiu,
  RESPONSE,
  TaskFunction,
  TaskResponse,
  TaskUpiu,
  Transaction,
  UPIU_SIZE,
  UpiuFlag,
  WellKnownLun,
} from '../../hardware/ufs/upiu';
import type { Machine } from '../../machine/machine';
import type { Scatter } from '../scatter';
import { ScsiBus } from '../scsi/bus';
import { LogicalUnit } from '../scsi/unit';
import { describeQuery, Parameters, type UnitSettings } from './parameters';
import { Rpmb } from './rpmb';

export interface Exchange {
  readonly response: Uint8Array;
  readonly result: string;
  readonly failed?: boolean;
}

/** The commands that the controller has been given and has not finished. */
export interface TaskSet {
  /** With no tag, all of the unit's. */
  has(lun: number, tag?: number): boolean;
  abort(lun: number, tag?: number): void;
}

export function describeUpiu(upiu: Uint8Array): string {
  const { transaction, lun, cdb, function: task } = CommandUpiu.decode(upiu);
  const unit = `LUN ${lun < LOGICAL_UNITS ? lun : nameIn(WellKnownLun, lun)}`;
  if (transaction === Transaction.COMMAND) return `${unit} ${describeCdb(parseCdb(cdb))}`;
  if (transaction === Transaction.TASK) return `${unit} ${nameIn(TaskFunction, task)}`;
  if (transaction === Transaction.QUERY) return describeQuery(QueryUpiu.decode(upiu));
  return transaction === Transaction.NOP ? 'NOP OUT' : `UPIU ${hex(transaction, 2)}`;
}

export class UfsDevice {
  private readonly bus: ScsiBus;
  private readonly settings = new Map<number, UnitSettings>();
  private readonly parameters: Parameters;
  private readonly wellKnown = new Map<number, LogicalUnit>([
    [WellKnownLun.REPORT_LUNS, new LogicalUnit(DeviceKind.WELL_KNOWN, undefined)],
    [WellKnownLun.DEVICE, new LogicalUnit(DeviceKind.WELL_KNOWN, undefined)],
  ]);
  /** By boot id. The boot well-known unit is a read-only view of the one that bBootLunEn picks. */
  private readonly bootViews = new Map<number, LogicalUnit>();

  constructor(
    machine: Machine,
    readonly name: string,
    rpmb: boolean,
  ) {
    if (rpmb)
      this.wellKnown.set(
        WellKnownLun.RPMB,
        new LogicalUnit(DeviceKind.WELL_KNOWN, undefined, { security: new Rpmb() }),
      );
    this.bus = new ScsiBus(machine, name, { target: 0, lun: LOGICAL_UNITS - 1 });
    this.parameters = new Parameters(machine.clock, this.settings, rpmb);
  }

  /** Takes the first free LUN if none is given. */
  addUnit(settings: UnitSettings, lun?: number): void {
    if (lun === undefined) for (lun = 0; this.settings.has(lun);) lun++;
    if (this.bootViews.has(settings.bootId))
      throw new InputError(`${this.name} already has boot unit ${settings.bootId}`);
    this.bus.add({ target: 0, lun }, new LogicalUnit(DeviceKind.DISK, settings.disk));
    this.settings.set(lun, settings);
    if (settings.bootId)
      this.bootViews.set(settings.bootId, new LogicalUnit(DeviceKind.DISK, settings.disk, { locked: true }));
  }

  reset(): void {
    this.bus.reset();
    for (const unit of [...this.wellKnown.values(), ...this.bootViews.values()]) unit.reset();
  }

  /** `request` is a NOP, a command or a query, with its data segment. */
  exchange(request: Uint8Array, buffer: Scatter): Exchange {
    const { transaction, lun, tag } = CommandUpiu.decode(request);
    const header = { transaction: transaction + RESPONSE, lun, tag };
    if (transaction === Transaction.NOP) return { response: CommandUpiu.encode(header), result: 'NOP IN' };
    if (transaction === Transaction.COMMAND) return this.command(request, header, buffer);
    const query = QueryUpiu.decode(request);
    const { response, value, data = new Uint8Array() } = this.parameters.query(query, request.subarray(UPIU_SIZE));
    const { opcode, id, index, selector } = query;
    const length = data.length || (response === QueryResponse.SUCCESS ? query.dataLength : 0);
    const fields = {
      function: query.function,
      response,
      opcode,
      id,
      index,
      selector,
      value,
      length,
      dataLength: data.length,
    };
    return {
      response: Buffer.concat([QueryUpiu.encode({ ...header, ...fields }), data]),
      result: nameIn(QueryResponse, response) + (value === undefined ? '' : `: ${value}`),
      failed: response !== QueryResponse.SUCCESS,
    };
  }

  manage(request: Uint8Array, tasks: TaskSet): Exchange {
    const { lun, tag, function: task, second } = TaskUpiu.decode(request);
    const which = task === TaskFunction.ABORT_TASK || task === TaskFunction.QUERY_TASK ? second & 0xff : undefined;
    const unit = this.unit(lun);
    let outcome: number = TaskResponse.COMPLETE;
    if (!Object.values<number>(TaskFunction).includes(task)) outcome = TaskResponse.NOT_SUPPORTED;
    else if (!unit) outcome = TaskResponse.INCORRECT_LUN;
    else if (task >= TaskFunction.QUERY_TASK) outcome = tasks.has(lun, which) ? TaskResponse.SUCCEEDED : outcome;
    else tasks.abort(lun, which);
    if (task === TaskFunction.LOGICAL_UNIT_RESET) unit?.reset();
    const failed = outcome === TaskResponse.NOT_SUPPORTED || outcome === TaskResponse.INCORRECT_LUN;
    const response = TaskUpiu.encode({
      transaction: Transaction.TASK + RESPONSE,
      lun,
      tag,
      response: Number(failed),
      first: outcome,
    });
    return { response, result: nameIn(TaskResponse, outcome), failed };
  }

  private unit(lun: number): LogicalUnit | undefined {
    if (lun === WellKnownLun.BOOT) return this.bootViews.get(this.parameters.get(ATTRIBUTES.bBootLunEn));
    return this.wellKnown.get(lun) ?? this.bus.unit({ target: 0, lun });
  }

  private command(
    request: Uint8Array,
    header: { transaction: number; lun: number; tag: number },
    buffer: Scatter,
  ): Exchange {
    const { lun, count: expected, cdb: bytes, flags: direction } = CommandUpiu.decode(request);
    const [cdb, unit] = [parseCdb(bytes), this.unit(lun)];
    const allowed = direction & (cdb.direction === 'out' ? UpiuFlag.WRITE : UpiuFlag.READ) ? expected : 0;
    const { status, sense, moved, text } = this.bus.execute({ target: 0, lun }, cdb, buffer.slice(0, allowed), unit);
    const wanted = cdb.movesBlocks && status === ScsiStatus.GOOD ? cdb.length * unit!.disk!.blockSize : moved;
    const [flags, count] =
      wanted > allowed
        ? [UpiuFlag.OVERFLOW, wanted - allowed]
        : [moved < expected ? UpiuFlag.UNDERFLOW : 0, expected - moved];
    const data = sense.length > 0 ? Uint8Array.of(0, sense.length, ...sense) : sense;
    return {
      response: Buffer.concat([CommandUpiu.encode({ ...header, flags, status, count, dataLength: data.length }), data]),
      result: flags === UpiuFlag.OVERFLOW ? `${text}, ${count} bytes did not fit` : text,
      failed: status !== ScsiStatus.GOOD,
    };
  }
}
