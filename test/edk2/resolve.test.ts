import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import { lineOf, openPlatform } from '../../src/edk2';
import { analyse, driverOf, fixture, inf, layOut, library, valueOf } from './support';

const fixed = (...lines) => `[PcdsFixedAtBuild]\n${lines.join('\n')}`;
const inBraces = (...lines) => `[Components]\nPkg/Uart/Uart.inf {\n${lines.join('\n')}\n}`;
const branch = (condition) => fixed(`!if ${condition}`, 'gSpace.PcdByte|2', '!else', 'gSpace.PcdByte|3', '!endif');

const NUMBERS = {
  '1 + 2 * 3': 7n,
  '(1 | 2 ^ 3 & 6)': 1n,
  '1 << 2 + 1': 8n,
  '7 / 2 + 7 % 4': 6n,
  '(2 > 1) ? 10 : 20': 10n,
  '0xFFFFFFFFFFFFFFFF': 2n ** 64n - 1n,
  '0x8000000000000001 + 2': 2n ** 63n + 3n,
  '(~0xFF & 0xFFF)': 0xf00n,
  '010': 10n,
  '+1': 1n,
  "'AB'": 0x4241n,
  '{0x01, 0x02}': 0x201n,
};
for (const [text, value] of Object.entries(NUMBERS)) {
  test(`${text} is ${value}`, () => assert.equal(valueOf('PcdBase', { dsc: fixed(`gSpace.PcdBase|${text}`) }), value));
}

const BYTES = {
  '"a|b"': '617c6200',
  '"a#b" # comment': '61236200',
  '"a\\\\"': '615c00',
  'L"ab"': '610062000000',
  "L'ab'": '61006200',
  '{UINT16(1), UINT32(0x20), "a", TRUE}': '010020000000610001',
  '{{0x1, 0x2}, 0x3}': '010203',
  '{{0x1}, {0x2}}': '0102',
  '{{GUID(gSpace)}}': '11111111222233334444555555555555',
  '{GUID(gSpace)}': '11111111222233334444555555555555',
  '{GUID("01020304-0506-0708-090a-0b0c0d0e0f10")}': '0403020106050807090a0b0c0d0e0f10',
  '{DEVICE_PATH("PciRoot(0)/Pci(2,1)")}': '02010c00d041030a000000000101060001027fff0400',
  '{UINT16(OFFSET_OF(End)), 0x07, LABEL(End) 0x09}': '03000709',
};
for (const [text, bytes] of Object.entries(BYTES)) {
  test(`${text} is ${bytes}`, () => assert.equal(valueOf('PcdData', { dsc: fixed(`gSpace.PcdData|${text}`) }), bytes));
}

const CONDITIONS = {
  '$(TARGET) == DEBUG': true,
  '$(TARGET) == "RELEASE"': false,
  '"AARCH64" IN $(ARCH)': true,
  '"X64" NOT IN $(ARCH)': true,
  '$(UNDEFINED)': false,
  '$(N) GT 1 AND NOT ($(N) EQ 3)': true,
  '$(N) == 2 || 1 == 2 && 1 == 3': true,
  'gSpace.PcdFlag': true,
};
for (const [condition, holds] of Object.entries(CONDITIONS)) {
  test(`!if ${condition} is ${holds}`, () => {
    const dsc = `[PcdsFeatureFlag]\ngSpace.PcdFlag|TRUE\n${branch(condition)}`;
    assert.equal(valueOf('PcdByte', { dsc, defines: 'DEFINE N = 2' }), holds ? 2n : 3n);
  });
}

test('one branch of an !elseif chain is taken, and a comment may follow !endif', () => {
  const dsc = fixed(
    '!if FALSE',
    'gSpace.PcdByte|2',
    '!elseif TRUE',
    'gSpace.PcdByte|3',
    '!elseif TRUE',
    'gSpace.PcdByte|4',
    '!else',
    'gSpace.PcdByte|5',
    '!endif # done',
  );
  assert.equal(valueOf('PcdByte', { dsc }), 3n);
});

test('-D beats DEFINE', () => {
  const change = { defines: 'DEFINE N = 2', dsc: fixed('gSpace.PcdByte|$(N)') };
  assert.equal(valueOf('PcdByte', change), 2n);
  assert.equal(valueOf('PcdByte', { ...change, options: { defines: { N: '3' } } }), 3n);
});

test("a section's macro is not seen in another kind of section", () => {
  const dsc = `[LibraryClasses]\nDEFINE N = 9\n${fixed('gSpace.PcdByte|$(N)')}`;
  assert.equal(valueOf('PcdByte', { defines: 'DEFINE N = 2', dsc }), 2n);
});

test('an include continues the section that it stands in', () => {
  assert.equal(
    valueOf('PcdByte', { dsc: fixed('!include Part.dsc.inc'), files: { 'Pkg/Part.dsc.inc': 'gSpace.PcdByte|7' } }),
    7n,
  );
});

test('each origin overrides those before it, and each assignment is kept', () => {
  const steps = [
    { driver: '[Pcd.AARCH64]\ngSpace.PcdByte|2' },
    { dsc: fixed('gSpace.PcdByte|3') },
    { fdf: '[Defines]\nSET gSpace.PcdByte = 4' },
    { dsc: `${fixed('gSpace.PcdByte|3')}\n${inBraces('<PcdsFixedAtBuild>', 'gSpace.PcdByte|5')}` },
    { options: { pcds: ['PcdByte=6'] } },
  ];
  const pcds = [0, 1, 2, 3, 4, 5].map((count) =>
    driverOf(Object.assign({}, ...steps.slice(0, count))).pcds.get('gSpace.PcdByte'),
  );
  assert.deepEqual(
    pcds.map(({ value }) => value),
    [1n, 2n, 3n, 4n, 5n, 6n],
  );
  assert.deepEqual(
    pcds[5].assignments.map(({ origin }) => origin),
    ['dec', 'inf', 'dsc', 'fdf', 'component', 'command-line'],
  );
});

test("an architecture's section beats a later common one, and another's is ignored", () => {
  const dsc = `[PcdsFixedAtBuild.AARCH64]\ngSpace.PcdByte|2\n${fixed('gSpace.PcdByte|3')}\n[PcdsFixedAtBuild.X64]\ngSpace.PcdByte|4`;
  assert.equal(valueOf('PcdByte', { dsc }), 2n);
});

test("the chosen SKU's value beats the default's", () => {
  const dsc = `[SkuIds]\n0|DEFAULT\n1|Big\n[PcdsFixedAtBuild.common.Big]\ngSpace.PcdByte|2\n${fixed('gSpace.PcdByte|3')}`;
  assert.equal(valueOf('PcdByte', { dsc, defines: 'SKUID_IDENTIFIER = Big' }), 2n);
  assert.equal(valueOf('PcdByte', { dsc }), 3n);
});

test("the DSC's section chooses the access method", () => {
  const accessOf = (dsc) => driverOf({ dsc, fdf: '[Defines]' }).pcds.get('gSpace.PcdByte').access;
  assert.equal(accessOf(''), 'FixedAtBuild');
  assert.equal(accessOf('[PcdsPatchableInModule]\ngSpace.PcdByte|2'), 'PatchableInModule');
  assert.equal(accessOf('[PcdsDynamicExDefault]\ngSpace.PcdByte|2'), 'DynamicEx');
  assert.equal(accessOf('[PcdsDynamicVpd]\ngSpace.PcdByte|*|2'), 'DynamicVpd');
  const hii = driverOf({ dsc: '[PcdsDynamicHii]\ngSpace.PcdByte|L"Setup"|gSpace|0x4|9|NV,BS' }).pcds.get(
    'gSpace.PcdByte',
  );
  assert.deepEqual(
    [hii.access, hii.value, hii.winner.variable.name, hii.winner.variable.offset],
    ['DynamicHii', 9n, 'Setup', '0x4'],
  );
});

test("a structure's fields land where its header puts them", () => {
  const change = {
    dec: fixed(
      'gSpace.PcdPort|{0}|PORT|9 {',
      '<HeaderFiles>',
      'Port.h',
      '<Packages>',
      'Pkg/Pkg.dec',
      '}',
      'gSpace.PcdPort.Kind|7',
    ),
    driver: '[Pcd]\ngSpace.PcdPort',
    dsc: fixed('gSpace.PcdPort.Base|0x11223344', 'gSpace.PcdPort.Lanes[1]|0x55', 'gSpace.PcdPort.High|3'),
    files: {
      'Pkg/Include/Port.h':
        '#define LANES 2\ntypedef struct { UINT8 Kind; UINT32 Base; UINT16 Lanes[LANES]; UINT8 Low:4; UINT8 High:4; } PORT;\n',
    },
  };
  assert.equal(valueOf('PcdPort', change), '07000000443322110000550030000000');
});

const linked = (change) => driverOf(change).libraries.map(({ module }) => module.baseName);

test("an architecture's instance beats a module type's, and a component's beats both", () => {
  const files = { 'Pkg/Timer/Third.inf': library('Third', 'TimerLib') };
  const byType = '[LibraryClasses.common.DXE_DRIVER]\nTimerLib|Pkg/Timer/Other.inf';
  const byArch = `[LibraryClasses.AARCH64]\nTimerLib|Pkg/Timer/Third.inf\n${byType}`;
  assert.deepEqual(linked({ dsc: byType }), ['Other']);
  assert.deepEqual(linked({ dsc: byArch, files }), ['Third']);
  assert.deepEqual(
    linked({ dsc: `${byArch}\n${inBraces('<LibraryClasses>', 'TimerLib|Pkg/Timer/Timer.inf')}`, files }),
    ['Timer'],
  );
});

test('a NULL library brings its needs, PCDs and depex', () => {
  const driver = driverOf({
    dec: fixed('gSpace.PcdHook|5|UINT8|9'),
    dsc: '[LibraryClasses]\nNULL|Pkg/Hook.inf\nLogLib|Pkg/Log.inf',
    files: {
      'Pkg/Hook.inf': library('Hook', 'NULL', '[LibraryClasses]\nLogLib\n[Pcd]\ngSpace.PcdHook\n[Depex]\nTRUE'),
      'Pkg/Log.inf': library('Log', 'LogLib'),
    },
  });
  assert.deepEqual(
    driver.libraries.map(({ module }) => module.baseName),
    ['Timer', 'Hook', 'Log'],
  );
  assert.equal(driver.pcds.get('gSpace.PcdHook').value, 5n);
  assert.equal(
    driver.depex.map(({ text, guid }) => guid ?? text).join(' '),
    '( 22222222-2222-3333-4444-555555555555 ) AND ( TRUE )',
  );
});

test('an INF with no class can stand for one, once it has been linked as NULL', () => {
  const dsc = `[LibraryClasses]\nBareLib|Pkg/Bare.inf\n${inBraces('<LibraryClasses>', 'NULL|Pkg/Bare.inf')}`;
  const files = {
    'Pkg/Bare.inf': inf('Bare', 'BASE'),
    'Pkg/Timer/Timer.inf': library('Timer', 'TimerLib', '[LibraryClasses]\nBareLib'),
  };
  assert.deepEqual([...new Set(linked({ dsc, files }))], ['Timer', 'Bare']);
});

test('a PCD in a [Depex] stands for the GUID in its bytes, which stay as they are', () => {
  const driver = driverOf({ dsc: fixed("gSpace.PcdData|'0123456789abcdef'"), driver: 'AND gSpace.PcdData' });
  assert.equal(driver.depex.at(-1).guid, '33323130-3534-3736-3839-616263646566');
  assert.equal(Buffer.from(driver.pcds.get('gSpace.PcdData').value).toString(), '0123456789abcdef');
});

test("a module's [Depex] sections are joined by AND", () => {
  const { depex } = driverOf({ driver: '[Depex.AARCH64]\ngSpace OR\nFALSE\n[Depex.X64]\nTRUE' });
  assert.equal(depex.map(({ text }) => text).join(' '), '( gUartProtocolGuid ) AND ( gSpace OR FALSE )');
});

test('a platform gives its flash order, regions, build folder and source lines', () => {
  const folder = layOut(
    fixture({
      dsc: 'Pkg/App.inf',
      files: { 'Pkg/App.inf': inf('App', 'UEFI_APPLICATION') },
      fdf: `[FD.Rom]\nBaseAddress = 0x100000\nSize = 0x2000\nErasePolarity = 1\nBlockSize = 0x1000\nNumBlocks = 2
0x1000|0x10\ngSpace.PcdBase|gSpace.PcdByte\nFV = Main\n[FV.Main]\nINF Pkg/App.inf\nINF Pkg/Uart/Uart.inf`,
    }),
  );
  const { platform } = analyse(folder);
  const [uart, app] = platform.builds[0].components;
  assert.deepEqual(
    platform.flash.volumes[0].modules.map((each) => each.path),
    [app.module.path, uart.module.path],
  );
  assert.deepEqual([uart.pcds.get('gSpace.PcdBase').value, uart.pcds.get('gSpace.PcdByte').value], [0x101000n, 0x10n]);
  assert.equal(platform.buildDirectory, path.join(folder, 'Build/Board/DEBUG_GCC'));
  assert.deepEqual([lineOf(uart.at), lineOf(app.at)], [14, 15]);
});

test('package roots are found unaided, however deep', () => {
  const { 'Pkg/Board.dsc': dsc, ...rest } = fixture();
  const folder = layOut({
    'edk2/MdePkg/MdePkg.dec': '[Defines]\n',
    'edk2-platforms/Platform/Acme/Board.dsc': dsc,
    ...Object.fromEntries(Object.entries(rest).map(([name, text]) => [`edk2-platforms/Silicon/Acme/${name}`, text])),
  });
  const platform = openPlatform({ platform: 'Platform/Acme/Board.dsc' }, folder, {});
  assert.deepEqual(platform.diagnostics, []);
  assert.deepEqual(
    platform.builds.map(({ arch, components }) => [arch, components[0].inf]),
    [
      ['AARCH64', 'Pkg/Uart/Uart.inf'],
      ['X64', 'Pkg/Uart/Uart.inf'],
    ],
  );
});

test('Conf/target.txt supplies what the options leave out, unless that is as the template has it', () => {
  const template =
    'ACTIVE_PLATFORM = Emulator.dsc\r\nTARGET = DEBUG\r\nTARGET_ARCH = X64\r\nTOOL_CHAIN_TAG = VS2022\r\n';
  const chosen = (text, request = {}) => {
    const folder = layOut(fixture({ files: { 'BaseTools/Conf/target.template': template, 'Conf/target.txt': text } }));
    const { builds, target, toolchain } = openPlatform(request, folder, {});
    return `${builds.map(({ arch }) => arch)} ${target} ${toolchain}`;
  };
  const own = 'ACTIVE_PLATFORM = Pkg/Board.dsc\nTARGET = NOOPT RELEASE\nTARGET_ARCH = IA32 X64\nTOOL_CHAIN_TAG = CLANG';
  assert.equal(chosen(own), 'X64 RELEASE CLANG');
  assert.equal(chosen(own, { archs: ['AARCH64'], target: 'DEBUG', toolchain: 'GCC5' }), 'AARCH64 DEBUG GCC5');
  assert.equal(chosen(template, { platform: 'Pkg/Board.dsc' }), 'AARCH64,X64 DEBUG GCC');
  assert.throws(() => chosen(template), /needs a platform/);
});
