// Between the debugger's plain data and the shapes of the Debug Adapter Protocol, as one client has asked for them.
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { InputError } from '../common/errors';
import { hex, parseInteger } from '../common/numbers';
import type { BreakpointState, Completion, FrameInfo, Instruction, SourceId, VariableInfo } from '../debugger/requests';
import { crc32 } from '../formats/crc32';

/** Frame ids count from 1, because some clients take 0 for none. */
export const frameIndex = (frameId?: number): number | undefined => (frameId ? frameId - 1 : undefined);

export function toAddress(memoryReference: string, offset = 0): number {
  const base = parseInteger(String(memoryReference));
  if (base === undefined) throw new InputError(`"${memoryReference}" is not an address.`);
  return Number(base) + offset;
}

export class Dialect {
  /** The texts that the debugger makes, by number. These hold across restarts, since an editor keeps them open. */
  private readonly keys = new Map<number, string>();
  private readonly firstLine: number;
  private readonly firstColumn: number;

  constructor(readonly client: Partial<Dap.InitializeRequestArguments> = {}) {
    this.firstLine = client.linesStartAt1 === false ? 0 : 1;
    this.firstColumn = client.columnsStartAt1 === false ? 0 : 1;
  }

  fromLine(line: number): number {
    return line - this.firstLine + 1;
  }

  /** Undefined for a text that this session has not made. */
  fromSource({ path: file = '', sourceReference }: Dap.Source): SourceId | undefined {
    if (!sourceReference) return { path: file.startsWith('file:') ? fileURLToPath(file) : file };
    const key = this.keys.get(sourceReference);
    return key === undefined ? undefined : { key };
  }

  /** The caret's line, up to the caret. */
  typed({ text, line = this.firstLine, column }: Dap.CompletionsArguments): string {
    return (text.split('\n')[line - this.firstLine] ?? '').slice(0, column - this.firstColumn);
  }

  toCompletion({ label, kind, start }: Completion, typed: string): Dap.CompletionItem {
    return {
      label,
      type: kind === 'command' ? 'function' : 'variable',
      // VS Code replaces backwards from the caret, and counts `start` from 0 although its columns start at 1.
      start: this.client.clientID === 'vscode' ? undefined : start + this.firstColumn,
      length: typed.length - start,
    };
  }

  toFrame({ name, source, line, subtle, instruction }: FrameInfo, index: number): Dap.StackFrame {
    return {
      id: index + 1,
      name,
      source: source && this.toSource(source),
      line: source ? this.toLine(line) : 0,
      column: source ? this.firstColumn : 0,
      presentationHint: subtle ? 'subtle' : undefined,
      instructionPointerReference: instruction === undefined ? undefined : hex(instruction),
    };
  }

  toInstruction({ address, bytes, text, symbol, source }: Instruction): Dap.DisassembledInstruction {
    return {
      address: hex(Math.max(0, address)),
      instructionBytes: bytes,
      instruction: text,
      symbol,
      location: source && this.toSource({ name: path.basename(source.path), path: source.path }),
      line: source && this.toLine(source.line),
      presentationHint: bytes ? undefined : 'invalid',
    };
  }

  toBreakpoint(state: BreakpointState): Dap.Breakpoint {
    return { ...state, line: state.line && this.toLine(state.line) };
  }

  toVariable(variable: VariableInfo): Dap.Variable {
    return { name: variable.name, evaluateName: variable.expression, ...this.toValue(variable) };
  }

  toValue({ value, type, reference, address }: VariableInfo): Omit<Dap.Variable, 'name'> {
    const { supportsVariableType, supportsMemoryReferences } = this.client;
    return {
      value,
      type: supportsVariableType ? type : undefined,
      variablesReference: reference,
      memoryReference: supportsMemoryReferences && address !== undefined ? hex(address) : undefined,
    };
  }

  private toLine(line: number): number {
    return line - 1 + this.firstLine;
  }

  private toSource(source: NonNullable<FrameInfo['source']>): Dap.Source {
    const { name } = source;
    if ('path' in source)
      return { name, path: this.client.pathFormat === 'uri' ? pathToFileURL(source.path).href : source.path };
    // VS Code keeps a text's breakpoints, with its number, for later sessions. There a count would name another text.
    let reference = crc32(Buffer.from(source.key)) >>> 2;
    while (reference === 0 || (this.keys.get(reference) ?? source.key) !== source.key) reference++;
    this.keys.set(reference, source.key);
    return { name, sourceReference: reference };
  }
}
