// Value Change Dump files (IEEE 1364, clause 18), which PulseView and GTKWave open.

/** One wire. Times are whole nanoseconds, and never decrease. */
export class Trace {
  readonly times: number[] = [];
  private level: number;

  constructor(
    readonly name: string,
    readonly initial: 0 | 1,
  ) {
    this.level = initial;
  }

  set(time: number, level: number): void {
    if (level === this.level) return;
    this.level = level;
    this.times.push(Math.max(Math.round(time), this.times.at(-1) ?? 0));
  }
}

/** The nth identifier, spelt in the printable characters after `#` and `$`, which start other lines. */
function identifier(index: number): string {
  return String.fromCharCode(37 + (index % 90)) + (index >= 90 ? identifier(Math.floor(index / 90) - 1) : '');
}

/** A decoder needs some samples on each side of an edge to see it. */
const MARGIN = 1000;

/** The file's text, in pieces. Its time 0 is just before the first edge; a comment gives the offset. */
export function* vcdText(traces: readonly Trace[]): Generator<string> {
  const first = Math.min(...traces.map(({ times }) => times[0] ?? Infinity));
  const origin = first === Infinity ? 0 : first - MARGIN;
  const names = traces.map((_, index) => identifier(index));
  yield [
    '$version Bringup $end',
    `$comment Time 0 is ${origin} ns of virtual time. $end`,
    '$timescale 1 ns $end',
    '$scope module board $end',
    ...traces.map(({ name }, index) => `$var wire 1 ${names[index]} ${name} $end`),
    '$upscope $end',
    '$enddefinitions $end',
    '#0',
    ...traces.map(({ initial }, index) => `${initial}${names[index]}`),
    '',
  ].join('\n');

  const done = traces.map(() => 0);
  let [text, last] = ['', origin];
  for (;;) {
    let time = Infinity;
    traces.forEach(({ times }, index) => (time = Math.min(time, times[done[index]] ?? Infinity)));
    if (time === Infinity) break;
    text += `#${time - origin}\n`;
    traces.forEach(({ times, initial }, index) => {
      while (times[done[index]] === time) text += `${initial ^ (++done[index] & 1)}${names[index]}\n`;
    });
    last = time;
    if (text.length < 1 << 16) continue;
    yield text;
    text = '';
  }
  yield `${text}#${last - origin + MARGIN}\n`;
}
