// "Open Example": copies one of examples/ to a folder of the user's, and opens that.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as vscode from 'vscode';
import EXAMPLES from '../../../examples/index.json';
import { messageOf } from '../../common/errors';

type Example = (typeof EXAMPLES)[number];

/** Opening a folder starts the extension afresh. This file activates it there, and says what to show, once. */
const GREETING = '.vscode/bringup-example.json';

interface Greeting {
  example: string;
  walkthrough: boolean;
}

async function pickExample(): Promise<Example | undefined> {
  const items = EXAMPLES.flatMap((example, index): (vscode.QuickPickItem & { example?: Example })[] => {
    const { group, title, folder, summary } = example;
    const item = { label: title, description: folder, detail: summary, example };
    return group === EXAMPLES[index - 1]?.group
      ? [item]
      : [{ label: group, kind: vscode.QuickPickItemKind.Separator }, item];
  });
  const placeHolder = `An example to copy to ${examplesFolder()}`;
  const picked = await vscode.window.showQuickPick(items, {
    placeHolder,
    matchOnDescription: true,
    matchOnDetail: true,
  });
  return picked?.example;
}

function examplesFolder(): string {
  const given = vscode.workspace.getConfiguration('bringup').get<string>('examplesFolder') || 'bringup-examples';
  return path.resolve(os.homedir(), given.replace(/^~([\\/]|$)/, ''));
}

function openWalkthrough({ extension }: vscode.ExtensionContext, step: string, toSide = false): Thenable<unknown> {
  const category = `${extension.id}#start`;
  return vscode.commands.executeCommand('workbench.action.openWalkthrough', { category, step }, toSide);
}

async function greet(context: vscode.ExtensionContext, folder: string, greeting: Greeting): Promise<void> {
  const example = EXAMPLES.find((each) => each.folder === greeting.example);
  if (!example) return;
  const file = vscode.Uri.file(path.join(folder, example.open));
  if (example.open.endsWith('.md')) await vscode.commands.executeCommand('markdown.showPreview', file);
  else await vscode.window.showTextDocument(file, { preview: false, viewColumn: vscode.ViewColumn.One });
  if (!greeting.walkthrough) return void vscode.window.showInformationMessage('Press F5 to run this example.');
  await openWalkthrough(context, 'run', true);
  // That command returns before its editor has opened.
  for (let tries = 0; tries < 300 && !vscode.window.tabGroups.all[1]?.activeTab; tries++) await sleep(100);
  if (!vscode.window.tabGroups.all[1]) return;
  // Locked, its group does not get the source that VS Code opens at a stop.
  for (const command of ['focusSecondEditorGroup', 'lockEditorGroup'])
    await vscode.commands.executeCommand(`workbench.action.${command}`);
}

/** The walkthrough names its example, and goes on in the new window. */
async function openExample(context: vscode.ExtensionContext, name?: unknown): Promise<void> {
  const example = EXAMPLES.find(({ folder }) => folder === name) ?? (await pickExample());
  if (!example) return;
  const folder = path.join(examplesFolder(), example.folder);
  const greeting = { example: example.folder, walkthrough: name === EXAMPLES[0].folder };
  const isOpen = vscode.workspace.workspaceFolders?.some(({ uri }) => path.relative(uri.fsPath, folder) === '');
  try {
    // What the user has changed in an earlier copy stays.
    fs.cpSync(context.asAbsolutePath(`examples/${example.folder}`), folder, { recursive: true, force: false });
    if (!isOpen) fs.writeFileSync(path.join(folder, GREETING), JSON.stringify(greeting));
  } catch (error) {
    const advice = 'The setting bringup.examplesFolder names another place.';
    return void vscode.window.showErrorMessage(`The example could not be copied: ${messageOf(error)}. ${advice}`);
  }
  if (isOpen) return greet(context, folder, greeting);
  const forceNewWindow = vscode.workspace.workspaceFolders !== undefined;
  // VS Code would carry an empty window's walkthrough over as well, and open it on top of the example.
  const { activeTab } = vscode.window.tabGroups.activeTabGroup;
  if (greeting.walkthrough && !forceNewWindow && activeTab && !activeTab.input)
    await vscode.window.tabGroups.close(activeTab);
  await vscode.commands.executeCommand('vscode.openFolder', vscode.Uri.file(folder), {
    forceNewWindow,
    forceReuseWindow: !forceNewWindow,
  });
}

/** Only a folder that `openExample` made is looked at, so no other workspace can have a file of its own removed. */
function greetIfNew(context: vscode.ExtensionContext): void {
  const folder = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath;
  if (!folder || path.relative(examplesFolder(), path.dirname(folder)) !== '') return;
  const file = path.join(folder, GREETING);
  try {
    const greeting = JSON.parse(fs.readFileSync(file, 'utf8')) as Greeting;
    fs.rmSync(file);
    void greet(context, folder, greeting);
  } catch {
    // It has been opened before.
  }
}

export function activateExamples(context: vscode.ExtensionContext): void {
  context.subscriptions.push(
    vscode.commands.registerCommand('bringup.openExample', (name) => openExample(context, name)),
    vscode.commands.registerCommand('bringup.getStarted', () => openWalkthrough(context, 'open')),
  );
  greetIfNew(context);
}
