// The `edk2` task, which runs the user's own `build`. `"preLaunchTask": "edk2: build"` runs it before F5.
import path from 'node:path';
import * as vscode from 'vscode';
import { rootSettingsFrom, type RootSettings } from '../edk2/files/roots';
import { buildCommand, type BuildChoice } from './build-command';

const TYPE = 'edk2';
const MATCHERS = ['$edk2', '$edk2-gcc'];
const CHOICE_KEYS = ['platform', 'arch', 'target', 'toolchain', 'defines', 'pcds', 'sku'];

/** Paths in settings start from the first folder, as they do for the language server. */
function fromSettings(given: string): string {
  return path.resolve(vscode.workspace.workspaceFolders?.[0].uri.fsPath ?? '.', given);
}

function rootSettings(): RootSettings {
  const settings = vscode.workspace.getConfiguration('bringup');
  const [workspace, packagesPath] = [settings.get('workspace', ''), settings.get<string[]>('packagesPath', [])];
  const environment = rootSettingsFrom(process.env);
  return {
    workspace: workspace ? fromSettings(workspace) : environment.workspace,
    packagesPath: packagesPath.length > 0 ? packagesPath.map(fromSettings) : environment.packagesPath,
  };
}

/** What the status bar has chosen. */
function selected(): Partial<BuildChoice> {
  const settings = vscode.workspace.getConfiguration('bringup');
  return {
    ...Object.fromEntries(CHOICE_KEYS.map((key) => [key, settings.get(key)])),
    arch: settings.get('architectures'),
    defines: Object.entries(settings.get('defines', {})).map(([name, value]) => `${name}=${value}`),
  };
}

/** The first launch of the folder that names a platform, so that what is built is what F5 then runs. */
function launched(folder: vscode.WorkspaceFolder): Partial<BuildChoice> | undefined {
  const launches = vscode.workspace
    .getConfiguration('launch', folder)
    .get<vscode.DebugConfiguration[]>('configurations', []);
  const named = launches.filter(({ type, platform }) => type === 'bringup' && typeof platform === 'string');
  const launch = named.find(({ preLaunchTask }) => preLaunchTask === `${TYPE}: build`) ?? named[0];
  if (!launch) return undefined;
  const platform = launch.platform.replace('${workspaceFolder}', folder.uri.fsPath);
  return { ...Object.fromEntries(CHOICE_KEYS.map((key) => [key, launch[key]])), platform };
}

function taskFor(
  definition: vscode.TaskDefinition,
  folder: vscode.WorkspaceFolder,
  name: string,
): vscode.Task | undefined {
  const defaults = definition.platform ? {} : (launched(folder) ?? selected());
  const choice = { ...defaults, ...definition } as Partial<BuildChoice>;
  if (!choice.platform || !vscode.workspace.isTrusted) return undefined;
  const { program, args, cwd, env } = buildCommand(
    { ...choice, platform: choice.platform.replace('${workspaceFolder}', folder.uri.fsPath) },
    folder.uri.fsPath,
    rootSettings(),
    process.platform === 'win32',
  );
  const execution = new vscode.ProcessExecution(program, args, { cwd, env });
  const task = new vscode.Task(definition, folder, name, TYPE, execution, MATCHERS);
  return Object.assign(task, { group: vscode.TaskGroup.Build, detail: `build -p ${choice.platform}` });
}

export function activateBuildTask(context: vscode.ExtensionContext): void {
  context.subscriptions.push(
    vscode.tasks.registerTaskProvider(TYPE, {
      provideTasks: () =>
        (vscode.workspace.workspaceFolders ?? []).flatMap((folder) => taskFor({ type: TYPE }, folder, 'build') ?? []),
      resolveTask({ definition, scope, name }) {
        const folder = typeof scope === 'object' ? scope : vscode.workspace.workspaceFolders?.[0];
        return folder && taskFor(definition, folder, name);
      },
    }),
  );
}
