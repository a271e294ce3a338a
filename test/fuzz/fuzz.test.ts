import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BRIEFLY, fuzz } from './run';

for (const [name, count] of Object.entries(BRIEFLY)) {
  test(`damaged input is read or refused, and never crashes or hangs: ${name}`, async () => {
    const { cases, refused, failures } = await fuzz(name, { count });
    assert.deepEqual([failures, cases], [[], count]);
    assert.ok(refused < count, 'some cases get past the first check');
  });
}
