import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { typeOf } from '../../src/debugger/symbols/c-types';
import { Symbols } from '../../src/debugger/symbols/symbols';
import { At } from '../../src/formats/dwarf/constants';
import { parseElf } from '../../src/formats/elf';
import { parsePe } from '../../src/formats/pe';
import { scratchFolder } from '../formats/support';
import { BUILDS, buildProgram } from './build-program.mjs';

const ROOT = path.resolve(__dirname, '../..');
const BASE = 0x4000_0000;
const scratch = scratchFolder();
let builds = 0;
const build = (toolchain, flags, rounds?) =>
  buildProgram(ROOT, path.join(scratch, `b${builds++}`), toolchain, flags, rounds);

function load(efi, options = {}) {
  const warnings = [];
  const symbols = new Symbols({ roots: [], warn: (message) => warnings.push(message), ...options });
  const image = { name: 'Subject', base: BASE, file: efi, pe: parsePe(fs.readFileSync(efi), efi) };
  const atEntry = () => symbols.locate(image, BASE + image.pe.entryPoint).at(-1);
  return { symbols, image, warnings, atEntry };
}

for (const [toolchain, flags] of BUILDS) {
  test(`every instruction has llvm-symbolizer's lines and inlined frames: ${toolchain} ${flags.join(' ')}`, () => {
    const { efi, elf } = build(toolchain, flags);
    const { symbols, image, warnings } = load(efi);
    const { bias } = symbols.of(image);
    const listing = execFileSync('llvm-objdump', ['-d', '-j', '.text', elf], { encoding: 'utf8' });
    const addresses = Array.from(listing.matchAll(/^ *([\da-f]+): /gm), ([, address]) => `0x${address}`);
    const answers = execFileSync('llvm-symbolizer', ['--output-style=JSON', '--functions=short', `--obj=${elf}`], {
      input: addresses.join('\n'),
      encoding: 'utf8',
    });
    let [compared, inlined] = [0, 0];
    for (const { Address, Symbol } of answers
      .trim()
      .split('\n')
      .map((answer) => JSON.parse(answer))) {
      const ours = symbols.locate(image, Number(Address) + bias).filter(({ file }) => file);
      const theirs = Symbol.filter(({ FileName }) => FileName);
      assert.deepEqual(
        ours.map(({ file, line, function: name }, index) => [
          path.resolve(file),
          line,
          theirs[index]?.FunctionName && name,
        ]),
        theirs.map(({ FileName, Line, FunctionName }) => [path.resolve(FileName), Line, FunctionName]),
        `at ${Address}`,
      );
      compared += Math.min(1, theirs.length);
      if (theirs.length > 1) inlined++;
    }
    assert.ok(compared > 200 && inlined > 0 === flags.includes('-Os'), `${compared} compared, ${inlined} inlined`);
    assert.deepEqual(warnings, []);
  });
}

for (const toolchain of ['gcc', 'clang', 'lld-link']) {
  test(`the map of ${toolchain} names functions where there is no DWARF`, () => {
    const { efi, folder } = build(toolchain, ['-O0']);
    fs.rmSync(path.join(folder, 'Subject.dll'), { force: true });
    const { symbols, image, atEntry } = load(efi);
    assert.deepEqual(atEntry(), { function: '_ModuleEntryPoint' });
    const { program, bias } = symbols.of(image);
    const { address } = program.symbols.find(({ name }) => name === 'OnSignal');
    assert.deepEqual(symbols.locate(image, address + bias + 8), [{ function: 'OnSignal' }]);
  });
}

test('symbols and sources are found after the build has moved', () => {
  const { folder } = build(...BUILDS[1]);
  const workspace = path.join(scratch, 'moved');
  const move = (name, to) => {
    fs.mkdirSync(path.dirname(path.join(workspace, to)), { recursive: true });
    fs.renameSync(path.join(folder, name), path.join(workspace, to));
    return path.join(workspace, to);
  };
  const efi = move('Subject.efi', 'images/Subject.efi');
  move('Subject.dll', 'Build/Platform/DEBUG_GCC/AARCH64/Subject.debug');
  const source = move('Library.c', `MyPkg/${path.basename(folder)}/Library.c`);
  fs.cpSync(source, path.join(workspace, 'OtherPkg/Library.c'));
  fs.rmSync(folder, { recursive: true });
  assert.equal(load(efi).atEntry(), undefined);
  assert.equal(load(efi, { roots: [workspace] }).atEntry().file, source);
  const sourceMap = { [folder]: path.join(workspace, 'OtherPkg') };
  assert.equal(load(efi, { roots: [workspace], sourceMap }).atEntry().file, path.join(workspace, 'OtherPkg/Library.c'));
});

test('symbols of another build are refused, with a warning', () => {
  const [{ efi, elf }, other] = [build('gcc', ['-O0', '-g']), build('gcc', ['-O1', '-g'])];
  fs.copyFileSync(other.elf, elf);
  const { atEntry, warnings } = load(efi);
  assert.equal(atEntry(), undefined);
  assert.match(warnings.join('\n'), /^Subject has no source-level symbols: .*Subject.dll is stale: its code differs/);
});

test('damaged symbols give a warning at most', () => {
  const { efi, elf, source } = build(...BUILDS[1]);
  const sample = fs.readFileSync(elf);
  const sections = parseElf(sample, elf).sections.filter(({ name }) => name.startsWith('.debug_'));
  const start = sections[0].contents().start;
  const edits = fc.array(fc.tuple(fc.integer({ min: start, max: sample.length - 1 }), fc.nat(255)), { maxLength: 20 });
  let warned = 0;
  const property = fc.property(edits, (changes) => {
    const bytes = Uint8Array.from(sample);
    for (const [at, value] of changes) bytes[at] = value;
    fs.writeFileSync(elf, bytes);
    const { symbols, image, warnings, atEntry } = load(efi);
    atEntry();
    const program = symbols.of(image)?.program;
    program?.ask((dwarf, statements) => {
      for (const scope of dwarf.functions()) dwarf.callFrames.rulesAt(statements.first(scope).address);
      for (let line = 50; line < 140; line += 9) statements.onLine(program.recordedPaths(source), line);
      for (const die of dwarf.units.flatMap((unit) => [...unit.entries.values()])) {
        void [typeOf(die.type).fields, die.locations(At.location)];
      }
    });
    assert.ok(warnings.every((warning) => warning.includes('Subject')));
    warned += warnings.length;
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 200) });
  assert.ok(warned > 0);
});
