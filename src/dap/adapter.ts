// Routes Debug Adapter Protocol requests to the debugger, and its notifications back.
import { DebugSession, Event, Response } from '@vscode/debugadapter';
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { InputError, messageOf } from '../common/errors';
import { formatSize, hex } from '../common/numbers';
import { Cancelled, type Debuggee } from '../debugger/debuggee';
import { Runs } from '../debugger/debuggee-runs';
import { faultInFilter } from '../debugger/problem-filters';
import type { BreakpointRequest, Notifications, Resumption, Stop } from '../debugger/requests';
import { CAPABILITIES } from './capabilities';
import { Dialect, frameIndex, toAddress } from './dialect';

const THREAD = { id: 1, name: 'CPU 0' };
const ACCESS = { read: 'r', write: 'w', readWrite: 'rw' };
const CATEGORIES = { firmware: 'stdout', debugger: 'console', error: 'stderr' };
const BREAKPOINT_REASONS: Record<string, string> = {
  function: 'function breakpoint',
  data: 'data breakpoint',
  instruction: 'instruction breakpoint',
};

const MOST_BYTES = 16 << 20;
/** How long a client that has disconnected may take to end the adapter or close its input. */
const HANG_UP_MS = 5000;

type Conditions = Pick<BreakpointRequest, 'condition' | 'hitCondition' | 'logMessage'>;

/** The failure of a response. Only that of a launch interrupts the user, and not if they cancelled it themselves. */
function failureOf(command: string, error: unknown): Partial<Dap.ErrorResponse> {
  const [isExpected, isCancelled] = [error instanceof InputError, error instanceof Cancelled];
  const text = isExpected ? messageOf(error) : `Bad "${command}" request: ${messageOf(error)}`;
  // Clients expand {name} in a format, so such text goes in as a variable.
  const wording = text.includes('{') ? { format: '{text}', variables: { text } } : { format: text };
  const showUser = !isCancelled && (command === 'launch' || command === 'restart');
  return {
    success: false,
    message: isCancelled ? 'cancelled' : text,
    body: { error: { id: isExpected ? 1 : 2, ...wording, showUser } },
  };
}

export class Adapter extends DebugSession {
  private readonly runs: Runs;
  private readonly reasons = new Map<number, string>();
  private readonly unanswered = new Set<Promise<void>>();
  private dialect = new Dialect();
  private isInitialized = false;
  private isTerminated = false;
  /** Absent while the machine runs. */
  private currentStop?: Stop;

  constructor(workerFile: string) {
    super();
    this.runs = new Runs(workerFile, (type, body) => this.notifications[type](body));
  }

  private readonly ask: Debuggee['request'] = (method, ...args) => this.runs.current.request(method, ...args);

  /** For a request that may change the machine without running it, even if it fails. */
  private readonly edit: Debuggee['request'] = (method, ...args) =>
    this.ask(method, ...args).finally(() => {
      if (this.currentStop && this.dialect.client.supportsInvalidatedEvent)
        setImmediate(() => this.emitEvent('invalidated', { areas: ['variables'] }));
    });

  private readonly requests: Record<string, (args: never) => unknown> = {
    initialize: (args: Dap.InitializeRequestArguments) => {
      if (this.isInitialized) throw new InputError('The adapter has been initialized already.');
      [this.dialect, this.isInitialized] = [new Dialect(args), true];
      setImmediate(() => this.emitEvent('initialized'));
      return CAPABILITIES;
    },
    launch: (args: Dap.LaunchRequestArguments) => this.runs.launch({ ...args }),
    configurationDone: () => this.runs.configurationDone(),
    restart: (args: Dap.RestartArguments) => this.runs.restart(args.arguments && { ...args.arguments }),
    disconnect: async () => {
      // VS Code never ends a session whose restart goes unanswered, and may send one until it has heard this answer.
      await Promise.all([...this.unanswered, this.runs.close()]);
      this.terminate();
      setTimeout(() => this.shutdown(), HANG_UP_MS);
    },

    setBreakpoints: ({
      source,
      lines = [],
      breakpoints = lines.map((line) => ({ line })),
    }: Dap.SetBreakpointsArguments) => {
      const id = this.dialect.fromSource(source);
      const stale = { verified: false, message: 'It is in a listing of an earlier session.' };
      if (!id) return { breakpoints: breakpoints.map(() => stale) };
      // A listing that is still open from an earlier session has a path, and is another document to the client.
      return this.setBreakpoints(JSON.stringify([id, source.path]), breakpoints, ({ line }) => ({
        source: id,
        line: this.dialect.fromLine(line),
      }));
    },
    setFunctionBreakpoints: ({ breakpoints }: Dap.SetFunctionBreakpointsArguments) =>
      this.setBreakpoints('function', breakpoints, ({ name }) => name),
    setDataBreakpoints: ({ breakpoints }: Dap.SetDataBreakpointsArguments) =>
      this.setBreakpoints(
        'data',
        breakpoints,
        ({ dataId, accessType }) => `watch ${dataId} ${ACCESS[accessType ?? 'write']}`,
      ),
    setInstructionBreakpoints: ({ breakpoints }: Dap.SetInstructionBreakpointsArguments) =>
      this.setBreakpoints('instruction', breakpoints, ({ instructionReference, offset }) =>
        hex(toAddress(instructionReference, offset)),
      ),
    setExceptionBreakpoints: async ({ filters, filterOptions = [] }: Dap.SetExceptionBreakpointsArguments) => {
      const given = [...filters.map((filterId) => ({ filterId, condition: '' })), ...filterOptions];
      const faults = given.map(({ filterId, condition }) => faultInFilter(filterId, condition));
      // A condition that cannot be read is left out, so that a slip of the hand hides no error.
      await this.runs.setProblemFilters(
        given.map(({ filterId, condition }, index) =>
          condition && !faults[index] ? `${filterId} ${condition}` : filterId,
        ),
      );
      return { breakpoints: faults.map((message) => ({ verified: !message, message })) };
    },
    dataBreakpointInfo: ({ name, variablesReference, frameId, bytes }: Dap.DataBreakpointInfoArguments) =>
      this.ask('watchRange', name, { reference: variablesReference, frame: frameIndex(frameId), bytes }).then(
        (dataId) => ({
          dataId,
          description: dataId.includes(name) ? dataId : `${name} (${dataId})`,
          accessTypes: Object.keys(ACCESS),
        }),
        (error: unknown) => ({ dataId: null, description: messageOf(error) }),
      ),

    continue: () => this.resume('continue'),
    next: (args: Dap.NextArguments) => this.resume('stepOver', args),
    stepIn: (args: Dap.StepInArguments) => this.resume('stepIn', args),
    stepOut: (args: Dap.StepOutArguments) => this.resume('stepOut', args),
    stepBack: (args: Dap.StepBackArguments) => this.resume('stepBack', args),
    reverseContinue: () => this.resume('reverseContinue'),
    pause: () => this.ask('pause'),

    threads: () => ({ threads: [THREAD] }),
    stackTrace: async ({ startFrame = 0, levels }: Dap.StackTraceArguments) => {
      const frames = (await this.ask('stack')).map((frame, index) => this.dialect.toFrame(frame, index));
      return {
        stackFrames: frames.slice(startFrame, levels ? startFrame + levels : undefined),
        totalFrames: frames.length,
      };
    },
    scopes: async ({ frameId }: Dap.ScopesArguments) => ({
      scopes: (await this.ask('scopes', frameId - 1)).map(({ name, reference, kind }) => ({
        name,
        variablesReference: reference,
        presentationHint: kind,
        expensive: false,
      })),
    }),
    variables: async ({ variablesReference, filter, start = 0, count }: Dap.VariablesArguments) => {
      // A long array comes in named groups, so no child counts as indexed.
      const all = filter === 'indexed' ? [] : await this.ask('variables', variablesReference);
      return {
        variables: all.slice(start, count ? start + count : undefined).map((each) => this.dialect.toVariable(each)),
      };
    },
    evaluate: async ({ expression, frameId, context }: Dap.EvaluateArguments) => {
      const frame = frameIndex(frameId);
      const answer =
        context === 'repl' ? this.edit('enter', expression, frame) : this.ask('evaluate', expression, frame);
      const { value, ...rest } = this.dialect.toValue(await answer);
      return { result: value, ...rest };
    },
    setVariable: async ({ variablesReference, name, value }: Dap.SetVariableArguments) =>
      this.dialect.toValue(await this.edit('assign', name, { reference: variablesReference }, value)),
    setExpression: async ({ expression, frameId, value }: Dap.SetExpressionArguments) =>
      this.dialect.toValue(await this.edit('assign', expression, { frame: frameIndex(frameId) }, value)),
    completions: async (args: Dap.CompletionsArguments) => {
      const typed = this.dialect.typed(args);
      const completions = await this.ask('complete', typed, frameIndex(args.frameId));
      return { targets: completions.map((each) => this.dialect.toCompletion(each, typed)) };
    },
    exceptionInfo: () => {
      const problem = this.currentStop?.problem;
      if (!problem) throw new InputError('The machine did not stop on a problem.');
      return {
        exceptionId: problem.code,
        description: problem.message,
        breakMode: 'always',
        details: { stackTrace: problem.details },
      };
    },
    source: ({ source, sourceReference }: Dap.SourceArguments) => {
      const id = this.dialect.fromSource({ ...source, sourceReference: source?.sourceReference ?? sourceReference });
      if (id && 'key' in id) return this.ask('source', id.key);
      throw new InputError(id ? `${id.path} is not on this machine.` : 'That listing is from an earlier session.');
    },
    readMemory: async ({ memoryReference, offset, count }: Dap.ReadMemoryArguments) => {
      // A short answer would say that the rest is not there.
      if (count > MOST_BYTES) throw new InputError(`At most ${formatSize(MOST_BYTES)} can be read at a time.`);
      const address = toAddress(memoryReference, offset);
      const bytes = await this.ask('readMemory', address, count);
      const unreadableBytes = count - bytes.length || undefined;
      return { address: hex(Math.max(0, address)), data: Buffer.from(bytes).toString('base64'), unreadableBytes };
    },
    writeMemory: async ({ memoryReference, offset, data }: Dap.WriteMemoryArguments) => {
      const bytes = Buffer.from(data, 'base64');
      await this.edit('writeMemory', toAddress(memoryReference, offset), bytes);
      return { bytesWritten: bytes.length };
    },
    disassemble: async (args: Dap.DisassembleArguments) => {
      const first = toAddress(args.memoryReference, args.offset) + (args.instructionOffset ?? 0) * 4;
      const lines = await this.ask('disassemble', first, args.instructionCount);
      return { instructions: lines.map((line) => this.dialect.toInstruction(line)) };
    },

    'bringup/view': async ({ view, filter }: { view: string; filter?: string }) => ({
      nodes: await this.ask('view', view, filter),
    }),
    'bringup/picture': async ({ picture, ...options }: { picture: string }) => ({
      picture: await this.ask('picture', picture, options),
    }),
    'bringup/goTo': ({ event }: { event: number }) => this.ask('goToEvent', event),
    'bringup/lastWrite': ({ name, variablesReference, frameId }: Dap.DataBreakpointInfoArguments) =>
      this.ask('goToLastWrite', name, { reference: variablesReference, frame: frameIndex(frameId) }),
    'bringup/saveRecording': async ({ file }: { file: string }) => ({ file: await this.ask('saveRecording', file) }),
    'bringup/input': ({ text }: { text: string }) => this.ask('type', text),
    'bringup/breakpoints': async () => ({ choices: await this.ask('breakpointChoices') }),
  };

  private readonly notifications: { [K in keyof Notifications]: (body: Notifications[K]) => void } = {
    stopped: (stop) => {
      const { reason, description, breakpoints, problem } = (this.currentStop = stop);
      this.emitEvent('stopped', {
        reason: this.reasons.get(breakpoints?.[0] ?? 0) ?? reason,
        description,
        text: problem?.message,
        hitBreakpointIds: breakpoints,
        threadId: THREAD.id,
        allThreadsStopped: true,
      });
    },
    continued: () => {
      this.currentStop = undefined;
      this.emitEvent('continued', { threadId: THREAD.id, allThreadsContinued: true });
    },
    output: ({ from, text }) => this.emitEvent('output', { category: CATEGORIES[from], output: text }),
    breakpoint: (state) =>
      this.emitEvent('breakpoint', { reason: 'changed', breakpoint: this.dialect.toBreakpoint(state) }),
    finding: (finding) => this.emitEvent('bringup/finding', finding),
    waitingForKeys: () => this.emitEvent('bringup/waitingForKeys'),
    exited: ({ status }) => {
      this.emitEvent('exited', { exitCode: status });
      this.terminate();
    },
  };

  protected override dispatchRequest(request: Dap.Request): void {
    const answer = this.answer(request).finally(() => this.unanswered.delete(answer));
    this.unanswered.add(answer);
  }

  private async answer(request: Dap.Request): Promise<void> {
    const response: Dap.Response = new Response(request);
    try {
      if (!Object.hasOwn(this.requests, request.command))
        throw new InputError(`Bringup has no request "${request.command}".`);
      response.body = await this.requests[request.command]((request.arguments ?? {}) as never);
    } catch (error) {
      Object.assign(response, failureOf(request.command, error));
    }
    this.sendResponse(response);
  }

  override shutdown(): void {
    void this.runs.close().then(() => super.shutdown());
  }

  private emitEvent(name: string, body?: object): void {
    this.sendEvent(new Event(name, body));
  }

  private terminate(): void {
    if (!this.isTerminated) this.emitEvent('terminated');
    this.isTerminated = true;
  }

  private async resume(how: Resumption, { granularity }: { granularity?: string } = {}): Promise<object | undefined> {
    await this.ask('resume', how, granularity === 'instruction');
    this.currentStop = undefined;
    return how === 'continue' ? { allThreadsContinued: true } : undefined;
  }

  private async setBreakpoints<T extends Conditions>(
    group: string,
    given: T[],
    where: (breakpoint: T) => BreakpointRequest['where'],
  ): Promise<{ breakpoints: Dap.Breakpoint[] }> {
    const wanted = given.map((each) => {
      const { condition, hitCondition, logMessage } = each;
      return { where: where(each), condition, hitCondition, logMessage };
    });
    const states = await this.runs.setBreakpoints(group, wanted);
    if (BREAKPOINT_REASONS[group]) for (const { id } of states) this.reasons.set(id, BREAKPOINT_REASONS[group]);
    return { breakpoints: states.map((state) => this.dialect.toBreakpoint(state)) };
  }
}
