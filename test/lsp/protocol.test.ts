// What LSP 3.17 asks of any server: its life cycle, URIs, and no more than the editor says that it can take.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { fixture, layOut } from '../edk2/support';
import { Client } from './client.mjs';

const [DSC, DEC, INF] = ['Pkg/Board.dsc', 'Pkg/Pkg.dec', 'Pkg/Uart/Uart.inf'];
const BROKEN = fixture({ dsc: '[PcdsFixedAtBuild]\n  gSpace.PcdWidth|1\n  gSpace.PcdWidth|0x100' });

async function start(t, parameters, settings = {}, files = BROKEN) {
  const client = await Client.start(layOut(files), settings, parameters);
  t.after(() => client.close());
  return client;
}

test('requests are refused before initialize and after shutdown, and the exit status tells which came', async (t) => {
  const [client, hasty] = [new Client(layOut(BROKEN)), new Client('/')];
  t.after(() => [client, hasty].forEach((each) => each.close()));
  const ask = (method, parameters = {}) => client.connection.sendRequest(method, parameters);
  await assert.rejects(client.askAt('hover', DSC, 'Pcd‸Width'), { code: -32002 });
  await ask('initialize', { capabilities: {}, processId: null, rootUri: null });
  await assert.rejects(ask('initialize', { capabilities: {} }), { code: -32600 });
  await assert.rejects(ask('textDocument/formatting'), { code: -32601 });
  assert.equal(await client.connection.sendRequest('shutdown'), null);
  await assert.rejects(client.askAt('hover', DSC, 'Pcd‸Width'), { code: -32600 });
  const ends = [client, hasty].map(({ server }) => once(server, 'exit'));
  client.connection.sendNotification('exit');
  hasty.server.stdin.end();
  assert.deepEqual(
    (await Promise.all(ends)).map(([status]) => status),
    [0, 1],
  );
});

test('an editor with no capabilities gets only what the first version of the protocol has', async (t) => {
  const client = await start(t, { capabilities: {}, workspaceFolders: undefined });
  assert.deepEqual([client.offered.renameProvider, client.offered.codeActionProvider], [true, false]);
  await client.type(DSC);
  assert.deepEqual(
    client.diagnostics[DSC].map((each) => Object.keys(each).sort().join()),
    Array(2).fill('code,message,range,severity,source'),
  );
  assert.match((await client.askAt('hover', DSC, 'Pcd‸Width')).contents, /^`gSpace.PcdWidth`/);
  const { items } = await client.askAt('completion', DSC, 'gSp‸ace');
  assert.equal(items.find(({ label }) => label === 'gSpace.PcdWidth').documentation, 'The width of the *bus*.');
  const folders = await client.askAt('completion', DSC, 'Pkg/‸Uart');
  assert.deepEqual([...new Set(folders.items.map(({ kind }) => kind))], [17]);
  const { kind, containerName, location } = (await client.ask('documentSymbol', DEC)).find(
    ({ name }) => name === 'gSpace',
  );
  assert.deepEqual([kind, containerName, location.uri], [14, '[Guids]', client.uriOf(DEC)]);

  // It reports no changes on disk, so saving any file has them looked for.
  fs.writeFileSync(path.join(client.folder, DEC), BROKEN[DEC].replace('1|UINT8|2', '1|UINT16|2').replace('@Valid', ''));
  await client.notify('textDocument/didSave', { textDocument: { uri: client.uriOf(DSC) } });
  assert.deepEqual(
    client.diagnostics[DSC].map(({ code }) => code),
    ['pcd/overridden'],
  );
  assert.deepEqual(client.requests, []);
});

test('an editor can have plain hovers, fixes as commands, and edits with versions', async (t) => {
  const workspace = { applyEdit: true, workspaceEdit: { documentChanges: true } };
  const client = await start(t, {
    capabilities: { workspace, textDocument: { hover: { contentFormat: ['plaintext'] } } },
  });
  await client.type(DSC);
  const { contents } = await client.askAt('hover', DSC, 'Pcd‸Width');
  assert.equal(contents.kind, 'plaintext');
  assert.match(contents.value, /^gSpace.PcdWidth: UINT8\n[^]*- 1: package default, Pkg.dec:20 [^]*of the \*bus\*\./);
  const [fix] = await client.ask('codeAction', DSC, {
    range: client.diagnostics[DSC].find(({ severity }) => severity === 1).range,
  });
  assert.deepEqual(client.offered.executeCommandProvider.commands, [fix.command]);
  await client.connection.sendRequest('workspace/executeCommand', fix);
  const [[method, { edit }]] = client.requests;
  const [{ textDocument, edits }] = edit.documentChanges;
  assert.deepEqual([method, textDocument.version, edits[0].newText], ['workspace/applyEdit', 1, '0xFF']);
});

test('settings are asked for on top of the initial ones, and folders come and go', async (t) => {
  const workspace = {
    configuration: true,
    workspaceFolders: true,
    didChangeWatchedFiles: { dynamicRegistration: true },
  };
  const client = await start(t, { capabilities: { workspace } }, { platform: DSC });
  await client.type(INF);
  client.section = { target: 'RELEASE' };
  await client.notify('workspace/didChangeConfiguration', { settings: null });
  await client.settle();
  assert.deepEqual([client.states[INF].platform.name, client.states[INF].platform.target], ['Board', 'RELEASE']);
  assert.ok(client.requests.some(([, each]) => each.registrations?.[0].method === 'workspace/didChangeWatchedFiles'));
  assert.equal(client.diagnostics[DSC].length, 1);
  const [removed, added] = [client.uriOf(''), client.uriOf(layOut({}))].map((uri) => [{ uri, name: '' }]);
  await client.notify('workspace/didChangeWorkspaceFolders', { event: { added, removed } });
  assert.deepEqual(client.diagnostics[DSC], []);
});

test("diagnostics come under the editor's own spelling of a URI, in UTF-16 columns, and go when the file closes", async (t) => {
  const name = 'Pkg/a b+é@#.dsc.inc';
  const client = await start(t, {});
  const uri = client.uriOf(name).replace('file://', 'file://localhost');
  const text = '[PcdsFixedAtBuild]\r\ngSpace.PcdData|"😀"|UINT8';
  await client.type(INF);
  for (const each of ['untitled:Board.dsc', uri])
    await client.notify('textDocument/didOpen', {
      textDocument: { uri: each, version: 9, languageId: 'edk2-dsc', text },
    });
  assert.deepEqual(client.counts, { [client.uriOf(INF)]: 0, [uri]: 2 });
  const { range } = client.diagnostics[name].find(({ code }) => code === 'pcd/wrong-type');
  assert.deepEqual(range.start, { line: 1, character: 20 });
  assert.equal(
    await client.connection.sendRequest('textDocument/foldingRange', { textDocument: { uri: 'untitled:Board.dsc' } }),
    null,
  );
  await client.notify('textDocument/didClose', { textDocument: { uri } });
  assert.equal(client.counts[uri], 0);
});

test('a search can be cancelled, and a rename is refused if a file changes under it', async (t) => {
  const many = Object.fromEntries(Array.from({ length: 1500 }, (_, index) => [`Pkg/Many/${index}.c`, '']));
  const client = await start(t, {}, {}, fixture({ files: many }));
  await client.type(INF);
  const [textDocument, position] = [{ uri: client.uriOf(INF) }, client.positionOf(INF, 'Pcd‸Base')];
  // In one write, so that the second message of each pair is there when the first is taken up.
  const together = (id, request, parameters, notification) => {
    const messages = [
      { id, method: `textDocument/${request}`, params: { textDocument, position, ...parameters } },
      notification,
    ];
    const bodies = messages.map((message) => JSON.stringify({ jsonrpc: '2.0', ...message }));
    let heard = '';
    client.server.stdin.write(bodies.map((body) => `Content-Length: ${body.length}\r\n\r\n${body}`).join(''));
    return new Promise((resolve) =>
      client.server.stdout.on('data', (data) => {
        const answer = new RegExp(`"id":${id},"(?:result|error":{"code":(-\\d+))`).exec((heard += data));
        if (answer) resolve(Number(answer[1]));
      }),
    );
  };
  assert.equal(await together(901, 'references', {}, { method: '$/cancelRequest', params: { id: 901 } }), -32800);
  const change = {
    textDocument: { ...textDocument, version: 2 },
    contentChanges: [{ text: `\n${client.textOf(INF)}` }],
  };
  assert.equal(
    await together(902, 'rename', { newName: 'PcdNew' }, { method: 'textDocument/didChange', params: change }),
    -32801,
  );
});
