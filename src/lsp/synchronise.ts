// Keeps the project in step with the editor's texts, folders and settings, and its diagnostics in step with the project.
import path from 'node:path';
import {
  DidChangeConfigurationNotification,
  FileChangeType,
  TextDocuments,
  type Connection,
} from 'vscode-languageserver';
import { TextDocument } from 'vscode-languageserver-textdocument';
import { canonical } from '../edk2/files/paths';
import { pathOf } from './convert';
import type { Editor } from './editor';
import type { Project } from './project';
import { Publisher } from './publisher';
import { record } from './settings';
import { Watcher } from './watcher';

function pathsOf(items: readonly { uri: string }[]): string[] {
  return items.flatMap(({ uri }) => pathOf(uri) ?? []);
}

export function synchronise(connection: Connection, project: Project, editor: Editor): Publisher {
  const documents = new TextDocuments(TextDocument);
  const watcher = new Watcher(connection, project, editor);
  const publisher = new Publisher(connection, project, editor, () => watcher.update());
  let initial = {};
  /** For a change that can alter files other than the one that is being edited. */
  const refresh = (): void => {
    publisher.schedule();
    if (editor.capabilities.workspace?.inlayHint?.refreshSupport)
      connection.languages.inlayHint.refresh().catch(() => {});
  };
  const configure = async (pushed?: unknown): Promise<void> => {
    const asks = !pushed && editor.capabilities.workspace?.configuration;
    const section = asks ? await connection.workspace.getConfiguration('bringup').catch(() => undefined) : pushed;
    if (section) project.configure({ ...initial, ...record(section) });
    refresh();
  };

  connection.onInitialize(({ capabilities, workspaceFolders, rootUri, rootPath, initializationOptions }) => {
    editor.capabilities = capabilities;
    initial = record(initializationOptions);
    const root = rootUri ? pathsOf([{ uri: rootUri }]) : rootPath ? [canonical(rootPath)] : [];
    project.configure(initial, workspaceFolders?.length ? pathsOf(workspaceFolders) : root);
    return { capabilities: editor.serverCapabilities, serverInfo: { name: 'Bringup' } };
  });
  connection.onInitialized(() => {
    const { workspace } = editor.capabilities;
    if (workspace?.didChangeConfiguration?.dynamicRegistration)
      connection.client.register(DidChangeConfigurationNotification.type, { section: 'bringup' }).catch(() => {});
    if (workspace?.workspaceFolders) {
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
    if (open) editor.open.set(file, document);
    else editor.open.delete(file);
    project.edit(file, open ? document.getText() : undefined, document.languageId);
    publisher.schedule(file);
    if (project.opened.size > 1) refresh();
  };
  documents.onDidChangeContent(({ document }) => edit(document, true));
  documents.onDidClose(({ document }) => edit(document, false));
  documents.onDidSave(({ document }) => {
    const file = pathOf(document.uri);
    if (!file) return;
    const isNew = !project.files.list(path.dirname(file)).has(path.basename(file));
    project.changedOnDisk([file], isNew ? [file] : []);
    if (!editor.watchesFiles) project.distrustDisk();
    refresh();
  });
  documents.listen(connection);
  return publisher;
}
