import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { formatView } from '../../src/debugger/views';
import { statusName } from '../../src/uefi/status';
import { launch, temporaryFolder } from '../support/session';

export const folder = temporaryFolder();

/** No two neighbours, pages or banks are alike. */
export const byteAt = (offset) => (offset * 7 + (offset >> 8) * 13 + (offset >> 24) * 101 + 3) & 0xff;

export function pattern(length, first = 0) {
  const bytes = Buffer.alloc(length);
  for (let index = 0; index < length; index++) bytes[index] = byteAt(first + index);
  return bytes;
}

export const spaced = (bytes) =>
  Buffer.from(bytes)
    .toString('hex')
    .replace(/..(?!$)/g, '$& ');

let files = 0;
export function image(size) {
  const file = path.join(folder, `image${files++}.bin`);
  fs.writeFileSync(file, pattern(size));
  return file;
}

/** A launch that has run, with `ok` and `fails` for further commands. */
export function board(name, devices = [], more = {}) {
  const run = launch({ board: name, devices, ...more });
  return {
    ...run,
    machine: run.session.machine,
    ok(line) {
      const { failure, output } = run.execute(line);
      assert.equal(failure, undefined);
      return output.trimEnd();
    },
    fails: (line, reason) => assert.match(run.execute(line).failure ?? 'it succeeded', reason),
    view: (view) => formatView(run.session.view(view)).join('\n'),
    findings: () => run.session.findings.all.map(({ code }) => code),
  };
}

export const armada = (devices = [], more = {}) => board('armada-80x0', devices, more);

export function is(status, name) {
  assert.equal(statusName(status), `EFI_${name}`);
}
