// Dims the branches of conditionals that the build skips.
import * as vscode from 'vscode';
import type { FileStates } from './file-states';

export function activateDimming(context: vscode.ExtensionContext, states: FileStates): void {
  const dimmed = vscode.window.createTextEditorDecorationType({ opacity: '0.45', isWholeLine: true });
  const draw = (): void => {
    const wanted = vscode.workspace.getConfiguration('bringup').get('dimInactiveBranches', true);
    for (const editor of vscode.window.visibleTextEditors) {
      const ranges = (wanted && states.of(editor)?.inactive) || [];
      editor.setDecorations(
        dimmed,
        ranges.map(({ start, end }) => new vscode.Range(start.line, start.character, end.line, end.character)),
      );
    }
  };
  context.subscriptions.push(
    dimmed,
    states.onDidChange(draw),
    vscode.window.onDidChangeVisibleTextEditors(draw),
    vscode.workspace.onDidChangeConfiguration(draw),
  );
}
