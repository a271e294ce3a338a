// Completes launch configurations, and makes one from the open file when F5 is pressed with no launch.json.
import path from 'node:path';
import * as vscode from 'vscode';
import { buildSettings, home } from './build-settings';
import type { Language } from './language';
import { DEBUG_TYPE } from './sessions';

const KEYS_BY_EXTENSION: Record<string, string> = {
  '.dsc': 'platform',
  '.nsh': 'script',
  '.efi': 'app',
  '.fd': 'firmware',
  '.fv': 'firmware',
  '.bringup': 'recording',
};

/** F5 on one of these runs the platform that the status bar shows. */
const PLATFORM_PARTS = /\.(dsc\.inc|fdf|fdf\.inc|inf|dec)$/i;

/** The active tab's file. A binary one has a tab, but no text editor. */
function activeFile(): string | undefined {
  const uri = (vscode.window.tabGroups.activeTabGroup.activeTab?.input as { uri?: vscode.Uri } | undefined)?.uri;
  return uri?.scheme === 'file' ? uri.fsPath : undefined;
}

const launchOf = (file: string, keys: object): vscode.DebugConfiguration => ({
  type: DEBUG_TYPE,
  request: 'launch',
  name: path.basename(file),
  ...keys,
});

/** As VS Code takes them, null opens launch.json and undefined ends the attempt quietly. */
async function launchOfActiveFile(language: Language): Promise<vscode.DebugConfiguration | null | undefined> {
  const file = activeFile();
  if (!file) return null;
  if (PLATFORM_PARTS.test(file)) {
    const platform = await language.platformToRun();
    return platform === undefined ? undefined : launchOf(platform, { platform, cwd: home() });
  }
  const key = file.endsWith('.board.json') ? 'board' : KEYS_BY_EXTENSION[path.extname(file).toLowerCase()];
  // With several folders, the one that the Run view has selected need not be the open file's.
  const cwd = vscode.workspace.getWorkspaceFolder(vscode.Uri.file(file))?.uri.fsPath ?? path.dirname(file);
  return key ? launchOf(file, { [key]: file, cwd }) : null;
}

export function activateLaunching(context: vscode.ExtensionContext, language: Language): void {
  context.subscriptions.push(
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, {
      async resolveDebugConfiguration(_, given) {
        // "Run Without Debugging" says so in a configuration that is otherwise empty.
        const made = given.request ? given : await launchOfActiveFile(language);
        return made && { ...(made.platform && buildSettings()), noDebug: given.noDebug, ...made };
      },
      // The adapter's own folder is wherever VS Code was started.
      resolveDebugConfigurationWithSubstitutedVariables: (folder, { cwd = '.', ...config }) => ({
        ...config,
        cwd: typeof cwd === 'string' ? path.resolve(folder?.uri.fsPath ?? home(), cwd) : cwd,
      }),
    }),
  );
}
