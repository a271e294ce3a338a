import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { copyOfExample, row, withEditor } from '../support/editor';
import { FIRMWARE, fatDisk, temporaryFolder } from '../support/session';

const viewport = { width: 1500, height: 1200 };
const settings = { 'debug.toolBarLocation': 'commandCenter', 'breadcrumbs.enabled': false };

async function widenSideBar({ page }) {
  const { x, width } = await page.locator('.part.sidebar').boundingBox();
  await page.mouse.move(x + width, 500);
  await page.mouse.down();
  await page.mouse.move(620, 500);
  await page.mouse.up();
}

/** Moves the top edge of a pane. */
async function drag({ page }, pane, to) {
  const { y } = await pane.boundingBox();
  await page.mouse.move(300, y);
  await page.mouse.down();
  await page.mouse.move(300, to);
  await page.mouse.up();
}

async function lastRow(pane, text) {
  for (let tries = 0; tries < 100 && !(await row(pane, text).isVisible()); tries++)
    await pane.locator('.monaco-list').press('End', { delay: 100 });
  assert.ok(await row(pane, text).isVisible());
}

async function screenshot(editor, name) {
  await editor.page.mouse.move(1400, 900);
  await editor.screenshot(name, { published: true });
}

/** Waits until the innermost frame reads so. */
async function stoppedIn(stack, text) {
  await stack.locator('.monaco-list-row[data-index="0"]', { hasText: text }).waitFor();
}

test('F5 stops on a protocol call and on the notify write, and Rings has the pending request', async () => {
  const folder = path.join(temporaryFolder(), 'disk-demo');
  fs.mkdirSync(path.join(folder, '.vscode'), { recursive: true });
  fs.copyFileSync(fatDisk({ 'hello.txt': 'Hello, disk\n' }), path.join(folder, 'disk.img'));
  const launch = {
    ...{ type: 'bringup', request: 'launch', name: 'Read a file', firmware: FIRMWARE, stopOnEntry: true },
    real: ['VirtioBlkDxe', 'DiskIoDxe', 'PartitionDxe', 'Fat', 'EnglishDxe'],
    devices: ['virtio-blk-pci,file=disk.img'],
    commands: ['type fs0:\\hello.txt'],
  };
  fs.writeFileSync(
    path.join(folder, '.vscode/launch.json'),
    JSON.stringify({ version: '0.2.0', configurations: [launch] }),
  );

  await withEditor({ folder, viewport, settings }, async (editor) => {
    const { page } = editor;
    await editor.open('launch.json');
    await page.keyboard.press('F5');
    const stack = await editor.pane('Call Stack');
    await stoppedIn(stack, 'All controllers are connected');
    await widenSideBar(editor);
    for (const title of ['Watch', 'Breakpoints', 'Variables', 'Rings']) await editor.pane(title, false);

    const handles = await editor.pane('Handles');
    await editor.pane('Call Stack', false);
    await row(handles, /PciRoot\(0x0\)\/Pci\(0x1,0x0\)/).click();
    await row(handles, /^BlockIo(?!2)/).click();
    await editor.pickFromMenu(row(handles, /^ReadBlocks/), 'Break Here');
    await editor.screenshot('handles');
    await editor.pane('Call Stack');
    await editor.pane('Handles', false);
    const breakpoints = await editor.pane('Breakpoints');
    await lastRow(breakpoints, 'BlockIo.ReadBlocks');
    await editor.resume('F5');
    await stoppedIn(stack, 'BlockIo.ReadBlocks');
    const variables = await editor.pane('Variables');
    await row(variables, /^BufferSize/).waitFor();

    await editor.command('Bringup: Add Protocol or Register Breakpoint');
    await editor.pick('mmio virtio-blk0.QUEUE_NOTIFY');
    await lastRow(breakpoints, 'QUEUE_NOTIFY');
    await editor.resume('F5');
    await stoppedIn(stack, 'write virtio-blk0.QUEUE_NOTIFY');
    await editor.pane('Breakpoints', false);
    const rings = await editor.pane('Rings');
    await drag(editor, stack, 280);
    await drag(editor, rings, 790);
    await row(rings, /READ sector \d+.*pending/).waitFor();
    await row(stack, 'BlockIo.ReadBlocks').click();
    await row(variables, /^Lba/).waitFor();
    const sector = /READ sector (\d+)/.exec(await row(rings, /READ.*pending/).innerText())[1];
    assert.match(await row(variables, /^Lba/).innerText(), new RegExp(`\\b${sector}\\b`));
    await screenshot(editor, 'debugging');

    await editor.command('Remove All Breakpoints');
    await editor.resume('F5');
    await page.locator('.repl .monaco-list-row', { hasText: 'Hello, disk' }).waitFor();
  });
});

test('F5 stops on a C line, steps into a protocol call, and steps back to the earlier ring', async () => {
  const folder = copyOfExample('c-driver');
  const lines = fs.readFileSync(path.join(folder, 'DiskSurvey.c'), 'utf8').split('\n');
  const line = lines.findIndex((text) => text.includes('BlockIo->ReadBlocks (')) + 1;

  await withEditor({ folder, viewport, settings }, async (editor) => {
    const { page } = editor;
    await editor.open('DiskSurvey.c', line);
    await editor.breakHere();
    await page.keyboard.press('F5');
    const stack = await editor.pane('Call Stack');
    await stoppedIn(stack, new RegExp(`ReadOneBlock.*${line}:`));
    await widenSideBar(editor);
    for (const title of ['Watch', 'Breakpoints', 'Handles']) await editor.pane(title, false);
    const [variables, rings] = [await editor.pane('Variables'), await editor.pane('Rings')];
    await drag(editor, stack, 360);
    await drag(editor, rings, 780);
    await row(variables, /^Size.*0x200/).waitFor();
    await editor.resume('F5');
    await row(variables, /^Lba\W+1$/).waitFor();
    await row(rings, /used index\s*1$/).waitFor();

    await editor.resume('F11');
    await stoppedIn(stack, 'BlockIo.ReadBlocks');
    await editor.resume('Shift+F11');
    await row(variables, /BlockIo.ReadBlocks returned.*EFI_SUCCESS/).waitFor();
    await row(rings, /used index\s*2$/).waitFor();
    await page.locator('.titlebar-container [aria-label^="Step Back"]').click();
    await row(rings, /used index\s*1$/).waitFor();
    await stoppedIn(stack, new RegExp(`ReadOneBlock.*${line}:`));
    await row(variables, /returned/).waitFor({ state: 'detached' });
    await row(variables, /^Survey.*handle/).waitFor();
    await row(variables, /^Lba\W+1$/).waitFor();
    await screenshot(editor, 'source-debugging');

    await editor.pickFromMenu(row(variables, /^Size/), 'Who Last Wrote This?');
    await stoppedIn(stack, new RegExp(`ReadOneBlock.*${lines.findIndex((text) => /UINTN +Size +=/.test(text)) + 1}:`));

    const trace = await editor.view('Trace');
    await editor.command('Bringup: Filter the Trace');
    await page.locator('.quick-input-box input').fill('QUEUE_NOTIFY');
    await page.keyboard.press('Enter');
    await trace.locator('.monaco-list-row[data-index="0"]', { hasText: 'QUEUE_NOTIFY' }).click();
    await stoppedIn(stack, 'write virtio-blk0.QUEUE_NOTIFY');
    await editor.screenshot('trace');
  });
});
