// Routes Debug Adapter Protocol requests to the debugger, and its notifications back.
import path from 'node:path';
import { DebugSession, Event, Response } from '@vscode/debugadapter';
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { InputError, messageOf } from '../common/errors';
import { hex } from '../common/numbers';
import type { Debuggee } from '../debugger/debuggee';
import { Runs } from '../debugger/debuggee-runs';
import type { BreakpointRequest, BreakpointState, Notifications, Resumption, Stop } from '../debugger/requests';
import { CAPABILITIES, SourceReferences, toAddress, toResult, toVariable } from './convert';

const THREAD = { id: 1, name: 'CPU 0' };
const ACCESS = { read: 'r', write: 'w', readWrite: 'rw' };
const CATEGORIES = { firmware: 'stdout', debugger: 'console', error: 'stderr' };
const BREAKPOINT_REASONS: Record<string, string> = {
  function: 'function breakpoint',
  data: 'data breakpoint',
  instruction: 'instruction breakpoint',
};

/** Frame ids count from 1, because some clients take 0 for none. */
const frameIndex = (frameId?: number): number | undefined => (frameId ? frameId - 1 : undefined);

type Conditions = Pick<BreakpointRequest, 'condition' | 'hitCondition' | 'logMessage'>;

export class Adapter extends DebugSession {
  private readonly runs: Runs;
  private readonly sources = new SourceReferences();
  private readonly reasons = new Map<number, string>();
  private lastStop?: Stop;
  /** What the client's first line and column are, less one. */
  private lineShift = 0;
  private columnShift = 0;

  constructor(workerFile: string) {
    super();
    this.runs = new Runs(workerFile, (type, body) => this.notifications[type](body));
  }

  private readonly ask: Debuggee['request'] = (method, ...args) => this.runs.current.request(method, ...args);

  private readonly requests: Record<string, (args: never) => unknown> = {
    initialize: (args: Dap.InitializeRequestArguments) => {
      if (args.pathFormat === 'uri') throw new InputError('Bringup takes native paths, not URIs.');
      this.lineShift = args.linesStartAt1 === false ? -1 : 0;
      this.columnShift = args.columnsStartAt1 === false ? -1 : 0;
      setImmediate(() => this.emitEvent('initialized'));
      return CAPABILITIES;
    },
    launch: (args: Dap.LaunchRequestArguments) => this.runs.launch({ ...args }),
    configurationDone: () => this.runs.configurationDone(),
    restart: (args: Dap.RestartArguments) => this.runs.restart(args.arguments && { ...args.arguments }),
    disconnect: async () => {
      await this.runs.current.close();
      this.shutdown();
    },

    setBreakpoints: ({ source, breakpoints = [] }: Dap.SetBreakpointsArguments) => {
      const id = this.sources.fromSource(source);
      return this.setBreakpoints(JSON.stringify(id), breakpoints, ({ line }) => ({
        source: id,
        line: line - this.lineShift,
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
    setExceptionBreakpoints: ({ filters }: Dap.SetExceptionBreakpointsArguments) =>
      this.runs.setProblemFilters(filters),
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
      const frames = (await this.ask('stack')).map((frame, index): Dap.StackFrame => ({
        id: index + 1,
        name: frame.name,
        source: frame.source && this.sources.toSource(frame.source),
        line: frame.source ? frame.line + this.lineShift : 0,
        column: frame.source ? 1 + this.columnShift : 0,
        presentationHint: frame.subtle ? 'subtle' : undefined,
        instructionPointerReference: frame.instruction === undefined ? undefined : hex(frame.instruction),
      }));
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
    variables: async ({ variablesReference }: Dap.VariablesArguments) => ({
      variables: (await this.ask('variables', variablesReference)).map(toVariable),
    }),
    evaluate: async ({ expression, frameId, context }: Dap.EvaluateArguments) =>
      toResult(await this.ask(context === 'repl' ? 'enter' : 'evaluate', expression, frameIndex(frameId))),
    setVariable: async ({ variablesReference, name, value }: Dap.SetVariableArguments) =>
      toVariable(await this.ask('assign', name, { reference: variablesReference }, value)),
    setExpression: async ({ expression, frameId, value }: Dap.SetExpressionArguments) =>
      toVariable(await this.ask('assign', expression, { frame: frameIndex(frameId) }, value)),
    completions: async ({ text, column, frameId }: Dap.CompletionsArguments) => {
      const typed = text.slice(0, column - 1 - this.columnShift);
      const targets = (await this.ask('complete', typed, frameIndex(frameId))).map(({ label, kind, start }) => ({
        label,
        type: kind === 'command' ? 'function' : 'variable',
        length: typed.length - start,
      }));
      return { targets };
    },
    exceptionInfo: () => {
      const problem = this.lastStop?.problem;
      if (!problem) throw new InputError('The machine did not stop on a problem.');
      return {
        exceptionId: problem.code,
        description: problem.message,
        breakMode: 'always',
        details: { stackTrace: problem.details },
      };
    },
    source: ({ source, sourceReference }: Dap.SourceArguments) =>
      this.ask('source', this.sources.keyOf(source?.sourceReference ?? sourceReference)),
    readMemory: async ({ memoryReference, offset, count }: Dap.ReadMemoryArguments) => {
      const address = toAddress(memoryReference, offset);
      const bytes = await this.ask('readMemory', address, count);
      const unreadableBytes = bytes.length === 0 ? count : undefined;
      return { address: hex(Math.max(0, address)), data: Buffer.from(bytes).toString('base64'), unreadableBytes };
    },
    writeMemory: async ({ memoryReference, offset, data }: Dap.WriteMemoryArguments) => {
      const bytes = Buffer.from(data, 'base64');
      await this.ask('writeMemory', toAddress(memoryReference, offset), bytes);
      return { bytesWritten: bytes.length };
    },
    disassemble: async ({
      memoryReference,
      offset,
      instructionOffset = 0,
      instructionCount,
    }: Dap.DisassembleArguments) => {
      const lines = await this.ask(
        'disassemble',
        toAddress(memoryReference, offset) + instructionOffset * 4,
        instructionCount,
      );
      const instructions = lines.map(({ address, bytes, text, symbol, source }): Dap.DisassembledInstruction => ({
        address: hex(Math.max(0, address)),
        instructionBytes: bytes,
        instruction: text,
        symbol,
        location: source && { name: path.basename(source.path), path: source.path },
        line: source && source.line + this.lineShift,
        presentationHint: bytes ? undefined : 'invalid',
      }));
      return { instructions };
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
      const { reason, description, breakpoints, problem } = (this.lastStop = stop);
      this.emitEvent('stopped', {
        reason: this.reasons.get(breakpoints?.[0] ?? 0) ?? reason,
        description,
        text: problem?.message,
        hitBreakpointIds: breakpoints,
        threadId: THREAD.id,
        allThreadsStopped: true,
      });
    },
    continued: () => this.emitEvent('continued', { threadId: THREAD.id, allThreadsContinued: true }),
    output: ({ from, text }) => this.emitEvent('output', { category: CATEGORIES[from], output: text }),
    breakpoint: (state) => this.emitEvent('breakpoint', { reason: 'changed', breakpoint: this.toBreakpoint(state) }),
    finding: (finding) => this.emitEvent('bringup/finding', finding),
    waitingForKeys: () => this.emitEvent('bringup/waitingForKeys'),
    exited: ({ status }) => {
      this.emitEvent('exited', { exitCode: status });
      this.emitEvent('terminated');
    },
  };

  protected override async dispatchRequest(request: Dap.Request): Promise<void> {
    const response: Dap.Response = new Response(request);
    try {
      if (!Object.hasOwn(this.requests, request.command))
        throw new InputError(`Bringup has no request "${request.command}".`);
      response.body = await this.requests[request.command]((request.arguments ?? {}) as never);
    } catch (error) {
      const message =
        error instanceof InputError ? error.message : `Bad "${request.command}" request: ${messageOf(error)}`;
      // Clients expand {name} in a format, so such text goes in as a variable.
      const wording = /{\w+}/.test(message)
        ? { format: '{_text}', variables: { _text: message } }
        : { format: message };
      const showUser = request.command === 'launch' || request.command === 'restart';
      Object.assign(response, { success: false, message, body: { error: { id: 1, ...wording, showUser } } });
    }
    this.sendResponse(response);
  }

  override shutdown(): void {
    void this.runs.current.close().then(() => super.shutdown());
  }

  private emitEvent(name: string, body?: object): void {
    this.sendEvent(new Event(name, body));
  }

  private async resume(how: Resumption, { granularity }: { granularity?: string } = {}): Promise<object | undefined> {
    await this.ask('resume', how, granularity === 'instruction');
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
    return { breakpoints: states.map((state) => this.toBreakpoint(state)) };
  }

  private toBreakpoint(state: BreakpointState): Dap.Breakpoint {
    return { ...state, line: state.line && state.line + this.lineShift };
  }
}
