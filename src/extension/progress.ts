// A notification with a Cancel button, for a launch or a replay that takes a while.
import * as vscode from 'vscode';
import { listenToSessions, startsRun, type AdapterMessage, type Listener } from './sessions';

const PATIENCE = 1500;
const REPLAYS: unknown[] = ['stepBack', 'reverseContinue', 'bringup/goTo', 'bringup/lastWrite'];

/** Returns the function that says that the work is over. */
function showLater(title: string, cancel: () => Thenable<unknown>): () => void {
  let finish = (): void => {};
  const timer = setTimeout(() => {
    const options = { location: vscode.ProgressLocation.Notification, title, cancellable: true };
    void vscode.window.withProgress(options, (_, token) => {
      // The run may have ended meanwhile, which is as good.
      token.onCancellationRequested(() => cancel().then(undefined, () => {}));
      return new Promise<void>((resolve) => (finish = resolve));
    });
  }, PATIENCE);
  return () => {
    clearTimeout(timer);
    finish();
  };
}

function listenTo(session: vscode.DebugSession): Listener {
  /** `isOver` is asked of each message from the adapter. */
  let work: { finish(): void; isOver(message: AdapterMessage): boolean } | undefined;
  const finish = (): void => {
    work?.finish();
    work = undefined;
  };
  const pause = (): Thenable<unknown> => session.customRequest('pause', { threadId: 1 });
  const stop = (): Thenable<unknown> => vscode.debug.stopDebugging(session);
  return {
    asked(request) {
      const [{ command }, isLaunch] = [request, startsRun(request)];
      if (!isLaunch && !REPLAYS.includes(command)) return;
      const replays = !isLaunch || Boolean(session.configuration.recording);
      finish();
      work = {
        finish: showLater(replays ? 'Replaying the run' : 'Setting up the board', isLaunch ? stop : pause),
        isOver: (message) =>
          message.event === 'stopped' || (message.command === command && !(replays && message.success)),
      };
    },
    heard: (message) => (message.event === 'terminated' || work?.isOver(message)) && finish(),
    ended: finish,
  };
}

export function activateProgress(context: vscode.ExtensionContext): void {
  context.subscriptions.push(listenToSessions(listenTo));
}
