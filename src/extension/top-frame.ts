// VS Code asks for a stop's first frame twice if its Call Stack view opens meanwhile, as it does on a first F5.
// It keeps the second answer but focuses the first, and then selects no frame and shows no exception.
import * as vscode from 'vscode';
import { listenToSessions } from './sessions';

/** A tracker hears an answer before VS Code has it. */
const DELIVERY_MS = 250;

export function activateTopFrame(context: vscode.ExtensionContext): void {
  const listening = listenToSessions(() => {
    let asked = 0;
    let timer: NodeJS.Timeout | undefined;
    const focus = (): unknown => vscode.commands.executeCommand('workbench.action.debug.callStackTop');
    const forget = (): void => {
      asked = 0;
      clearTimeout(timer);
    };
    return {
      asked({ command, arguments: args }) {
        if (command === 'stackTrace' && !args?.startFrame) asked++;
      },
      heard({ command, event }) {
        if (event === 'stopped' || event === 'continued') forget();
        if (command !== 'stackTrace' || asked < 2) return;
        clearTimeout(timer);
        timer = setTimeout(() => (forget(), focus()), DELIVERY_MS);
      },
      ended: forget,
    };
  });
  context.subscriptions.push(listening);
}
