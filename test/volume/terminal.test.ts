// The command on a pseudo-terminal, which util-linux's `script` provides.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { plainText } from '../support/qemu';
import { FIRMWARE, ROOT, temporaryFolder } from '../support/session';

test(
  'the Shell sleeps until a key comes, and Ctrl+] gives the terminal back',
  { timeout: 120_000 },
  async (context) => {
    const pidFile = path.join(temporaryFolder(), 'pid');
    const env = { ...process.env, SHELL: '/bin/sh', NODE: process.execPath, MAIN: path.join(ROOT, 'dist/bringup.js') };
    const run = `sh -c 'echo $$ > ${pidFile}; exec "$NODE" "$MAIN" run --firmware ${FIRMWARE} --real all --checks off'`;
    const child = spawn('script', ['-qec', `stty -g; ${run}; echo "status $?"; stty -g`, '/dev/null'], { env });
    context.after(() => child.kill());
    let output = '';
    child.stdout.on('data', (chunk) => (output += chunk));
    const shows = async (pattern) => {
      while (!pattern.test(plainText(output))) await once(child.stdout, 'data');
    };
    await shows(/Shell> $/);

    const wakeUps = () =>
      /^voluntary_ctxt_switches:.*/m.exec(
        fs.readFileSync(`/proc/${Number(fs.readFileSync(pidFile))}/status`, 'utf8'),
      )[0];
    const isAsleep = () => / S /.test(fs.readFileSync(`/proc/${Number(fs.readFileSync(pidFile))}/stat`, 'utf8'));
    for (let before; before !== wakeUps() || !isAsleep();) {
      before = wakeUps();
      await setTimeout(300);
    }
    child.stdin.write('echo typed\r');
    await shows(/\ntyped\n/);
    child.stdin.write('\x1d');
    await once(child, 'close');

    const lines = plainText(output).trim().split('\n');
    assert.deepEqual(lines.slice(-3), ['bringup: The run ended: Ctrl+] was pressed.', 'status 0', lines[0]]);
    assert.ok(output.includes('\x1b[33m') && output.includes('\x1b[0m\x1b[?25hstatus'));
  },
);
