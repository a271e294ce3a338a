// The status bar's platform, architecture and target. A choice is kept in the settings, where the server reads it.
import * as vscode from 'vscode';
import type { PlatformChoice } from '../../common/language-protocol';
import { literal } from '../literal';
import type { FileStates } from './file-states';

function store(key: string, value: unknown): Thenable<void> {
  const { Workspace, Global } = vscode.ConfigurationTarget;
  return vscode.workspace
    .getConfiguration('bringup')
    .update(key, value, vscode.workspace.workspaceFolders ? Workspace : Global);
}

/** Gives the path of the platform that is picked, as the settings then have it. */
export async function pickPlatform(
  list: () => Promise<PlatformChoice[]>,
  placeHolder = 'The platform that files are judged under',
): Promise<string | undefined> {
  const items = list().then((platforms) => [
    ...platforms.map(({ name, path }) => ({
      label: literal(name),
      description: literal(path),
      path: path as string | undefined,
    })),
    { label: 'No platform', description: 'Judge each file under an open DSC, or by itself', path: undefined },
  ]);
  const picked = await vscode.window.showQuickPick(items, { placeHolder, matchOnDescription: true });
  if (!picked) return undefined;
  // These were chosen for the previous platform, and this one may not support them.
  await Promise.all([store('architectures', undefined), store('target', undefined)]);
  await store('platform', picked.path);
  return picked.path;
}

export function activatePlatformPicker(
  context: vscode.ExtensionContext,
  states: FileStates,
  list: () => Promise<PlatformChoice[]>,
): void {
  const current = () => states.of(vscode.window.activeTextEditor)?.platform;

  const pickArchitecture = async (): Promise<void> => {
    const archs = current()?.supportedArchs;
    if (!archs) return void (await pickPlatform(list));
    const items = [
      ...archs.map((arch) => ({ label: literal(arch), archs: [arch] })),
      { label: 'All', archs: undefined },
    ];
    const picked = await vscode.window.showQuickPick(items, { placeHolder: 'The architecture' });
    if (picked) await store('architectures', picked.archs);
  };
  const pickTarget = async (): Promise<void> => {
    const targets = current()?.supportedTargets;
    if (!targets) return void (await pickPlatform(list));
    const picked = await vscode.window.showQuickPick(
      targets.map((target) => ({ label: literal(target), target })),
      { placeHolder: 'The build target' },
    );
    if (picked) await store('target', picked.target);
  };

  const pickers = { Platform: () => pickPlatform(list), Architecture: pickArchitecture, Target: pickTarget };
  const items = Object.entries(pickers).map(([name, pick], index) => {
    const item = vscode.window.createStatusBarItem(name.toLowerCase(), vscode.StatusBarAlignment.Left, 12 - index);
    item.name = `EDK II ${name}`;
    item.command = `bringup.select${name}`;
    item.tooltip = `Select the ${name.toLowerCase()}`;
    context.subscriptions.push(item, vscode.commands.registerCommand(item.command, pick));
    return item;
  });

  const draw = (): void => {
    const state = states.of(vscode.window.activeTextEditor);
    const platform = state?.platform;
    const texts = platform ? [platform.name, platform.archs.join(' '), platform.target] : state ? ['No platform'] : [];
    for (const [index, item] of items.entries()) {
      item.text = (index === 0 ? '$(circuit-board) ' : '') + literal(texts[index] ?? '');
      if (index < texts.length) item.show();
      else item.hide();
    }
    const why = platform?.selected ? 'It is the selected platform.' : 'It applies while its DSC is open.';
    items[0].tooltip = platform
      ? `${platform.path}\n${why} Click to select one.`
      : 'Select the platform that files are judged under';
  };
  context.subscriptions.push(states.onDidChange(draw), vscode.window.onDidChangeActiveTextEditor(draw));
}
