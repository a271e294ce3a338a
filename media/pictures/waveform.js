// The wires of one bus transaction, with a caption for each byte.
import { svg } from './page.js';

const [MARGIN, TOP, PITCH, HEIGHT] = [44, 16, 20, 12];
const PIXELS_PER_HALF_CLOCK = 5;
/** A longer wait is drawn at this length, so that the bits stay readable. */
const LONGEST_GAP = 14;

/** Where each moment goes across the page. The wire with the most edges is the clock. */
function scaleFor(wires, captions) {
  const { edges } = wires.reduce((a, b) => (b.edges.length > a.edges.length ? b : a));
  const halves = edges.slice(1).map((time, index) => time - edges[index]);
  const half = halves.sort((a, b) => a - b)[halves.length >> 1] || 1;
  const times = [...wires.flatMap((wire) => wire.edges), ...captions.map(({ time }) => time)].sort((a, b) => a - b);
  const places = new Map();
  let x = MARGIN + 8;
  times.forEach((time, index) => {
    x += Math.min(LONGEST_GAP, ((time - (times[index - 1] ?? time)) * PIXELS_PER_HALF_CLOCK) / half);
    places.set(time, x);
  });
  return { places, end: x + 8 };
}

export function drawWaveform({ wires, captions, cut }) {
  const { places, end } = scaleFor(wires, captions);
  const height = TOP + wires.length * PITCH;
  const drawWire = ({ name, initial, edges }, index) => {
    const y = (level) => TOP + index * PITCH + 3 + (level ? 0 : HEIGHT);
    const steps = edges.map((time, count) => `H${places.get(time)}V${y(initial ^ (~count & 1))}`);
    return [
      svg('text', { x: 4, y: y(0) - 2 }, name),
      svg('path', { class: 'wire', d: `M${MARGIN},${y(initial)}${steps.join('')}H${end}` }),
    ];
  };
  const drawCaption = ({ time, text }) => [
    svg('path', { class: 'boundary', d: `M${places.get(time)},2V${height}` }),
    svg('text', { x: places.get(time) + 2, y: 11 }, text),
  ];
  return svg(
    'svg',
    { width: end + (cut ? 70 : 8), height, 'aria-hidden': true },
    captions.map(drawCaption),
    wires.map(drawWire),
    cut && svg('text', { x: end + 4, y: height / 2 + 8 }, '… and more'),
  );
}
