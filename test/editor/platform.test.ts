import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { ROOT, withEditor } from '../support/editor';
import { temporaryFolder } from '../support/session';

const row = (pane, text) => pane.locator('.monaco-list-row', { hasText: text }).first();

test('an edited PCD gets a squiggle, and F5 with no launch.json puts the new value in the GCD', async () => {
  const folder = path.join(temporaryFolder(), 'platform');
  fs.cpSync(path.join(ROOT, 'examples/platform'), folder, {
    recursive: true,
    filter: (file) => !file.endsWith('.vscode'),
  });
  const lines = fs.readFileSync(path.join(folder, 'Demo.dsc'), 'utf8').split('\n');
  const index = lines.findIndex((line) => line.includes('PcdPciMmio32Size|'));
  await withEditor({ folder, viewport: { width: 1500, height: 1000 } }, async (editor) => {
    const { page } = editor;
    await editor.open('Demo.dsc', index + 1, lines[index].indexOf('|') + 2);
    await page.keyboard.press('Shift+End');
    await page.keyboard.insertText('0x7FFF0000');
    await page.locator('.monaco-editor .squiggly-warning').waitFor();
    await page.keyboard.press('Escape');
    await editor.command('Show or Focus Hover');
    await page.locator('.monaco-hover', { hasText: 'A size of 0x80000000 fills it' }).waitFor();
    await editor.screenshot('platform-squiggle');
    await page.keyboard.press('Escape');

    await page.keyboard.press('F9');
    await page.keyboard.press('F5');
    const stack = await editor.pane('Call Stack');
    await row(stack, 'PcdGet (PcdPciMmio32Size)').waitFor();
    await page.keyboard.press('F5');
    await row(stack, /connected/i).waitFor();
    for (const title of ['Watch', 'Breakpoints', 'Variables', 'Handles', 'Call Stack']) await editor.pane(title, false);
    await row(await editor.pane('GCD'), /40000000.*bffeffff/i).waitFor();
    await editor.screenshot('platform-gcd');
    await editor.pane('GCD', false);
    await row(await editor.pane('PCDs'), /PcdPciMmio32Size.*0x7FFF0000/).waitFor();
    await editor.screenshot('platform');
  });
});
