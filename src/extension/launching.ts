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

/** F5 on one of these runs the platform that the status bar shows. */
const PLATFORM_PARTS = /\.(dsc\.inc|fdf|fdf\.inc|inf|dec)$/i;
/** The launch keys that a platform takes from the settings of the same name, so that what is linted is what runs. */
const BUILD_SETTINGS = ['target', 'toolchain', 'defines', 'pcds', 'sku', 'workspace', 'packagesPath'];

function settingsFor(file: string): vscode.WorkspaceConfiguration {
  return vscode.workspace.getConfiguration('bringup', vscode.Uri.file(file));
}

/** Where the paths in settings start, however many folders the workspace has. */
export function home(): string {
  return vscode.workspace.workspaceFolders?.[0].uri.fsPath ?? process.cwd();
}

export function buildSettings(cwd: string): Record<string, unknown> {
  const settings = settingsFor(cwd);
  const spelt = (value: unknown): string => (typeof value === 'boolean' ? String(value).toUpperCase() : String(value));
  const defines = Object.entries(settings.get<object>('defines') ?? {}).map(([name, each]) => `${name}=${spelt(each)}`);
  const fromHome = (given: string): string => path.resolve(home(), given);
  const workspace = settings.get<string>('workspace');
  return {
    ...Object.fromEntries(BUILD_SETTINGS.map((key) => [key, settings.get(key) || undefined])),
    defines,
    workspace: workspace ? fromHome(workspace) : undefined,
    packagesPath: settings.get<string[]>('packagesPath')?.map(fromHome),
  };
}

/** The active tab's file. A binary one has a tab, but no text editor. */
function activeFile(): string | undefined {
  const uri = (vscode.window.tabGroups.activeTabGroup.activeTab?.input as { uri?: vscode.Uri } | undefined)?.uri;
  return uri?.scheme === 'file' ? uri.fsPath : undefined;
}

function configurationForActiveFile(): vscode.DebugConfiguration | undefined {
  const file = activeFile();
  if (!file) return undefined;
  const selected = PLATFORM_PARTS.test(file) && settingsFor(file).get<string>('platform');
  if (selected)
    return { type: 'bringup', request: 'launch', name: path.basename(selected), platform: selected, cwd: home() };
  const key = file.endsWith('.board.json') ? 'board' : KEYS_BY_EXTENSION[path.extname(file).toLowerCase()];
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
  // With several folders, the one that the Run view has selected need not be the open file's.
  const owner = given.request ? folder : vscode.workspace.getWorkspaceFolder(vscode.Uri.file(file!));
  const cwd = owner?.uri.fsPath ?? (file && path.dirname(file));
  return { cwd, ...(config.platform && cwd && buildSettings(cwd)), ...config };
}

export function activateLaunching(context: vscode.ExtensionContext): void {
  context.subscriptions.push(
    vscode.debug.registerDebugConfigurationProvider('bringup', { resolveDebugConfiguration: resolve }),
  );
}
