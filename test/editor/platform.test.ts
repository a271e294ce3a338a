import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { copyOfExample, row, withEditor } from '../support/editor';

test('with no launch.json, F5 in an INF asks for the platform once; an edited PCD gets a squiggle, and reaches the GCD', async () => {
  const folder = copyOfExample('platform');
  fs.rmSync(path.join(folder, '.vscode'), { recursive: true });
  const lines = fs.readFileSync(path.join(folder, 'Demo.dsc'), 'utf8').split('\n');
  const index = lines.findIndex((line) => line.includes('PcdPciMmio32Size|'));
  await withEditor({ folder, viewport: { width: 1500, height: 1000 } }, async (editor) => {
    const { page } = editor;
    for (const asks of [true, false]) {
      await editor.open(asks ? 'FanDxe.inf' : 'DemoPkg.dec');
      await editor.status(asks ? 'No platform' : 'Demo').waitFor();
      await page.keyboard.press('F5');
      if (asks) await editor.pick('Demo');
      await row(await editor.pane('Call Stack'), 'All controllers are connected').waitFor();
      await editor.toolBar('Stop').click();
      await editor.runEnded();
    }

    await editor.open('Demo.dsc', index + 1, lines[index].indexOf('|') + 2);
    await page.keyboard.press('Shift+End');
    await page.keyboard.insertText('0x7FFF0000');
    await page.locator('.monaco-editor .squiggly-warning').waitFor();
    await editor.hover('A size of 0x80000000 fills it');
    await editor.screenshot('platform-squiggle');
    await page.keyboard.press('Escape');

    await editor.breakHere();
    await page.keyboard.press('F5');
    const stack = await editor.pane('Call Stack');
    await row(stack, 'PcdGet (PcdPciMmio32Size)').waitFor();
    await editor.resume('F5');
    await row(stack, /connected/i).waitFor();
    for (const title of ['Watch', 'Breakpoints', 'Variables', 'Handles', 'Call Stack']) await editor.pane(title, false);
    const gcd = await editor.pane('GCD');
    await row(gcd, /40000000.*bffeffff/i).waitFor();
    await editor.screenshot('platform-gcd');

    const goToSource = async (target, text) => {
      await editor.pickFromMenu(target, 'Go to Source');
      await editor.status(new RegExp(`^Ln ${lines.findIndex((line) => line.includes(text)) + 1}, Col 1\\b`)).waitFor();
    };
    await goToSource(row(gcd, /40000000.*bffeffff/i), 'PcdPciMmio32Base|');
    const pcds = await editor.view('PCDs');
    await goToSource(row(pcds, /PcdPciMmio32Size.*0x7FFF0000/), 'PcdPciMmio32Size|');
    await editor.screenshot('platform');
  });
});
