// One list of the views and the pictures, on the debug toolbar. In a narrow window the panel has no room for their tabs.
import * as vscode from 'vscode';
import { PICTURES } from './pictures/live';
import type { ViewEntry } from './tree-views';

async function pickView(views: readonly ViewEntry[]): Promise<void> {
  const separator = (label: string): vscode.QuickPickItem => ({ label, kind: vscode.QuickPickItemKind.Separator });
  const items: (vscode.QuickPickItem & { command?: string })[] = [
    separator('Views'),
    ...views.map(({ id, name, summary }) => ({ label: name, description: summary, command: `${id}.focus` })),
    separator('Pictures'),
    ...PICTURES.map(({ title, summary, command }) => ({ label: `${title} Picture`, description: summary, command })),
  ];
  const picked = await vscode.window.showQuickPick(items, { placeHolder: 'What to look at', matchOnDescription: true });
  if (picked?.command) await vscode.commands.executeCommand(picked.command);
}

export function activateViewPicker(context: vscode.ExtensionContext, presentViews: () => ViewEntry[]): void {
  context.subscriptions.push(vscode.commands.registerCommand('bringup.showView', () => pickView(presentViews())));
}
