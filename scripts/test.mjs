// `npm test`: lint, types and every test. `npm test -- formats dap` runs only the tests in those folders of test/.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { TEST_PACKAGES, build, installDebianPackages, node, root } from './prerequisites.mjs';

const areas = process.argv.slice(2);
const files = fs
  .readdirSync(path.join(root, 'test'), { recursive: true })
  .map((file) => file.replaceAll(path.sep, '/'))
  .filter((file) => /\.test\.(ts|mjs)$/.test(file) && (areas.length === 0 || areas.includes(file.split('/')[0])))
  .map((file) => `test/${file}`)
  .sort();
if (files.length === 0) {
  console.error(`No tests are in ${areas.map((area) => `test/${area}`).join(' or ')}.`);
  process.exit(2);
}

installDebianPackages(TEST_PACKAGES);
build();

/** Runs each script in turn. Several of these can run side by side. */
async function inTurn(...scripts) {
  for (const args of scripts) {
    const [status] = await once(spawn(process.execPath, args, { cwd: root, stdio: 'inherit' }), 'exit');
    if (status !== 0) return false;
  }
  return true;
}

const jobs = [];
if (areas.length === 0) {
  jobs.push(
    inTurn(['node_modules/eslint/bin/eslint.js', '.', '--max-warnings=0']),
    inTurn(['node_modules/typescript/bin/tsc']),
  );
}
// Done here, these count against no test's time limit, and are done once.
if (files.some((file) => fs.readFileSync(path.join(root, file), 'utf8').includes('support/editor'))) {
  process.env.BRINGUP_VSIX = path.join(root, '.cache/bringup.vsix');
  jobs.push(inTurn(['scripts/package.mjs', process.env.BRINGUP_VSIX]));
  const editor = inTurn(['scripts/install-editor.mjs']);
  // In a whole run the editor's tests come minutes later, and report a failed install themselves.
  if (areas.length > 0) jobs.push(editor);
}
if ((await Promise.all(jobs)).includes(false)) process.exit(1);

const concurrency = `--test-concurrency=${Math.min(os.availableParallelism(), 8)}`;
node('--import=tsx', '--test', concurrency, '--test-reporter=./scripts/test-reporter.mjs', ...files);
