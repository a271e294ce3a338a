// The sequence diagram. Its rows are also a tree: Left and Right fold and unfold a call, as a click on its twisty does.
import { html, item, showPictures } from './page.js';
import { drawWaveform } from './waveform.js';

const KINDS = { model: 'model driver', real: 'real code', device: 'device', memory: 'memory' };

/** The calls that each row is within, outermost first. */
function nesting(rows) {
  let open = [];
  return rows.map((row) => {
    const above = (open = open.filter(({ depth }) => depth < row.depth));
    if (row.kind === 'call' || row.kind === 'line') open = [...open, row];
    return above;
  });
}

function drawMessage(row, hasInside) {
  const { kind, from, to, label, detail, result, failed, repeats } = row;
  const style = { '--first': Math.min(from, to), '--span': Math.abs(to - from) };
  const outcome = result ? ` → ${result}` : '';
  return [
    from !== to && html('div', { class: `arrow ${to > from ? 'right' : 'left'}`, style }),
    html(
      'div',
      { class: 'words', style },
      html(
        'span',
        {},
        hasInside && html('span', { class: 'twisty' }),
        html('span', { class: kind === 'finding' ? 'problem' : 'name' }, label),
        repeats && html('strong', {}, ` ×${repeats}`),
        html('span', { class: failed ? 'problem' : 'quiet' }, outcome),
      ),
      detail && html('span', { class: 'quiet arguments' }, ` (${detail})`),
    ),
  ];
}

function drawRows({ lanes, rows }) {
  const above = nesting(rows);
  const folded = new Set();
  const elements = rows.map((row, index) => {
    const hasInside = above[index + 1]?.includes(row);
    const busy = new Set(above[index].map(({ to }) => to));
    const bar = (lane, more = '') =>
      html('div', { class: `bar ${lanes[lane].kind} ${more}`, style: { '--first': lane } });
    const element = html(
      'div',
      {
        class: `row ${row.kind}`,
        role: 'treeitem',
        'aria-level': above[index].length + 1,
        'aria-expanded': hasInside || undefined,
      },
      [...busy].map((lane) => bar(lane)),
      row.kind === 'call' && bar(row.to, 'begins'),
      row.waveform
        ? html('div', { class: 'box scope', tabindex: -1 }, html('strong', {}, row.label), drawWaveform(row.waveform))
        : drawMessage(row, hasInside),
    );
    const fold = (wanted) => {
      if (!hasInside || wanted === folded.has(row)) return false;
      if (wanted) folded.add(row);
      else folded.delete(row);
      element.setAttribute('aria-expanded', !wanted);
      elements.forEach((each, at) => (each.hidden = above[at].some((call) => folded.has(call))));
      return true;
    };
    element.querySelector('.twisty')?.addEventListener('click', () => fold(!folded.has(row)));
    element.addEventListener('keydown', (event) => {
      const scope = element.querySelector('.scope');
      if (scope && /^Arrow(Left|Right)$/.test(event.key)) {
        scope.scrollLeft += event.key === 'ArrowLeft' ? -90 : 90;
        return event.preventDefault();
      }
      if (event.key === 'ArrowRight' && fold(false)) event.preventDefault();
      if (event.key !== 'ArrowLeft') return;
      if (!fold(true)) elements[rows.indexOf(above[index].at(-1))]?.focus();
      event.preventDefault();
    });
    const route = [...new Set([row.from, row.to])].map((lane) => lanes[lane].name).join(' → ');
    return item(element, [route, row.label, row.detail, row.result, row.repeats && `${row.repeats} times`], row);
  });
  return elements;
}

function draw(sequence) {
  const { lanes, rows, omitted } = sequence;
  if (rows.length === 0) return html('p', {}, 'Nothing has happened that passes the filter.');
  const drawLane = ({ name, kind }) =>
    html(
      'div',
      { class: `box ${kind}`, title: `${name}: ${KINDS[kind]}` },
      name.replace(/(?<=[a-z])(?=[A-Z])/g, '\u200b'),
    );
  return html(
    'div',
    { class: 'diagram', style: { '--lanes': lanes.length } },
    html('div', { class: 'lanes' }, lanes.map(drawLane)),
    omitted > 0 &&
      html('p', { class: 'quiet' }, `${omitted} earlier rows are left out. “Earlier” or a filter reaches them.`),
    html('div', { class: 'rows', role: 'tree', 'aria-label': 'Calls, oldest first' }, drawRows(sequence)),
    html('div', { class: 'now' }, '▶ Now'),
  );
}

showPictures(draw, {
  controls: [
    { name: 'filter', title: 'Filter', type: 'search', placeholder: 'Filter: BlockIo -Flush' },
    { name: 'earlier', title: 'Earlier', type: 'checkbox' },
    { name: 'services', title: 'Services', type: 'checkbox' },
    { name: 'console', title: 'Console', type: 'checkbox' },
    { name: 'interrupts', title: 'Interrupts', type: 'checkbox' },
  ],
  first: (rows) => rows.at(-1),
});
