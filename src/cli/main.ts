#!/usr/bin/env node
// The `bringup` command. It loads the bundle of one subcommand, and turns what that throws into an exit status.
import { createRequire } from 'node:module';
import path from 'node:path';
import { InputError, messageOf } from '../common/errors';
import { loadBundle } from '../common/load-bundle';
import { didYouMean } from '../common/suggest';

/** What each subcommand's bundle exports. A server returns nothing, and lives until its input ends. */
interface Subcommand {
  main(args: string[]): number | undefined | Promise<number | undefined>;
}

const SUBCOMMANDS: Record<string, string> = {
  run: 'Run drivers, commands and an application on a simulated board',
  stress: 'Run one driver again and again, with each fault that it could meet',
  lint: 'Check DSC, DEC, INF and FDF files',
  resolve: "Print a platform's modules, libraries and PCDs",
  dap: 'Serve the Debug Adapter Protocol on stdio',
  lsp: 'Serve the Language Server Protocol on stdio',
};

const SERVERS = ['dap', 'lsp'];

const USAGE = [
  'Usage: bringup COMMAND [OPTIONS]',
  '',
  ...Object.entries(SUBCOMMANDS).map(([name, summary]) => `  ${name.padEnd(9)}${summary}`),
  '',
  '"bringup COMMAND --help" lists the options of a command.',
].join('\n');

async function dispatch([name, ...args]: string[]): Promise<number | undefined> {
  if (name === '--help' || name === '-h' || name === 'help') {
    console.log(USAGE);
    return 0;
  }
  if (name === '--version') {
    console.log((createRequire(__filename)('../package.json') as { version: string }).version);
    return 0;
  }
  if (name === undefined) throw new InputError(`a command is needed.\n${USAGE}`);
  if (!Object.hasOwn(SUBCOMMANDS, name)) {
    throw new InputError(`unknown command "${name}".${didYouMean(name, Object.keys(SUBCOMMANDS))}\n${USAGE}`);
  }
  // Runs with the same options use much the same code.
  const options = [...new Set(args.flatMap((arg) => /^(--?[a-z][\w-]*|all$)/i.exec(arg)?.[0] ?? []))].sort();
  const kind = SERVERS.includes(name) ? undefined : options.join(' ');
  return (loadBundle(path.join(__dirname, `${name}.js`), kind) as Subcommand).main(args);
}

// A reader such as `head` may close the pipe early, which is no fault. `run` writes by itself, and sees to that too.
if (process.argv[2] !== 'run')
  process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 2));

dispatch(process.argv.slice(2)).then(
  (status) => (process.exitCode = status),
  (error: unknown) => {
    // Each bundle has its own copy of the class, so the name identifies it.
    const expected = error instanceof Error && error.name === 'InputError';
    console.error(`bringup: ${expected ? '' : 'internal error: '}${messageOf(error)}`);
    if (!expected && process.env.BRINGUP_STACK) console.error(error);
    process.exitCode = 2;
  },
);
