// A Debug Adapter Protocol client for `bringup dap`, in the terms that tests and benchmarks think in.
import { spawn } from 'node:child_process';
import path from 'node:path';

const TIMEOUT = 60_000;

/** What VS Code says of itself. */
const VS_CODE = {
  clientID: 'vscode',
  supportsVariableType: true,
  supportsMemoryReferences: true,
  supportsInvalidatedEvent: true,
};

export class Client {
  /** Every response and event so far, in order. */
  messages = [];
  /** Every event so far, and the console's text. */
  events = [];
  output = '';
  #seq = 0;
  #taken = 0;
  #pending = new Map();
  #waiting = [];

  constructor(root) {
    this.process = spawn(process.execPath, [path.join(root, 'dist/bringup.js'), 'dap'], {
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    let buffer = Buffer.alloc(0);
    this.process.stdout.on('data', (chunk) => {
      buffer = Buffer.concat([buffer, chunk]);
      for (let header; (header = /^Content-Length: (\d+)\r\n\r\n/.exec(buffer.toString('latin1', 0, 40)));) {
        const end = header[0].length + Number(header[1]);
        if (buffer.length < end) return;
        this.#receive(JSON.parse(buffer.subarray(header[0].length, end)));
        buffer = buffer.subarray(end);
      }
    });
  }

  #receive(message) {
    this.messages.push(message);
    if (message.type === 'response') return this.#pending.get(message.request_seq)(message);
    if (message.event === 'output') this.output += message.body.output.replaceAll('\r', '');
    this.events.push(message);
    for (const wake of this.#waiting.splice(0)) wake();
  }

  #within(what, promise) {
    let timer;
    const late = new Promise(
      (_, reject) => (timer = setTimeout(() => reject(new Error(`No ${what}.\n${this.output}`)), TIMEOUT)),
    );
    return Promise.race([promise, late]).finally(() => clearTimeout(timer));
  }

  async send(command, args = {}) {
    const body = JSON.stringify({ seq: ++this.#seq, type: 'request', command, arguments: args });
    this.process.stdin.write(`Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
    const response = await this.#within(
      `answer to ${command}`,
      new Promise((resolve) => this.#pending.set(this.#seq, resolve)),
    );
    if (!response.success) throw new Error(response.message);
    return response.body;
  }

  /** The body of the next `stopped` or `exited` event. */
  async next() {
    for (;;) {
      while (this.#taken < this.events.length) {
        const { event, body } = this.events[this.#taken++];
        if (event === 'stopped' || event === 'exited') return body;
      }
      await this.#within('stop', new Promise((resolve) => this.#waiting.push(resolve)));
    }
  }

  /** Waits until an event of that name has come. */
  async event(name) {
    while (!this.events.some(({ event }) => event === name))
      await this.#within(name, new Promise((resolve) => this.#waiting.push(resolve)));
  }

  /** Launches, lets `prepare` set breakpoints, and runs to the first stop or the end. */
  async start(config, prepare = () => {}, client = VS_CODE) {
    await this.send('initialize', { adapterID: 'bringup', ...client });
    await this.send('launch', config);
    await prepare(this);
    return this.go('configurationDone');
  }

  async go(command = 'continue', args = {}) {
    await this.send(command, { threadId: 1, ...args });
    return this.next();
  }

  /** Each is a name, or a whole function breakpoint. */
  async breakOn(...wanted) {
    const breakpoints = wanted.map((each) => (typeof each === 'string' ? { name: each } : each));
    return (await this.send('setFunctionBreakpoints', { breakpoints })).breakpoints;
  }

  async breakAt(file, ...wanted) {
    const breakpoints = wanted.map((each) => (typeof each === 'number' ? { line: each } : each));
    return (await this.send('setBreakpoints', { source: { path: file }, breakpoints })).breakpoints;
  }

  async stack() {
    return (await this.send('stackTrace', { threadId: 1 })).stackFrames;
  }

  async names() {
    return (await this.stack()).map(({ name }) => name);
  }

  async top() {
    return (await this.stack())[0];
  }

  async children(variablesReference) {
    const { variables } = await this.send('variables', { variablesReference });
    return Object.fromEntries(variables.map((variable) => [variable.name, variable]));
  }

  /** The first scope of a frame. */
  async variables(frameId = 1) {
    return this.children((await this.send('scopes', { frameId })).scopes[0].variablesReference);
  }

  async value(expression, frameId = 1) {
    return (await this.send('evaluate', { expression, frameId, context: 'watch' })).result;
  }

  async number(expression, frameId = 1) {
    return Number((await this.value(expression, frameId)).split(' ')[0]);
  }

  async enter(expression) {
    return (await this.send('evaluate', { expression, frameId: 1, context: 'repl' })).result;
  }

  /** A line a node. */
  async view(view, filter) {
    const lines = (nodes = []) =>
      nodes.flatMap((node) => [`${node.label} ${node.description ?? ''}`, ...lines(node.children)]);
    return lines((await this.send('bringup/view', { view, filter })).nodes).join('\n');
  }

  async close() {
    const ended = new Promise((resolve) => this.process.once('exit', resolve));
    this.process.stdin.end();
    if (this.process.exitCode === null) await ended;
  }
}
