import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bundleSuite } from '../../scripts/editor-suite.mjs';
import { withEditor } from '../support/editor';
import { temporaryFolder } from '../support/session';

test('the suite of @vscode/test-electron passes in the extension host', { timeout: 240_000 }, async () => {
  await withEditor({ folder: temporaryFolder(), suite: bundleSuite() }, async (editor) => {
    const { code, log } = await editor.suiteResult;
    assert.equal(code, 0, log);
  });
});
