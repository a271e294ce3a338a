// The `edk2` task, which runs the user's own `build`. `"preLaunchTask": "edk2: build"` runs it before F5.
import path from 'node:path';
import * as vscode from 'vscode';
import { LAUNCH_KEYS, parseLaunch } from '../debugger/launch';
import { rootSettingsFrom } from '../edk2/files/roots';
import { buildCommand } from './build-command';
import { buildSettings, home } from './build-settings';
import { DEBUG_TYPE } from './sessions';

const TYPE = 'edk2';
const MATCHERS = ['$edk2', '$edk2-file', '$edk2-gcc'];

type Keys = Record<string, unknown>;

/** The folder's launch of a platform, so that what is built is what F5 then runs; or else the selected platform. */
function defaultKeys(folder: vscode.WorkspaceFolder): Keys {
  const launches = vscode.workspace.getConfiguration('launch', folder).get<Keys[]>('configurations', []);
  const named = launches.filter(({ type, platform }) => type === DEBUG_TYPE && platform);
  const launch = named.find(({ preLaunchTask }) => preLaunchTask === `${TYPE}: build`) ?? named[0];
  if (launch) return { ...launch, args: undefined };
  const settings = vscode.workspace.getConfiguration('bringup');
  return { platform: settings.get('platform'), arch: settings.get('architectures'), cwd: home() };
}

function taskFor(
  definition: vscode.TaskDefinition,
  folder: vscode.WorkspaceFolder,
  name: string,
): vscode.Task | undefined {
  const cwd = folder.uri.fsPath;
  const given = { cwd, ...buildSettings(), ...(!definition.platform && defaultKeys(folder)), ...definition };
  const expand = (_: string, value: unknown): unknown =>
    typeof value === 'string' ? value.replaceAll('${workspaceFolder}', () => cwd) : value;
  const known = Object.entries(given).filter(([key]) => Object.hasOwn(LAUNCH_KEYS, key));
  const keys = JSON.parse(JSON.stringify(Object.fromEntries(known)), expand) as Keys;
  const launch = parseLaunch({ ...keys, cwd: path.resolve(cwd, String(keys.cwd)) });
  const { platform, workspace, packagesPath } = launch;
  if (!platform) return undefined;
  const environment = rootSettingsFrom(process.env);
  const fromCwd = (each: string): string => path.resolve(launch.cwd, each);
  const roots = {
    workspace: workspace ? fromCwd(workspace) : environment.workspace,
    packagesPath: packagesPath.length > 0 ? packagesPath.map(fromCwd) : environment.packagesPath,
  };
  const { program, args, ...options } = buildCommand({ ...launch, platform }, launch.cwd, roots, process);
  const task = new vscode.Task(
    definition,
    folder,
    name,
    TYPE,
    new vscode.ProcessExecution(program, args, options),
    MATCHERS,
  );
  return Object.assign(task, { group: vscode.TaskGroup.Build, detail: `build -p ${platform}` });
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
