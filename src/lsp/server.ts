// Routes the protocol's messages. The answers come from the other files of this folder.
import path from 'node:path';
import {
  CodeActionKind,
  DidChangeConfigurationNotification,
  FileChangeType,
  TextDocuments,
  TextDocumentSyncKind,
  type ClientCapabilities,
  type Connection,
  type ServerCapabilities,
  type TextDocumentIdentifier,
  type TextDocumentPositionParams,
} from 'vscode-languageserver';
import { TextDocument } from 'vscode-languageserver-textdocument';
import { ADDRESS_MAP, PLATFORMS, type PlatformChoice } from '../common/language-protocol';
import { platformAddressMap } from '../debugger/pictures/platform-map';
import type { PlatformModel } from '../edk2/platform';
import { inlayHints, linksOf } from './annotations';
import { complete } from './completion';
import { locationOf, pathOf, rangeOf, uriOf } from './convert';
import { declarationsOf, definition, implementation } from './definitions';
import { hover } from './hover';
import { nameAt, type Name } from './names';
import { documentSymbols, foldingRanges, workspaceSymbols } from './outline';
import { Project, type Document } from './project';
import { Publisher } from './publisher';
import { checkRenamable, references, rename } from './references';
import { Watcher } from './watcher';

const CAPABILITIES: ServerCapabilities = {
  textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
  hoverProvider: true,
  definitionProvider: true,
  implementationProvider: true,
  referencesProvider: true,
  renameProvider: { prepareProvider: true },
  completionProvider: { triggerCharacters: ['.', '|', '[', '<', '!', '(', '/'] },
  codeActionProvider: { codeActionKinds: [CodeActionKind.QuickFix] },
  documentSymbolProvider: true,
  workspaceSymbolProvider: true,
  foldingRangeProvider: true,
  documentLinkProvider: {},
  inlayHintProvider: true,
  workspace: { workspaceFolders: { supported: true, changeNotifications: true } },
};

function pathsOf(items: readonly { uri: string }[]): string[] {
  return items.flatMap(({ uri }) => pathOf(uri) ?? []);
}

function platformChoices(project: Project): PlatformChoice[] {
  const [home] = project.workspaceFolders;
  const files = new Set(project.allWorkspaces.flatMap(({ catalog }) => catalog.platforms));
  return Array.from(files, (file) => ({
    name: path.basename(file, path.extname(file)),
    path: home ? path.relative(home, file).replaceAll(path.sep, '/') : file,
  }));
}

/** Keeps the project in step with the editor, and the editor's diagnostics in step with the project. */
function synchronise(connection: Connection, project: Project): Publisher {
  const documents = new TextDocuments(TextDocument);
  let client: ClientCapabilities = {};
  let watcher: Watcher | undefined;
  const publisher = new Publisher(connection, project, () => watcher?.update());
  /** For a change that can alter files other than the one that is being edited. */
  const refresh = (): void => {
    publisher.schedule();
    if (client.workspace?.inlayHint?.refreshSupport) connection.languages.inlayHint.refresh().catch(() => {});
  };
  const configure = async (pushed?: unknown): Promise<void> => {
    project.configure(
      pushed ??
        (client.workspace?.configuration
          ? await connection.workspace.getConfiguration('bringup').catch(() => undefined)
          : undefined) ??
        undefined,
    );
    refresh();
  };

  connection.onInitialize(({ capabilities, workspaceFolders, rootUri, initializationOptions }) => {
    client = capabilities;
    project.configure(initializationOptions, pathsOf(workspaceFolders ?? (rootUri ? [{ uri: rootUri }] : [])));
    return { capabilities: CAPABILITIES, serverInfo: { name: 'Bringup' } };
  });
  connection.onInitialized(() => {
    watcher = new Watcher(connection, project, client);
    if (client.workspace?.didChangeConfiguration?.dynamicRegistration) {
      connection.client.register(DidChangeConfigurationNotification.type, { section: 'bringup' }).catch(() => {});
    }
    if (client.workspace?.workspaceFolders) {
      connection.workspace.onDidChangeWorkspaceFolders(({ added, removed }) => {
        const kept = project.workspaceFolders.filter((folder) => !pathsOf(removed).includes(folder));
        project.configure(undefined, [...kept, ...pathsOf(added)]);
        refresh();
      });
    }
    void configure();
  });
  connection.onDidChangeConfiguration(({ settings }) => void configure(settings?.bringup));
  connection.onDidChangeWatchedFiles(({ changes }) => {
    const written = changes.filter(({ type }) => type === FileChangeType.Changed);
    const rearranged = changes.filter(({ type }) => type !== FileChangeType.Changed);
    if (project.changedOnDisk(pathsOf(written), pathsOf(rearranged))) refresh();
  });

  const edit = (document: TextDocument, open: boolean): void => {
    const file = pathOf(document.uri);
    if (!file) return;
    project.edit(file, open ? document.getText() : undefined, document.languageId);
    publisher.schedule(file, open ? document.version : undefined);
    if (project.opened.size > 1) refresh();
  };
  documents.onDidChangeContent(({ document }) => edit(document, true));
  documents.onDidClose(({ document }) => edit(document, false));
  documents.onDidSave(({ document }) => {
    const [file] = pathsOf([document]);
    if (!file) return;
    const isNew = !project.files.list(path.dirname(file)).has(path.basename(file));
    if (project.changedOnDisk([file], isNew ? [file] : [])) refresh();
  });
  documents.listen(connection);
  return publisher;
}

/** `model` adds what is known of boards to the diagnostics, hovers and completions. */
export function serve(connection: Connection, model?: PlatformModel): void {
  const project = new Project(model);
  const publisher = synchronise(connection, project);

  const inFile = <T>(
    { textDocument }: { textDocument: TextDocumentIdentifier },
    answer: (document: Document) => T,
  ): NonNullable<T> | null => {
    const file = pathOf(textDocument.uri);
    const document = file && project.document(file);
    return (document && answer(document)) || null;
  };
  const atCursor = <T>(
    request: TextDocumentPositionParams,
    answer: (document: Document, offset: number) => T,
  ): NonNullable<T> | null =>
    inFile(request, (document) => answer(document, document.source.offsetAt(request.position)));
  const onName = <T>(
    request: TextDocumentPositionParams,
    answer: (document: Document, name: Name) => T,
  ): NonNullable<T> | null =>
    atCursor(request, (document, offset) => {
      const name = nameAt(document, offset);
      return name && answer(document, name);
    });

  connection.onHover((request) => atCursor(request, hover));
  connection.onDefinition((request) => atCursor(request, definition));
  connection.onImplementation((request) => atCursor(request, implementation));
  connection.onCompletion((request) => atCursor(request, complete));
  connection.onReferences((request, cancellation) =>
    onName(request, async (document, name) => {
      const left = request.context?.includeDeclaration === false ? declarationsOf(document, name) : [];
      const found = await references(document, name, cancellation);
      return found
        .filter((at) => !left.some(({ file, end }) => file.path === at.file.path && end === at.end))
        .map(locationOf);
    }),
  );
  connection.onPrepareRename((request) =>
    onName(request, (document, name) => {
      checkRenamable(document, name);
      return rangeOf(name.at);
    }),
  );
  connection.onRenameRequest((request, cancellation) =>
    onName(request, (document, name) => rename(document, name, request.newName, cancellation)),
  );
  connection.onCodeAction((request) => inFile(request, (document) => publisher.codeActions(document, request.range)));
  connection.onDocumentSymbol((request) => inFile(request, ({ tree }) => tree && documentSymbols(tree)));
  connection.onFoldingRanges((request) => inFile(request, ({ tree }) => tree && foldingRanges(tree)));
  connection.onDocumentLinks((request) =>
    inFile(request, (document) =>
      linksOf(document).map((link) => ({ range: rangeOf(link.at), target: uriOf(link.path) })),
    ),
  );
  connection.languages.inlayHint.on((request) => inFile(request, (document) => inlayHints(document, request.range)));
  connection.onWorkspaceSymbol(({ query }) => workspaceSymbols(project.allWorkspaces, query));
  connection.onRequest(PLATFORMS, () => platformChoices(project));
  connection.onRequest(ADDRESS_MAP, (request: { textDocument: TextDocumentIdentifier }) =>
    inFile(request, ({ platform, inPlatform }) => (inPlatform && platform ? platformAddressMap(platform) : undefined)),
  );
  connection.listen();
}
