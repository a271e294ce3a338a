// A real VS Code, driven through Chromium, with the packaged extension installed.
import { execFile, spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { chromium, type Locator, type Page } from 'playwright-core';
import { ROOT, temporaryFolder } from './session';

const TIMEOUT = Number(process.env.BRINGUP_EDITOR_TIMEOUT ?? 90_000);
/** These bring out races: a pause in milliseconds after each action, and how many times slower the page is to run. */
const PAUSE = Number(process.env.BRINGUP_EDITOR_PAUSE ?? 0);
const SLOWDOWN = Number(process.env.BRINGUP_EDITOR_SLOWDOWN ?? 1);

const BROWSER_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];
const SERVER_FLAGS = [
  '--bind-addr=127.0.0.1:0',
  '--auth=none',
  '--disable-telemetry',
  '--disable-update-check',
  '--disable-getting-started-override',
  '--disable-proxy',
];
const SETTINGS = {
  'workbench.startupEditor': 'none',
  'workbench.colorTheme': 'Default Dark Modern',
  'workbench.tips.enabled': false,
  // A stop or a view may take the focus while a test is in the palette.
  'workbench.quickOpen.closeOnFocusLost': false,
  // The pointer rests where it last clicked. A tooltip that opened under it would stay, and cover the next target.
  'workbench.hover.delay': 3_600_000,
  // With no GPU, whatever moves is costly to draw. A terminal's text is then in the page, too.
  'workbench.reduceMotion': 'on',
  'editor.cursorBlinking': 'solid',
  'terminal.integrated.gpuAcceleration': 'off',
  'editor.minimap.enabled': false,
  'extensions.ignoreRecommendations': true,
  'remote.autoForwardPorts': false,
  'chat.commandCenter.enabled': false,
  'git.enabled': false,
};

export interface EditorOptions {
  /** The workspace to open. Without one the window is empty. */
  folder?: string;
  /** VS Code asks whether a workspace is trusted, as it does for a user. */
  asksForTrust?: boolean;
  settings?: Record<string, unknown>;
  viewport?: { width: number; height: number };
  /** A bundle that exports `run()`, as for @vscode/test-electron. The extension then runs from the checkout. */
  suite?: string;
}

/** The first row of a list or a tree that has `text`. */
export const row = (pane: Locator, text: string | RegExp) =>
  pane.locator('.monaco-list-row', { hasText: text }).first();

export function copyOfExample(name: string) {
  const folder = path.join(temporaryFolder(), name);
  fs.cpSync(path.join(ROOT, 'examples', name), folder, { recursive: true });
  return folder;
}

export class Editor {
  constructor(
    readonly page: Page,
    /** Settles when the `suite` ends. */
    readonly suiteResult: Promise<{ code: number; log: string }>,
    readonly close: () => Promise<void>,
  ) {}

  /** Picks the row that has `label` in an open quick pick, after typing `text`. */
  async pick(text: string, label = text) {
    await this.page.locator('.quick-input-box input').fill(text);
    await this.page.locator('.quick-input-list .monaco-list-row', { hasText: label }).first().click();
  }

  async pickFromMenu(target: Locator, title: string) {
    const item = this.page.locator('.monaco-menu .action-label', { hasText: title });
    await this.showing(item, () => target.click({ button: 'right' }));
    await item.click({ delay: 200 });
  }

  status(text: string | RegExp) {
    return this.page.locator('.statusbar-item', { hasText: text });
  }

  /** Runs a command by its title in the palette. */
  async command(title: string) {
    await this.page.keyboard.press('F1');
    await this.pick(`>${title}`, title);
  }

  /** Opens a file of the workspace, optionally at a line and column. */
  async open(file: string, line?: number, column = 1) {
    await this.page.keyboard.press('F1');
    await this.pick(line ? `${file}:${line}:${column}` : file, path.basename(file));
    await this.page
      .locator(`.monaco-editor.focused[data-uri$="${path.basename(file)}"] .view-line`)
      .first()
      .waitFor();
    if (line) await this.status(new RegExp(`^Ln ${line},`)).waitFor();
  }

  /** A hover or a menu has only what was known when it opened, so this opens it again until it shows `wanted`. */
  async showing(wanted: Locator, open: () => Promise<unknown>) {
    for (const end = Date.now() + TIMEOUT; ;) {
      await this.page.keyboard.press('Escape');
      await open();
      try {
        return await wanted.waitFor({ timeout: 5000 });
      } catch (error) {
        if (Date.now() > end) throw error;
      }
    }
  }

  hover(text: string | RegExp) {
    const hover = this.page.locator('.monaco-hover', { hasText: text });
    return this.showing(hover, () => this.command('Show or Focus Hover'));
  }

  toolBar(button: string) {
    return this.page.locator(`.debug-toolbar [aria-label^="${button}"]`).first();
  }

  /** The keys that continue and step work only once the tool bar knows of the stop, which may be after its stack shows. */
  async resume(key: string) {
    await this.page.locator('[aria-label^="Continue"]:visible').first().waitFor();
    await this.page.keyboard.press(key);
  }

  runEnded() {
    return this.page.locator('.debug-toolbar:visible').waitFor({ state: 'detached' });
  }

  /** Sets a breakpoint on the cursor's line. */
  async breakHere() {
    await this.page.keyboard.press('F9');
    await this.page.locator('.glyph-margin-widgets [class*="codicon-debug-breakpoint"]').first().waitFor();
  }

  /** A pane of a side bar or the panel, expanded or collapsed as asked. */
  async pane(title: string, expanded = true) {
    const header = this.page.locator(`.pane-header[aria-label^="${title}" i]`);
    if ((await header.getAttribute('aria-expanded')) !== String(expanded)) await header.locator('.title').click();
    await header.and(this.page.locator(`[aria-expanded="${expanded}"]`)).waitFor();
    return header.locator('..');
  }

  /** One of Bringup's views, wherever it is, by way of the debug toolbar's list. */
  async view(name: string) {
    await this.page.locator('[aria-label^="Show a View or Picture"]:visible').click();
    await this.pick(name);
    return this.page.locator('.pane', { has: this.page.locator(`.monaco-list[aria-label^="${name}"]`) });
  }

  /** Saves .cache/screenshots/NAME.png, and with UPDATE_SCREENSHOTS=1 the copy in docs/images/, if it is `published`. */
  async screenshot(name: string, { published = false } = {}) {
    const file = path.join(ROOT, '.cache/screenshots', `${name}.png`);
    await this.page.screenshot({ path: file });
    if (published && process.env.UPDATE_SCREENSHOTS) fs.cpSync(file, path.join(ROOT, 'docs/images', `${name}.png`));
  }
}

async function node(args: string[], env = process.env) {
  return (await promisify(execFile)(process.execPath, args, { cwd: ROOT, env })).stdout.trim();
}

function listeningUrl(server: ReturnType<typeof spawn>) {
  return new Promise<URL>((resolve, reject) => {
    let log = '';
    const read = (chunk) => {
      const url = /listening on (http:\S+)\s/.exec((log += chunk))?.[1];
      if (url) resolve(new URL(url));
    };
    server.stdout.on('data', read);
    server.stderr.on('data', read);
    server.on('exit', () => reject(new Error(`VS Code's server ended:\n${log}`)));
    setTimeout(() => reject(new Error(`VS Code's server did not start:\n${log}`)), TIMEOUT).unref();
  });
}

export async function startEditor(options: EditorOptions): Promise<Editor> {
  const { folder, asksForTrust, settings, viewport, suite } = options;
  const home = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-editor-'));
  const inHome = (name: string) => path.join(home, name);
  const cleanUps: (() => unknown)[] = [() => fs.rmSync(home, { recursive: true, force: true, maxRetries: 5 })];
  const close = async () => {
    while (cleanUps.length) await cleanUps.pop()();
  };
  try {
    const entry = path.join(await node(['scripts/install-editor.mjs']), 'out/node/entry.js');
    const args = [
      entry,
      '--config',
      inHome('config.yaml'),
      '--user-data-dir',
      inHome('data'),
      '--extensions-dir',
      inHome('ext'),
    ];
    const env = { ...process.env, EXTENSIONS_GALLERY: '{}', NODE_OPTIONS: '' };
    for (const kind of ['CONFIG', 'DATA', 'CACHE', 'STATE']) env[`XDG_${kind}_HOME`] = inHome(kind);
    fs.mkdirSync(inHome('data/User'), { recursive: true });
    fs.writeFileSync(inHome('data/User/settings.json'), JSON.stringify({ ...SETTINGS, ...settings }));
    if (!suite) {
      if (!process.env.BRINGUP_VSIX) await node(['scripts/package.mjs', inHome('bringup.vsix')]);
      await node([...args, '--install-extension', process.env.BRINGUP_VSIX ?? inHome('bringup.vsix')], env);
    }

    if (!asksForTrust) args.push('--disable-workspace-trust');
    // Detached, so that one signal to its group ends the extension host and the adapter too.
    const server = spawn(process.execPath, [...args, ...SERVER_FLAGS], { env, detached: true });
    const stopServer = () => server.exitCode === null && !server.signalCode && process.kill(-server.pid, 'SIGKILL');
    process.once('exit', stopServer);
    cleanUps.push(() => (process.off('exit', stopServer), stopServer()));
    const url = await listeningUrl(server);

    const executablePath = process.env.PATH.split(path.delimiter)
      .map((directory) => path.join(directory, 'chromium'))
      .find((file) => fs.existsSync(file));
    if (!executablePath) throw new Error("The in-editor tests need Debian's chromium.");
    const browser = await chromium.launch({ executablePath, args: BROWSER_FLAGS, slowMo: PAUSE });
    cleanUps.push(() => browser.close());
    const page = await browser.newPage({ viewport: viewport ?? { width: 1440, height: 900 } });
    page.setDefaultTimeout(TIMEOUT);
    if (SLOWDOWN > 1)
      await (await page.context().newCDPSession(page)).send('Emulation.setCPUThrottlingRate', { rate: SLOWDOWN });

    let log = '';
    let finish;
    const suiteResult = new Promise<{ code: number; log: string }>((resolve) => (finish = resolve));
    if (folder) url.searchParams.set(folder.endsWith('.code-workspace') ? 'workspace' : 'folder', folder);
    if (suite) {
      await page.exposeFunction('codeAutomationLog', (_level, parts) => void (log += `${parts.join(' ')}\n`));
      await page.exposeFunction('codeAutomationExit', (code) => finish({ code, log }));
      const remote = (file: string) => `vscode-remote://${url.host}${file}`;
      const payload = { extensionDevelopmentPath: remote(ROOT), extensionTestsPath: remote(suite) };
      url.searchParams.set('payload', JSON.stringify(Object.entries(payload)));
    }
    await page.goto(url.href);
    await page
      .locator(`.monaco-workbench ${folder ? '.explorer-folders-view' : '.statusbar-item'}`)
      .first()
      .waitFor();
    return new Editor(page, suiteResult, close);
  } catch (error) {
    await close();
    throw error;
  }
}

/** Runs `body` in a fresh editor. A failure leaves .cache/screenshots/failure-FILE.png. */
export async function withEditor(options: EditorOptions, body: (editor: Editor) => Promise<void>) {
  const editor = await startEditor(options);
  try {
    await body(editor);
  } catch (error) {
    await editor.screenshot(`failure-${path.basename(process.argv[1], '.test.ts')}`).catch(() => {});
    throw error;
  } finally {
    await editor.close();
  }
}
