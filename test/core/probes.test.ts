// The same C program on Bringup's core and on EDK II's under QEMU.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { before, describe, test } from 'node:test';
import { buildEfi } from '../support/efi';
import { plainText, runQemu } from '../support/qemu';
import { launch, temporaryFolder } from '../support/session';

const PROBES = ['Events', 'Handles', 'Drivers', 'Memory', 'Images', 'Paths', 'Runtime', 'Exit'];
const source = (name) => path.join(__dirname, 'probes', name);

function sections(output) {
  const lines = output.split('\n').filter((line) => line.startsWith('|'));
  const parts = lines
    .join('\n')
    .split(/^\|== /m)
    .slice(1);
  return new Map(parts.map((part) => [part.split('\n')[0], part]));
}

describe('the services answer as EDK II does', () => {
  let ours, theirs;
  before(() => {
    const folder = temporaryFolder();
    const arrays = ['Application', 'Driver'].map((name) => {
      const bytes = fs.readFileSync(buildEfi(source('child.c'), { name, driver: name === 'Driver' }));
      return `static UINT8 ${name}[] __attribute__((aligned(8))) = {${bytes.join()}};\n`;
    });
    fs.writeFileSync(path.join(folder, 'children.h'), arrays.join(''));
    const app = buildEfi(source('main.c'), { flags: ['-Os', `-I${folder}`] });
    const run = launch({ app, checks: false });
    assert.deepEqual(
      run.session.findings.all.filter(({ fatal }) => fatal),
      [],
    );
    ours = sections(plainText(run.output));
    theirs = sections(runQemu(['-kernel', app]));
    assert.deepEqual([...theirs.keys()], [...PROBES, 'End']);
  });
  for (const name of PROBES)
    test(name, () => assert.deepEqual(ours.get(name)?.split('\n'), theirs.get(name).split('\n')));
});
