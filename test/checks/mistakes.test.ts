// Each kind of mistake is found on its line, and its correction is clean. The programs' comments say what to expect.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { buildEfi } from '../support/efi';
import { fatDisk, launch } from '../support/session';
import { COMPILERS } from './compilers';

const disk = `virtio-blk-pci,file=${fatDisk({})}`;
const PROGRAMS = {
  'services.c': {},
  'edges.c': { devices: [disk] },
  'bindings.c': {},
  'dma.c': { devices: ['edu'] },
  'rings.c': { devices: [disk] },
  'index-data.c': { board: 'rpi4', devices: ['edu'], commands: ['inject timer,at=pcie.CFG_INDEX,from=Probe'] },
};
const source = (name) => path.join(__dirname, 'programs', name);

/** From comments such as `// One, Two: family/name, Related label; Three: family/other`. */
function casesOf(file) {
  return fs
    .readFileSync(file, 'utf8')
    .split('\n')
    .flatMap((text, index) =>
      [...text.matchAll(/(?:\/\/|;) ([A-Z][\w, ]+): (\w+\/[\w-]+)((?:, [\w ]+)*)/g)].flatMap(
        ([, names, code, labels]) =>
          names.split(', ').map((name) => ({ name, code, line: index + 1, labels: labels.split(', ').slice(1) })),
      ),
    );
}

// With BRINGUP_COMPILERS=all, each program is built in every way. An optimiser may then merge the lines of two cases.
const BUILDS = Object.entries(PROGRAMS).flatMap(([name, config]) =>
  Object.keys(COMPILERS)
    .filter((compiler) => process.env.BRINGUP_COMPILERS || compiler === (name === 'edges.c' ? 'gcc -Os' : 'clang -O0'))
    .map((compiler) => ({ name, config, compiler })),
);

for (const { name, config, compiler } of BUILDS) {
  describe(`${name}, by ${compiler}`, () => {
    const file = source(name);
    const app = COMPILERS[compiler](file);
    const cases = casesOf(file);
    test('every case has an expectation', () => {
      const declared = [...fs.readFileSync(file, 'utf8').matchAll(/CASE\((\w+)\)/g)].map(([, each]) => each);
      assert.deepEqual(cases.map((each) => each.name).sort(), declared.sort());
    });
    for (const { name: chosen, code, line, labels } of cases) {
      test(`${chosen}: ${code}`, () => {
        const wrong = launch({ ...config, app, args: [chosen] });
        const [finding] = wrong.session.findings.all;
        assert.deepEqual(
          [finding?.code, finding?.stack[0].file, finding?.stack[0].line],
          [code, file, line],
          wrong.messages.join('\n'),
        );
        assert.equal(wrong.status, code === 'memory/leak' ? 0 : 1);
        for (const label of labels)
          assert.ok(finding.related.find((each) => each.label === label)?.stack[0].line > 0, label);
        const fixed = launch({ ...config, app, args: [chosen, 'fixed'] });
        assert.deepEqual([fixed.codes, fixed.status], [[], 0], fixed.messages.join('\n'));
      });
    }
  });
}

describe('a double free in a tail call, at -Os', () => {
  const program = `#include "efi.h"
    __attribute__((noinline)) static EFI_STATUS Release(void *Block) {
      return gBS->FreePool(Block);
    }
    static EFI_STATUS Main(void) { void *P; gBS->AllocatePool(EfiLoaderData, 8, &P); Release(P); Release(P); return 0; }`;
  const app = buildEfi(program);
  test('is found on the line of the call', () => {
    const [{ stack }] = launch({ app }).session.findings.all;
    assert.deepEqual(
      stack.slice(0, 2).map((frame) => [frame.function, frame.line]),
      [
        ['Release', 3],
        ['Main', 5],
      ],
    );
  });
  test('can be suppressed by code and by image', () => {
    const codes = (...suppress) => launch({ app, suppress }).codes;
    assert.deepEqual([codes('memory/double-free'), codes('memory/*@probe'), codes('*@Probe')], [[], [], []]);
    assert.deepEqual(codes('memory/overrun', 'memory/*@Fat', 'tpl'), ['memory/double-free']);
    assert.throws(() => codes('memroy/x'), /no family "memroy"\. Did you mean memory\?/);
  });
  test('runs the same with checks off, and is not reported', () => {
    const [on, off] = [true, false].map((checks) => launch({ app, checks, devices: [disk] }));
    const state = ({ session: { core, machine } }) => [core.cpu.retired, machine.events.count, machine.memory.digest()];
    assert.deepEqual([state(off), off.codes], [state(on), []]);
  });
});
