// Routes the protocol's messages. The answers come from the other files of this folder.
import path from 'node:path';
import {
  CodeActionKind,
  type Connection,
  type TextDocumentIdentifier,
  type TextDocumentPositionParams,
} from 'vscode-languageserver';
import { ADDRESS_MAP, PLATFORMS, type PlatformChoice } from '../common/language-protocol';
import { platformAddressMap } from '../debugger/pictures/platform-map';
import type { PlatformModel } from '../edk2/platform';
import { inlayHints, linksOf } from './annotations';
import { complete } from './completion';
import { locationOf, pathOf, rangeOf, uriOf } from './convert';
import { declarationsOf, definition, implementation } from './definitions';
import { APPLY_FIX, Editor } from './editor';
import { hover } from './hover';
import { nameAt, type Name } from './names';
import { documentSymbols, foldingRanges, workspaceSymbols } from './outline';
import { Project, type Document } from './project';
import { checkRenamable, references, rename } from './references';
import { synchronise } from './synchronise';

function platformChoices(project: Project): PlatformChoice[] {
  const [home] = project.workspaceFolders;
  const files = new Set(project.allWorkspaces.flatMap(({ catalog }) => catalog.platforms));
  return Array.from(files, (file) => ({
    name: path.basename(file, path.extname(file)),
    path: home ? path.relative(home, file).replaceAll(path.sep, '/') : file,
  }));
}

/** `model` adds what is known of boards to the diagnostics, hovers and completions. */
export function serve(connection: Connection, model?: PlatformModel): void {
  const project = new Project(model);
  const editor = new Editor();
  const publisher = synchronise(connection, project, editor);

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

  connection.onHover((request) => editor.hover(atCursor(request, hover)));
  connection.onDefinition((request) => atCursor(request, definition));
  connection.onImplementation((request) => atCursor(request, implementation));
  connection.onCompletion((request) =>
    atCursor(request, (document, offset) => editor.completions(complete(document, offset))),
  );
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
    onName(request, async (document, name) => editor.edit(await rename(document, name, request.newName, cancellation))),
  );
  connection.onCodeAction((request) =>
    request.context?.only?.includes(CodeActionKind.QuickFix) === false
      ? null
      : inFile(request, (document) => publisher.codeActions(document, request.range)),
  );
  connection.onExecuteCommand(async ({ command, arguments: [edit] = [] }) => {
    if (command === APPLY_FIX) await connection.workspace.applyEdit({ edit });
  });
  connection.onDocumentSymbol((request) =>
    inFile(request, ({ tree }) => tree && editor.outline(documentSymbols(tree), request.textDocument.uri)),
  );
  connection.onFoldingRanges((request) => inFile(request, ({ tree }) => tree && foldingRanges(tree)));
  connection.onDocumentLinks((request) =>
    inFile(request, (document) =>
      linksOf(document).map((link) => ({ range: rangeOf(link.at), target: uriOf(link.path) })),
    ),
  );
  connection.languages.inlayHint.on((request) => inFile(request, (document) => inlayHints(document, request.range)));
  connection.onWorkspaceSymbol(({ query }) => editor.symbols(workspaceSymbols(project.allWorkspaces, query)));
  connection.onRequest(PLATFORMS, () => platformChoices(project));
  connection.onRequest(ADDRESS_MAP, (request: { textDocument: TextDocumentIdentifier }) =>
    inFile(request, ({ platform, inPlatform }) => (inPlatform && platform ? platformAddressMap(platform) : undefined)),
  );
  connection.listen();
}
