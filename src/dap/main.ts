// `bringup dap`: the debug adapter, on stdio.
import path from 'node:path';
import { InputError } from '../common/errors';
import { Adapter } from './adapter';

export function main(args: string[]): number | undefined {
  if (args.includes('--help') || args.includes('-h')) {
    console.log('Usage: bringup dap\n\nServes the Debug Adapter Protocol on standard input and output.');
    return 0;
  }
  if (args.length > 0) throw new InputError(`"bringup dap" takes no arguments, but was given "${args[0]}".`);
  const adapter = new Adapter(path.join(__dirname, 'worker.js'));
  // The library ends the session on a message that is not JSON, and would not say why.
  adapter.on('error', ({ body }: { body: string }) => console.error(`bringup dap: ${body}`));
  adapter.start(process.stdin, process.stdout);
  process.stdin.on('end', () => adapter.shutdown());
  return undefined;
}
