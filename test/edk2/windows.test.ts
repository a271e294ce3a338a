// Windows paths on any host: Node's own rules for them, over a folder that stands for drive W:.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { rootSettingsFrom } from '../../src/edk2/files/roots';
import { Workspace } from '../../src/edk2/files/workspace';
import { diagnoseFile } from '../../src/edk2/lint';
import { openPlatform } from '../../src/edk2/open';
import { cGuid, fixture, layOut, summary } from './support';

function onDrive(files, action) {
  const drive = layOut(files);
  const [ownPath, ownFs] = [{ ...path }, {}];
  for (const name of ['resolve', 'normalize', 'join', 'dirname', 'basename', 'isAbsolute', 'sep', 'delimiter'])
    path[name] = path.win32[name];
  for (const name of ['openSync', 'statSync', 'readFileSync', 'readdirSync', 'existsSync']) {
    const own = (ownFs[name] = fs[name]);
    fs[name] = (file, ...rest) => own(/^w:/i.test(file) ? drive + file.slice(2).replaceAll('\\', '/') : file, ...rest);
  }
  try {
    return action();
  } finally {
    Object.assign(path, ownPath);
    Object.assign(fs, ownFs);
  }
}

const inFolder = (files) => Object.fromEntries(Object.entries(files).map(([name, text]) => [`ws/${name}`, text]));

test('the case of a drive letter does not put a module outside its package', () => {
  const files = fixture({ dec: `[Guids.common.Private]\ngOwn = ${cGuid('0x77777777')}`, driver: '[Guids]\ngOwn' });
  const { diagnostics } = onDrive(inFolder(files), () => {
    const workspace = Workspace.around('w:\\ws\\Pkg\\Uart', 'w:\\ws', rootSettingsFrom({ WORKSPACE: 'W:\\ws' }));
    return diagnoseFile(workspace, workspace.open('w:\\ws\\Pkg\\Uart\\Uart.inf', 'inf'));
  });
  assert.deepEqual(diagnostics.map(summary), []);
});

for (const [workspace, arrange] of [
  ['W:\\ws', inFolder],
  ['W:\\', (files) => files],
]) {
  test(`a module has one path in ${workspace}, however the DSC and the environment spell it`, () => {
    const root = workspace.replaceAll('\\', '/').replace(/\/$/, '');
    const lines = ['$(WORKSPACE)', root, root.toLowerCase()].map((each) => `${each}/Pkg/Uart/Uart.inf`);
    const { found, codes } = onDrive(arrange(fixture({ dsc: lines.join('\n') })), () => {
      const request = { platform: 'Pkg\\Board.dsc', archs: ['AARCH64'] };
      const { builds, diagnostics } = openPlatform(request, workspace.toLowerCase(), { WORKSPACE: workspace });
      return { found: builds[0].components.map(({ inf }) => inf), codes: diagnostics.map(({ code }) => code) };
    });
    assert.deepEqual(found, ['Pkg/Uart/Uart.inf']);
    assert.deepEqual(codes, Array(3).fill('component/duplicate'));
  });
}
