// The latest that the language server has said about each open file.
import * as vscode from 'vscode';
import type { FileState } from '../../common/language-protocol';

export class FileStates {
  private readonly states = new Map<string, FileState>();
  private readonly changes = new vscode.EventEmitter<void>();
  private readonly closing = vscode.workspace.onDidCloseTextDocument(({ uri }) => this.states.delete(uri.toString()));
  readonly onDidChange = this.changes.event;

  set(state: FileState): void {
    this.states.set(vscode.Uri.parse(state.uri).toString(), state);
    this.changes.fire();
  }

  of(editor: vscode.TextEditor | undefined): FileState | undefined {
    return editor && this.states.get(editor.document.uri.toString());
  }

  dispose(): void {
    this.changes.dispose();
    this.closing.dispose();
  }
}
