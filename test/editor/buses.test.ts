import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { ROOT, withEditor } from '../support/editor';
import { temporaryFolder } from '../support/session';

const row = (pane, text) => pane.locator('.monaco-list-row', { hasText: text }).first();

test('F5 on the I2C example stops on the NACK, with the traffic in Buses and the lanes in Pins', async () => {
  const folder = path.join(temporaryFolder(), 'i2c');
  fs.cpSync(path.join(ROOT, 'examples/i2c'), folder, { recursive: true });
  await withEditor({ folder, viewport: { width: 1500, height: 1200 } }, async (editor) => {
    const { page } = editor;
    await editor.open('i2c.nsh', 2);
    await page.keyboard.press('F9');
    await page.keyboard.press('F5');
    const stack = await editor.pane('Call Stack');
    await row(stack, 'All controllers are connected').waitFor();
    await page.keyboard.press('F5');
    await row(stack, 'eeprom list').waitFor();
    await editor.command('Bringup: Add Protocol or Register Breakpoint');
    await editor.pick('i2c nack');
    await page.locator('.statusbar-item', { hasText: 'Added the breakpoint i2c nack' }).waitFor();
    const { x, width } = await page.locator('.part.sidebar').boundingBox();
    await page.mouse.move(x + width, 500);
    await page.mouse.down();
    await page.mouse.move(620, 500);
    await page.mouse.up();
    await page.keyboard.press('F5');
    await row(stack, 'MarvellEeprom.Transfer').waitFor();
    for (const title of ['Watch', 'Breakpoints', 'Variables', 'Handles', 'Call Stack']) await editor.pane(title, false);
    await row(await editor.pane('Pins'), /Lane 2.*SFI/).waitFor();
    await editor.screenshot('pins');
    await editor.pane('Pins', false);
    const buses = await editor.pane('Buses');
    await row(buses, /^i2c1/).click();
    await row(buses, /^Transactions/).click();
    await row(buses, /^0x57 write 20, read 53 4e/).click();
    await row(buses, /^0x50 write NACK/).waitFor();
    await editor.screenshot('buses');
  });
});
