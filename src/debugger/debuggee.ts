// A front end's handle on one run of a machine in a worker thread.
import { MessageChannel, Worker, receiveMessageOnPort } from 'node:worker_threads';
import { InputError, messageOf } from '../common/errors';
import type { Notify, Requests } from './requests';
import { postRequest, type ChannelEnds, type WorkerMessage } from './worker-channel';

/** Guest and model calls nest on the host's stack. */
const STACK_MEGABYTES = 16;
const QUIT_TIMEOUT = 1000;
const ENDED = 'The run has ended.';

/** The answer to a request whose run the front end itself has ended. */
export class Cancelled extends InputError {
  constructor() {
    super(ENDED);
  }
}

export class Debuggee {
  private readonly ends: ChannelEnds;
  private readonly worker: Worker;
  private readonly ended: Promise<void>;
  private readonly pending = new Map<number, { resolve(result: unknown): void; reject(error: Error): void }>();
  private nextId = 1;
  private alive = true;
  private hasExited = false;
  private isClosed = false;

  constructor(
    workerFile: string,
    private readonly notify: Notify,
  ) {
    const { port1, port2 } = new MessageChannel();
    this.ends = { port: port1, posted: new Int32Array(new SharedArrayBuffer(4)) };
    this.worker = new Worker(workerFile, {
      workerData: { ...this.ends, port: port2 } satisfies ChannelEnds,
      transferList: [port2],
      resourceLimits: { stackSizeMb: STACK_MEGABYTES },
      stdout: true, // The process's own may be carrying a protocol.
    });
    port1.on('message', (message: WorkerMessage) => this.receive(message));
    let cause = 'it ended unexpectedly';
    this.worker.on('error', (error) => (cause = messageOf(error)));
    this.ended = new Promise((resolve) => this.worker.on('exit', () => resolve(this.cleanUp(cause))));
  }

  request<K extends keyof Requests>(method: K, ...args: Parameters<Requests[K]>): Promise<ReturnType<Requests[K]>> {
    if (!this.alive) return Promise.reject(this.errorOf(ENDED));
    return new Promise((resolve, reject) => {
      this.pending.set(this.nextId, { resolve, reject });
      postRequest(this.ends, { id: this.nextId++, method, args });
    });
  }

  /** Lets the machine close its files, and ends the thread regardless if it does not answer. It notifies no more. */
  async close(): Promise<void> {
    this.isClosed = true;
    const timer = setTimeout(() => void this.worker.terminate(), QUIT_TIMEOUT);
    this.request('quit').catch(() => {});
    await this.ended;
    clearTimeout(timer);
  }

  /** A response goes out some promise steps after its result arrives, so each message has a turn of its own, in order. */
  private receive(message: WorkerMessage): void {
    if ('id' in message) {
      const caller = this.pending.get(message.id);
      this.pending.delete(message.id);
      setImmediate(() =>
        message.error === undefined ? caller?.resolve(message.result) : caller?.reject(this.errorOf(message.error)),
      );
    } else if (!this.hasExited) {
      this.hasExited = message.type === 'exited';
      setImmediate(() => this.isClosed || this.notify(message.type, message.body));
    }
  }

  private errorOf(message: string): InputError {
    return this.isClosed ? new Cancelled() : new InputError(message);
  }

  private cleanUp(cause: string): void {
    for (let left; (left = receiveMessageOnPort(this.ends.port));) this.receive(left.message as WorkerMessage);
    this.ends.port.close();
    this.alive = false;
    const text = this.hasExited ? ENDED : `The simulator crashed: ${cause}`;
    for (const id of this.pending.keys()) this.receive({ id, error: text });
    this.receive({ type: 'output', body: { from: 'error', text: `${text}\n` } });
    this.receive({ type: 'exited', body: { status: 2 } });
  }
}
