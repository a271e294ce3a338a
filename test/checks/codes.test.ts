// The manual and the source name the same finding codes.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { FINDING_FAMILIES } from '../../src/checks/catalog';
import { ROOT } from '../support/session';

const read = (...parts) => fs.readFileSync(path.join(ROOT, ...parts), 'utf8');
const all = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);
const source = ['checks', 'core', 'cpu', 'debugger', 'devices', 'drivers', 'machine']
  .flatMap((folder) =>
    fs
      .readdirSync(path.join(ROOT, 'src', folder), { recursive: true })
      .flatMap((file) => (file.endsWith('.ts') ? read('src', folder, file) : [])),
  )
  .join('\n');
const membersOf = (type) => all(new RegExp(`type ${type} =([^;]+);`).exec(source)[1], /'([\w-]+)'/g);

const reported = new Set([
  ...all(source, /(?<!from )'([a-z][a-z0-9]+\/[a-z-]+)'/g).filter(
    (code) => !/^(bringup|text|node|etc|opt)\//.test(code),
  ),
  ...membersOf('RingFault').map((name) => `rings/${name}`),
  ...membersOf('FaultKind').map((name) => `cpu/bad-${name}`),
]);
const rows = `${read('docs/findings.md')}${read('docs/buses.md')}`.match(/^\| `[^|]+/gm).join('');
const listed = new Set(all(rows, /`([a-z0-9]+\/[a-z-]+)`/g));

test('every code is in a family that --suppress knows', () => {
  assert.deepEqual(
    [...reported].filter((code) => !FINDING_FAMILIES.includes(code.split('/')[0])),
    [],
  );
});

test('the manual has a row for every code, and for no other', () => {
  // One row covers what the model drivers say of PCD values.
  const own = (codes) => [...codes].filter((code) => !code.startsWith('pcd/')).sort();
  assert.deepEqual(own(listed), own(reported));
});
