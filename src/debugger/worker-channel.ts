// The link between a front end and the thread that runs the machine. That thread never returns to its event loop, so
// a shared counter tells it that a request is waiting: cheap to look at while running, and to sleep on while stopped.
import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { Notifications, Requests } from './requests';

export interface ChannelEnds {
  port: MessagePort;
  /** One cell: how many requests have been posted. */
  posted: Int32Array;
}

export interface RequestMessage {
  id: number;
  method: keyof Requests;
  args: unknown[];
}

export type WorkerMessage =
  | { id: number; result?: unknown; error?: string }
  | { type: keyof Notifications; body: Notifications[keyof Notifications] };

export function postRequest({ port, posted }: ChannelEnds, request: RequestMessage): void {
  port.postMessage(request);
  Atomics.add(posted, 0, 1);
  Atomics.notify(posted, 0);
}

/** The worker's end. */
export class Inbox {
  private taken = 0;

  constructor(private readonly ends: ChannelEnds) {}

  get isEmpty(): boolean {
    return Atomics.load(this.ends.posted, 0) === this.taken;
  }

  /** Blocks until there is a request. */
  take(): RequestMessage {
    while (this.isEmpty) Atomics.wait(this.ends.posted, 0, this.taken);
    this.taken++;
    return receiveMessageOnPort(this.ends.port)!.message as RequestMessage;
  }

  send(message: WorkerMessage): void {
    this.ends.port.postMessage(message);
  }
}
