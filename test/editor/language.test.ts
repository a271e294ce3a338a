// The language features in a real VS Code, with the packaged extension.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { fixture, layOut } from '../edk2/support';
import { withEditor } from '../support/editor';

const DSC = `[PcdsFixedAtBuild]
!if $(TARGET) == RELEASE
  gSpace.PcdWidth|2
!else
  gSpace.PcdWidth|$(WIDTH)  # The widest that the board can drive
!endif
  gSpace.PcdData|L"Acme"`;

test('a bad PCD value gets a squiggle and a fix; hovers, dimming, the picker and the watcher work', async () => {
  const folder = layOut(fixture({ defines: 'DEFINE WIDTH = 4', dsc: DSC }));
  await withEditor(
    { folder, viewport: { width: 1200, height: 760 }, settings: { 'files.autoSave': 'off' } },
    async (editor) => {
      const { page } = editor;
      const line = (text) => page.locator('.view-line', { hasText: text });
      const styleOf = (token, property) =>
        token.evaluate((element, name) => element.ownerDocument.defaultView.getComputedStyle(element)[name], property);
      const status = (text) => page.locator('.statusbar-item', { hasText: text });
      const squiggle = page.locator('.monaco-editor .squiggly-error');
      const dimmed = (text) => line(text).locator('span[class*="TextEditorDecorationType"]').first();

      await editor.open('Pkg/Board.dsc', 22);
      await status('AARCH64 X64').waitFor();
      assert.equal(await styleOf(dimmed('PcdWidth|2'), 'opacity'), '0.45');
      await line('$(WIDTH)=4').waitFor();

      await page.keyboard.type('gSpace.PcdByte|0x100');
      await page.keyboard.press('Escape');
      await squiggle.waitFor();
      await editor.hover('0x100 is too large for UINT8');
      await editor.screenshot('language-squiggle');
      const fix = page.locator('.action-widget .monaco-list-row.focused', { hasText: 'Change to 0xFF' });
      await editor.showing(fix, () => page.keyboard.press('Control+Period'));
      await page.keyboard.press('Enter');
      await line('gSpace.PcdByte|0xFF').waitFor();
      await squiggle.waitFor({ state: 'detached' });

      const tokens = ['[PcdsFixedAtBuild]', '!endif', '0xFF', 'L"Acme"', 'PcdByte', '# The widest'];
      const colours = await Promise.all(
        tokens.map((text) => styleOf(page.locator('.view-line > span > span', { hasText: text }).first(), 'color')),
      );
      assert.equal(new Set(colours).size, tokens.length, 'each kind of token has its own colour');

      await editor.open('Pkg/Board.dsc', 19, 14);
      await editor.hover(/Value in Board.*0x4.*The width of the \*bus\*/s);
      await page
        .locator('.monaco-hover', { hasText: 'Value in' })
        .evaluate((hover) => Promise.all(hover.getAnimations().map(({ finished }) => finished)));
      await editor.screenshot('language-hover', { published: true });
      await page.keyboard.press('Escape');

      await status('Board').click();
      await editor.pick('Board');
      await status('DEBUG').click();
      await editor.pick('RELEASE');
      await dimmed('$(WIDTH)').waitFor();
      await status('AARCH64 X64').click();
      await editor.pick('X64');
      await status(/^\s*X64\s*$/).waitFor();

      const dec = path.join(folder, 'Pkg/Pkg.dec');
      fs.writeFileSync(dec, fs.readFileSync(dec, 'utf8').replace('PcdByte', 'PcdOctet'));
      await squiggle.waitFor();

      await editor.open('Pkg/Uart/Uart.c', 2, 82);
      await page.keyboard.press('F12');
      await page.locator('.tab.active', { hasText: 'Pkg.dec' }).waitFor();
    },
  );
});
