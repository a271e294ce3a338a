// The address map: the CPU's addresses run down the page, and boxes that are level with each other share them.
import { html, item, showPictures } from './page.js';

const FIRST_ROW = 2;

/** An address range may wrap at its dash, but not within a number. */
const range = (text) => text.replace('–', '–\u200b');

function drawBox(box, firstLanes) {
  const { name, kind, extent, translation, note, problems, column, lane, row, rows } = box;
  const style = { 'grid-area': `${FIRST_ROW + row} / ${firstLanes[column] + lane} / span ${rows}` };
  const element = html(
    'div',
    { class: `box ${kind}${problems.length > 0 ? ' clash' : ''}`, role: 'listitem', style },
    html('strong', {}, name),
    html('div', { class: 'code' }, range(extent)),
    translation && html('div', { class: 'code translation' }, `⇄ ${range(translation)}`),
    note && html('div', { class: 'quiet' }, note),
    problems.map((problem) => html('div', { class: 'problem' }, `⚠ ${range(problem)}`)),
  );
  return item(element, [name, extent, translation, note, ...problems], box);
}

function drawRow({ start, gap }, index) {
  const at = (columns) => ({ 'grid-row': FIRST_ROW + index, 'grid-column': columns });
  return [
    html('div', { class: 'address code quiet', style: at(1), 'aria-hidden': true }, start),
    gap && html('div', { class: 'gap quiet', style: at('2 / -1'), 'aria-hidden': true }, `${gap} unused`),
  ];
}

showPictures(({ title, rows, columns, boxes, notes }) => {
  let next = 2;
  const firstLanes = columns.map(({ lanes }) => (next += lanes) - lanes);
  const heading = (text, area) => html('div', { class: 'heading', style: { 'grid-area': area } }, text);
  const clashes = boxes.filter(({ problems }) => problems.length > 0).map(({ name }) => name);
  return [
    html('h2', {}, title, html('span', { class: 'quiet' }, ' as the CPU addresses it, not to scale')),
    clashes.length > 0 && html('p', { class: 'problem' }, `⚠ Look at ${clashes.join(', ')}.`),
    notes.map((note) => html('p', { class: 'quiet' }, note)),
    html(
      'div',
      { class: 'map', role: 'list', style: { '--lanes': Math.max(1, next - 2) } },
      heading('Address', '1 / 1'),
      columns.map((column, index) => heading(column.title, `1 / ${firstLanes[index]} / auto / span ${column.lanes}`)),
      rows.map(drawRow),
      boxes.map((box) => drawBox(box, firstLanes)),
    ),
  ];
});
