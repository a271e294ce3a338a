// Keeps the editor's diagnostics and dimmed branches current, and offers the fixes for those diagnostics.
import {
  CodeActionKind,
  DiagnosticSeverity,
  DiagnosticTag,
  type CodeAction,
  type Command,
  type Connection,
  type Diagnostic as ProtocolDiagnostic,
  type Range,
} from 'vscode-languageserver';
import { messageOf } from '../common/errors';
import { FILE_STATE, type FileState } from '../common/language-protocol';
import { DiagnosticList, type Diagnostic, type Fix } from '../edk2/diagnostics';
import { diagnosePlatform } from '../edk2/lint';
import { COMMAND_LINE } from '../edk2/resolve/assignments';
import { silenceFix, withoutSilenced } from '../edk2/silence';
import { SourceFile } from '../edk2/syntax/source';
import { formatOf } from '../edk2/syntax/tree';
import { inactiveRanges } from './annotations';
import { locationOf, rangeOf } from './convert';
import type { Editor } from './editor';
import { reads, type Document, type Project } from './project';

const SEVERITIES = {
  error: DiagnosticSeverity.Error,
  warning: DiagnosticSeverity.Warning,
  hint: DiagnosticSeverity.Hint,
};
const REMOVABLE = ['pcd/unused', 'pcd/overridden', 'component/duplicate', 'package/unneeded'];

function toProtocol({ at, severity, code, message, related = [] }: Diagnostic): ProtocolDiagnostic {
  return {
    range: rangeOf(at),
    severity: SEVERITIES[severity],
    code,
    source: 'bringup',
    message,
    tags: REMOVABLE.includes(code) ? [DiagnosticTag.Unnecessary] : undefined,
    relatedInformation: related
      .filter((each) => each.at.file.path !== COMMAND_LINE)
      .map((each) => ({ location: locationOf(each.at), message: each.message })),
  };
}

function stateOf(document: Document, uri: string): FileState {
  const { platform, project } = document;
  return {
    uri,
    inactive: inactiveRanges(document),
    platform: platform && {
      path: platform.path,
      name: platform.name,
      selected: platform === project.selected,
      archs: platform.builds.map((build) => build.arch),
      target: platform.target,
      supportedArchs: [...platform.supportedArchs],
      supportedTargets: [...platform.supportedTargets],
    },
  };
}

export class Publisher {
  private timer: NodeJS.Timeout | undefined;
  private byFile = new Map<string, Diagnostic[]>();
  /** By path, for each file that has some: what was sent, and under which URI. */
  private readonly sentDiagnostics = new Map<string, { uri: string; spelt: string }>();
  private readonly sentStates = new Map<string, string>();
  private readonly told = new Set<string>();
  /** The files edited since the last time. Each gets an answer even if nothing changed, so that a client can wait for it. */
  private readonly edited = new Set<string>();

  constructor(
    private readonly connection: Connection,
    private readonly project: Project,
    private readonly editor: Editor,
    private readonly afterPublishing: () => void,
  ) {}

  /** Publishes once the messages that are already waiting have been taken. */
  schedule(file?: string): void {
    if (file) this.edited.add(file);
    this.timer ??= setTimeout(() => this.publish(), 1);
  }

  private collect(documents: readonly Document[]): Diagnostic[] {
    const { project } = this;
    const { selected } = project;
    const all: Diagnostic[] = [];
    for (const platform of project.platforms) {
      for (const each of diagnosePlatform(platform, project.model)) {
        const file = each.at.file.path;
        if (file === COMMAND_LINE) {
          all.push({
            ...each,
            at: platform.dsc.tree.file.line(0),
            message: `bringup.pcds: ${each.message}`,
            fixes: undefined,
          });
        } else if (!selected || platform === selected || !reads(selected, file)) all.push(each);
      }
    }
    for (const document of documents) all.push(...project.report(document).diagnostics);
    for (const file of project.opened.keys()) {
      const source = project.files.read(file);
      if (source instanceof SourceFile || !formatOf(file)) continue;
      all.push({
        code: 'limit/size',
        severity: 'error',
        at: new SourceFile(file, '').token(0, 0),
        message: `Cannot read ${source.reason}.`,
      });
    }
    return withoutSilenced(all, project.settings.ignoredCodes);
  }

  private publish(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    const { project, connection } = this;
    try {
      const documents = [...project.opened.keys()].flatMap((file) => project.document(file) ?? []);
      const lists = new Map<string, DiagnosticList>();
      for (const each of this.collect(documents)) {
        const file = each.at.file.path;
        if (each.severity === 'hint' && !project.opened.has(file)) continue;
        if (!lists.has(file)) lists.set(file, new DiagnosticList());
        lists.get(file)!.add(each);
      }
      this.byFile = new Map(Array.from(lists, ([file, list]) => [file, list.items]));
      this.sendDiagnostics();
      this.sendStates(documents);
      this.afterPublishing();
    } catch (error) {
      project.complaints.add(`Bringup could not check the open files: ${messageOf(error)}`);
    }
    for (const complaint of project.complaints) {
      if (!this.told.has(complaint))
        void connection.sendNotification('window/showMessage', { type: 2, message: complaint });
      this.told.add(complaint);
    }
  }

  private sendDiagnostics(): void {
    const { editor, connection } = this;
    for (const file of new Set([...this.edited, ...this.byFile.keys(), ...this.sentDiagnostics.keys()])) {
      const diagnostics = (this.byFile.get(file) ?? []).map((each) => editor.diagnostic(toProtocol(each)));
      const [uri, spelt, sent] = [editor.uriOf(file), JSON.stringify(diagnostics), this.sentDiagnostics.get(file)];
      // Opening or closing a file may have changed its URI.
      if (sent && sent.uri !== uri) void connection.sendDiagnostics({ uri: sent.uri, diagnostics: [] });
      if (this.edited.has(file) || spelt !== sent?.spelt)
        void connection.sendDiagnostics({ uri, version: editor.open.get(file)?.version, diagnostics });
      if (diagnostics.length > 0) this.sentDiagnostics.set(file, { uri, spelt });
      else this.sentDiagnostics.delete(file);
    }
    this.edited.clear();
  }

  private sendStates(documents: readonly Document[]): void {
    const before = new Map(this.sentStates);
    this.sentStates.clear();
    for (const state of documents.map((each) => stateOf(each, this.editor.uriOf(each.source.path)))) {
      const spelt = JSON.stringify(state);
      if (spelt !== before.get(state.uri)) void this.connection.sendNotification(FILE_STATE, state);
      this.sentStates.set(state.uri, spelt);
    }
  }

  codeActions({ source }: Document, range: Range): (CodeAction | Command)[] {
    if (this.timer) this.publish();
    // By the line, since the cursor is seldom on the very token.
    const onLines = (this.byFile.get(source.path) ?? []).filter(({ at }) => {
      const { start, end } = rangeOf(at);
      return start.line <= range.end.line && end.line >= range.start.line;
    });
    const action = (diagnostic: Diagnostic, { title, edits }: Fix, isPreferred: boolean): CodeAction => ({
      title,
      kind: CodeActionKind.QuickFix,
      diagnostics: [this.editor.diagnostic(toProtocol(diagnostic))],
      edit: this.editor.edit(edits),
      isPreferred,
    });
    const chosen = onLines.slice(0, 20);
    const actions = [
      ...chosen.flatMap((each) =>
        (each.fixes?.() ?? []).map((fix, index) => action(each, fix, index === 0 && each.severity !== 'hint')),
      ),
      ...chosen.map((each) => action(each, silenceFix(each), false)),
    ];
    const keys = actions.map(({ edit }) => JSON.stringify(edit));
    return actions.filter((_, index) => keys.indexOf(keys[index]) === index).map((each) => this.editor.action(each));
  }
}
