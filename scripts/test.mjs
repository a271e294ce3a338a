// `npm test`: lint, types and every test. `npm test -- formats dap` runs only the tests in those folders of test/.
import fs from 'node:fs';
import path from 'node:path';
import { installEditor } from './install-editor.mjs';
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
if (areas.length === 0) {
  node('node_modules/eslint/bin/eslint.js', '.', '--max-warnings=0');
  node('node_modules/typescript/bin/tsc');
}
// Done here, these count against no test's time limit, and are done once.
if (files.some((file) => fs.readFileSync(path.join(root, file), 'utf8').includes('support/editor'))) {
  installEditor();
  process.env.BRINGUP_VSIX = path.join(root, '.cache/bringup.vsix');
  node('scripts/package.mjs', process.env.BRINGUP_VSIX);
}
node('--import=tsx', '--test', '--test-reporter=./scripts/test-reporter.mjs', ...files);
