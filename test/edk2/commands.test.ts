import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { test } from 'node:test';
import { fixture, layOut } from './support';

const clean = layOut(fixture({ dsc: '[PcdsFixedAtBuild]\n  gSpace.PcdByte|$(N)' }));
const broken = layOut(fixture({ dsc: '[PcdsFixedAtBuild]\n  gSpace.PcdByte|0x100' }));

function bringup(cwd, line) {
  const env = { ...process.env, WORKSPACE: undefined, PACKAGES_PATH: undefined, CONF_PATH: undefined };
  return spawnSync(process.execPath, [path.join(__dirname, '../../dist/bringup.js'), ...line.split(' ')], {
    cwd,
    env,
    encoding: 'utf8',
  });
}

test('resolve prints modules as JSON, under -D and --pcd', () => {
  const { status, stdout } = bringup(
    clean,
    'resolve -p Pkg/Board.dsc -a X64 -D N=17 --pcd gSpace.PcdData=H{0x1,0x2} --format json',
  );
  const [{ arch, inf, libraries, pcds }, ...others] = JSON.parse(stdout).modules;
  assert.deepEqual(
    [status, arch, inf, libraries, others],
    [0, 'X64', 'Pkg/Uart/Uart.inf', ['Pkg/Timer/Timer.inf'], []],
  );
  assert.deepEqual(pcds['gSpace.PcdByte'], { access: 'FixedAtBuild', type: 'UINT8', value: '0x11' });
  assert.equal(pcds['gSpace.PcdData'].value, '0102');
});

test('resolve prints what it can when there are errors', () => {
  const { status, stdout } = bringup(broken, 'resolve -p Pkg/Board.dsc --format json');
  const { modules, diagnostics } = JSON.parse(stdout);
  assert.deepEqual([status, modules.length, diagnostics.length], [1, 2, 1]);
});

test('lint shows the line, the token and the fix', () => {
  const { status, stdout } = bringup(broken, 'lint');
  assert.equal(status, 1);
  assert.match(
    stdout,
    /^Pkg\/Board.dsc:16:18: error: .*\[pcd\/too-large\]\n {2}16 \| {3}gSpace.PcdByte\|0x100\n {5}\| {18}\^{5}\n/,
  );
  assert.match(stdout, /fix: Change to 0xFF\n\n1 error, 0 warnings, 0 hints/);
});

test('lint prints JSON and SARIF, and --ignore silences', () => {
  const [{ file, line, column, severity, code }] = JSON.parse(
    bringup(broken, 'lint Pkg --format json').stdout,
  ).diagnostics;
  assert.deepEqual([file, line, column, severity, code], ['Pkg/Board.dsc', 16, 18, 'error', 'pcd/too-large']);
  const [result] = JSON.parse(bringup(broken, 'lint -p Pkg/Board.dsc --format sarif').stdout).runs[0].results;
  assert.deepEqual(result.locations[0].physicalLocation.region, {
    startLine: 16,
    startColumn: 18,
    endLine: 16,
    endColumn: 23,
  });
  assert.equal(result.fixes[0].artifactChanges[0].replacements[0].insertedContent.text, '0xFF');
  assert.equal(bringup(broken, 'lint --ignore pcd/*').status, 0);
});

const MISUSES = {
  resolve: /needs a platform/,
  'resolve -p Pkg/Bord.dsc': /no such file.*Did you mean Board.dsc/,
  'resolve -p Pkg/Board.dsc -a ARM64': /the architectures are/,
  'resolve -p Pkg/Board.dsc --pcd PcdByte': /expected \[TokenSpace.\]Name=VALUE/,
  'lint --format xml': /expected text, json, sarif/,
  'lint Pkg/Uart/Uart.c': /not a DSC/,
  'lsp --port=1': /unknown option/,
};
for (const [line, message] of Object.entries(MISUSES)) {
  test(`bringup ${line} is refused in one line`, () => {
    const { status, stderr } = bringup(clean, line);
    assert.deepEqual([status, stderr.trim().split('\n').length], [2, 1]);
    assert.match(stderr, message);
  });
}
