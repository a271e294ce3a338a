// Fits answers to the editor that asks. A capability that it does not name is one that it lacks (LSP 3.17, "Initialize
// Request"), so the other files of this folder give their fullest answers, and those are cut down here.
import {
  CodeActionKind,
  CompletionItemKind,
  MarkupKind,
  SymbolKind,
  TextDocumentSyncKind,
  type ClientCapabilities,
  type CodeAction,
  type Command,
  type CompletionList,
  type Diagnostic,
  type DocumentSymbol,
  type Hover,
  type MarkupContent,
  type ServerCapabilities,
  type SymbolInformation,
  type TextEdit,
  type WorkspaceEdit,
} from 'vscode-languageserver';
import type { Edit } from '../edk2/diagnostics';
import { rangeOf, uriOf } from './convert';
import { withoutMarkup } from './markdown';

/** Carries a quick fix to an editor that takes only commands. Its argument is the edit. */
export const APPLY_FIX = 'bringup.applyFix';

/** The protocol's first version has no later kinds than these. */
const LAST_SYMBOL_KIND = SymbolKind.Array;
const LAST_COMPLETION_KIND = CompletionItemKind.Reference;

export class Editor {
  capabilities: ClientCapabilities = {};
  /** By path. A file has many URIs, and an editor may recognise only the one that it opened the file by. */
  readonly open = new Map<string, { readonly uri: string; readonly version: number }>();

  private get features(): NonNullable<ClientCapabilities['textDocument']> {
    return this.capabilities.textDocument ?? {};
  }

  get watchesFiles(): boolean {
    return this.capabilities.workspace?.didChangeWatchedFiles?.dynamicRegistration === true;
  }

  get serverCapabilities(): ServerCapabilities {
    const literals = this.features.codeAction?.codeActionLiteralSupport !== undefined;
    const commands = !literals && this.capabilities.workspace?.applyEdit === true;
    return {
      positionEncoding: 'utf-16',
      textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
      hoverProvider: true,
      definitionProvider: true,
      implementationProvider: true,
      referencesProvider: true,
      renameProvider: this.features.rename?.prepareSupport ? { prepareProvider: true } : true,
      completionProvider: { triggerCharacters: ['.', '|', '[', '<', '!', '(', '/'] },
      codeActionProvider: literals ? { codeActionKinds: [CodeActionKind.QuickFix] } : commands,
      executeCommandProvider: commands ? { commands: [APPLY_FIX] } : undefined,
      documentSymbolProvider: true,
      workspaceSymbolProvider: true,
      foldingRangeProvider: true,
      documentLinkProvider: {},
      inlayHintProvider: true,
      workspace: { workspaceFolders: { supported: true, changeNotifications: true } },
    };
  }

  uriOf(file: string): string {
    return this.open.get(file)?.uri ?? uriOf(file);
  }

  private markup({ value }: MarkupContent, formats: readonly MarkupKind[] = []): MarkupContent {
    return formats.includes(MarkupKind.Markdown)
      ? { kind: MarkupKind.Markdown, value }
      : { kind: MarkupKind.PlainText, value: withoutMarkup(value) };
  }

  hover(hover: (Hover & { contents: MarkupContent }) | null): Hover | null {
    const formats = this.features.hover?.contentFormat;
    // With no formats, it takes only a MarkedString, and that is Markdown.
    return hover && { ...hover, contents: formats ? this.markup(hover.contents, formats) : hover.contents.value };
  }

  completions(list: CompletionList): CompletionList {
    const { completionItem, completionItemKind } = this.features.completion ?? {};
    const formats = completionItem?.documentationFormat;
    for (const item of list.items) {
      if (!completionItemKind?.valueSet && item.kind! > LAST_COMPLETION_KIND)
        item.kind = item.kind === CompletionItemKind.Folder ? CompletionItemKind.File : CompletionItemKind.Value;
      if (typeof item.documentation !== 'object') continue;
      const help = this.markup(item.documentation, formats);
      item.documentation = formats ? help : help.value;
    }
    return list;
  }

  diagnostic({ relatedInformation, tags, ...basic }: Diagnostic): Diagnostic {
    const support = this.features.publishDiagnostics;
    return {
      ...basic,
      tags: support?.tagSupport && tags,
      relatedInformation: support?.relatedInformation ? relatedInformation : undefined,
    };
  }

  edit(edits: readonly Edit[]): WorkspaceEdit {
    const byFile = new Map<string, TextEdit[]>(edits.map(({ at }) => [at.file.path, []]));
    for (const { at, text } of edits) byFile.get(at.file.path)!.push({ range: rangeOf(at), newText: text });
    if (!this.capabilities.workspace?.workspaceEdit?.documentChanges)
      return { changes: Object.fromEntries(Array.from(byFile, ([file, each]) => [this.uriOf(file), each])) };
    // With versions, the editor can refuse an edit to a text that has changed since.
    return {
      documentChanges: Array.from(byFile, ([file, each]) => ({
        textDocument: { uri: this.uriOf(file), version: this.open.get(file)?.version ?? null },
        edits: each,
      })),
    };
  }

  action(action: CodeAction): CodeAction | Command {
    const support = this.features.codeAction;
    if (!support?.codeActionLiteralSupport)
      return { title: action.title, command: APPLY_FIX, arguments: [action.edit] };
    return support.isPreferredSupport ? action : { ...action, isPreferred: undefined };
  }

  outline(symbols: readonly DocumentSymbol[], uri: string): DocumentSymbol[] | SymbolInformation[] {
    const support = this.features.documentSymbol;
    const fit = (symbol: DocumentSymbol): DocumentSymbol => ({
      ...withKnownKind(symbol, support?.symbolKind),
      children: symbol.children?.map(fit),
    });
    const flatten = (level: readonly DocumentSymbol[], containerName?: string): SymbolInformation[] =>
      level.flatMap(({ name, kind, range, children = [] }) => [
        { name, kind, location: { uri, range }, containerName },
        ...flatten(children, name),
      ]);
    return support?.hierarchicalDocumentSymbolSupport ? symbols.map(fit) : flatten(symbols.map(fit));
  }

  symbols(symbols: readonly SymbolInformation[]): SymbolInformation[] {
    return symbols.map((symbol) => withKnownKind(symbol, this.capabilities.workspace?.symbol?.symbolKind));
  }
}

/** An editor that lists its kinds has promised to cope with any other. */
function withKnownKind<T extends { kind: SymbolKind }>(symbol: T, known: { valueSet?: SymbolKind[] } | undefined): T {
  return known?.valueSet || symbol.kind <= LAST_SYMBOL_KIND ? symbol : { ...symbol, kind: SymbolKind.Constant };
}
