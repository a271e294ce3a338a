// The address map: the CPU's addresses run down the page, and boxes that are level with each other share them.
import { html, item, showPictures } from './page.js';

const LEGEND = {
  ram: 'DRAM',
  device: 'device',
  pci: 'PCI aperture',
  bar: 'BAR',
  'dma-window': 'DMA window',
  'dma-mapping': 'DMA mapping',
};

/** An address range may wrap at its dash, but not within a number. */
const range = (text) => text.replace('–', '–\u200b').replace(/(?<=\d) /, '\u00a0');

function drawBox(box) {
  const { name, kind, extent, translation, note, problems, lane, lanes, row, rows } = box;
  const style = { 'grid-area': `${row + 1} / ${lane + 2} / span ${rows} / span ${lanes}` };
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
  const at = (columns) => ({ 'grid-row': index + 1, 'grid-column': columns });
  return [
    html('div', { class: 'address code quiet', style: at(1), 'aria-hidden': true }, start),
    gap && html('div', { class: 'gap quiet', style: at('2 / -1'), 'aria-hidden': true }, `${gap} unused`),
  ];
}

showPictures(({ title, rows, lanes, boxes, notes }) => {
  const clashes = boxes.filter(({ problems }) => problems.length > 0).map(({ name }) => name);
  const keys = Object.entries(LEGEND).filter(([kind]) => boxes.some((box) => box.kind === kind));
  return [
    html('h2', {}, title, html('span', { class: 'quiet' }, ' as the CPU addresses it, not to scale')),
    html(
      'p',
      { class: 'legend' },
      keys.map(([kind, name]) => html('span', { class: `box ${kind}` }, name)),
    ),
    clashes.length > 0 && html('p', { class: 'problem' }, `⚠ Look at ${clashes.join(', ')}.`),
    notes.map((note) => html('p', { class: 'quiet' }, note)),
    html('div', { class: 'map', role: 'list', style: { '--lanes': lanes } }, rows.map(drawRow), boxes.map(drawBox)),
  ];
});
