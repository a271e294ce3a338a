// Fuzzes a target in a process of its own, under caps on the time and the memory of each case.
import { fork } from 'node:child_process';
import path from 'node:path';

const CASE_SECONDS = 60;
const HEAP_MB = 768;

/** Resolves to how many cases ran, how many were refused, and a text for each that crashed, hung or ran out of memory. */
export function fuzz(name, { first = 0, count = Infinity, seconds = Infinity }) {
  const execArgv = ['--import=tsx', `--max-old-space-size=${HEAP_MB}`];
  const child = fork(path.join(__dirname, 'worker.ts'), [name, first, count].map(String), {
    execArgv,
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  const result = { cases: 0, refused: 0, failures: [] };
  const deadline = Date.now() + seconds * 1000;
  let [current, errors, watchdog, isOver] = [first, '', undefined, false];
  const fail = (cause) => result.failures.push(`npm run fuzz -- ${name} --first ${current} --count 1\n${cause}`);

  child.stderr.on('data', (text) => (errors += text));
  child.on('message', ({ number, refused, crash }) => {
    if (refused) result.refused++;
    if (crash) fail(crash);
    if (number === undefined) return;
    [current, isOver] = [number, Date.now() > deadline];
    result.cases++;
    clearTimeout(watchdog);
    watchdog = setTimeout(
      () => ((errors ||= isOver ? '' : `It ran for over ${CASE_SECONDS} s`), child.kill('SIGKILL')),
      isOver ? 0 : CASE_SECONDS * 1000,
    );
  });
  return new Promise((resolve) =>
    child.on('close', (status) => {
      clearTimeout(watchdog);
      if (status !== 0 && !isOver) fail(errors.slice(0, 2000));
      resolve(result);
    }),
  );
}

/** How many cases of each target the test suite runs. */
export const BRIEFLY = {
  metadata: 100,
  pe: 1000,
  guest: 12,
  fv: 1000,
  elf: 300,
  dwarf: 300,
  fdt: 25,
  script: 12,
  device: 30,
  board: 40,
  expression: 1000,
  recording: 60,
};
