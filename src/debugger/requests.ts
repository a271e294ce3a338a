// What a front end asks of a debugged machine, and what it hears back. All of it is plain data that can cross threads.
import type { Pictures, SequenceOptions } from '../common/pictures';
import type { ViewNode } from '../common/view';
import type { Finding } from './findings';

export interface BreakpointRequest {
  /** Chosen by the front end, so that it outlives a restart. */
  id: number;
  /** A function breakpoint as a user types it, or a line of a source. */
  where: string | { source: SourceId; line: number };
  condition?: string;
  hitCondition?: string;
  /** Printed in place of stopping, with each `{expression}` replaced. */
  logMessage?: string;
}

export interface BreakpointState {
  id: number;
  verified: boolean;
  /** Why it is not verified. */
  message?: string;
  line?: number;
}

/** A file, or the key of a text that the debugger makes. */
export type SourceId = { path: string } | { key: string };

export type StepKind = 'stepIn' | 'stepOver' | 'stepOut';
export type Resumption = 'continue' | StepKind | 'stepBack' | 'reverseContinue';

export interface Stop {
  reason: 'entry' | 'pause' | 'step' | 'breakpoint' | 'exception' | 'goto';
  description: string;
  breakpoints?: number[];
  /** For an exception. */
  problem?: { code: string; message: string; details?: string };
}

export interface FrameInfo {
  name: string;
  source?: SourceId & { name: string };
  line: number;
  /** Shown dimmed. */
  subtle?: boolean;
  instruction?: number;
}

export interface VariableInfo {
  name: string;
  value: string;
  type?: string;
  /** For `variables`; 0 if it has no children. It holds until the machine runs again. */
  reference: number;
  address?: number;
  expression?: string;
}

export interface Instruction {
  address: number;
  /** Absent where there is no RAM. */
  bytes?: string;
  text: string;
  /** The function that starts here. */
  symbol?: string;
  source?: { path: string; line: number };
}

export interface Completion {
  label: string;
  kind: 'command' | 'name';
  /** Where the text that it replaces starts. */
  start: number;
}

export interface BreakpointChoice {
  name: string;
  detail: string;
}

/** A frame is its index in the stack, from the innermost. */
export interface Requests {
  /** Builds the machine. `config` is a launch configuration, which this checks. */
  launch(config: Record<string, unknown>): void;
  start(): void;
  /** Replaces the breakpoints of one group. */
  setBreakpoints(group: string, breakpoints: BreakpointRequest[]): BreakpointState[];
  /** As `stopsOn` takes them. */
  setProblemFilters(filters: string[]): void;
  breakpointChoices(): BreakpointChoice[];
  /** The range that a variable or an expression stands for, as the words that follow `watch`. */
  watchRange(name: string, within: { reference?: number; frame?: number; bytes?: number }): string;
  resume(how: Resumption, byInstruction?: boolean): void;
  /** Goes backwards or forwards to the event that a node of a view records. */
  goToEvent(event: number): void;
  /** Goes back to what last wrote a variable, an expression, a range (`0x1000+8`) or a device's register. */
  goToLastWrite(name: string, within: { reference?: number; frame?: number }): void;
  /** Returns the file's full path. */
  saveRecording(file: string): string;
  /** Types on the board's console. */
  type(text: string): void;
  pause(): void;
  stack(): FrameInfo[];
  scopes(frame: number): { name: string; reference: number; kind?: 'arguments' | 'locals' | 'registers' }[];
  variables(reference: number): VariableInfo[];
  evaluate(expression: string, frame?: number): VariableInfo;
  /** Sets a child of a variable, or else what an expression names. */
  assign(name: string, within: { reference?: number; frame?: number }, value: string): VariableInfo;
  /** A line of the console: a command, or else an expression. */
  enter(line: string, frame?: number): VariableInfo;
  complete(text: string, frame?: number): Completion[];
  source(key: string): { content: string; mimeType?: string };
  /** As many of the bytes as can be read without a side effect. */
  readMemory(address: number, count: number): Uint8Array;
  writeMemory(address: number, bytes: Uint8Array): void;
  disassemble(address: number, count: number): Instruction[];
  view(name: string, filter?: string): ViewNode[];
  picture(name: string, options?: SequenceOptions): Pictures[keyof Pictures];
  quit(): void;
}

export interface Notifications {
  stopped: Stop;
  /** The machine runs although nobody asked it to resume. */
  continued: undefined;
  /** `firmware` is the board's console, and `debugger` is Bringup's own voice. */
  output: { from: 'firmware' | 'debugger' | 'error'; text: string };
  breakpoint: BreakpointState;
  finding: Finding;
  /** The firmware can get no further until something is typed. */
  waitingForKeys: undefined;
  exited: { status: number };
}

export type Notify = <K extends keyof Notifications>(type: K, body: Notifications[K]) => void;
