import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { launch, ROOT } from '../support/session';

/** The finding that each launch is there to show, in order; null where all goes well. */
const FINDINGS = {
  seattle: [null, 'dma/no-reachable-memory', 'dma/smmu-fault'],
  rpi4: [null, 'dma/unreachable'],
  'armada-70x0': [null, 'dma/stale-data'],
  'armada-80x0': [null],
};

for (const [board, findings] of Object.entries(FINDINGS)) {
  const cwd = path.join(ROOT, 'examples', board);
  const { configurations } = JSON.parse(fs.readFileSync(path.join(cwd, '.vscode/launch.json'), 'utf8'));
  findings.forEach((finding, index) => {
    const config = configurations[index];
    test(`${board}: ${config.name}`, () => {
      const { status, codes, messages } = launch({ ...config, cwd });
      assert.equal(status, Number(config.name.endsWith('(fails)')), messages.join('\n'));
      assert.ok(finding ? codes.includes(finding) : codes.length === 0, messages.join('\n'));
    });
  });
}
