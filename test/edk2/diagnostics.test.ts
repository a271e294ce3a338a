import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { CODES } from '../../src/edk2/diagnostics';
import { silenceFix } from '../../src/edk2/silence';
import { analyse, cGuid, fixture, inf, layOut, library, summary } from './support';

const fixed = (...lines) => `[PcdsFixedAtBuild]\n${lines.join('\n')}`;
const UART = 'Pkg/Uart/Uart.inf';
const ROM = '[FD.Rom]\nBaseAddress = 0x0\nSize = 0x2000\nErasePolarity = 1\n';
const rule = (name) => `[Rule.Common.${name}]\nFILE DRIVER = $(NAMED_GUID) { PE32 PE32 |.efi }`;
const extra = {
  'Extra/Extra.dec': `[Defines]\n[Guids]\ngExtraGuid = ${cGuid('0x77777777')}\n[PcdsFixedAtBuild]\ngExtraGuid.PcdExtra|1|UINT8|1\n`,
};
const structure = (header) => ({
  dec: fixed('gSpace.PcdPort|{0}|PORT|9 {', '<HeaderFiles>', 'Port.h', '<Packages>', 'Pkg/Pkg.dec', '}'),
  driver: '[Pcd]\ngSpace.PcdPort',
  files: { 'Pkg/Include/Port.h': header },
});
const constructed = (name, needs) =>
  library(name, `${name}Lib`, `[LibraryClasses]\n${needs}`, `CONSTRUCTOR = ${name}Start`);
const GUID = cGuid('0x12345678');
const component = (type, body, files = {}) => ({
  dsc: 'Pkg/New.inf',
  files: { 'Pkg/New.inf': inf('New', type, body), ...files },
});
const timer = (type, body) => ({ 'Pkg/Timer/Timer.inf': inf('Timer', type, body, 'LIBRARY_CLASS = TimerLib') });

/** The only diagnostic, as severity, code and token; the change that causes it; and whether its first fix cures it. */
const CASES = [
  ['error pcd/undeclared gSpace.PcdBite', { dsc: fixed('gSpace.PcdBite|2') }, 'fix'],
  ['error pcd/undeclared gExtraGuid.PcdExtra', { driver: '[Pcd]\ngExtraGuid.PcdExtra', files: extra }, 'fix'],
  ['error pcd/wrong-type 2', { dsc: '[PcdsFeatureFlag]\ngSpace.PcdFlag|2' }, 'fix'],
  ['error pcd/wrong-type UINT16', { dsc: fixed('gSpace.PcdByte|2|UINT16') }, 'fix'],
  ['error pcd/wrong-type 5', { dsc: fixed('gSpace.PcdData|5') }, 'fix'],
  ['error pcd/too-large 0x100', { dsc: fixed('gSpace.PcdByte|0x100') }, 'fix'],
  ['error pcd/too-large 0x10000000000000000', { dsc: fixed('gSpace.PcdBase|0x10000000000000000') }, 'fix'],
  ['error pcd/too-large 256', { dec: 'gSpace.PcdUnread|256|UINT8|9' }, 'fix'],
  ['error pcd/invalid-value 0x1 0x2', { dsc: fixed('gSpace.PcdData|{0x0, 0x1 0x2}') }, 'fix'],
  ['error pcd/over-max-size "abcd"', { dsc: fixed('gSpace.PcdData|"abcd"|VOID*|4') }, 'fix'],
  ['error pcd/forbidden-access gSpace.PcdWidth', { dsc: '[PcdsDynamicDefault]\ngSpace.PcdWidth|2' }, 'fix'],
  [
    'warning pcd/mixed-access gSpace.PcdByte',
    { dsc: `${fixed('gSpace.PcdByte|2')}\n[PcdsDynamicDefault]\ngSpace.PcdByte|2` },
  ],
  [
    'error pcd/mixed-access gSpace.PcdByte',
    {
      dsc: '[PcdsDynamicDefault]\ngSpace.PcdByte|2',
      files: { 'Pkg/Timer/Timer.inf': library('Timer', 'TimerLib', '[FixedPcd]\ngSpace.PcdByte') },
    },
  ],
  ['warning pcd/not-in-list 3', { dsc: fixed('gSpace.PcdWidth|3') }, 'fix'],
  [
    'warning pcd/out-of-range 9',
    {
      dec: '# @ValidRange 0x1 | 1 - 8\ngSpace.PcdNew|1|UINT8|9',
      driver: '[Pcd]\ngSpace.PcdNew',
      dsc: fixed('gSpace.PcdNew|9'),
    },
    'fix',
  ],
  [
    'warning pcd/breaks-expression 2',
    {
      dec: '# @Expression 0x1 | gSpace.PcdNew <= gSpace.PcdByte\ngSpace.PcdNew|1|UINT8|9',
      driver: '[Pcd]\ngSpace.PcdNew',
      dsc: fixed('gSpace.PcdNew|2'),
    },
  ],
  ['error pcd/duplicate gSpace.PcdByte', { dec: 'gSpace.PcdByte|1|UINT8|3' }],
  ['error pcd/duplicate-token 5', { dec: 'gSpace.PcdNew|1|UINT8|5' }, 'fix'],
  [
    'error pcd/unknown-field Sped',
    { ...structure('typedef struct { UINT8 Speed; } PORT;'), dsc: fixed('gSpace.PcdPort.Sped|1') },
    'fix',
  ],
  ['warning pcd/unknown-layout PORT', structure('')],
  ['hint pcd/overridden gSpace.PcdByte', { dsc: fixed('gSpace.PcdByte|2', 'gSpace.PcdByte|3') }, 'fix'],
  ['hint pcd/unused gSpace.PcdNew', { dec: 'gSpace.PcdNew|1|UINT8|9', dsc: fixed('gSpace.PcdNew|2') }, 'fix'],

  [
    `error library/no-instance ${UART}`,
    { driver: '[LibraryClasses]\nLogLib', files: { 'Pkg/Log.inf': library('Log', 'LogLib') } },
    'fix',
  ],
  [
    'warning library/wrong-class Pkg/Log.inf',
    { dsc: '[LibraryClasses]\nTimerLib|Pkg/Log.inf', files: { 'Pkg/Log.inf': library('Log', 'LogLib') } },
    'fix',
  ],
  [
    'error library/wrong-module-type Pkg/Timer/Timer.inf',
    { files: { 'Pkg/Timer/Timer.inf': library('Timer', 'TimerLib|PEIM') } },
    'fix',
  ],
  [
    `error library/constructor-cycle ${UART}`,
    {
      dsc: '[LibraryClasses]\nLogLib|Pkg/Log.inf',
      files: { 'Pkg/Log.inf': constructed('Log', 'TimerLib'), 'Pkg/Timer/Timer.inf': constructed('Timer', 'LogLib') },
    },
  ],
  ['hint library/undeclared TimrLib', { driver: '[LibraryClasses]\nTimrLib', alone: UART }, 'fix'],
  [`hint component/duplicate ${UART}`, { dsc: UART }, 'fix'],
  [
    'error component/not-in-dsc Pkg/App.inf',
    {
      fdf: `[FV.Main]\nINF Pkg/App.inf\n${rule('UEFI_APPLICATION')}`,
      files: { 'Pkg/App.inf': inf('App', 'UEFI_APPLICATION') },
    },
    'fix',
  ],
  ['error depex/invalid PEIM', { dsc: 'Pkg/Pei.inf', files: { 'Pkg/Pei.inf': inf('Pei', 'PEIM') } }, 'fix'],

  ['error depex/invalid TRUE', component('BASE', '[Depex]\nTRUE')],
  ['error depex/invalid FALSE', { ...component('BASE', '[Depex.common.BASE]\nFALSE'), alone: 'Pkg/New.inf' }],
  ['error depex/invalid Pkg/New.inf', component('BASE', '[LibraryClasses]\nTimerLib', timer('BASE', '[Depex]\nTRUE'))],
  ['error depex/invalid NOT TRUE', component('USER_DEFINED', '[Depex]\nNOT TRUE')],
  ['error depex/invalid NOT FALSE', component('HOST_APPLICATION', '[Depex.common.DXE_RUNTIME_DRIVER]\nNOT FALSE')],
  ['error depex/invalid TRUE OR TRUE', { files: timer('USER_DEFINED', '[Depex]\nTRUE OR TRUE') }],
  ['error depex/invalid gSpace', { driver: 'gSpace' }, 'fix'],
  ['error depex/invalid AND', { driver: 'AND' }],
  ['error depex/invalid (', { driver: 'OR ( gSpace' }],
  ['error depex/invalid (gSpace)', { driver: 'OR (gSpace)' }, 'fix'],
  ['error depex/invalid END', { driver: 'END AND gSpace' }],
  ['error depex/invalid SOR', { driver: 'AND SOR gSpace' }],
  ['error depex/invalid BEFORE', component('PEIM', '[Depex]\nBEFORE gSpace')],
  ['error depex/invalid AFTER', component('DXE_DRIVER', '[Depex]\nAFTER gSpace AND gSpace')],
  ['error depex/invalid AFTER', component('DXE_DRIVER', '[Depex]\nAFTER gSpace\n[Depex.AARCH64]\nTRUE')],
  ['error depex/invalid Pkg/Uart/Uart.inf', { files: timer('BASE', '[Depex]\nBEFORE gSpace') }],
  [
    'error define/invalid MM_STANDALONE',
    { dsc: 'Pkg/Mm.inf', files: { 'Pkg/Mm.inf': inf('Mm', 'MM_STANDALONE') } },
    'fix',
  ],
  ['error define/missing gSpace.PcdByte', { dsc: '[PcdsDynamicVpd]\ngSpace.PcdByte|*|2' }],
  [
    'error pcd/invalid-value BS',
    { dsc: '[PcdsDynamicHii]\ngSpace.PcdByte|L"V"|gSpace|0|1|NV,BS\ngSpace.PcdBase|L"V"|gSpace|8|1|BS' },
    'fix',
  ],
  ['error guid/undeclared gUartProtocolGuid', { dsc: fixed('gSpace.PcdData|{GUID(gUartProtocolGuid)}') }],

  ['error flash/layout 0x1000|0x1000', { fdf: `${ROM}0|0x1001\n0x1000|0x1000` }],
  ['error flash/layout 0x1000|0x1001', { fdf: `${ROM}0|0x1000\n0x1000|0x1001` }],
  ['error flash/layout [FD.Rom]', { fdf: `${ROM}BlockSize = 0x1000\nNumBlocks = 3\n0|0x1000` }],
  ['error flash/unknown-volume Mian', { fdf: `${ROM}0|0x1000\nFV = Mian\n[FV.Main]` }, 'fix'],
  ['error flash/no-rule Odd', { fdf: `[FV.Main]\nINF RuleOverride = Odd ${UART}\n${rule('DXE_DRIVER.ODDS')}` }, 'fix'],
  ['warning flash/duplicate [FV.MAIN]', { fdf: '[FV.Main]\n[FV.MAIN]' }],
  [
    `error flash/architecture ${UART}`,
    { fdf: `[FV.Main]\nINF ${UART}\n${rule('DXE_DRIVER')}`, options: { archs: ['AARCH64', 'X64'] } },
    'fix',
  ],
  ['error syntax/invalid [FD.Rom]', { fdf: ROM }],
  ['error syntax/invalid MEMORY_MAPED', { fdf: '[FV.Main]\nMEMORY_MAPED = TRUE' }, 'fix'],
  ['error syntax/invalid 3', { fdf: '[FV.Main]\nFvAlignment = 3' }],

  ['error file/missing Uort.c', { driver: '[Sources]\nUort.c' }, 'fix'],
  ['error file/missing Absent.dsc.inc', { dsc: '!include Absent.dsc.inc' }],
  ['error file/unreadable Uart', { dsc: '!include Uart' }],
  ['error file/case uart.c', { driver: '[Sources]\nuart.c' }, 'fix'],
  ['warning file/encoding \u00a0', { defines: 'DEFINE\u00a0FAST = TRUE' }, 'fix'],
  ['warning file/backslash Pkg\\Timer\\Other.inf', { dsc: 'Pkg\\Timer\\Other.inf' }, 'fix'],
  [
    'warning file/encoding é',
    { files: { 'Pkg/Timer/Timer.inf': Buffer.from(`# é\n${library('Timer', 'TimerLib')}`, 'latin1') } },
  ],
  [
    'warning file/submodule Pkg/Uart/zlib',
    { driver: '[Sources]\nzlib/a.c\nzlib/b.c', files: { '.gitmodules': '[submodule "z"]\n\tpath = Pkg/Uart/zlib\n' } },
  ],
  ['error package/missing Extra/Extr.dec', { driver: '[Packages]\nExtra/Extr.dec', files: extra }, 'fix'],
  [
    'warning package/unneeded Extra/Extra.dec',
    { driver: '[Packages]\nExtra/Extra.dec', files: extra, alone: UART },
    'fix',
  ],
  ['error guid/undeclared gExtraGuid', { driver: '[Guids]\ngExtraGuid', files: extra }, 'fix'],
  ['error guid/undeclared gUartProtocolGuid', { driver: '[Ppis]\ngUartProtocolGuid' }],
  [
    'error guid/invalid 12345678-1234-1234-1234-123456789abc',
    { dec: '[Guids]\ngNew = 12345678-1234-1234-1234-123456789abc' },
    'fix',
  ],
  [`error guid/invalid {${GUID}}`, { dec: `[Guids]\ngNew = {${GUID}}` }],
  [`error guid/invalid ${GUID}, {0x1}`, { dec: `[Guids]\ngNew = ${GUID}, {0x1}` }],
  [`error guid/invalid {${GUID}}`, { dsc: fixed(`gSpace.PcdData|{GUID({${GUID}})}`) }],
  [`error pcd/invalid-value ${GUID}`, { dsc: fixed(`gSpace.PcdData|{${GUID}}`) }, 'fix'],
  [`error pcd/invalid-value ${GUID}`, { dec: fixed(`gSpace.PcdNew|{0x1, ${GUID}}|VOID*|9`) }, 'fix'],
  [`error pcd/invalid-value ${GUID}}`, { dsc: fixed(`gSpace.PcdData|${GUID}}`) }, 'fix'],
  ['error pcd/invalid-value {0x1, 0x2}', { dsc: fixed('gSpace.PcdBase|{{0x1, 0x2}}') }, 'fix'],
  ['error pcd/invalid-value {0x3, 0x4}', { dsc: fixed('gSpace.PcdData|{{0x1, 0x2}, {0x3, 0x4}}') }, 'fix'],
  ['error pcd/invalid-value {1, 2}', { dsc: fixed('gSpace.PcdData|{{1, 2}}') }, 'fix'],
  [`warning guid/duplicate ${cGuid('0x11111111')}`, { dec: `[Guids]\ngNew = ${cGuid('0x11111111')}` }, 'fix'],

  ['error directive/unbalanced !if TRUE', { dsc: '!if TRUE' }, 'fix'],
  ['error directive/unbalanced !endif', { dsc: '!endif' }, 'fix'],
  ['error directive/unknown !ifdeff', { dsc: '!ifdeff X' }],
  ['error directive/error !error Too old', { dsc: '!if FALSE\n!error Not this\n!else\n!error Too old\n!endif' }],
  [
    'error directive/include-cycle A.dsc.inc',
    {
      dsc: '!include A.dsc.inc',
      files: { 'Pkg/A.dsc.inc': '!include B.dsc.inc', 'Pkg/B.dsc.inc': '!include A.dsc.inc' },
    },
  ],
  ['warning directive/tab !if', { dsc: '!if\tTRUE\n!endif' }, 'fix'],
  ['error expression/invalid =', { dsc: '!if 1 = 1\n!endif' }, 'fix'],
  ['warning expression/suspicious "a" == 1', { dsc: '!if "a" == 1\n!endif' }],
  [
    'error macro/undefined $(TIMR)',
    { defines: 'DEFINE TIMER = Pkg/Timer', dsc: '[LibraryClasses]\nTimerLib|$(TIMR)/Other.inf' },
    'fix',
  ],
  ['error macro/invalid-name lower', { defines: 'DEFINE lower = 1' }, 'fix'],
  ['warning macro/not-expanded $(N)', { dec: 'gSpace.PcdNew|$(N)|UINT8|9' }],
  ['error syntax/invalid gSpace.PcdByte = 2', { dsc: fixed('gSpace.PcdByte = 2') }, 'fix'],
  ['error syntax/unknown-section PcdsFixedAtBild', { dsc: '[PcdsFixedAtBild]' }, 'fix'],
  ['warning syntax/ignored TRUE', { dsc: '!if TRUE\n!endif TRUE' }],
  [
    'error define/missing [Defines]',
    { files: { 'Pkg/Timer/Timer.inf': library('Timer', 'TimerLib').replace(/BASE_NAME.*/, '') } },
  ],
  [
    'error define/invalid UEFI_APLICATION',
    { dsc: 'Pkg/App.inf', files: { 'Pkg/App.inf': inf('App', 'UEFI_APLICATION') } },
    'fix',
  ],
  ['error platform/unsupported DEBUG|RELEASE', { options: { target: 'NOOPT' } }],
  ['error platform/unknown-sku Big', { defines: 'SKUID_IDENTIFIER = Big' }],
  [`error limit/nesting ${'('.repeat(99)}1`, { dsc: fixed(`gSpace.PcdByte|${'('.repeat(99)}1`) }],
  ['error limit/size Big.dsc.inc', { dsc: '!include Big.dsc.inc', files: { 'Pkg/Big.dsc.inc': '#'.repeat(9 << 20) } }],

  [
    'error pcd/too-large 300',
    { files: { 'Pkg/Part.dsc.inc': fixed('gSpace.PcdByte|300') }, alone: 'Pkg/Part.dsc.inc' },
    'fix',
  ],
  ['error pcd/wrong-type 3', { files: { 'Pkg/Part.dsc.inc': 'gSpace.PcdFlag|3' }, alone: 'Pkg/Part.dsc.inc' }, 'fix'],
  [
    'warning pcd/too-large 300',
    {
      files: { 'Pkg/Part.dsc.inc': fixed('!if $(BIG)', 'gSpace.PcdByte|300', '!error No', '!endif') },
      alone: 'Pkg/Part.dsc.inc',
    },
    'fix',
  ],
];

function apply({ edits }) {
  for (const { at, text } of edits)
    fs.writeFileSync(at.file.path, at.file.text.slice(0, at.start) + text + at.file.text.slice(at.end));
}

for (const [expected, change, fix] of CASES) {
  test(expected.slice(0, 80), () => {
    const folder = layOut(fixture(change));
    const { diagnostics } = analyse(folder, change);
    assert.deepEqual(diagnostics.map(summary), [expected]);
    if (!fix) return;
    apply(diagnostics[0].fixes()[0]);
    assert.deepEqual(analyse(folder, change).diagnostics.map(summary), []);
  });
}

test('every code has a case here and a row in the manual', () => {
  const manual = fs.readFileSync(path.join(__dirname, '../../docs/diagnostics.md'), 'utf8');
  const tested = CASES.map(([expected]) => expected.split(' ')[1]);
  assert.deepEqual(
    Object.keys(CODES).filter((code) => !tested.includes(code) || !manual.includes(`| \`${code}\``)),
    [],
  );
});

test('a [Depex] that build takes is no error', () => {
  const always = timer('BASE', '[Depex]\nTRUE');
  for (const change of [
    { files: always },
    { files: always, dsc: 'Pkg/Timer/Timer.inf' },
    component('BASE', '[Depex]'),
    component('BASE', '[Depex.X64]\nTRUE\n[Depex.common.PEIM]\nTRUE'),
    component('BASE', '[LibraryClasses]\nTimerLib', timer('BASE', '[Depex.common.PEIM]\nTRUE')),
    component('BASE', '[Binaries]\nBIN|New.bin\n[Depex]\nTRUE', { 'Pkg/New.bin': '' }),
    component('SEC', '[Depex]\nTRUE'),
    component('USER_DEFINED', '[LibraryClasses]\nTimerLib\n[Depex.common.PEIM]\nTRUE', always),
  ])
    assert.deepEqual(analyse(layOut(fixture(change))).diagnostics.map(summary), [], JSON.stringify(change));
});

test('all problems are reported at once', () => {
  const { diagnostics } = analyse(
    layOut(fixture({ dsc: fixed('gSpace.PcdByte|256', 'gSpace.PcdNone|1', '!endif'), driver: '[Sources]\nAbsent.c' })),
  );
  assert.deepEqual(diagnostics.map(({ code }) => code).sort(), [
    'directive/unbalanced',
    'file/missing',
    'pcd/too-large',
    'pcd/undeclared',
  ]);
});

test('BEFORE, AFTER and SOR pass where build takes them, whatever the libraries wait for', () => {
  for (const depex of ['BEFORE gSpace', '( AFTER gSpace ) END', 'SOR gSpace AND NOT gUartProtocolGuid']) {
    const body = `[LibraryClasses]\nTimerLib\n[Depex]\n${depex}`;
    const change = component('DXE_DRIVER', body, timer('BASE', '[Depex]\ngSpace'));
    assert.deepEqual(analyse(layOut(fixture(change))).diagnostics.map(summary), [], depex);
  }
});

test('a missing instance shows the chain that needs it', () => {
  const files = { 'Pkg/Timer/Timer.inf': library('Timer', 'TimerLib', '[LibraryClasses]\nClockLib') };
  const [{ message, related }] = analyse(layOut(fixture({ files }))).diagnostics;
  assert.match(message, /Uart -> Timer -> ClockLib/);
  assert.deepEqual(
    related.map(({ at }) => `${path.basename(at.file.path)} ${at.text}`),
    ['Uart.inf TimerLib', 'Timer.inf ClockLib'],
  );
});

test('a package that supplies only a header is needed', () => {
  const files = {
    'Extra/Extra.dec': '[Defines]\n[Includes]\nInclude',
    'Extra/Include/Extra.h': '',
    'Pkg/Uart/Uart.c': '#include "Uart.h"',
    'Pkg/Uart/Uart.h': '#include <Extra.h>',
  };
  assert.deepEqual(
    analyse(layOut(fixture({ driver: '[Packages]\nExtra/Extra.dec', files })), { alone: UART }).diagnostics,
    [],
  );
});

test('an INF by itself is not blamed for what only another architecture declares', () => {
  const folder = layOut(
    fixture({ dec: '[PcdsFixedAtBuild.X64]\ngSpace.PcdNew|1|UINT8|9', driver: '[Pcd]\ngSpace.PcdNew' }),
  );
  assert.deepEqual(analyse(folder, { alone: UART }).diagnostics, []);
  assert.deepEqual(analyse(folder).diagnostics.map(summary), ['error pcd/undeclared gSpace.PcdNew']);
});

test('a comment silences one code on one line, or in the whole file', () => {
  const left = (...lines) => analyse(layOut(fixture({ dsc: fixed(...lines) }))).diagnostics.map(({ code }) => code);
  assert.deepEqual(left('gSpace.PcdWidth|3 # bringup: ignore pcd/not-in-list', 'gSpace.PcdByte|256'), [
    'pcd/too-large',
  ]);
  assert.deepEqual(left('gSpace.PcdWidth|3 # bringup: ignore pcd/unused'), ['pcd/not-in-list']);
  assert.deepEqual(left('gSpace.PcdWidth|3', 'gSpace.PcdByte|256', '# bringup: ignore-file pcd/*'), []);
  const folder = layOut(fixture({ dsc: fixed('gSpace.PcdWidth|3') }));
  apply(silenceFix(analyse(folder).diagnostics[0]));
  assert.deepEqual(analyse(folder).diagnostics, []);
});
