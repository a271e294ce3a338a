import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { withEditor } from '../support/editor';
import { temporaryFolder } from '../support/session';
import { inBothThemes, picture } from './pictures';

const MARKUP = '<img/src=x>';
const PCDS = {
  'PcdPciIoBase|0x1000': 'UINT64',
  'PcdPciIoSize|0xF000': 'UINT64',
  'PcdPciMmio32Base|0x40000000': 'UINT32',
  'PcdPciMmio32Size|0x80000000': 'UINT32',
};
const guid = (first) => `{ 0x${first}, 0x0, 0x0, { ${Array(8).fill('0x0').join(', ')} } }`;
const launch = {
  ...{ type: 'bringup', request: 'launch', name: 'Styx', platform: 'Styx/Styx.dsc', preLaunchTask: 'edk2: build' },
  ...{ stopOnEntry: true, internalConsoleOptions: 'neverOpen' },
};
const FILES = {
  'two.code-workspace': JSON.stringify({ folders: [{ path: 'notes' }, { path: 'firm wäre' }] }),
  'notes/notes.txt': '',
  'firm wäre/.vscode/launch.json': JSON.stringify({ version: '0.2.0', configurations: [launch] }),
  'firm wäre/edksetup.sh': 'PATH="$WORKSPACE:$PATH"; : > "$WORKSPACE/was-run"\n',
  // VS Code may miss a task's first and last lines, and shows a file's problems once another file has one.
  'firm wäre/build': `#!/bin/sh
for turn in $(seq 600); do
  [ -e "$WORKSPACE/was-seen" ] && break
  echo "$2(2): warning 1000: Built for $4"
  echo "$0(1): warning 2000: Waiting"
  sleep 0.5
done\n`,
  'firm wäre/Styx/AmdStyx.dec': `[Defines]
  PACKAGE_NAME = AmdStyx
  PACKAGE_GUID = 00000001-0000-0000-0000-000000000000
  PACKAGE_VERSION = 1.0
  DEC_SPECIFICATION = 0x00010005
[Guids]
  gArmTokenSpaceGuid = ${guid(1)}
  gEfiMdePkgTokenSpaceGuid = ${guid(2)}
[PcdsFixedAtBuild]
  gEfiMdePkgTokenSpaceGuid.PcdPciIoTranslation|0|UINT64|9
${Object.entries(PCDS)
  .map(([pcd, type], index) => `  gArmTokenSpaceGuid.${pcd}|${type}|${index + 1}\n`)
  .join('')}`,
  'firm wäre/Styx/Styx.dsc': `[Defines]
  PLATFORM_NAME = Styx
  PLATFORM_GUID = 00000002-0000-0000-0000-000000000000
  PLATFORM_VERSION = 1.0
  DSC_SPECIFICATION = 0x00010005
  SUPPORTED_ARCHITECTURES = AARCH64
  BUILD_TARGETS = DEBUG
[Packages]
  Styx/AmdStyx.dec
[PcdsFixedAtBuild]
  gEfiMdePkgTokenSpaceGuid.PcdPciIoTranslation|0xBFFF0000
${Object.keys(PCDS)
  .map((pcd) => `  gArmTokenSpaceGuid.${pcd}\n`)
  .join('')}`,
};

test('an untrusted workspace of two folders is checked and drawn, and is built and run only once it is trusted', async () => {
  const root = temporaryFolder();
  for (const [name, text] of Object.entries(FILES)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), text, { mode: 0o755 });
  }
  const wasRun = () => fs.existsSync(path.join(root, 'firm wäre/was-run'));
  const options = {
    folder: path.join(root, 'two.code-workspace'),
    asksForTrust: true,
    viewport: { width: 1700, height: 900 },
  };

  await withEditor(options, async (editor) => {
    const { page } = editor;
    const answer = (text) => page.locator('.monaco-dialog-box .monaco-button', { hasText: text }).click();
    await answer("No, I don't trust");
    await editor.open('Styx.dsc', 11, 50);
    await page.locator('.monaco-editor .squiggly-warning').first().waitFor({ state: 'attached' });

    await page.locator('.editor-actions [aria-label^="Preview Address Map"]').click();
    const preview = picture(editor, 'Map of Styx.dsc');
    const aperture = preview.locator('.item[aria-label^="PCI I/O aperture"]');
    await aperture.getByText('Overlaps PCI 32-bit memory aperture').waitFor();
    await inBothThemes(editor, preview, 'preview', ['light']);

    await aperture.focus();
    await page.keyboard.press('s');
    await page.locator('.statusbar-item', { hasText: /^Ln 12, Col 1\b/ }).waitFor();
    await editor.open('Styx.dsc', 11, 50);
    await page.keyboard.press('Delete');
    await page.keyboard.type('E');
    await aperture.getByText(/0xefff1000/).waitFor();
    assert.equal(await preview.locator('.clash').count(), 0);
    await editor.open('Styx.dsc', 2, 50);
    await page.keyboard.insertText(MARKUP);
    await preview.locator('h2', { hasText: `Styx${MARKUP} on seattle` }).waitFor();
    assert.equal(await preview.locator('img').count(), 0);
    await page.keyboard.press('Control+S');

    await page.keyboard.press('F5');
    await answer('Cancel');
    assert.equal(wasRun(), false);
    await page.keyboard.press('F5');
    await answer(/^Trust/);
    await page.locator('.xterm-rows', { hasText: /Waiting/ }).waitFor();
    await editor.command('View: Focus Problems');
    await page.locator('.markers-panel .monaco-list-row', { hasText: 'Built for AARCH64' }).waitFor();
    fs.writeFileSync(path.join(root, 'firm wäre/was-seen'), '');
    await page.locator('.debug-call-stack .monaco-list-row', { hasText: 'All controllers are connected' }).waitFor();
    assert.equal(wasRun(), true);
  });
});
