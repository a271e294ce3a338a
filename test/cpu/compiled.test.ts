// What gcc and clang make of ordinary C, against qemu-aarch64.
import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import { CLANG, GCC, link, Process, runOnQemu } from './support';

for (const compiler of [GCC, CLANG]) {
  for (const level of ['-O0', '-O1', '-Os', '-O2', '-O3']) {
    test(`${compiler[0]} ${level}`, () => {
      const elf = link(
        [...compiler, level, '-ffreestanding', '-mno-outline-atomics'],
        path.resolve('test/cpu/program.c'),
      );
      const expected = runOnQemu(elf);
      assert.ok(expected.length > 7000);
      const [interpreted, translated] = [{ translate: false }, {}].map((options) => new Process(elf, options));
      assert.ok(interpreted.finish().equals(expected), 'the interpreter differs');
      assert.ok(translated.finish().equals(expected), 'the translator differs');
      assert.equal(translated.cpu.retired, interpreted.cpu.retired);
      assert.ok(translated.cpu.translated.regions > 5);
    });
  }
}
