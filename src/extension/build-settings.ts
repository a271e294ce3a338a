// The `bringup.*` settings as launch keys, so that what is linted is what is built and run.
import path from 'node:path';
import * as vscode from 'vscode';

const AS_THEY_ARE = ['target', 'toolchain', 'pcds', 'sku'];

/** Where the paths in settings start, however many folders the workspace has. */
export function home(): string {
  return vscode.workspace.workspaceFolders?.[0]?.uri.fsPath ?? process.cwd();
}

export function buildSettings(): Record<string, unknown> {
  const settings = vscode.workspace.getConfiguration('bringup');
  const spelt = (value: unknown): string => (typeof value === 'boolean' ? String(value).toUpperCase() : String(value));
  const defines = Object.entries(settings.get<object>('defines') ?? {}).map(([name, each]) => `${name}=${spelt(each)}`);
  const fromHome = (given: string): string => path.resolve(home(), given);
  const workspace = settings.get<string>('workspace');
  return {
    ...Object.fromEntries(AS_THEY_ARE.map((key) => [key, settings.get(key) || undefined])),
    defines,
    workspace: workspace ? fromHome(workspace) : undefined,
    packagesPath: settings.get<string[]>('packagesPath')?.map(fromHome),
  };
}
