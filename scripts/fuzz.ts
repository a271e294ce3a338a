// `npm run fuzz -- [TARGET]... [--seconds N] [--first CASE] [--count N]`: fuzzes at length, from a new place each time.
import { parseArgs } from 'node:util';
import { BRIEFLY, fuzz } from '../test/fuzz/run';

const options = {
  seconds: { type: 'string', default: '60' },
  first: { type: 'string' },
  count: { type: 'string' },
} as const;
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const unknown = positionals.find((name) => !Object.hasOwn(BRIEFLY, name));
if (unknown) {
  console.error(`There is no target "${unknown}". There are: ${Object.keys(BRIEFLY).join(', ')}.`);
  process.exit(2);
}

void (async () => {
  const first = Number(values.first ?? Math.floor(Math.random() * 1e9));
  for (const name of positionals.length > 0 ? positionals : Object.keys(BRIEFLY)) {
    const { cases, refused, failures } = await fuzz(name, {
      first,
      count: Number(values.count ?? Infinity),
      seconds: Number(values.seconds),
    });
    console.log(`${name}: ${cases} cases from ${first}, ${refused} refused, ${failures.length} failed`);
    for (const failure of failures.slice(0, 10)) console.log(`\n${failure}\n`);
    if (failures.length > 0) process.exitCode = 1;
  }
})();
