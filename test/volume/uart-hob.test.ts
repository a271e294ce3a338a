// The HOB that names qemu-virt's UART takes the size that the image in hand tests for.
import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import { buildProgram } from '../debugger/build-program.mjs';
import { launch, ROOT, temporaryFolder } from '../support/session';

const folder = temporaryFolder();

for (const toolchain of ['gcc', 'clang']) {
  for (const level of ['-O0', '-Os']) {
    test(`code from ${toolchain} ${level} finds the UART, whichever size it wants`, () => {
      const printed = [8, 16, 24, 32].map((size) => {
        const source = path.join(__dirname, 'uart-hob.c');
        return launch({ app: buildProgram(ROOT, folder, toolchain, [level], size, source).efi }).output;
      });
      assert.deepEqual(printed, ['1', '2', '3', '4']);
    });
  }
}
