// `bringup lsp`, as an editor sees it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { TextDocument } from 'vscode-languageserver-textdocument';
import { RICH } from '../edk2/damage';
import { cGuid, fixture, inf, layOut } from '../edk2/support';
import { Client } from './client.mjs';

const [DSC, DEC, INF, FDF, PART, C] = [
  'Board.dsc',
  'Pkg.dec',
  'Uart/Uart.inf',
  'Board.fdf',
  'Part.dsc.inc',
  'Uart/Uart.c',
].map((name) => `Pkg/${name}`);
const SELECTED = { platform: DSC, architectures: ['AARCH64'] };
const EVERYWHERE = { start: { line: 0, character: 0 }, end: { line: 999, character: 0 } };

async function start(t, files, settings = {}) {
  const client = await Client.start(layOut(files), settings);
  t.after(() => client.close());
  return client;
}

const documentOf = (client, name) => TextDocument.create('', '', 0, client.textOf(name));
const codesIn = (client, name) =>
  (client.diagnostics[name] ?? []).map(({ code, range }) => `${code} ${documentOf(client, name).getText(range)}`);
const placesOf = (client, locations) =>
  locations.map(({ uri, range }) => `${client.nameOf(uri)} ${documentOf(client, client.nameOf(uri)).getText(range)}`);

async function apply(client, { changes }) {
  for (const [uri, edits] of Object.entries(changes)) {
    await client.type(client.nameOf(uri), TextDocument.applyEdits(documentOf(client, client.nameOf(uri)), edits));
  }
  await client.settle();
}

test('a bad value gets a diagnostic, and its fix cures it', async (t) => {
  const client = await start(t, fixture());
  await client.type(DSC, `${client.textOf(DSC)}[PcdsFixedAtBuild]\n  gSpace.PcdByte|0x100\n`);
  assert.deepEqual(codesIn(client, DSC), ['pcd/too-large 0x100']);
  const [{ range, relatedInformation }] = client.diagnostics[DSC];
  assert.deepEqual(placesOf(client, [relatedInformation[0].location]), [`${DEC} UINT8`]);
  const actions = await client.ask('codeAction', DSC, { range });
  assert.deepEqual(
    actions.map(({ title }) => title),
    ['Change to 0xFF', 'Ignore pcd/too-large on this line'],
  );
  await apply(client, actions[0].edit);
  assert.deepEqual(codesIn(client, DSC), []);
});

test('unsaved edits and changes on disk reach the files that depend on them', async (t) => {
  const client = await start(t, fixture({ dsc: '[PcdsFixedAtBuild]\n  gSpace.PcdBase|0x100\n!include New.dsc.inc' }));
  await client.type(DSC);
  assert.deepEqual(codesIn(client, DSC), ['file/missing New.dsc.inc']);
  const write = (name, text, type) => {
    if (text === undefined) fs.rmSync(path.join(client.folder, name));
    else fs.writeFileSync(path.join(client.folder, name), text);
    return client.notify('workspace/didChangeWatchedFiles', { changes: [{ uri: client.uriOf(name), type }] });
  };
  await write('Pkg/New.dsc.inc', 'gSpace.PcdByte|256', 1);
  assert.deepEqual([codesIn(client, DSC), codesIn(client, 'Pkg/New.dsc.inc')], [[], ['pcd/too-large 256']]);
  await write('Pkg/New.dsc.inc', 'gSpace.PcdByte|255', 2);
  assert.deepEqual(codesIn(client, 'Pkg/New.dsc.inc'), []);

  await client.type(DEC, client.textOf(DEC).replace('0x1000|UINT64', '0|UINT8'));
  await client.settle();
  assert.deepEqual(codesIn(client, DSC), ['pcd/too-large 0x100']);
  await client.notify('textDocument/didClose', { textDocument: { uri: client.uriOf(DEC) } });
  assert.deepEqual(codesIn(client, DSC), []);
  await write(C, undefined, 3);
  assert.deepEqual(codesIn(client, INF), ['file/missing Uart.c']);
});

test('a fragment is judged under the selected platform, and by itself with none', async (t) => {
  const part = '[PcdsFixedAtBuild]\n!if $(TARGET) == RELEASE\n  # Note\n  gSpace.PcdByte|256\n!endif\n';
  const client = await start(t, fixture({ dsc: '!include Part.dsc.inc', files: { [PART]: part } }));
  const configure = (bringup) => client.notify('workspace/didChangeConfiguration', { settings: { bringup } });
  const seen = () => [
    client.diagnostics[PART].map(({ severity }) => severity),
    client.states[PART].inactive.map(({ start, end }) => [start.line, end.line]),
  ];
  await client.type(PART);
  await client.settle();
  assert.deepEqual([...seen(), client.states[PART].platform], [[2], [], undefined]);
  await configure(SELECTED);
  assert.deepEqual(seen(), [[], [[2, 3]]]);
  assert.deepEqual(client.states[PART].platform.archs, ['AARCH64']);
  await configure({ ...SELECTED, target: 'RELEASE' });
  assert.deepEqual(seen(), [[1], []]);
  await configure({ ...SELECTED, target: 'RELEASE', ignoredCodes: ['pcd/*'] });
  assert.deepEqual(seen(), [[], []]);
  assert.deepEqual(await client.connection.sendRequest('bringup/platforms'), [{ name: 'Board', path: DSC }]);
});

test('bad settings are named, and files are still checked', async (t) => {
  const client = await start(t, fixture({ driver: '[Guids]\n  gNone' }), {
    platform: 'Gone.dsc',
    pcds: ['PcdByte'],
    defines: 7,
  });
  await client.type(INF);
  await client.type(DSC);
  await client.settle();
  assert.deepEqual(codesIn(client, INF), ['guid/undeclared gNone']);
  assert.match(client.messages.join('\n'), /bringup.platform names Gone.dsc.*\n.*bringup.pcds is ignored/);
});

test("a PCD's hover gives its type, help, value and assignments, with the file's text kept as text", async (t) => {
  const client = await start(t, RICH, SELECTED);
  const hover = async (name, marked) =>
    (await client.askAt('hover', name, marked)).contents.value.replace(/\(file:.*?\)/g, '');
  const width = await hover(DSC, 'Pcd‸Width');
  assert.match(
    width,
    /^`gSpace.PcdWidth`: \*\*UINT8\*\*\n\n\*\*Value\*\* for Uart \(AARCH64, DEBUG\): `0x4`, FixedAtBuild/,
  );
  assert.match(
    width,
    /- `1`: package default, \[Pkg\\.dec\\:20\] \(overridden\)\n- `4`: component, \[Board\\.dsc\\:22\]\n/,
  );
  assert.match(width, /The width of the \\\*bus\\\*/);
  assert.match(await hover(C, 'PcdGet64 (Pcd‸Base'), /`0x100000` \(1048576\)[^]*flash description/);
  assert.match(await hover(INF, 'Timer‸Lib'), /Waits[^]*\[Other\], mapped at \[Board\\.dsc\\:20\]/);
  assert.match(await hover(C, '&gU‸art'), /protocol[^]*22222222-2222-3333-4444-555555555555/);
  assert.match(await hover(PART, '$(FA‸ST'), /`FAST` = `TRUE`/);
});

test('definitions and implementations', async (t) => {
  const client = await start(t, RICH, SELECTED);
  const go = async (name, marked, request = 'definition') =>
    placesOf(client, await client.askAt(request, name, marked));
  assert.deepEqual(await go(C, 'PcdGet64 (Pcd‸Base'), [`${DEC} gSpace.PcdBase`]);
  assert.deepEqual(await go(C, '&gU‸art'), [`${DEC} gUartProtocolGuid`]);
  assert.deepEqual(await go(FDF, 'gSp‸ace.PcdBase'), [`${DEC} gSpace`]);
  assert.deepEqual(await go(PART, '$(FA‸ST'), [`${DSC} FAST`]);
  assert.deepEqual(await go(DSC, '/Oth‸er.inf'), ['Pkg/Timer/Other.inf ']);
  assert.deepEqual(await go(INF, 'Timer‸Lib'), [`${DEC} TimerLib`]);
  assert.deepEqual(await go(INF, 'Timer‸Lib', 'implementation'), [
    'Pkg/Timer/Timer.inf TimerLib',
    'Pkg/Timer/Other.inf TimerLib',
  ]);
  assert.deepEqual(await go(C, 'PcdGet64 (Pcd‸Base', 'implementation'), [`${FDF} 0x100000`]);
});

test("references and rename reach C and inactive branches, and leave another space's PCD alone", async (t) => {
  const files = {
    ...RICH,
    'Two/Two.dec': `[Defines]\n[Guids]\ngTwo = ${cGuid('0x7')}\n[PcdsFixedAtBuild]\ngTwo.PcdBase|0|UINT8|1`,
    'Two/Two.inf': inf('Two', 'BASE', 'Two/Two.dec\n[Sources]\nTwo.c\n[Pcd]\ngTwo.PcdBase'),
    'Two/Two.c': 'int x = PcdGet8 (PcdBase);',
    'Two/Two.dsc': '[Defines]\nDEFINE FAST = FALSE',
    'Two/Sharer.dsc': '[Defines]\nDEFINE FAST = FALSE\n!include Pkg/Part.dsc.inc',
  };
  const client = await start(t, files, SELECTED);
  const filesOf = async (name, marked, includeDeclaration = true) =>
    (await client.askAt('references', name, marked, { context: { includeDeclaration } }))
      .map(({ uri }) => client.nameOf(uri))
      .sort();
  assert.deepEqual(await filesOf(C, 'PcdGet64 (Pcd‸Base'), [FDF, DEC, C, C, INF]);
  assert.deepEqual(await filesOf(INF, 'Pcd‸Data', false), [PART, PART, INF]);
  assert.deepEqual(await filesOf(DSC, 'FA‸ST'), [DSC, PART, 'Two/Sharer.dsc']);

  const renames = [
    [INF, 'Pcd‸Base', 'PcdOrigin'],
    [DEC, 'gUart‸ProtocolGuid', 'gSerialGuid'],
    [INF, 'gSp‸ace', 'gAcme'],
    [INF, 'Timer‸Lib', 'ClockLib'],
    [DSC, 'TIM‸ER', 'CLOCKS'],
  ];
  for (const [name, marked, newName] of renames)
    await apply(client, await client.askAt('rename', name, marked, { newName }));
  assert.match(
    client.textOf(C),
    /^\/\/ PcdBase is.*\n.*&gSerialGuid, "PcdBase"\); return PcdGet64 \(PcdOrigin\) \+ _PCD_VALUE_PcdOrigin;/,
  );
  assert.match(client.textOf(DSC), /ClockLib\|\$\(CLOCKS\)\/Other.inf/);
  assert.match(client.textOf(DEC), /ClockLib\|Include\/TimerLib.h/);
  assert.deepEqual(
    Object.values(client.diagnostics)
      .flat()
      .filter(({ severity }) => severity < 4),
    [],
  );
  assert.ok(!('Two/Two.c' in client.texts));
  await assert.rejects(client.askAt('rename', INF, 'Pcd‸Byte', { newName: 'PcdData' }), /already in use/);
  await assert.rejects(client.askAt('rename', INF, 'Pcd‸Byte', { newName: 'a b' }), /not a C identifier/);
});

test("rename reaches the names of a PCD's strings in a .uni file, in UTF-16 too", async (t) => {
  const uni =
    '#string STR_gSpace_PcdBase_HELP "PcdBase"\n#string STR_gSpace_PcdBase2_HELP ""\n#string STR_gSpace_ERR_01 ""';
  const client = await start(t, fixture({ files: { 'Pkg/Pkg.uni': Buffer.from(`\uFEFF${uni}`, 'utf16le') } }));
  const renamed = async (marked) => {
    const { changes } = await client.askAt('rename', INF, marked, { newName: 'New' });
    return TextDocument.applyEdits(TextDocument.create('', '', 0, uni), changes[client.uriOf('Pkg/Pkg.uni')]);
  };
  assert.equal(await renamed('Pcd‸Base'), uni.replace('_PcdBase_', '_New_'));
  assert.equal(await renamed('gSp‸ace'), uni.replaceAll('gSpace', 'New'));
});

test('Conf/target.txt selects the platform until a setting does', async (t) => {
  const client = await start(
    t,
    fixture({ files: { 'Conf/target.txt': `ACTIVE_PLATFORM = ${DSC}\nTARGET_ARCH = X64` } }),
  );
  await client.type(INF);
  await client.settle();
  assert.deepEqual(client.states[INF].platform.archs, ['X64']);
  fs.appendFileSync(path.join(client.folder, 'Conf/target.txt'), '\nTARGET = RELEASE');
  await client.notify('workspace/didChangeWatchedFiles', {
    changes: [{ uri: client.uriOf('Conf/target.txt'), type: 2 }],
  });
  await client.notify('workspace/didChangeConfiguration', { settings: { bringup: SELECTED } });
  assert.deepEqual([client.states[INF].platform.archs, client.states[INF].platform.target], [['AARCH64'], 'RELEASE']);
});

test('completion offers what may stand at the cursor', async (t) => {
  const client = await start(t, RICH, SELECTED);
  const offered = async (name, typed) => {
    await client.type(name, RICH[name] + typed);
    return (await client.askAt('completion', name, typed)).items.map(({ label }) => label);
  };
  assert.deepEqual(await offered(DSC, '[PcdsFeatureFlag]\n  gSp'), ['gSpace.PcdFlag']);
  assert.deepEqual(await offered(DSC, 'gSpace.PcdWidth|'), ['0x1', '0x2', '0x4']);
  assert.deepEqual(await offered(DSC, 'gSpace.PcdPort.'), ['Kind', 'Speed']);
  assert.deepEqual(await offered(DSC, '[LibraryClasses]\n  TimerLib|'), ['Pkg/Timer/Other.inf', 'Pkg/Timer/Timer.inf']);
  assert.deepEqual(await offered(DSC, '[Components]\n  $(TIMER)/'), ['Other.inf', 'Timer.inf']);
  assert.deepEqual(await offered(DSC, '# gSp'), []);
  assert.deepEqual(await offered(INF, '[Protocols]\n  g'), ['gUartProtocolGuid']);
  assert.deepEqual(await offered(INF, '[Packages]\n  '), [DEC]);
  assert.deepEqual(await offered(DEC, 'gSpace.PcdNew|0|UINT8|'), ['0x0000000A']);
  assert.deepEqual(await offered(FDF, 'INF '), [INF]);
  const includes = async (name, typed, label) =>
    assert.ok((await offered(name, typed)).includes(label), `${typed} ${label}`);
  await includes(DSC, '[Pcds', 'PcdsDynamicHii');
  await includes(DSC, '[LibraryClasses.common.', 'PEIM');
  await includes(DSC, '!i', '!ifdef');
  await includes(DSC, '!if $(', 'FAST');
  await includes(C, 'FixedPcdGet8 (', 'PcdWidth');
});

test('outline, workspace symbols, folds, links and inlay hints', async (t) => {
  const client = await start(t, RICH, SELECTED);
  const names = (symbols) =>
    symbols.map(({ name, children }) => (children.length > 0 ? [name, names(children)] : name));
  assert.deepEqual(names(await client.ask('documentSymbol', DSC))[2], [
    '[Components]',
    ['Uart', ['Uart', ['FILE_GUID', 'TimerLib', 'gSpace.PcdWidth']]],
  ]);
  const found = await client.connection.sendRequest('workspace/symbol', { query: 'uart' });
  assert.deepEqual(
    placesOf(
      client,
      found.map(({ location }) => location),
    ),
    [`${INF} Uart`, `${DEC} gUartProtocolGuid`],
  );
  const folds = async (name) =>
    (await client.ask('foldingRange', name)).map(({ startLine, endLine }) => `${startLine}-${endLine}`);
  assert.deepEqual(
    [await folds(PART), await folds(FDF)],
    [
      ['0-1', '2-3'],
      ['0-5', '6-10', '7-8', '11-12'],
    ],
  );
  const links = async (name) => (await client.ask('documentLink', name)).map(({ target }) => client.nameOf(target));
  assert.deepEqual(await links(DSC), [FDF, 'Pkg/Timer/Timer.inf', INF, INF, 'Pkg/Timer/Other.inf', PART]);
  assert.deepEqual(
    [await links(INF), await links(DEC)],
    [
      [DEC, C],
      ['Pkg/Include/TimerLib.h', 'Pkg/Include/Port.h', DEC],
    ],
  );
  const hints = await client.ask('inlayHint', DSC, { range: EVERYWHERE });
  assert.deepEqual(hints, [{ position: client.positionOf(DSC, '$(TIMER)'), label: '=Pkg/Timer' }]);
});
