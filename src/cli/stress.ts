// `bringup stress`. Its bundle is also what each worker thread runs.
import os from 'node:os';
import path from 'node:path';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { InputError } from '../common/errors';
import { saveFile } from '../common/save-file';
import { parseLaunch, type Launch } from '../debugger/launch';
import { Session } from '../debugger/session';
import { planStress } from '../debugger/stress/plan';
import type { Trial } from '../debugger/stress/results';
import { LEAVING_NO_TRACE, runTrial, symbolsFor } from '../debugger/stress/trial';
import { LAUNCH_FLAGS, LAUNCH_HELP, launchFromFlags, parseLaunchFlags } from './launch-flags';
import { checkOutputs } from './outputs';
import { choice } from './platform-flags';
import { STRESS_FORMATS } from './stress-formats';

const HELP = `Usage: bringup stress [OPTIONS] [DRIVER | FILE.efi] [-- APP_ARGS]

Takes a driver through connect, use, disconnect and unload, once for each point at which a fault can be injected.
The use is the script, the commands and the application; with none, a read of each disk above the driver, or a packet.
DRIVER may be left out if --driver or --real names only one.

${LAUNCH_HELP}
  --format FORMAT           What to print: text, json, junit or sarif (default: text)
  --junit FILE              Also write JUnit XML
  --sarif FILE              Also write SARIF
  --report FILE             Also write JSON
  --shard K/N               Do the Kth of N equal parts, from 1
  -j JOBS                   How many threads (default: one a core)`;

const FLAGS = {
  ...LAUNCH_FLAGS,
  format: { type: 'string', default: 'text' },
  junit: { type: 'string' },
  sarif: { type: 'string' },
  report: { type: 'string' },
  shard: { type: 'string', default: '1/1' },
  jobs: { type: 'string', short: 'j' },
  help: { type: 'boolean', short: 'h' },
} as const;

const BAR_WIDTH = 30;

interface Work {
  readonly launch: Launch;
  readonly limit: number;
}

function showProgress(done: number, total: number): void {
  if (!process.stderr.isTTY) return;
  const bar = '#'.repeat(Math.round((done / total) * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
  process.stderr.write(`\r\x1b[K${done < total ? `[${bar}] ${done}/${total} runs` : ''}`);
}

function inputsOf(launch: Launch): Set<string> {
  const session = new Session(launch, LEAVING_NO_TRACE);
  session.close();
  return session.inputs.files;
}

async function runAll(work: Work, faults: readonly string[], jobs: number): Promise<Trial[]> {
  const trials: Trial[] = [];
  let [next, done] = [0, 0];
  const workers = Array.from(
    { length: Math.min(jobs, faults.length) },
    () => new Worker(__filename, { workerData: work }),
  );
  const serve = (worker: Worker): Promise<void> =>
    new Promise((resolve, reject) => {
      let index: number;
      const give = (): void => ((index = next++) < faults.length ? worker.postMessage(faults[index]) : resolve());
      worker.on('error', (error: Error) => reject(new Error(`with the fault ${faults[index]}: ${error.message}`)));
      worker.on('message', (findings: Trial['findings']) => {
        trials[index] = { fault: faults[index], findings };
        showProgress(++done, faults.length);
        give();
      });
      give();
    });
  try {
    await Promise.all(workers.map(serve));
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
  return trials;
}

export async function main(args: string[]): Promise<number> {
  const { values, positionals, appArgs } = parseLaunchFlags('stress', args, FLAGS);
  if (values.help) {
    console.log(HELP);
    return 0;
  }
  const format = choice('--format', values.format, ['text', 'json', 'junit', 'sarif']);
  const [shard, shards] = (/^(\d+)\/(\d+)$/.exec(values.shard) ?? []).slice(1).map(Number);
  if (!(shard >= 1 && shard <= shards))
    throw new InputError(`--shard ${values.shard}: expected K/N, with K from 1 to N.`);
  const jobs = Number(values.jobs ?? os.availableParallelism());
  if (!Number.isInteger(jobs) || jobs < 1) throw new InputError(`-j ${values.jobs}: expected a number from 1.`);

  const files = positionals.filter((word) => /\.efi$/i.test(word) && !values.driver?.includes(word));
  const given = parseLaunch({
    ...launchFromFlags({ ...values, driver: [...(values.driver ?? []), ...files] }),
    args: appArgs,
  });
  const names = [positionals, given.drivers, given.real].find((list) => list.length > 0) ?? [];
  if (names.length !== 1) throw new InputError('name one driver to stress. See "bringup stress --help".');

  const { driver, launch, baseline, limit, faults } = planStress(given, path.basename(names[0]).replace(/\.efi$/i, ''));
  const { junit, sarif, report } = values;
  if ((junit ?? sarif ?? report) !== undefined) checkOutputs({ junit, sarif, report }, inputsOf(launch));
  const mine = faults.filter((_, index) => index % shards === shard - 1);
  const trials = [{ findings: baseline.findings }, ...(await runAll({ launch, limit }, mine, jobs))];
  const run = { driver, launch, trials };
  for (const [kind, file] of [
    ['junit', junit],
    ['sarif', sarif],
    ['json', report],
  ] as const)
    if (file !== undefined) saveFile(file, `${STRESS_FORMATS[kind](run)}\n`);
  console.log(STRESS_FORMATS[format](run));
  return trials.some(({ findings }) => findings.some(({ severity }) => severity === 'error')) ? 1 : 0;
}

if (!isMainThread) {
  const { launch, limit } = workerData as Work;
  const symbols = symbolsFor(launch);
  parentPort!.on('message', (fault: string) =>
    parentPort!.postMessage(runTrial(launch, fault, limit, symbols).findings),
  );
}
