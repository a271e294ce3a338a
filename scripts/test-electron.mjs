// `npm run test:electron`: runs the in-editor suite in a downloaded desktop VS Code.
// `npm test` runs the same suite in a VS Code that comes from npm, which also works offline and without a display.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { build, root } from './prerequisites.mjs';

build();
const { runTests } = await import('@vscode/test-electron');
const { bundleSuite } = await import('./editor-suite.mjs');
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-electron-'));
try {
  await runTests({
    cachePath: path.join(root, '.cache/vscode'),
    extensionDevelopmentPath: root,
    extensionTestsPath: bundleSuite(),
    launchArgs: [folder, '--disable-extensions', '--disable-workspace-trust'],
  });
} finally {
  fs.rmSync(folder, { recursive: true, force: true });
}
