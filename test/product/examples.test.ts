import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import EXAMPLES from '../../examples/index.json';
import { BOARDS } from '../../src/boards';
import { launch, ROOT, temporaryFolder, tool } from '../support/session';

const inExamples = (...parts) => path.join(ROOT, 'examples', ...parts);
const launchesOf = (folder) =>
  JSON.parse(fs.readFileSync(inExamples(folder, '.vscode/launch.json'), 'utf8')).configurations;

test('Open Example lists every example, and each has its first file and a launch', () => {
  const folders = fs.readdirSync(inExamples()).filter((name) => name !== 'index.json');
  assert.deepEqual(EXAMPLES.map(({ folder }) => folder).sort(), folders.sort());
  for (const { folder, open } of EXAMPLES) {
    assert.ok(fs.existsSync(inExamples(folder, open)), `${folder}/${open}`);
    assert.equal(launchesOf(folder)[0].type, 'bringup');
  }
  for (const { name } of BOARDS) assert.equal(launchesOf(name)[0].board, name);
});

/** The finding, the line that it points at, and the answer's correction. */
const BUGS = [
  ['dma/not-mapped', 'StartEngine', /( +Status = PciIo->Unmap.*\n)(.*\n)/, '$2$1'],
  ['dma/smmu-fault', 'StartEngine', '(UINTN)mMicrocode', 'DeviceAddress'],
  ['memory/leak', 'AllocatePool', /(&Mapping\);\n.*\n)/, '$1gBS->FreePool (Request);\n'],
  [
    'registers/re-entered',
    'PCIE_CFG_INDEX',
    /( +\*\(volatile.*\n.*\n)/,
    'EFI_TPL Old = gBS->RaiseTPL (TPL_HIGH_LEVEL);\n$1gBS->RestoreTPL (Old);\n',
  ],
  ['registers/master-abort', undefined, 'BFFF', 'EFFF'],
  ['i2c/too-fast', undefined, '1000000', '400000'],
];

launchesOf('find-the-bug').forEach((config, index) => {
  const [code, line, wrong, right] = BUGS[index];
  test(`find the bug, ${config.name}: ${code} appears, and the answer mends it`, () => {
    const cwd = temporaryFolder();
    fs.cpSync(inExamples('find-the-bug'), cwd, { recursive: true });
    const { session, messages } = launch({ ...config, cwd });
    const finding = session.findings.all.find((each) => each.code === code);
    assert.ok(finding, messages.join('\n'));
    assert.ok(fs.readFileSync(path.join(cwd, 'README.md'), 'utf8').includes(`${index + 1}. \`${code}\``));

    if (config.app) {
      const name = path.basename(config.app, '.efi');
      const file = path.join(cwd, `${name}.c`);
      const source = fs.readFileSync(file, 'utf8');
      const frame = finding.stack.find((each) => each.file === file);
      assert.ok(source.split('\n')[frame.line - 1].includes(line), messages.join('\n'));
      fs.writeFileSync(file, source.replace(wrong, right));
      tool('sh', path.join(cwd, 'build.sh'), name);
    }
    const mended = launch({ ...config, cwd, pcds: config.pcds?.map((pcd) => pcd.replace(wrong, right)) });
    assert.deepEqual([mended.status, mended.codes], [0, []], mended.messages.join('\n'));
  });
});
