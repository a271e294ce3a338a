// What every device with rings shows the debugger: its kicks, its completions, and the latest of those in Rings.
import { hex } from '../common/numbers';
import type { ViewNode } from '../common/view';
import { DmaError, type DmaPort } from '../machine/dma';
import type { Machine } from '../machine/machine';
import { reportingDma } from './dma-errors';
import type { Segment } from './scatter';

/** From a kick to the work. It is not zero, so that a driver that does not wait for the device fails here too. */
export const SERVICE_TIME = 1000;
const KEPT = 8;

export type RingFault = 'loop' | 'out-of-range' | 'short-descriptor' | 'published-twice' | 'init-order' | 'malformed';

/** The driver broke the rules of a ring, and the device cannot go on. */
export class RingError extends Error {
  readonly code: string;

  constructor(message: string, fault: RingFault = 'malformed') {
    super(message);
    this.code = `rings/${fault}`;
  }
}

/** Reports a breach of the rules that the device survives. */
export function reportMisuse(machine: Machine, where: string, text: string, fault: RingFault = 'malformed'): void {
  machine.report({ code: `rings/${fault}`, severity: 'error', message: `${where}: ${text}` });
}

export interface Outcome {
  /** `READ sector 8, 4 KB` */
  readonly request: string;
  /** `OK` */
  readonly result: string;
  readonly failed?: boolean;
}

export function declareRingSignals(machine: Machine, device: string): void {
  machine.signalKinds.push(
    {
      kind: 'kick',
      summary: 'A driver tells a device of new requests: kick, kick virtio-blk0',
      tags: [device],
      number: 'queue',
    },
    {
      kind: 'completion',
      summary: 'A device has finished a request: completion, completion virtio-blk0, completion failed',
      tags: [device, 'failed'],
      number: 'queue',
    },
  );
}

/** Runs a device's work. If the driver's rings or buffers are at fault, reports it and returns the message. */
export function guarded(machine: Machine, where: string, work: () => void): string | undefined {
  try {
    return reportingDma(machine, work);
  } catch (error) {
    if (!(error instanceof RingError)) throw error;
    machine.report({ code: error.code, severity: 'error', message: `${where}: ${error.message}` });
    return error.message;
  }
}

/** A piece of a buffer, which opens in the hex viewer if the device can reach it. */
export function segmentNode(dma: DmaPort, label: string, { address, length }: Segment, note = ''): ViewNode {
  const description = `${hex(address)}, ${length} ${length === 1 ? 'byte' : 'bytes'}${note}`;
  try {
    return {
      label,
      description,
      memory: dma.translate({ address: Number(address), length, write: false, peek: true }),
    };
  } catch (error) {
    if (!(error instanceof DmaError)) throw error;
    return { label, description: `${description} (out of the device's reach)` };
  }
}

export class RequestLog {
  private readonly recent: { outcome: Outcome; number: number; event: number; details?: () => ViewNode[] }[] = [];
  private count = 0;

  constructor(
    private readonly machine: Machine,
    private readonly device: string,
    private readonly queue: number,
    private readonly queueName: string,
  ) {}

  kick(): void {
    const { device, queue } = this;
    this.machine.signal({
      kind: 'kick',
      tags: [device, queue],
      text: `${device} ${this.queueName} is kicked`,
      values: { queue },
    });
  }

  /** `details` must not depend on what guest memory holds later. */
  complete(outcome: Outcome, details?: () => ViewNode[]): void {
    const { device, queue, machine } = this;
    this.recent.unshift({ outcome, details, number: ++this.count, event: machine.events.count + 1 });
    this.recent.length = Math.min(this.recent.length, KEPT);
    machine.signal({
      kind: 'completion',
      tags: outcome.failed ? [device, queue, 'failed'] : [device, queue],
      text: `${device} ${outcome.request}: ${outcome.result}`,
      values: { queue, failed: Number(outcome.failed ?? false) },
    });
  }

  describe(): ViewNode {
    return {
      label: 'completed',
      description: this.count > KEPT ? `the latest ${KEPT} of ${this.count}` : String(this.count),
      children: this.recent.map(({ outcome, number, event, details }) => ({
        id: String(number),
        label: outcome.request,
        description: outcome.result,
        children: details?.(),
        event,
      })),
    };
  }
}
