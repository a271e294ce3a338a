// What a UFS host controller does with one slot of its transfer list or its task list (JESD223C, chapters 6 and 7).
import { hex } from '../../common/numbers';
import type { ViewNode } from '../../common/view';
import { nameIn } from '../../hardware/layout';
import * as hci from '../../hardware/ufs/hci';
import { CommandUpiu, Transaction, UPIU_SIZE, UpiuFlag } from '../../hardware/ufs/upiu';
import type { DmaPort } from '../../machine/dma';
import { segmentNode, type Outcome } from '../request-log';
import { Scatter, type Segment } from '../scatter';
import { describeUpiu, type TaskSet, type UfsDevice } from './device';

const MOST_SHOWN = 16;
const TRANSFERS: number[] = [Transaction.NOP, Transaction.COMMAND, Transaction.QUERY];

export interface SlotOutcome extends Outcome {
  readonly interrupt: boolean;
  /** What was wrong with the descriptor, if the OCS is not SUCCESS. */
  readonly fault?: string;
}

type Descriptor = ReturnType<typeof hci.TransferDescriptor.decode>;

class Refusal extends Error {
  constructor(
    readonly ocs: number,
    message: string,
  ) {
    super(message);
  }
}

/** Runs a slot's work, and writes its OCS. */
function finish(
  dma: DmaPort,
  slot: bigint,
  control: number,
  upiu: Uint8Array,
  work: () => Omit<Outcome, 'request'>,
): SlotOutcome {
  const [request, interrupt] = [describeUpiu(upiu), (control & hci.Control.INTERRUPT) !== 0];
  const setOcs = (ocs: number): void =>
    dma.write(slot + BigInt(hci.TransferDescriptor.offsets.ocs), Uint8Array.of(ocs));
  try {
    const { result, failed } = work();
    setOcs(hci.Ocs.SUCCESS);
    return { request, result, failed, interrupt };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    setOcs(error.ocs);
    return { request, result: nameIn(hci.Ocs, error.ocs), failed: true, interrupt: true, fault: error.message };
  }
}

const wordAt = ({ commandAddress }: Descriptor, offset: number): bigint => commandAddress + BigInt(offset * 4);

function segmentsIn(table: Uint8Array): Segment[] {
  return Array.from({ length: table.length / hci.PrdtEntry.size }, (_, index) => {
    const { start, count } = hci.PrdtEntry.decode(table, index * hci.PrdtEntry.size);
    return { address: start, length: (count % hci.PRDT_ENTRY_BYTES) + 1 };
  });
}

function bufferOf(dma: DmaPort, descriptor: Descriptor, header: Uint8Array): Scatter {
  const { transaction, flags, count } = CommandUpiu.decode(header);
  if (transaction !== Transaction.COMMAND || count === 0) return new Scatter(dma);
  const segments = segmentsIn(
    dma.read(wordAt(descriptor, descriptor.prdtOffset), descriptor.prdtLength * hci.PrdtEntry.size),
  );
  const odd = segments.findIndex(({ address, length }) => address % 4n !== 0n || length % 4 !== 0);
  if (odd >= 0)
    throw new Refusal(hci.Ocs.INVALID_PRDT, `the address and length of PRDT entry ${odd} must be multiples of 4`);
  const buffer = new Scatter(dma, segments);
  if (buffer.length < count)
    throw new Refusal(
      hci.Ocs.MISMATCH_DATA_BUFFER_SIZE,
      `the command expects ${count} bytes, and its PRDT holds ${buffer.length}`,
    );
  if (!(descriptor.control & (flags & UpiuFlag.WRITE ? hci.Control.DATA_OUT : hci.Control.DATA_IN)))
    throw new Refusal(hci.Ocs.INVALID_COMMAND_TABLE, "the descriptor's data direction is not the command's");
  return buffer;
}

/** Throws DmaError. */
export function serveTransfer(dma: DmaPort, slot: bigint, device: UfsDevice): SlotOutcome {
  const descriptor = hci.TransferDescriptor.decode(dma.read(slot, hci.TransferDescriptor.size));
  const { control, commandAddress, responseOffset, responseLength } = descriptor;
  const header = dma.read(commandAddress, UPIU_SIZE);
  return finish(dma, slot, control, header, () => {
    const { transaction, dataLength } = CommandUpiu.decode(header);
    if (control >> 4 > 1) throw new Refusal(hci.Ocs.INVALID_COMMAND_TABLE, `the command type is ${control >> 4}`);
    if (commandAddress % BigInt(hci.COMMAND_ALIGNMENT))
      throw new Refusal(
        hci.Ocs.INVALID_COMMAND_TABLE,
        `the command at ${hex(commandAddress)} is not aligned to ${hci.COMMAND_ALIGNMENT} bytes`,
      );
    if (!TRANSFERS.includes(transaction))
      throw new Refusal(hci.Ocs.INVALID_COMMAND_TABLE, `${hex(transaction, 2)} is no request that this list takes`);
    const request = Buffer.concat([header, dma.read(commandAddress + BigInt(UPIU_SIZE), dataLength)]);
    const { response, ...outcome } = device.exchange(request, bufferOf(dma, descriptor, header));
    if (response.length > responseLength * 4)
      throw new Refusal(
        hci.Ocs.MISMATCH_RESPONSE_SIZE,
        `the response has ${response.length} bytes, and its room ${responseLength * 4}`,
      );
    dma.write(wordAt(descriptor, responseOffset), response);
    return outcome;
  });
}

/** Throws DmaError. */
export function serveTask(dma: DmaPort, slot: bigint, device: UfsDevice, tasks: TaskSet): SlotOutcome {
  const { control, request } = hci.TaskDescriptor.decode(dma.read(slot, hci.TaskDescriptor.size));
  return finish(dma, slot, control, request, () => {
    if (request[0] !== Transaction.TASK)
      throw new Refusal(hci.Ocs.INVALID_COMMAND_TABLE, `${hex(request[0], 2)} is no task management request`);
    const { response, ...outcome } = device.manage(request, tasks);
    dma.write(slot + BigInt(hci.TaskDescriptor.offsets.response), response);
    return outcome;
  });
}

export function peekTransfer(dma: DmaPort, slot: bigint): { upiu: Uint8Array; children: ViewNode[] } | undefined {
  const bytes = dma.peek(slot, hci.TransferDescriptor.size);
  const descriptor = bytes && hci.TransferDescriptor.decode(bytes);
  const upiu = descriptor && dma.peek(descriptor.commandAddress, UPIU_SIZE);
  if (!upiu) return undefined;
  const table = dma.peek(
    wordAt(descriptor, descriptor.prdtOffset),
    Math.min(descriptor.prdtLength, MOST_SHOWN) * hci.PrdtEntry.size,
  );
  const children = [
    segmentNode(dma, 'request UPIU', { address: descriptor.commandAddress, length: UPIU_SIZE }),
    segmentNode(dma, 'response UPIU', {
      address: wordAt(descriptor, descriptor.responseOffset),
      length: descriptor.responseLength * 4,
    }),
    ...segmentsIn(table ?? new Uint8Array()).map((segment, index) => segmentNode(dma, `PRDT entry ${index}`, segment)),
  ];
  return { upiu, children };
}

export function peekTask(dma: DmaPort, slot: bigint): { upiu: Uint8Array; children?: ViewNode[] } | undefined {
  const bytes = dma.peek(slot, hci.TaskDescriptor.size);
  return bytes && { upiu: hci.TaskDescriptor.decode(bytes).request };
}
