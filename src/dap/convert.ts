// Between the debugger's plain data and the shapes of the Debug Adapter Protocol.
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { InputError } from '../common/errors';
import { hex, parseInteger } from '../common/numbers';
import { PROBLEM_FILTERS, type FrameInfo, type SourceId, type VariableInfo } from '../debugger/requests';

export const CAPABILITIES: Dap.Capabilities = {
  supportsConfigurationDoneRequest: true,
  supportsFunctionBreakpoints: true,
  supportsConditionalBreakpoints: true,
  supportsHitConditionalBreakpoints: true,
  supportsLogPoints: true,
  supportsDataBreakpoints: true,
  supportsDataBreakpointBytes: true,
  supportsEvaluateForHovers: true,
  supportsCompletionsRequest: true,
  supportsRestartRequest: true,
  supportsReadMemoryRequest: true,
  supportsDisassembleRequest: true,
  supportsExceptionInfoRequest: true,
  supportsStepBack: true,
  supportsSteppingGranularity: true,
  supportsInstructionBreakpoints: true,
  supportsSetVariable: true,
  supportsSetExpression: true,
  supportsWriteMemoryRequest: true,
  completionTriggerCharacters: ['.', '>', ' '],
  exceptionBreakpointFilters: PROBLEM_FILTERS,
};

export function toAddress(memoryReference: string, offset = 0): number {
  const base = parseInteger(String(memoryReference));
  if (base === undefined) throw new InputError(`"${memoryReference}" is not an address.`);
  return Number(base) + offset;
}

export function toVariable({ name, value, type, reference, address, expression }: VariableInfo): Dap.Variable {
  const memoryReference = address === undefined ? undefined : hex(address);
  return { name, value, type, variablesReference: reference, memoryReference, evaluateName: expression };
}

export function toResult(variable: VariableInfo): Dap.EvaluateResponse['body'] {
  const { value, type, variablesReference, memoryReference } = toVariable(variable);
  return { result: value, type, variablesReference, memoryReference };
}

/** Gives numbers to the texts that the debugger makes. They hold across restarts, since an editor keeps them open. */
export class SourceReferences {
  private readonly keys: string[] = [];

  toSource(source: NonNullable<FrameInfo['source']>): Dap.Source {
    if ('path' in source) return source;
    return { name: source.name, sourceReference: this.keys.indexOf(source.key) + 1 || this.keys.push(source.key) };
  }

  keyOf(reference: number): string {
    const key = this.keys[reference - 1];
    if (key === undefined) throw new InputError(`There is no source number ${reference}.`);
    return key;
  }

  fromSource({ path, sourceReference }: Dap.Source): SourceId {
    return sourceReference ? { key: this.keyOf(sourceReference) } : { path: path ?? '' };
  }
}
