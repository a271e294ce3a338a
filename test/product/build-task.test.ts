import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import manifest from '../../package.json';
import { buildCommand } from '../../src/extension/build-command';
import { temporaryFolder } from '../support/session';

function match(name, line) {
  const {
    regexp,
    kind: _,
    ...groups
  } = manifest.contributes.problemMatchers.find((each) => each.name === name).pattern;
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
  const { program, args, cwd, env } = buildCommand(choice, root, {}, process);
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
    ...{ file: 'C:\\src (new)\\My.dsc', line: '12', column: undefined, severity: 'error', code: '000E' },
    message: 'File/directory not found in workspace',
  });
});

test("the problem matchers read the linker's and the assembler's errors, and BaseTools' that have no line", () => {
  const folder = temporaryFolder();
  const errorsOf = (name, text) => {
    fs.writeFileSync(path.join(folder, name), text);
    const args = ['-g', '-nostdlib', path.join(folder, name), '-o', path.join(folder, 'out')];
    const { stderr } = spawnSync('aarch64-linux-gnu-gcc', args, {
      encoding: 'utf8',
      env: { ...process.env, LC_ALL: 'C' },
    });
    const found = stderr.split('\n').flatMap((line) => match('edk2-gcc', line) ?? []);
    return found.map(({ file, line, message }) => `${path.relative(folder, file)}:${line} ${message}`).join('\n');
  };
  assert.equal(
    errorsOf('My.c', 'void A (void), B (void);\nvoid _start (void) {\n  A ();\n  B ();\n}\n'),
    "My.c:3 undefined reference to `A'\nMy.c:4 undefined reference to `B'",
  );
  assert.match(errorsOf('My.S', 'nop\nnope\n'), /^My.S:2 unknown mnemonic/);
  assert.deepEqual(
    match('edk2-file', '/src/My.dsc(...): error 4000: Instance of library class [DebugLib] is not found'),
    {
      ...{ file: '/src/My.dsc', severity: 'error', code: '4000' },
      message: 'Instance of library class [DebugLib] is not found',
    },
  );
});

test("a cross compiler on the PATH is named to build, unless the user has named one or the host's own will do", () => {
  const folder = temporaryFolder();
  const prefixes = (toolchain, more) => {
    const host = { platform: 'linux', arch: 'x64', env: process.env, ...more };
    const { env } = buildCommand({ platform: 'My.dsc', toolchain }, folder, {}, host);
    return Object.entries(env).filter(([name]) => name.endsWith('PREFIX'));
  };
  assert.deepEqual(prefixes('GCC5', { env: { PATH: process.env.PATH } }), [
    ['GCC5_AARCH64_PREFIX', 'aarch64-linux-gnu-'],
  ]);
  assert.deepEqual(prefixes('GCC', { env: { ...process.env, GCC_AARCH64_PREFIX: '' } }), []);
  assert.deepEqual(prefixes('GCC', { arch: 'arm64' }), []);
  assert.deepEqual(prefixes('CLANGDWARF'), []);
});
