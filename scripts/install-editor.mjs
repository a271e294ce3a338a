// Installs a real VS Code for the in-editor tests, from npm packages alone: code-server holds the workbench and the
// extension host, and Chromium drives it. It is large, so it is kept in the user's cache and not in node_modules.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const VERSION = '4.100.3';
const cache = process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache');
const folder = path.join(cache, 'bringup', `code-server-${VERSION}`);

function install(target) {
  // Under `npm test`, npm's own variables would point the nested npm back at this package.
  const inherited = Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name));
  const env = { ...Object.fromEntries(inherited), npm_config_build_from_source: 'true' };
  // Node's own headers spare node-gyp a download.
  const prefix = path.resolve(process.execPath, '../..');
  if (fs.existsSync(path.join(prefix, 'include/node/node.h'))) env.npm_config_nodedir ??= prefix;
  const run = (where, command, ...args) =>
    execFileSync(command, args, {
      cwd: path.join(target, where),
      env,
      encoding: 'utf8',
      maxBuffer: 1 << 26,
      stdio: 'pipe',
    });
  const dependencies = (where) =>
    run(where, 'npm', 'install', '--omit=dev', '--ignore-scripts', '--no-audit', '--no-fund');

  const tarball = run('.', 'npm', 'pack', `code-server@${VERSION}`, '--silent').trim();
  run('.', 'tar', 'xzf', tarball, '--strip-components=1');
  fs.rmSync(path.join(target, tarball));
  dependencies('.');
  run('.', 'npm', 'rebuild', 'argon2');
  dependencies('lib/vscode');
  fs.symlinkSync('node_modules', path.join(target, 'lib/vscode/node_modules.asar'));
  const ripgrep = path.join(target, 'lib/vscode/node_modules/@vscode/ripgrep/bin');
  fs.mkdirSync(ripgrep, { recursive: true });
  fs.symlinkSync(run('.', 'sh', '-c', 'command -v rg').trim(), path.join(ripgrep, 'rg'));
  for (const addOn of ['@vscode/spdlog', 'native-watchdog', 'node-pty']) {
    run('lib/vscode', 'npm', 'explore', addOn, '--', 'node-gyp', 'rebuild');
  }
  dependencies('lib/vscode/extensions');
}

/** Returns the folder of the installed editor, installing it first if need be. */
export function installEditor() {
  if (fs.existsSync(folder)) return folder;
  console.error(`Installing VS Code (code-server ${VERSION}) in ${folder}. This takes a few minutes, once.`);
  fs.mkdirSync(path.dirname(folder), { recursive: true });
  // The rename comes last, so that an interrupted install is never taken for a whole one.
  const partial = fs.mkdtempSync(`${folder}.partial-`);
  try {
    install(partial);
    if (!fs.existsSync(folder)) fs.renameSync(partial, folder);
  } finally {
    fs.rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) console.log(installEditor());
