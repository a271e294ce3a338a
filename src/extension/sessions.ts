// How the parts of the extension listen to Bringup's debug sessions.
import * as vscode from 'vscode';

export const DEBUG_TYPE = 'bringup';

/** A request from VS Code, or a response or an event from the adapter. */
export interface AdapterMessage {
  seq?: number;
  request_seq?: number;
  command?: string;
  arguments?: Record<string, unknown>;
  success?: boolean;
  event?: string;
  body?: unknown;
}

export interface Listener {
  asked?(request: AdapterMessage): unknown;
  heard?(message: AdapterMessage): unknown;
  /**
   * The machine has stopped, or a console command or an edit may have changed it without running it.
   * A stop counts once VS Code has its stack: what is asked for earlier would hold up the jump to the line.
   */
  changed?(): unknown;
  /** Nothing is asked or heard after this. It may be called twice. */
  ended?(): unknown;
}

export function listenToSessions(listenTo: (session: vscode.DebugSession) => Listener): vscode.Disposable {
  return vscode.debug.registerDebugAdapterTrackerFactory(DEBUG_TYPE, {
    createDebugAdapterTracker(session) {
      const listener = listenTo(session);
      let isLive = true;
      let awaitsStack = false;
      const hear = (message: AdapterMessage): void => {
        listener.heard?.(message);
        const hasStack = awaitsStack && message.command === 'stackTrace';
        awaitsStack = message.event === 'stopped' || (awaitsStack && !hasStack);
        if (hasStack || message.event === 'invalidated') listener.changed?.();
      };
      const end = (): void => {
        isLive = false;
        listener.ended?.();
      };
      return {
        onWillReceiveMessage: (request: AdapterMessage) => isLive && listener.asked?.(request),
        onDidSendMessage: (message: AdapterMessage) => isLive && hear(message),
        onWillStopSession: end,
        onExit: end,
      };
    },
  });
}

export const startsRun = ({ command }: AdapterMessage): boolean => command === 'launch' || command === 'restart';

export function activeSession(): vscode.DebugSession | undefined {
  const session = vscode.debug.activeDebugSession;
  return session?.type === DEBUG_TYPE ? session : undefined;
}
