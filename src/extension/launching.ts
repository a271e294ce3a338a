// Completes launch configurations, and makes one from the open file when F5 is pressed with no launch.json.
import path from 'node:path';
import * as vscode from 'vscode';

const KEYS_BY_EXTENSION: Record<string, string> = {
  '.dsc': 'platform',
  '.nsh': 'script',
  '.efi': 'app',
  '.fd': 'firmware',
  '.fv': 'firmware',
  '.bringup': 'recording',
};

/** The active tab's file. A binary one has a tab, but no text editor. */
function activeFile(): string | undefined {
  const uri = (vscode.window.tabGroups.activeTabGroup.activeTab?.input as { uri?: vscode.Uri } | undefined)?.uri;
  return uri?.scheme === 'file' ? uri.fsPath : undefined;
}

function configurationForActiveFile(): vscode.DebugConfiguration | undefined {
  const file = activeFile();
  const key = file && KEYS_BY_EXTENSION[path.extname(file).toLowerCase()];
  if (!key) return undefined;
  return { type: 'bringup', request: 'launch', name: path.basename(file), [key]: file };
}

function resolve(
  folder: vscode.WorkspaceFolder | undefined,
  given: vscode.DebugConfiguration,
): vscode.DebugConfiguration | null {
  const config = given.request ? given : configurationForActiveFile();
  if (!config) return null; // VS Code then opens launch.json.
  const file = activeFile();
  return { cwd: folder?.uri.fsPath ?? (file && path.dirname(file)), ...config };
}

export function activateLaunching(context: vscode.ExtensionContext): void {
  context.subscriptions.push(
    vscode.debug.registerDebugConfigurationProvider('bringup', { resolveDebugConfiguration: resolve }),
  );
}
