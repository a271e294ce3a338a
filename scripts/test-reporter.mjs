// Node's "spec" report, with the totals last, where Node itself puts the list of failures. The last line has them all.
import { Readable } from 'node:stream';
import { spec } from 'node:test/reporters';

const TOTAL = /^(tests|suites|pass|fail|cancelled|skipped|todo|duration_ms) [\d.]+$/;

export default async function* report(events) {
  const totals = [];
  async function* withoutTotals() {
    for await (const event of events) {
      const { message, nesting } = event.data;
      if (event.type === 'test:diagnostic' && nesting === 0 && TOTAL.test(message)) totals.push(message);
      else yield event;
    }
  }
  yield* Readable.from(withoutTotals()).pipe(new spec());
  yield `\n${totals.map((total) => `# ${total}\n`).join('')}${totals.join(', ')}\n`;
}
