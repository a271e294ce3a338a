// The request and completion rings of a PVSCSI adapter.
import { hex } from '../../common/numbers';
import { leaf, type ViewNode } from '../../common/view';
import { nameIn } from '../../hardware/layout';
import { parseCdb, ScsiStatus, type Cdb } from '../../hardware/scsi/commands';
import {
  HostStatus,
  PvCompletion,
  PvRequest,
  RequestFlag,
  RING_PAGE,
  RingsState,
  SgElement,
} from '../../hardware/scsi/pvscsi';
import type { DmaPort } from '../../machine/dma';
import { RingError, segmentNode, type RequestLog } from '../request-log';
import { Scatter, type Segment } from '../scatter';
import { describeCommand, type Nexus, type ScsiBus } from './bus';

const MOST_ELEMENTS = 2048;
const MOST_SHOWN = 64;

type Request = ReturnType<typeof PvRequest.decode>;
type Index = Exclude<keyof typeof RingsState.offsets, 'padding'>;

/** Entries in pages that need not be contiguous. */
class PagedRing {
  readonly log2: number;
  readonly size: number;
  /** The next entry for the adapter to take or to fill. */
  next = 0;

  constructor(
    private readonly pages: readonly bigint[],
    readonly entrySize: number,
  ) {
    this.log2 = Math.floor(Math.log2((pages.length * RING_PAGE) / entrySize));
    this.size = 2 ** this.log2;
  }

  addressOf(index: number): bigint {
    const offset = (index % this.size) * this.entrySize;
    return this.pages[Math.floor(offset / RING_PAGE)] * BigInt(RING_PAGE) + BigInt(offset % RING_PAGE);
  }
}

function parse(request: Request): { nexus: Nexus; cdb: Cdb; reachable: boolean } {
  const { target, bus, lun } = request;
  const reachable = bus === 0 && lun.every((byte, index) => byte === 0 || index === 1);
  return { nexus: { target, lun: lun[1] }, cdb: parseCdb(request.cdb), reachable };
}

function describeRequest(request: Request): string {
  const { nexus, cdb } = parse(request);
  return describeCommand(nexus, cdb);
}

export class PvRings {
  private readonly requests: PagedRing;
  private readonly completions: PagedRing;

  /** Throws DmaError. */
  constructor(
    private readonly dma: DmaPort,
    private readonly bus: ScsiBus,
    private readonly log: RequestLog,
    private readonly state: bigint,
    requestPages: bigint[],
    completionPages: bigint[],
  ) {
    this.requests = new PagedRing(requestPages, PvRequest.size);
    this.completions = new PagedRing(completionPages, PvCompletion.size);
    const fields = RingsState.encode({ requestLog2: this.requests.log2, completionLog2: this.completions.log2 });
    dma.write(state, fields.subarray(0, RingsState.offsets.padding));
  }

  store(index: Index, value: number): void {
    this.dma.write(this.state + BigInt(RingsState.offsets[index]), new Uint8Array(Uint32Array.of(value).buffer));
  }

  /** Serves what the driver has produced, calling `completed` for each. Throws RingError or DmaError. */
  work(completed: () => void): void {
    const { dma, requests, completions } = this;
    const { requestProducer, completionConsumer } = RingsState.decode(dma.read(this.state, RingsState.offsets.padding));
    const count = (requestProducer - requests.next) >>> 0;
    if (count > requests.size)
      throw new RingError(
        `ReqProdIdx moved from ${requests.next} to ${requestProducer} in a ring of ${requests.size} entries`,
        'out-of-range',
      );
    for (let left = count; left > 0; left--) {
      if ((completions.next - completionConsumer) >>> 0 >= completions.size)
        throw new RingError(
          `the completion ring has no room: CmpProdIdx is ${completions.next} and CmpConsIdx ${completionConsumer}`,
        );
      const request = PvRequest.decode(dma.read(requests.addressOf(requests.next), PvRequest.size));
      const { result, ...completion } = this.serve(request);
      dma.write(
        completions.addressOf(completions.next),
        PvCompletion.encode({ context: request.context, ...completion }),
      );
      this.store('requestConsumer', (requests.next = (requests.next + 1) >>> 0));
      this.store('completionProducer', (completions.next = (completions.next + 1) >>> 0));
      completed();
      const failed = completion.scsiStatus !== ScsiStatus.GOOD;
      this.log.complete({ request: describeRequest(request), result, failed });
    }
  }

  describe(): ViewNode[] {
    const { dma, requests, completions } = this;
    const bytes = dma.peek(this.state, RingsState.offsets.padding);
    if (!bytes) return [leaf('malformed', `the rings' state at ${hex(this.state)} is out of the device's reach`)];
    const { requestProducer, completionConsumer } = RingsState.decode(bytes);
    const ring = (
      label: string,
      of: PagedRing,
      from: number,
      to: number,
      state: string,
      entry: (bytes: Uint8Array) => ViewNode,
    ) => {
      const count = (to - from) >>> 0;
      const entries = Array.from(
        { length: count > of.size ? 0 : Math.min(count, MOST_SHOWN) },
        (_, ahead): ViewNode => {
          const seen = dma.peek(of.addressOf(from + ahead), of.entrySize);
          return {
            id: `entry ${from + ahead}`,
            description: state,
            slot: (from + ahead) % of.size,
            ...(seen ? entry(seen) : { label: 'unreadable entry' }),
          };
        },
      );
      const description = `${count > of.size ? 'malformed' : `${count} ${state}`}, ${of.size} entries`;
      return {
        label,
        description,
        ring: {
          size: of.size,
          filled: count > of.size ? 0 : count,
          consumer: { name: 'consumer', value: from },
          producer: { name: 'producer', value: to },
        },
        expanded: true,
        children: [...entries, leaf('producer', to), leaf('consumer', from)],
      };
    };
    return [
      ring('request ring', requests, requests.next, requestProducer, 'pending', (entry) => {
        const request = PvRequest.decode(entry);
        const { dataAddress, dataLength, senseAddress, senseLength, flags } = request;
        const children = [
          segmentNode(dma, flags & RequestFlag.SG_LIST ? 'data, by a list at' : 'data', {
            address: dataAddress,
            length: Number(dataLength),
          }),
          segmentNode(dma, 'sense', { address: senseAddress, length: senseLength }),
        ];
        return { label: describeRequest(request), children, expanded: true };
      }),
      ring('completion ring', completions, completionConsumer, completions.next, 'unread', (entry) => {
        const { context, hostStatus, scsiStatus, dataLength } = PvCompletion.decode(entry);
        return {
          label: `context ${hex(context)}: ${nameIn(HostStatus, hostStatus)}, ${nameIn(ScsiStatus, scsiStatus)}, ${dataLength} bytes`,
        };
      }),
    ];
  }

  private serve(request: Request): {
    result: string;
    hostStatus: number;
    scsiStatus?: number;
    dataLength?: number;
    senseLength?: number;
  } {
    const { bus, dma } = this;
    const { nexus, cdb, reachable } = parse(request);
    const refuse = (hostStatus: number) => ({ hostStatus, result: nameIn(HostStatus, hostStatus) });
    if (!reachable || !bus.has(nexus.target)) return refuse(HostStatus.SELECTION_TIMEOUT);
    if (request.flags & RequestFlag.OUT_OF_BAND_CDB) return refuse(HostStatus.INVALID_PARAMETER);
    const wanted = bus.transferSize(nexus, cdb);
    if (wanted > 0 && request.flags & (cdb.direction === 'in' ? RequestFlag.TO_DEVICE : RequestFlag.TO_HOST))
      return refuse(HostStatus.BAD_MESSAGE);
    const buffer = new Scatter(dma, this.segmentsOf(request));
    if (cdb.movesBlocks && wanted > buffer.length) return refuse(HostStatus.DATA_RUN);
    const { status, sense, moved, text } = bus.execute(nexus, cdb, buffer);
    const given = sense.subarray(0, request.senseLength);
    dma.write(request.senseAddress, given);
    // As QEMU's does, it calls any difference between the buffer and the data a data run.
    const hostStatus = wanted > 0 && moved !== buffer.length ? HostStatus.DATA_RUN : HostStatus.SUCCESS;
    const result = hostStatus && !status ? `${text}, ${moved} of ${buffer.length} bytes` : text;
    return { result, hostStatus, scsiStatus: status, dataLength: moved, senseLength: given.length };
  }

  private segmentsOf({ dataAddress, dataLength, flags }: Request): Segment[] {
    if (dataLength >= 2 ** 32) throw new RingError(`a request has ${dataLength} bytes of data`);
    let left = Number(dataLength);
    if (!(flags & RequestFlag.SG_LIST)) return [{ address: dataAddress, length: left }];
    const segments: Segment[] = [];
    while (left > 0) {
      if (segments.length === MOST_ELEMENTS)
        throw new RingError(
          `the list at ${hex(dataAddress)} does not reach its ${dataLength} bytes in ${MOST_ELEMENTS} elements`,
          'short-descriptor',
        );
      const element = SgElement.decode(
        this.dma.read(dataAddress + BigInt(segments.length * SgElement.size), SgElement.size),
      );
      segments.push({ address: element.start, length: Math.min(left, element.length) });
      left -= Math.min(left, element.length);
    }
    return segments;
  }
}
