// Runs inside VS Code's extension host: under @vscode/test-electron, and in suite.test.ts.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import * as vscode from 'vscode';

async function until(what, test) {
  for (const began = Date.now(); Date.now() - began < 60_000; await new Promise((resolve) => setTimeout(resolve, 50))) {
    const result = await test();
    if (result) return result;
  }
  throw new Error(`There was no ${what}.`);
}

const messages = [];
const nextEvent = (name) =>
  until(`${name} event`, () => messages.splice(0, messages.findIndex(({ event }) => event === name) + 1).at(-1));
const ask = (request, args) => vscode.debug.activeDebugSession.customRequest(request, { threadId: 1, ...args });

async function findingsReachProblems(example) {
  const source = vscode.Uri.file(path.join(example, 'DiskSurvey.c'));
  const lines = fs.readFileSync(source.fsPath, 'utf8').split('\n');
  const line = lines.findIndex((text) => text.includes('Record->Checksum = SumOf'));
  const breakpoint = new vscode.SourceBreakpoint(new vscode.Location(source, new vscode.Position(line, 0)));
  vscode.debug.addBreakpoints([breakpoint]);
  const [launch] = JSON.parse(fs.readFileSync(path.join(example, '.vscode/launch.json'), 'utf8')).configurations;
  assert.ok(await vscode.debug.startDebugging(undefined, { ...launch, cwd: example }));
  await nextEvent('stopped');
  const { nodes } = await ask('bringup/view', { view: 'rings' });
  assert.equal(nodes[0].label, 'virtio-blk0');

  await ask('setExpression', { expression: 'Record', value: '(UINT8 *)Record + 8', frameId: 1 });
  await ask('continue', {});
  assert.equal((await nextEvent('stopped')).body.reason, 'exception');
  const problem = await until('problem', () => vscode.languages.getDiagnostics(source)[0]);
  assert.deepEqual([problem.range.start.line, String(problem.code).split('/')[0]], [line, 'memory']);
  assert.match(lines[problem.relatedInformation[0].location.range.start.line], /AllocatePool/);
  vscode.debug.removeBreakpoints([breakpoint]);
  await vscode.debug.stopDebugging();
}

async function f5RunsTheOpenScript() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-suite-'));
  try {
    fs.writeFileSync(path.join(folder, 'hello.nsh'), 'echo Hello from a script\n');
    await vscode.window.showTextDocument(vscode.Uri.file(path.join(folder, 'hello.nsh')));
    messages.length = 0;
    await vscode.commands.executeCommand('workbench.action.debug.start');
    await until('end', () => messages.some(({ event }) => event === 'exited'));
    assert.match(messages.map(({ body }) => body?.output ?? '').join(''), /Hello from a script/);
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

export async function run() {
  vscode.debug.registerDebugAdapterTrackerFactory('bringup', {
    createDebugAdapterTracker: () => ({ onDidSendMessage: (message) => messages.push(message) }),
  });
  await findingsReachProblems(
    path.join(vscode.extensions.getExtension('bringup.bringup').extensionPath, 'examples/c-driver'),
  );
  await until('end of the session', () => !vscode.debug.activeDebugSession);
  await f5RunsTheOpenScript();
}
