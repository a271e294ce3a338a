// VS Code asks for a stop's first frame twice if its Call Stack view opens meanwhile, as it does on a first F5.
// It keeps the second answer but focuses the first, and then selects no frame and shows no exception.
import * as vscode from 'vscode';
import { listenToSessions, type Listener } from './sessions';

interface Stop {
  /** Those for the first frame, by their sequence numbers. */
  readonly requests: (number | undefined)[];
  /** VS Code has replaced the frame that it focused, or is about to focus. */
  isStale?: boolean;
}

function refocusing(session: vscode.DebugSession): Listener {
  let stop: Stop = { requests: [] };

  // The command does nothing until VS Code has focused a frame, which it does only once that frame's file is open.
  const refocus = (): void => {
    const item = vscode.debug.activeStackItem;
    if (!stop.isStale || !(item instanceof vscode.DebugStackFrame) || item.session.id !== session.id) return;
    stop.isStale = false;
    void vscode.commands.executeCommand('workbench.action.debug.callStackTop');
  };
  const watching = vscode.debug.onDidChangeActiveStackItem(refocus);

  return {
    asked({ command, seq, arguments: args }) {
      if (command === 'stackTrace' && !args?.startFrame) stop.requests.push(seq);
    },
    heard({ event, request_seq }) {
      if (event === 'stopped' || event === 'continued') stop = { requests: [] };
      if (!stop.requests.includes(request_seq, 1)) return;
      const answered = stop;
      // A tracker hears an answer before VS Code has it. Answers arrive in order, so any later one shows that it has.
      session.customRequest('threads').then(
        () => ((answered.isStale = true), refocus()),
        () => {},
      );
    },
    ended: () => watching.dispose(),
  };
}

export function activateTopFrame(context: vscode.ExtensionContext): void {
  context.subscriptions.push(listenToSessions(refocusing));
}
