// The board's serial console as a terminal, which opens when the firmware first waits for a key.
import * as vscode from 'vscode';
import { activeSession, listenToSessions, type Listener } from './sessions';

const KEPT_CHARACTERS = 256 << 10;

class BoardConsole implements vscode.Pseudoterminal {
  private readonly written = new vscode.EventEmitter<string>();
  readonly onDidWrite = this.written.event;
  private backlog = '';
  private terminal?: vscode.Terminal;
  private isOpen = false;
  wasShown = false;

  constructor(private readonly session: vscode.DebugSession) {}

  open(): void {
    this.isOpen = true;
    this.written.fire(this.backlog);
  }

  close(): void {
    [this.isOpen, this.terminal] = [false, undefined];
  }

  handleInput(text: string): void {
    // A terminal's Backspace key sends DEL, and UEFI consoles expect BS. After the run's end there is nobody to tell.
    this.session.customRequest('bringup/input', { text: text.replaceAll('\x7f', '\b') }).then(undefined, () => {});
  }

  write(text: string): void {
    this.backlog += text;
    if (this.backlog.length > 2 * KEPT_CHARACTERS) this.backlog = this.backlog.slice(-KEPT_CHARACTERS);
    if (this.isOpen) this.written.fire(text);
  }

  show(): void {
    this.wasShown = true;
    this.terminal ??= vscode.window.createTerminal({
      name: `${this.session.name} console`,
      pty: this,
      isTransient: true,
    });
    this.terminal.show();
  }

  dispose(): void {
    this.terminal?.dispose();
    this.written.dispose();
  }
}

export function activateConsole(context: vscode.ExtensionContext): void {
  const consoles = new Map<string | undefined, BoardConsole>();
  const listenTo = (session: vscode.DebugSession): Listener => {
    const console = new BoardConsole(session);
    consoles.set(session.id, console);
    return {
      heard({ event, body }) {
        const { category, output = '' } = (body ?? {}) as { category?: string; output?: string };
        if (event === 'output' && category === 'stdout') console.write(output);
        if (event === 'bringup/waitingForKeys' && !console.wasShown) console.show();
      },
      ended() {
        console.dispose();
        consoles.delete(session.id);
      },
    };
  };
  context.subscriptions.push(
    listenToSessions(listenTo),
    vscode.commands.registerCommand('bringup.showConsole', () => consoles.get(activeSession()?.id)?.show()),
  );
}
