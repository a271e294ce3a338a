// How a run begins and ends in the editor.
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { adapter, subject } from '../dap/support';
import { BUILDS } from '../debugger/build-program.mjs';
import { copyOfExample, row, withEditor } from '../support/editor';
import { FIRMWARE, temporaryFolder } from '../support/session';

function folderWith(...launches) {
  const folder = temporaryFolder();
  const configurations = launches.map((keys) => ({ type: 'bringup', request: 'launch', ...keys }));
  fs.mkdirSync(path.join(folder, '.vscode'));
  fs.writeFileSync(path.join(folder, '.vscode/launch.json'), JSON.stringify({ version: '0.2.0', configurations }));
  return folder;
}

test('a finding stops on its line, each view has its rows, and Stop straight after Restart leaves none', async () => {
  await withEditor(
    { folder: copyOfExample('find-the-bug'), viewport: { width: 1500, height: 1000 } },
    async (editor) => {
      const { page } = editor;
      await editor.open('Transmit.c');
      await page.keyboard.press('F5');
      await page.locator('.exception-widget', { hasText: /dma\// }).waitFor();
      await editor.screenshot('finding');
      for (const [name, text] of [
        ['PCI', /edu/],
        ['Registers', /uart/],
        ['Drivers', /ConsoleDxe/],
      ]) {
        await row(await editor.view(name), text).waitFor();
        await editor.screenshot(`view-${name.toLowerCase()}`);
      }
      await editor.command('View: Focus Problems');
      await row(page.locator('.markers-panel'), /Bringup run/).waitFor();

      // VS Code can send Stop ahead of Restart, and then allows only half a second for the answer, however busy it is.
      const oldStop = await page.locator('.exception-widget').elementHandle();
      await editor.toolBar('Restart').click();
      await oldStop.waitForElementState('hidden');
      await editor.toolBar('Stop').click();
      await editor.runEnded();
      await page.locator('.pane-header[aria-label^="Handles"]').waitFor({ state: 'detached' });
      await page.locator('.exception-widget').waitFor({ state: 'detached' });
      await page.locator('.debug-call-stack .monaco-list-row').first().waitFor({ state: 'detached' });
      await editor.screenshot('stopped');
    },
  );
});

/** A recording of a guest in an endless loop, whose position is days away. */
async function endlessRecording(context) {
  const { config, source, line } = subject(...BUILDS[0]);
  const client = adapter(context);
  await client.start(config, () => client.breakAt(source, line('print')));
  await client.enter('mSeed = 13');
  const { file } = await client.send('bringup/saveRecording', { file: path.join(config.cwd, 'endless.bringup') });
  const recording = JSON.parse(fs.readFileSync(file, 'utf8'));
  recording.position.moment = { retired: 1e15, sequence: 1e15 };
  fs.writeFileSync(file, JSON.stringify(recording));
  return file;
}

test("a long replay can be cancelled, and Debian's Shell takes keys in a terminal", async (context) => {
  const folder = folderWith(
    { name: 'Waiting', recording: await endlessRecording(context) },
    { name: 'Shell', firmware: FIRMWARE, real: ['all'], app: 'Shell', args: ['-nostartup'], checks: false },
  );
  await withEditor({ folder }, async (editor) => {
    const { page } = editor;
    await editor.open('launch.json');
    await page.keyboard.press('F5');
    const progress = page.locator('.notification-toast', { hasText: 'Replaying the run' });
    await progress.locator('.monaco-button', { hasText: 'Cancel' }).click();
    await editor.runEnded();

    await editor.command('Debug: Select and Start Debugging');
    await editor.pick('debug Shell', 'Shell');
    const terminal = page.locator('.terminal-wrapper.active .xterm-rows');
    await terminal.getByText('Shell>').waitFor();
    await page.keyboard.type('vex');
    await page.keyboard.press('Backspace');
    await page.keyboard.type('r\n');
    await terminal.filter({ hasText: /Shell>\sver.*UEFI v2.*Shell>/s }).waitFor();
    await editor.screenshot('shell');
    await page.keyboard.type('reset -s\n');
    await editor.runEnded();
  });
});
