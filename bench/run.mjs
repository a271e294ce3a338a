// `npm run bench`: runs every bench/*.bench.mjs, one at a time. `npm run bench -- launch` runs those that it names.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { BENCH_PACKAGES, build, installDebianPackages, root } from '../scripts/prerequisites.mjs';

const SUFFIX = '.bench.mjs';
const all = fs
  .readdirSync(path.join(root, 'bench'))
  .flatMap((file) => (file.endsWith(SUFFIX) ? path.basename(file, SUFFIX) : []));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : all;
const unknown = chosen.find((name) => !all.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". There are: ${all.join(', ')}.`);
  process.exit(2);
}

installDebianPackages(BENCH_PACKAGES);
build();
console.log(`${os.cpus()[0]?.model}, ${os.availableParallelism()} cores, Node ${process.versions.node}`);
for (const name of chosen) {
  console.log(`\n## ${name}\n`);
  const { status } = spawnSync(process.execPath, [`bench/${name}${SUFFIX}`], { cwd: root, stdio: 'inherit' });
  if (status !== 0) process.exitCode = 1;
}
