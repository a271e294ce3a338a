// The features, called directly: on half-typed text, and with a board model plugged in.
import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { inactiveRanges, inlayHints, linksOf } from '../../src/lsp/annotations';
import { complete } from '../../src/lsp/completion';
import { definition, implementation } from '../../src/lsp/definitions';
import { hover } from '../../src/lsp/hover';
import { code, plain } from '../../src/lsp/markdown';
import { documentSymbols, foldingRanges } from '../../src/lsp/outline';
import { Project } from '../../src/lsp/project';
import { damaged, RICH } from '../edk2/damage';
import { layOut } from '../edk2/support';

const folder = layOut(RICH);

function projectWith(settings, model?) {
  const project = new Project(model);
  project.configure({ workspace: folder, ...settings }, [folder]);
  return project;
}

const before = (a, b) => a.line < b.line || (a.line === b.line && a.character <= b.character);

/** VS Code drops a whole outline if one symbol breaks these rules. */
function checkSymbols(symbols) {
  for (const { name, range, selectionRange, children } of symbols) {
    assert.ok(
      name.trim() !== '' && before(range.start, selectionRange.start) && before(selectionRange.end, range.end),
      name,
    );
    checkSymbols(children);
  }
}

test('every feature answers soundly in a damaged file', () => {
  const projects = [projectWith({}), projectWith({ platform: 'Pkg/Board.dsc' })];
  const answers = fc.property(damaged, fc.nat(1), ({ name, text, offset }, which) => {
    const [project, file] = [projects[which], path.join(folder, name)];
    project.edit(file, text);
    try {
      const document = project.document(file);
      const cursor = document.source.positionAt(offset);
      for (const { textEdit } of complete(document, offset).items) assert.equal(textEdit.range.start.line, cursor.line);
      const shown = hover(document, offset);
      if (shown) assert.ok(before(shown.range.start, cursor) && before(cursor, shown.range.end));
      const ranges = [...definition(document, offset), ...implementation(document, offset)].map(({ range }) => range);
      for (const { start, end } of [...ranges, ...inactiveRanges(document)]) assert.ok(before(start, end));
      for (const { label } of inlayHints(document, { start: { line: 0, character: 0 }, end: cursor }))
        assert.ok(label.length <= 41);
      for (const { at } of linksOf(document)) assert.equal(at.file.path, file);
      for (const { endLine } of foldingRanges(document.tree)) assert.ok(endLine < document.source.lineCount);
      checkSymbols(documentSymbols(document.tree));
    } finally {
      project.edit(file, undefined);
    }
  });
  fc.assert(answers, { seed: 3, numRuns: Number(process.env.RUNS ?? 600) });
});

test('a board model adds to hovers and completions', () => {
  const project = projectWith(
    { platform: 'Pkg/Board.dsc' },
    {
      diagnose: () => [],
      describeValue: (_platform, { value }) => `${value} lanes`,
      suggestValues: () => [{ text: '8', description: 'All lanes' }],
    },
  );
  const document = project.document(path.join(folder, 'Pkg/Board.dsc'));
  const offset = document.source.text.indexOf('PcdWidth|');
  assert.match(hover(document, offset).contents.value, /\n4 lanes\n/);
  assert.deepEqual(
    complete(document, offset + 9).items.map(({ label }) => label),
    ['8', '0x1', '0x2', '0x4'],
  );
});

test('text cannot break out into Markdown', () => {
  assert.equal(plain('[a](command:b)\n<img>'), String.raw`\[a\]\(command\:b\) \<img\>`);
  assert.equal(code('`` [a](b)\n# c'), '``` `` [a](b) # c ```');
});
