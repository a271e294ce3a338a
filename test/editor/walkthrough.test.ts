import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { withEditor } from '../support/editor';
import { temporaryFolder } from '../support/session';
import { inBothThemes, picture } from './pictures';

test('the walkthrough leads from an empty window to a stop, and to each picture', async () => {
  const examples = path.join(temporaryFolder(), 'mes exemples é');
  const settings = { 'bringup.examplesFolder': examples };
  await withEditor({ settings, viewport: { width: 1700, height: 1000 } }, async (editor) => {
    const { page } = editor;
    const press = async (step, button) => {
      await page.locator('.tab', { hasText: /Walkthrough: Bringup|Welcome/ }).click();
      const entry = page.locator('.getting-started-step', { hasText: step });
      await entry.locator('.step-title').click();
      await entry.locator('.monaco-button', { hasText: button }).click();
    };
    const added = (name) => page.locator('.statusbar-item', { hasText: `Added the breakpoint ${name}` }).waitFor();
    const stoppedIn = (text) => page.locator('.debug-call-stack .monaco-list-row', { hasText: text }).first().waitFor();

    await page.keyboard.press('Control+Shift+E');
    await page.locator('.welcome-view a', { hasText: 'take the tour' }).click();
    await page.locator('.getting-started-step', { hasText: 'Open the tour' }).waitFor();
    await editor.screenshot('walkthrough');
    await press('Open the tour', 'Open the Tour');
    await page.locator('.monaco-editor[data-uri$="tour.nsh"] .view-line').first().waitFor();
    assert.deepEqual(fs.readdirSync(path.join(examples, 'qemu-virt/.vscode')), ['launch.json']);

    await page.locator('.editor-group-container.locked').waitFor();
    await press('Run to the first stop', 'Start Debugging');
    await stoppedIn('All controllers are connected');
    const handles = await editor.pane('Handles');
    await editor.command('Bringup: Filter the Views');
    await page.locator('.quick-input-box input').fill('OpenVolume');
    await page.keyboard.press('Enter');
    await handles.locator('.monaco-list-row[data-index="2"]', { hasText: /^OpenVolume/ }).waitFor();
    await editor.screenshot('first-stop');
    await press('Stop at a disk request', 'Add a Breakpoint');
    await editor.pick('kick');
    await added('kick');
    await editor.toolBar('Continue').waitFor();
    await press('Stop at a disk request', 'Continue');
    await stoppedIn('is kicked');

    await press('Look at the machine', 'Rings');
    const rings = picture(editor, 'Rings');
    await rings.locator('.chain', { hasText: /READ sector.*pending.*descriptor.*device writes/ }).waitFor();
    await inBothThemes(editor, rings, 'rings', ['light']);
    const used = Number(/used index (\d+)/.exec(await rings.locator('.ring').innerText())[1]);
    await editor.toolBar('Continue').click();
    await rings.locator('.ring', { hasText: `used index ${used + 1}` }).waitFor();

    await press('Look at the machine', 'Address Map');
    const map = picture(editor, 'Address Map');
    await map.locator('.item', { hasText: 'virtio-blk0 BAR' }).first().waitFor();
    await inBothThemes(editor, map, 'address-map');

    // From here on, by keyboard alone.
    await press('Look at the machine', 'Sequence Diagram');
    const sequence = picture(editor, 'Sequence');
    await sequence.locator('.row.signal:focus').waitFor();
    await inBothThemes(editor, sequence, 'sequence', ['dark']);
    await sequence.locator('.row.signal:focus').waitFor();
    await page.keyboard.press('ArrowUp');
    await sequence.locator('footer', { hasText: /virtio-blk0 · write virtio-blk0.QUEUE_NOTIFY/ }).waitFor();
    await page.keyboard.press('b');
    await added('mmio virtio-blk0.QUEUE_NOTIFY');
    for (const key of ['ArrowLeft', 'ArrowLeft']) await page.keyboard.press(key);
    await sequence.locator('.row:focus[aria-expanded="false"]', { hasText: 'CpuIo2' }).waitFor();
    assert.equal(await sequence.locator('.row.signal').last().isVisible(), false);
    await page.keyboard.press('g');
    await page.locator('.debug-call-stack .monaco-list-row[data-index="0"]', { hasText: 'CpuIo2' }).waitFor();

    await editor.toolBar('Stop').click();
    await sequence.locator('.notice', { hasText: 'No board is running' }).waitFor();
  });
});
