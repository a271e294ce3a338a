import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { launch, ROOT } from '../support/session';

for (const bus of ['i2c', 'smbus', 'spi']) {
  test(`the ${bus} example meets its own expectations, and its log leads to its script`, () => {
    const cwd = path.join(ROOT, 'examples', bus);
    const [config] = JSON.parse(fs.readFileSync(path.join(cwd, '.vscode/launch.json'), 'utf8')).configurations;
    const { status, messages, session } = launch({ ...config, cwd });
    assert.deepEqual([status, messages], [0, []]);
    const log = session
      .view('buses')
      .flatMap(({ children }) => children.find(({ label }) => label === 'Transactions')?.children ?? []);
    const { file, line } = log.at(-1).source;
    assert.equal(file, path.join(cwd, config.script));
    assert.match(fs.readFileSync(file, 'utf8').split('\n')[line - 1], /^expect .* (eeprom|smbus|sf) /);
  });
}
