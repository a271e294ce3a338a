// Files as people save them, and text that nobody meant.
import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { FileStore } from '../../src/edk2/files/store';
import { Workspace } from '../../src/edk2/files/workspace';
import { diagnoseFile } from '../../src/edk2/lint';
import { resolvePlatform } from '../../src/edk2/resolve/resolve';
import { SourceFile } from '../../src/edk2/syntax/source';
import { formatOf, parse, print } from '../../src/edk2/syntax/tree';
import { analyse, layOut } from './support';
import { damaged, RICH, soup } from './damage';

const SAVINGS = {
  CRLF: [(text) => text.replaceAll('\n', '\r\n')],
  tabs: [(text) => text.replace(/^ +/gm, '\t').replaceAll(' = ', '\t=\t')],
  'upper-case sections': [(text) => text.replace(/^\[.*\]$/gm, (header) => header.toUpperCase())],
  'lower-case sections': [(text) => text.replace(/^\[.*\]$/gm, (header) => header.toLowerCase())],
  'a byte-order mark': [(text) => `\uFEFF${text}`, 'file/encoding'],
  'UTF-16': [(text) => Buffer.from(`\uFEFF${text}`, 'utf16le'), 'file/encoding'],
  'big-endian UTF-16 with no mark': [(text) => Buffer.from(text, 'utf16le').swap16(), 'file/encoding'],
  'Latin-1 in a comment': [(text) => Buffer.from(`# © Müller\n${text}`, 'latin1'), 'file/encoding'],
  backslashes: [(text) => text.replaceAll('/', '\\'), 'file/backslash'],
};

function meaningOf({ platform }) {
  return platform.builds[0].components.map(({ inf, guid, libraries, pcds }) => ({
    inf,
    guid,
    libraries: libraries.map(({ module }) => module.baseName),
    pcds: Array.from(pcds, ([name, { value, access }]) => [name, value, access]),
  }));
}

for (const [name, [save, warning]] of Object.entries(SAVINGS)) {
  test(`files with ${name} read as clean ones do`, () => {
    const saved = analyse(
      layOut(
        Object.fromEntries(Object.entries(RICH).map(([file, text]) => [file, formatOf(file) ? save(text) : text])),
      ),
    );
    assert.deepEqual(meaningOf(saved), meaningOf(analyse(layOut(RICH))));
    const serious = saved.diagnostics.filter(({ severity }) => severity !== 'hint');
    assert.deepEqual(
      [...new Set(serious.map(({ severity, code }) => `${severity} ${code}`))],
      warning ? [`warning ${warning}`] : [],
    );
  });
}

test('any text parses, and prints back unchanged', () => {
  const text = fc.oneof(soup, fc.string({ unit: 'binary', maxLength: 200 }));
  const roundTrip = fc.property(text, fc.constantFrom('dsc', 'dec', 'inf', 'fdf'), (source, format) => {
    const tree = parse(new SourceFile('/any', source), format);
    assert.equal(print(tree), source);
    for (const { start, end, text } of tree.statements) assert.equal(source.slice(start, end), text);
  });
  fc.assert(roundTrip, { seed: 1, numRuns: 3000 });
});

test('a damaged file gives diagnostics and fixes that lie within their files', () => {
  const folder = layOut(RICH);
  const workspace = new Workspace(new FileStore(), folder);
  const survives = fc.property(damaged, ({ name, text }) => {
    const file = path.join(folder, name);
    workspace.files.overlay(file, text);
    try {
      const platform = resolvePlatform(workspace, path.join(folder, 'Pkg/Board.dsc'));
      for (const { pcds } of platform.builds[0].components) {
        for (const { winner, assignments } of pcds.values()) assert.ok(assignments.includes(winner));
      }
      for (const each of [
        ...platform.diagnostics,
        ...diagnoseFile(workspace, workspace.open(file, formatOf(file))).diagnostics,
      ]) {
        for (const { at } of [each, ...(each.related ?? []), ...(each.fixes?.() ?? []).flatMap(({ edits }) => edits)]) {
          assert.ok(at.start >= 0 && at.start <= at.end && at.end <= at.file.text.length, each.message);
        }
      }
    } finally {
      workspace.files.overlay(file, undefined);
    }
  });
  fc.assert(survives, { seed: 2, numRuns: Number(process.env.RUNS ?? 600) });
});
