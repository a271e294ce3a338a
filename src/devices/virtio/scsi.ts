// virtio-scsi (Virtio 1.1, 5.6).
import { nameIn } from '../../hardware/layout';
import { parseCdb, ScsiStatus, type Cdb } from '../../hardware/scsi/commands';
import { VirtioId } from '../../hardware/virtio/ring';
import {
  CommandRequest,
  CommandResponse,
  ControlRequest,
  ControlType,
  decodeLun,
  DEFAULT_CDB_SIZE,
  DEFAULT_SENSE_SIZE,
  Response,
  SCSI_CONFIG,
  TaskFunction,
} from '../../hardware/virtio/scsi';
import { DISK_OPTIONS } from '../files/disk';
import { RingError } from '../request-log';
import { describeCommand, ScsiBus, type Nexus } from '../scsi/bus';
import type { QueueRole } from './device';
import { constants, virtioTypes } from './device-types';

const QUEUE_SIZE = 256;
const LIMITS = { target: 255, lun: 16383 };
/** An asynchronous notification's answer has a mask of events before its response. */
const EVENT_MASK_SIZE = 4;

interface Sizes {
  sense: number;
  cdb: number;
}

function controlQueue(bus: ScsiBus): QueueRole {
  const describe = (request: Uint8Array): string => {
    const { type, subtype } = ControlRequest.decode(request);
    return type === ControlType.TMF ? nameIn(TaskFunction, subtype) : nameIn(ControlType, type);
  };
  // Commands finish in the order of their kicks, so there is never a task to abort.
  const manage = (subtype: number, nexus: Nexus | undefined): number => {
    if (subtype === TaskFunction.CLEAR_ACA || subtype > TaskFunction.QUERY_TASK_SET) return Response.FUNCTION_REJECTED;
    if (!nexus || !bus.has(nexus.target)) return Response.BAD_TARGET;
    if (subtype === TaskFunction.I_T_NEXUS_RESET) bus.reset(nexus.target);
    else if (!bus.unit(nexus)) return Response.INCORRECT_LUN;
    if (subtype === TaskFunction.LOGICAL_UNIT_RESET) bus.unit(nexus)!.reset();
    return Response.OK;
  };
  return {
    name: 'controlq',
    size: QUEUE_SIZE,
    serve({ head, readable, writable }) {
      const request = readable.read(0, ControlRequest.size);
      const { type, subtype, lun } = ControlRequest.decode(request);
      const offset = type === ControlType.TMF ? 0 : EVENT_MASK_SIZE;
      if (type > ControlType.AN_SUBSCRIBE)
        throw new RingError(`the request at descriptor ${head} has the unknown type ${type}`);
      if (readable.length < ControlRequest.size || writable.length <= offset)
        throw new RingError(`the request at descriptor ${head} is too short for its headers`, 'short-descriptor');
      const response = type === ControlType.TMF ? manage(subtype, decodeLun(lun)) : Response.OK;
      const written = writable.write(0, Uint8Array.of(...new Uint8Array(offset), response));
      return {
        request: describe(request),
        result: nameIn(Response, response),
        failed: response !== Response.OK,
        written,
      };
    },
    describe({ readable }) {
      const request = readable.peek(0, ControlRequest.size);
      return request && describe(request);
    },
  };
}

function parse(header: Uint8Array): { nexus?: Nexus; cdb: Cdb; text: string } {
  const [nexus, cdb] = [decodeLun(CommandRequest.decode(header).lun), parseCdb(header.subarray(CommandRequest.size))];
  return { nexus, cdb, text: nexus ? describeCommand(nexus, cdb) : 'a command with a malformed LUN' };
}

function requestQueue(bus: ScsiBus, sizes: Sizes, name: string): QueueRole {
  return {
    name,
    size: QUEUE_SIZE,
    serve({ head, readable, writable }) {
      const [requestSize, responseSize] = [CommandRequest.size + sizes.cdb, CommandResponse.size + sizes.sense];
      if (readable.length < requestSize || writable.length < responseSize)
        throw new RingError(
          `the command at descriptor ${head} needs ${requestSize} bytes to read and ${responseSize} to write, and has ${readable.length} and ${writable.length}`,
          'short-descriptor',
        );
      const { nexus, cdb, text } = parse(readable.read(0, requestSize));
      const data = { out: readable.slice(requestSize), in: writable.slice(responseSize) };
      const written = responseSize + data.in.length;
      const refuse = (response: number): ReturnType<NonNullable<QueueRole['serve']>> => {
        writable.write(0, CommandResponse.encode({ response }));
        return { request: text, result: nameIn(Response, response), failed: true, written };
      };
      if (data.in.length > 0 && data.out.length > 0) return refuse(Response.FAILURE);
      if (!nexus || !bus.has(nexus.target)) return refuse(Response.BAD_TARGET);
      const buffer = data[cdb.direction === 'out' ? 'out' : 'in'];
      if (bus.transferSize(nexus, cdb) > buffer.length) return refuse(Response.OVERRUN);
      const result = bus.execute(nexus, cdb, buffer);
      const { status } = result;
      const sense = result.sense.subarray(0, sizes.sense);
      const residual = status === ScsiStatus.GOOD ? buffer.length - result.moved : 0;
      writable.write(
        0,
        Buffer.concat([CommandResponse.encode({ status, residual, senseLength: sense.length }), sense]),
      );
      return { request: text, result: result.text, failed: status !== ScsiStatus.GOOD, written };
    },
    describe({ readable }) {
      const header = readable.peek(0, CommandRequest.size + sizes.cdb);
      return header && parse(header).text;
    },
  };
}

export const VIRTIO_SCSI = virtioTypes({
  stem: 'virtio-scsi',
  id: VirtioId.SCSI,
  summary: 'a virtio SCSI controller, with one disk if it has file=',
  options: { ...DISK_OPTIONS, num_queues: { kind: 'number', summary: 'request queues', range: [1, 62] } },
  create(site, device, options) {
    const { num_queues: count = 1 } = options;
    const bus = new ScsiBus(site.machine, device.name, LIMITS).offer(site, options);
    const sizes: Sizes = { sense: DEFAULT_SENSE_SIZE, cdb: DEFAULT_CDB_SIZE };
    const size = (which: keyof Sizes, limit: number) => ({
      get: () => sizes[which],
      write(value: number) {
        if (value < limit) sizes[which] = value;
        else device.misuse(`${which}_size is set to ${value}, and must be under ${limit}`);
      },
    });
    const events: QueueRole = { name: 'eventq', size: QUEUE_SIZE, posted: true, describe: () => 'room for an event' };
    const requests = Array.from({ length: count }, (_, index) =>
      requestQueue(bus, sizes, count > 1 ? `requestq${index + 1}` : 'requestq'),
    );
    return {
      features: 0n,
      featureNames: {},
      config: SCSI_CONFIG,
      behaviours: {
        ...constants({
          REQUEST_QUEUES: count,
          SEG_MAX: QUEUE_SIZE - 2,
          MAX_SECTORS: 0xffff,
          CMD_PER_LUN: 128,
          EVENT_INFO_SIZE: 16,
          MAX_TARGET: LIMITS.target,
          MAX_LUN: LIMITS.lun,
        }),
        SENSE_SIZE: size('sense', 0x10000),
        CDB_SIZE: size('cdb', 0x100),
      },
      queues: [controlQueue(bus), events, ...requests],
      reset() {
        Object.assign(sizes, { sense: DEFAULT_SENSE_SIZE, cdb: DEFAULT_CDB_SIZE });
        bus.reset();
      },
    };
  },
});
