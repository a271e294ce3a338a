import { test } from 'node:test';
import { copyOfExample, row, withEditor } from '../support/editor';

test('F5 on the I2C example stops on the NACK, with the traffic in Buses and the lanes in Pins', async () => {
  await withEditor({ folder: copyOfExample('i2c'), viewport: { width: 1500, height: 1200 } }, async (editor) => {
    const { page } = editor;
    await editor.open('i2c.nsh', 2);
    await editor.breakHere();
    await page.keyboard.press('F5');
    const stack = await editor.pane('Call Stack');
    await row(stack, 'All controllers are connected').waitFor();
    await editor.resume('F5');
    await row(stack, 'eeprom list').waitFor();
    await editor.command('Bringup: Add Protocol or Register Breakpoint');
    await editor.pick('i2c nack');
    await page.locator('.statusbar-item', { hasText: 'Added the breakpoint i2c nack' }).waitFor();
    await editor.resume('F5');
    await row(stack, 'MarvellEeprom.Transfer').waitFor();
    await row(await editor.view('Pins'), /Lane 2.*SFI/).waitFor();
    const buses = await editor.view('Buses');
    await row(buses, /^i2c1/).click();
    await row(buses, /^Transactions/).click();
    await row(buses, /^0x50 write NACK/).waitFor();
    await row(buses, /^0x57 write 20, read 53 4e/).click();
    await row(buses, /^Repeated START/).waitFor();
    await editor.screenshot('buses');
  });
});
