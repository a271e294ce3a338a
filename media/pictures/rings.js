// Each ring as a dial with its indices, the slots around those at a readable size, and the chain of each entry.
import { html, item, showPictures, svg } from './page.js';

const RADIUS = 52;
const MOST_TICKS = 64;
const STRIP = 8;

function pointAt(turns, radius) {
  const angle = 2 * Math.PI * turns;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}

function drawDial({ size, filled, indices, entries }) {
  const ray = (slot, inner, outer, kind) =>
    svg('path', { class: kind, d: `M${pointAt(slot / size, inner)}L${pointAt(slot / size, outer)}` });
  // One slot of a large ring would be too thin to see.
  const arc = (slot, count) =>
    svg('circle', {
      class: 'filled',
      r: RADIUS,
      pathLength: size,
      'stroke-dasharray': `${Math.max(count, size / 100)} ${size}`,
      transform: `rotate(${(360 * slot) / size - 90})`,
    });
  const ticks = Math.min(size, MOST_TICKS);
  return svg(
    'svg',
    { class: 'dial', viewBox: '-72 -72 144 144', 'aria-hidden': true },
    svg('circle', { class: 'track', r: RADIUS }),
    indices.length > 0 ? filled > 0 && arc(indices[0].slot, filled) : entries.map(({ slot }) => arc(slot, 1)),
    Array.from({ length: ticks }, (_, tick) => ray((tick * size) / ticks, RADIUS - 8, RADIUS + 8, 'tick')),
    indices.map(({ slot }, index) => (index ? ray(slot, RADIUS, 71, 'producer') : ray(slot, 33, RADIUS, 'consumer'))),
    svg('text', { class: 'count', y: 2 }, filled),
    svg('text', { y: 18 }, `of ${size}`),
  );
}

function drawStrip({ size, filled, indices, entries }) {
  const count = indices.length > 0 ? Math.min(size, STRIP) : size;
  const start = count < size ? indices[0].slot + size - 2 : 0;
  const isFilled = (slot) =>
    indices.length > 0 ? (slot - indices[0].slot + size) % size < filled : entries.some((entry) => entry.slot === slot);
  const slots = Array.from({ length: count }, (_, offset) => (start + offset) % size).map((slot) =>
    html(
      'div',
      {},
      indices.length > 0 && html('div', { class: 'mark producer' }, indices[1]?.slot === slot && '▼'),
      html('div', { class: `box slot code${isFilled(slot) ? ' waiting' : ''}` }, slot),
      indices.length > 0 && html('div', { class: 'mark consumer' }, indices[0].slot === slot && '▲'),
    ),
  );
  const legend = (index, kind, mark) =>
    index && html('div', {}, html('span', { class: kind }, mark), ` ${index.name} ${index.value}`);
  return html(
    'div',
    {},
    legend(indices[1], 'producer', '▼'),
    html('div', { class: 'strip', 'aria-hidden': true }, slots),
    legend(indices[0], 'consumer', '▲'),
  );
}

function drawEntry({ slot, request, state, chain }) {
  const box = (kind, title, detail) =>
    html('div', { class: `box ${kind}` }, html('strong', {}, title), html('div', { class: 'code' }, detail));
  return html(
    'div',
    { class: 'chain', role: 'group' },
    item(box('waiting', request, `slot ${slot}, ${state}`), [request, `slot ${slot}`, state]),
    chain.map((link) =>
      html(
        'div',
        { class: 'link' },
        item(
          box(link.detail.includes('device writes') ? 'written' : 'read', link.name, link.detail),
          [link.name, link.detail],
          link,
        ),
      ),
    ),
  );
}

function drawRing(ring) {
  const { name, summary, indices, entries, filled, completed, problems } = ring;
  const positions = indices.map((index) => `${index.name} ${index.value}, at slot ${index.slot}`);
  return html(
    'section',
    { 'aria-label': name },
    html('h2', {}, name, html('span', { class: 'quiet' }, ` ${summary}`)),
    problems.map((problem) => html('p', { class: 'problem' }, `⚠ ${problem}`)),
    item(
      html('div', { class: 'ring', role: 'group' }, drawDial(ring), drawStrip(ring)),
      [name, summary, ...positions],
      ring,
    ),
    entries.map(drawEntry),
    filled > entries.length && html('p', { class: 'quiet' }, `${filled - entries.length} more are not drawn.`),
    completed.length > 0 && html('h3', {}, 'Completed, newest first'),
    completed.map((done) =>
      item(
        html('div', { class: 'done' }, done.request, html('span', { class: 'quiet' }, ` ${done.result}`)),
        [done.request, done.result],
        done,
      ),
    ),
  );
}

showPictures((rings) =>
  rings.length > 0
    ? rings.map(drawRing)
    : html('p', {}, 'No ring is set up. A virtio, pvscsi or ufs device has rings once its driver has started.'),
);
