// A small workspace, with one package, one driver and its libraries, that each test changes in a line or two.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { FileStore } from '../../src/edk2/files/store';
import { Workspace } from '../../src/edk2/files/workspace';
import { diagnoseFile } from '../../src/edk2/lint';
import { resolvePlatform } from '../../src/edk2/resolve/resolve';
import { withoutSilenced } from '../../src/edk2/silence';
import { formatOf } from '../../src/edk2/syntax/tree';

const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-edk2-')));
process.on('exit', () => fs.rmSync(scratch, { recursive: true, force: true }));

export const cGuid = (first) => `{ ${first}, 0x2222, 0x3333, { 0x44, 0x44, 0x55, 0x55, 0x55, 0x55, 0x55, 0x55 } }`;

let modules = 0;

export function inf(name, type, body = '', defines = '') {
  return `[Defines]
  INF_VERSION = 1.29
  BASE_NAME = ${name}
  FILE_GUID = ${String(++modules).padStart(8, '0')}-aaaa-bbbb-cccc-dddddddddddd
  MODULE_TYPE = ${type}
  ${defines}
[Packages]
  Pkg/Pkg.dec
${body}
`;
}

export const library = (name, provides, body = '', defines = '') =>
  inf(name, 'BASE', body, `LIBRARY_CLASS = ${provides}\n  ${defines}`);

/** Each of `dsc`, `dec` and `driver` is appended to its file. `fdf` makes a flash description. */
export function fixture({ dsc = '', dec = '', driver = '', defines = '', fdf = '', files = {} } = {}) {
  return {
    'Pkg/Pkg.dec': `[Defines]
  DEC_SPECIFICATION = 1.27
  PACKAGE_NAME = Pkg
  PACKAGE_GUID = 99999999-aaaa-bbbb-cccc-dddddddddddd
  PACKAGE_VERSION = 1.0
[Includes]
  Include
[LibraryClasses]
  ## @libraryclass Waits.
  TimerLib|Include/TimerLib.h
[Guids]
  gSpace = ${cGuid('0x11111111')}
[Protocols]
  gUartProtocolGuid = ${cGuid('0x22222222')}
[PcdsFeatureFlag]
  gSpace.PcdFlag|FALSE|BOOLEAN|1
[PcdsFixedAtBuild]
  ## The width of the *bus*.
  # @ValidList 0x80000001 | 1, 2, 4
  gSpace.PcdWidth|1|UINT8|2
[PcdsFixedAtBuild, PcdsPatchableInModule, PcdsDynamic, PcdsDynamicEx]
  gSpace.PcdByte|1|UINT8|3
  gSpace.PcdBase|0x1000|UINT64|4
  gSpace.PcdData|"a"|VOID*|5
${dec}
`,
    'Pkg/Include/TimerLib.h': '',
    'Pkg/Uart/Uart.inf': inf(
      'Uart',
      'DXE_DRIVER',
      `[Sources]
  Uart.c
[LibraryClasses]
  TimerLib
[FeaturePcd]
  gSpace.PcdFlag
[Pcd]
  gSpace.PcdWidth
  gSpace.PcdByte
  gSpace.PcdBase
  gSpace.PcdData
[Depex]
  gUartProtocolGuid
${driver}`,
    ),
    'Pkg/Uart/Uart.c': `// PcdBase is where it is.
UINT64 Base (VOID) { Locate (&gUartProtocolGuid, "PcdBase"); return PcdGet64 (PcdBase) + _PCD_VALUE_PcdBase; }
`,
    'Pkg/Timer/Timer.inf': library('Timer', 'TimerLib'),
    'Pkg/Timer/Other.inf': library('Other', 'TimerLib'),
    'Pkg/Board.dsc': `[Defines]
  PLATFORM_NAME = Board
  PLATFORM_GUID = 88888888-aaaa-bbbb-cccc-dddddddddddd
  PLATFORM_VERSION = 1.0
  DSC_SPECIFICATION = 1.28
  OUTPUT_DIRECTORY = Build/Board
  SUPPORTED_ARCHITECTURES = AARCH64|X64
  BUILD_TARGETS = DEBUG|RELEASE
  ${fdf && 'FLASH_DEFINITION = Pkg/Board.fdf'}
  ${defines}
[LibraryClasses]
  TimerLib|Pkg/Timer/Timer.inf
[Components]
  Pkg/Uart/Uart.inf
${dsc}
`,
    ...(fdf && { 'Pkg/Board.fdf': `${fdf}\n` }),
    ...files,
  };
}

export function layOut(files) {
  const folder = fs.mkdtempSync(path.join(scratch, 'workspace-'));
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), content);
  }
  return folder;
}

/** Resolves the platform, or with `alone`, checks that one file by itself. */
export function analyse(folder, { options = {}, alone = '' } = {}) {
  const workspace = new Workspace(new FileStore(), folder);
  if (alone) {
    const tree = workspace.open(path.join(folder, alone), formatOf(alone));
    return { diagnostics: withoutSilenced(diagnoseFile(workspace, tree).diagnostics) };
  }
  const platform = resolvePlatform(workspace, path.join(folder, 'Pkg/Board.dsc'), { archs: ['AARCH64'], ...options });
  return { platform, diagnostics: withoutSilenced(platform.diagnostics) };
}

export const summary = ({ severity, code, at }) => `${severity} ${code} ${at.file.text.slice(at.start, at.end)}`;

/** The driver of a platform that must have no error. */
export function driverOf(change) {
  const { platform, diagnostics } = analyse(layOut(fixture(change)), change);
  assert.deepEqual(
    diagnostics.filter(({ severity }) => severity === 'error').map(({ message }) => message),
    [],
  );
  return platform.builds[0].components.find(({ baseName }) => baseName === 'Uart');
}

/** A number, or bytes in hexadecimal. */
export function valueOf(name, change) {
  const { value } = driverOf(change).pcds.get(`gSpace.${name}`);
  return typeof value === 'bigint' ? value : Buffer.from(value).toString('hex');
}
