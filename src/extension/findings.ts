// The findings of the latest run, in the Problems panel. They stay after it ends, until the next one starts.
import fs from 'node:fs';
import path from 'node:path';
import * as vscode from 'vscode';
import type { Finding, FindingFrame } from '../debugger/findings';
import { listenToSessions, startsRun } from './sessions';

function locationOf(stack: readonly FindingFrame[]): vscode.Location | undefined {
  const { file, line } = stack.find((frame) => frame.file && frame.line && fs.existsSync(frame.file)) ?? {};
  return file && line
    ? new vscode.Location(vscode.Uri.file(file), new vscode.Range(line - 1, 0, line - 1, 1000))
    : undefined;
}

/** A finding in code that has no source is put on the file that the launch came from. */
function launchLocation({ configuration: { cwd = '.', platform, script } }: vscode.DebugSession): vscode.Location {
  const files = [platform, script, '.vscode/launch.json'].flatMap((file) => (file ? path.resolve(cwd, file) : []));
  return new vscode.Location(
    vscode.Uri.file(files.find((file) => fs.existsSync(file)) ?? cwd),
    new vscode.Position(0, 0),
  );
}

export function activateFindings(context: vscode.ExtensionContext): void {
  const problems = vscode.languages.createDiagnosticCollection('bringup-run');
  const add = (session: vscode.DebugSession, { code, severity, message, stack, related }: Finding): void => {
    const { uri, range } = locationOf(stack) ?? launchLocation(session);
    const level = severity === 'error' ? vscode.DiagnosticSeverity.Error : vscode.DiagnosticSeverity.Warning;
    const relatedInformation = related.flatMap((each) => {
      const location = locationOf(each.stack);
      return location ? new vscode.DiagnosticRelatedInformation(location, each.label) : [];
    });
    const diagnostic = Object.assign(new vscode.Diagnostic(range, message, level), {
      code,
      source: 'Bringup run',
      relatedInformation,
    });
    problems.set(uri, [...(problems.get(uri) ?? []), diagnostic]);
  };
  context.subscriptions.push(
    problems,
    listenToSessions((session) => ({
      asked: (request) => startsRun(request) && problems.clear(),
      heard: ({ event, body }) => event === 'bringup/finding' && add(session, body as Finding),
    })),
  );
}
