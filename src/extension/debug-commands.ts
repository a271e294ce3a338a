// The debugger's commands: those of the views' context menus, the breakpoint picker and recordings.
import path from 'node:path';
import * as vscode from 'vscode';
import { messageOf } from '../common/errors';
import { hex } from '../common/numbers';
import { hexDump } from '../debugger/inspect/hex-dump';
import type { BreakpointChoice } from '../debugger/requests';
import { literal, withoutLinks } from './literal';
import { activeSession, DEBUG_TYPE } from './sessions';
import { outline, writtenBy, type MarkedNode } from './view-changes';

const MEMORY_SCHEME = 'bringup-memory';
const RECORDINGS = { 'Bringup recordings': ['bringup'] };
const LONGEST_DUMP = 64 << 10;

function breakOn(name: string): void {
  const twins = vscode.debug.breakpoints.filter(
    (old) => old instanceof vscode.FunctionBreakpoint && old.functionName === name,
  );
  if (!twins.some((twin) => twin.enabled)) vscode.debug.addBreakpoints([new vscode.FunctionBreakpoint(name)]);
  // It goes at the end of the Breakpoints view, which is often out of sight.
  vscode.window.setStatusBarMessage(`Added the breakpoint ${literal(name)}`, 8000);
}

async function pickBreakpoint(): Promise<void> {
  const session = activeSession();
  if (!session) return;
  const { choices } = (await session.customRequest('bringup/breakpoints')) as { choices: BreakpointChoice[] };
  const items = choices.map(({ name, detail }) => ({ label: name, description: detail }));
  const picker = vscode.window.createQuickPick();
  picker.placeholder = 'A method, a service or a register to stop on';
  picker.items = items;
  // Ranges, numbers and wildcards cannot be listed, so what is typed is a choice too.
  picker.onDidChangeValue((label) => {
    const isOwn = /[*:]|\b\d/.test(label) && !items.some((item) => item.label === label);
    picker.items = isOwn ? [{ label, description: 'as typed' }, ...items] : items;
  });
  picker.onDidAccept(() => {
    const name = picker.selectedItems[0]?.label ?? picker.value.trim();
    if (name) breakOn(name);
    picker.hide();
  });
  picker.onDidHide(() => picker.dispose());
  picker.show();
}

/** In the Hex Editor extension where it is installed, and as text otherwise. */
async function viewMemory({ node: { memory } }: MarkedNode): Promise<void> {
  const session = activeSession();
  if (!session || !memory) return;
  const address = hex(memory.address);
  if (vscode.extensions.getExtension('ms-vscode.hexeditor')) {
    const uri = vscode.Uri.parse(
      `vscode-debug-memory://${session.id}/${address}/${address}.bin?range=0:${memory.length}`,
    );
    return vscode.commands.executeCommand('vscode.openWith', uri, 'hexEditor.hexedit');
  }
  // The fragment makes each look a new document, so that none shows an earlier stop.
  const query = String(Math.min(memory.length, LONGEST_DUMP));
  await vscode.window.showTextDocument(
    vscode.Uri.from({ scheme: MEMORY_SCHEME, path: address, query, fragment: String(Date.now()) }),
  );
}

async function dumpMemory({ path: address, query }: vscode.Uri): Promise<string> {
  const request = { memoryReference: address, count: Number(query) };
  const body = (await activeSession()?.customRequest('readMemory', request)) as { data: string } | undefined;
  const rows = hexDump(Buffer.from(body?.data ?? '', 'base64'));
  return (
    rows.map(({ offset, text }) => `${hex(Number(address) + offset)}  ${text}\n`).join('') ||
    'This memory cannot be read.'
  );
}

/** What VS Code gives to a command of the Variables view's menu. */
interface VariableContext {
  container: { variablesReference?: number };
  variable: { name: string; evaluateName?: string };
}

async function ask(request: string, args: object): Promise<unknown> {
  try {
    return await activeSession()?.customRequest(request, args);
  } catch (error) {
    return void vscode.window.showErrorMessage(withoutLinks(messageOf(error)));
  }
}

async function saveRecording(): Promise<void> {
  const folder = activeSession()?.workspaceFolder?.uri;
  const defaultUri = folder && vscode.Uri.joinPath(folder, 'run.bringup');
  const uri = await vscode.window.showSaveDialog({ defaultUri, filters: RECORDINGS });
  if (uri && (await ask('bringup/saveRecording', { file: uri.fsPath })))
    vscode.window.setStatusBarMessage('The recording is saved.', 5000);
}

async function openRecording(given?: vscode.Uri): Promise<void> {
  const uri = given ?? (await vscode.window.showOpenDialog({ filters: RECORDINGS }))?.[0];
  if (!uri) return;
  const folder = vscode.workspace.getWorkspaceFolder(uri) ?? vscode.workspace.workspaceFolders?.[0];
  await vscode.debug.startDebugging(folder, {
    type: DEBUG_TYPE,
    request: 'launch',
    name: path.basename(uri.fsPath),
    recording: uri.fsPath,
  });
}

const OTHER_COMMANDS: Record<string, (argument: never) => unknown> = {
  'bringup.addBreakpoint': pickBreakpoint,
  'bringup.saveRecording': saveRecording,
  'bringup.openRecording': openRecording,
  'bringup.whoWroteVariable': ({ container: { variablesReference }, variable }: VariableContext) =>
    ask('bringup/lastWrite', { name: variablesReference ? variable.name : variable.evaluateName, variablesReference }),
};

const NODE_COMMANDS: Record<string, (item: MarkedNode) => unknown> = {
  'bringup.goToNodeEvent': ({ node: { event } }) => ask('bringup/goTo', { event }),
  'bringup.whoWroteNode': ({ node }) => ask('bringup/lastWrite', { name: writtenBy(node) }),
  'bringup.breakOnNode': ({ node }) => node.breakpoint && breakOn(node.breakpoint),
  'bringup.watchNode': ({ node: { memory } }) =>
    memory && breakOn(`watch ${hex(memory.address)}+${hex(memory.length)} w`),
  'bringup.viewNodeMemory': viewMemory,
  'bringup.copyNode': ({ node }) => vscode.env.clipboard.writeText(outline(node)),
  'bringup.goToNodeSource': ({ node: { source } }) =>
    source &&
    vscode.window.showTextDocument(vscode.Uri.file(source.file), {
      selection: new vscode.Range(source.line - 1, 0, source.line - 1, 0),
    }),
};

export function activateDebugCommands(context: vscode.ExtensionContext): void {
  context.subscriptions.push(
    ...Object.entries({ ...NODE_COMMANDS, ...OTHER_COMMANDS }).map(([id, run]) =>
      vscode.commands.registerCommand(id, run),
    ),
    vscode.workspace.registerTextDocumentContentProvider(MEMORY_SCHEME, { provideTextDocumentContent: dumpMemory }),
  );
}
