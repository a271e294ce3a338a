// A small editor for `bringup lsp`, which the tests and the benchmark share.
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { createMessageConnection } from 'vscode-languageserver/node.js';

const COMMAND = fileURLToPath(new URL('../../dist/bringup.js', import.meta.url));

/** What VS Code can do, as far as the server asks. */
const CAPABLE = {
  workspace: { didChangeWatchedFiles: { dynamicRegistration: true }, symbol: { symbolKind: { valueSet: [] } } },
  textDocument: {
    hover: { contentFormat: ['markdown', 'plaintext'] },
    completion: { completionItem: { documentationFormat: ['markdown'] }, completionItemKind: { valueSet: [] } },
    codeAction: { codeActionLiteralSupport: { codeActionKind: { valueSet: [] } }, isPreferredSupport: true },
    documentSymbol: { hierarchicalDocumentSymbolSupport: true, symbolKind: { valueSet: [] } },
    publishDiagnostics: { relatedInformation: true, tagSupport: { valueSet: [1] } },
    rename: { prepareSupport: true },
  },
};

export class Client {
  /** The latest of each, by the file's name in the folder. */
  diagnostics = {};
  states = {};
  messages = [];
  /** Every request from the server, as its method and parameters. */
  requests = [];
  /** How many diagnostics each URI has, as the server spelt it. */
  counts = {};
  /** The answer to `workspace/configuration`. */
  section = null;
  texts = {};
  #version = 0;
  #waiting = new Map();

  constructor(folder) {
    this.folder = folder;
    const env = { ...process.env, WORKSPACE: undefined, PACKAGES_PATH: undefined, CONF_PATH: undefined };
    this.server = spawn(process.execPath, [COMMAND, 'lsp'], { env, stdio: ['pipe', 'pipe', 'inherit'] });
    this.connection = createMessageConnection(this.server.stdout, this.server.stdin);
    this.connection.onNotification('textDocument/publishDiagnostics', ({ uri, version, diagnostics }) => {
      this.diagnostics[this.nameOf(uri)] = diagnostics;
      this.counts[uri] = diagnostics.length;
      this.#waiting.get(version)?.();
    });
    this.connection.onNotification('bringup/fileState', (state) => void (this.states[this.nameOf(state.uri)] = state));
    this.connection.onNotification('window/showMessage', ({ message }) => void this.messages.push(message));
    this.connection.onRequest((method, parameters) => {
      this.requests.push([method, parameters]);
      return method === 'workspace/configuration' ? [this.section] : null;
    });
    this.connection.listen();
  }

  /** `parameters` override those of the `initialize` request. */
  static async start(folder, settings = {}, parameters = {}) {
    const client = new Client(folder);
    const { capabilities } = await client.connection.sendRequest('initialize', {
      capabilities: CAPABLE,
      workspaceFolders: [{ uri: client.uriOf(''), name: 'workspace' }],
      initializationOptions: settings,
      ...parameters,
    });
    client.offered = capabilities;
    await client.connection.sendNotification('initialized', {});
    return client;
  }

  uriOf(name) {
    return pathToFileURL(path.resolve(this.folder, name)).href;
  }

  nameOf(uri) {
    return path.relative(this.folder, fileURLToPath(uri));
  }

  textOf(name) {
    return this.texts[name] ?? fs.readFileSync(path.resolve(this.folder, name), 'utf8');
  }

  /** Opens or changes a file, and waits for its diagnostics. */
  async type(name, text = this.textOf(name)) {
    const textDocument = { uri: this.uriOf(name), version: ++this.#version };
    const published = new Promise((resolve) => this.#waiting.set(textDocument.version, resolve));
    if (name in this.texts)
      this.connection.sendNotification('textDocument/didChange', { textDocument, contentChanges: [{ text }] });
    else
      this.connection.sendNotification('textDocument/didOpen', {
        textDocument: { ...textDocument, languageId: '', text },
      });
    this.texts[name] = text;
    await published;
  }

  /** Sends a notification, and waits for all that it causes: code actions are answered only once that is out. */
  async notify(method, parameters) {
    await this.connection.sendNotification(method, parameters);
    await this.settle();
  }

  async settle() {
    const [name] = Object.keys(this.texts);
    await this.ask('codeAction', name, { range: { start: { line: 0, character: 0 }, end: { line: 0, character: 0 } } });
  }

  ask(request, name, parameters = {}) {
    return this.connection.sendRequest(`textDocument/${request}`, {
      textDocument: { uri: this.uriOf(name) },
      ...parameters,
    });
  }

  /** The position of `‸` in the last occurrence of some text, or else of its end. */
  positionOf(name, marked) {
    const start = this.textOf(name).lastIndexOf(marked.replace('‸', ''));
    if (start < 0) throw new Error(`${name} lacks ${marked}`);
    const lines = this.textOf(name)
      .slice(0, start + `${marked}‸`.indexOf('‸'))
      .split('\n');
    return { line: lines.length - 1, character: lines.at(-1).length };
  }

  askAt(request, name, marked, parameters = {}) {
    return this.ask(request, name, { position: this.positionOf(name, marked), ...parameters });
  }

  close() {
    this.connection.dispose();
    this.server.kill();
  }
}
