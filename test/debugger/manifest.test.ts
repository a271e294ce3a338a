import assert from 'node:assert/strict';
import { test } from 'node:test';
import manifest from '../../package.json';
import { launchProperties } from '../../scripts/launch-schema';
import { VIEW_NAMES } from '../../src/debugger/views';
import { markChanges } from '../../src/extension/view-changes';

test('package.json describes every launch key', () => {
  const { properties } = manifest.contributes.debuggers[0].configurationAttributes.launch;
  assert.deepEqual(properties, launchProperties(), 'Run "npx tsx scripts/launch-schema.ts".');
});

test('package.json has a tree for every view', () => {
  const trees = Object.values(manifest.contributes.views).flat().map(({ id }) => id.replace('bringup.', ''));
  assert.deepEqual(trees.sort(), [...VIEW_NAMES, 'trace'].sort());
});

test('a tree marks what has changed since the last stop', () => {
  const tree = (index, ...more) => [
    { label: 'queue', children: [{ label: 'index', description: index }, ...more] },
    { label: 'status' },
  ];
  const before = markChanges(tree('1'), undefined);
  const [queue, status] = markChanges(tree('2', { label: 'request' }), before);
  assert.deepEqual([queue.change, status.change, queue.id], ['inside', undefined, before[0].id]);
  assert.deepEqual(
    queue.children.map(({ change, previous }) => [change, previous]),
    [
      ['modified', 'index  1'],
      ['added', undefined],
    ],
  );
});
