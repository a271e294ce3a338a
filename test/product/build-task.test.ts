import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import manifest from '../../package.json';
import { buildCommand } from '../../src/extension/build-command';
import { temporaryFolder } from '../support/session';

function match(name, line) {
  const { regexp, ...groups } = manifest.contributes.problemMatchers.find((each) => each.name === name).pattern;
  const found = new RegExp(regexp).exec(line);
  return found && Object.fromEntries(Object.entries(groups).map(([key, group]) => [key, found[group]]));
}

test("the build sources edksetup.sh with no arguments, and hands the user's words to build as they are", () => {
  const root = path.join(temporaryFolder(), 'my trée');
  const files = {
    'edk2/MdePkg/MdePkg.dec': '',
    'edk2/edksetup.sh': '[ $# = 0 ] && PATH="$WORKSPACE/bin:$PATH"\n',
    'edk2-platforms/Platform/My.dsc': '',
    'bin/build': '#!/bin/sh\nprintf "%s\\n" "$PACKAGES_PATH" "$@"\n',
  };
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), text, { mode: 0o755 });
  }
  const choice = { platform: 'Platform/My.dsc', target: 'NOOPT', defines: ['NAME=$(two words); *'] };
  const { program, args, cwd, env } = buildCommand(choice, root, {}, false);
  const output = execFileSync(program, args, { cwd, env: { ...process.env, ...env }, encoding: 'utf8' });
  assert.deepEqual(output.trimEnd().split('\n'), [
    `${root}:${root}/edk2:${root}/edk2-platforms`,
    ...['-p', `${root}/edk2-platforms/Platform/My.dsc`, '-a', 'AARCH64', '-b', 'NOOPT', '-t', 'GCC'],
    ...['-D', 'NAME=$(two words); *'],
  ]);
});

test("the problem matchers read the compilers' and BaseTools' errors", () => {
  const file = path.join(temporaryFolder(), 'My Dxe.c');
  fs.writeFileSync(file, '\nint x = missing;\n');
  for (const compiler of ['aarch64-linux-gnu-gcc', 'clang']) {
    const lines = spawnSync(compiler, ['-fsyntax-only', file], { encoding: 'utf8' }).stderr.split('\n');
    const [{ message, ...place }, ...others] = lines.flatMap((line) => match('edk2-gcc', line) ?? []);
    assert.deepEqual([place, others], [{ file, line: '2', column: '9', severity: 'error' }, []]);
    assert.match(message, /missing/);
  }
  assert.deepEqual(match('edk2', 'C:\\src (new)\\My.dsc(12): error 000E: File/directory not found in workspace'), {
    ...{ file: 'C:\\src (new)\\My.dsc', line: '12', severity: 'error', code: '000E' },
    message: 'File/directory not found in workspace',
  });
});
