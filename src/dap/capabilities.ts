// What the adapter tells a client that it can do.
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { PROBLEM_FILTERS } from '../debugger/problem-filters';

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
  supportsExceptionFilterOptions: true,
  // Without this VS Code opens a stop's file twice at once, and then does not show the exception in it.
  supportsDelayedStackTraceLoading: true,
  supportsStepBack: true,
  supportsSteppingGranularity: true,
  supportsInstructionBreakpoints: true,
  supportsSetVariable: true,
  supportsSetExpression: true,
  supportsWriteMemoryRequest: true,
  completionTriggerCharacters: ['.', '>', ' '],
  exceptionBreakpointFilters: PROBLEM_FILTERS,
};
