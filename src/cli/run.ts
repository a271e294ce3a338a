// `bringup run`
import { InputError } from '../common/errors';
import { saveFile } from '../common/save-file';
import { formatFinding } from '../debugger/findings';
import { parseLaunch } from '../debugger/launch';
import { Session } from '../debugger/session';
import { LAUNCH_FLAGS, LAUNCH_HELP, launchFromFlags, parseLaunchFlags } from './launch-flags';
import { checkOutputs } from './outputs';
import { Terminal } from './terminal';

const boardsPart = (): typeof import('../boards') => require('../boards');
const tracePart = (): typeof import('../debugger/trace/trace-file') => require('../debugger/trace/trace-file');
const viewsPart = (): typeof import('../debugger/views') => require('../debugger/views');

const help = (): string => `Usage: bringup run [OPTIONS] [-- APP_ARGS]

Dispatches the drivers, connects all controllers, and then runs the script, the commands and the application.

${LAUNCH_HELP}
  --show VIEW               Print a view at the end: ${viewsPart().VIEW_NAMES.join(', ')}
  --trace FILE.json         Write every call, device access and transfer, for Perfetto
  --report FILE.json        Write the findings and the drivers

The boards are ${boardsPart()
  .BOARDS.map(({ name }) => name)
  .join(', ')}. "bringup run -c help" lists the commands.
While the firmware reads keys from a terminal, Ctrl+] ends the run.`;

const FLAGS = {
  ...LAUNCH_FLAGS,
  show: { type: 'string', multiple: true },
  trace: { type: 'string' },
  report: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;

function reportOf(session: Session): object {
  return {
    findings: session.findings.all.map(({ fatal: _fatal, ...finding }) => finding),
    drivers: session.drivers().map(({ name, kind, reason }) => ({ name, kind, reason })),
  };
}

export function main(args: string[]): number {
  const { values, positionals, appArgs } = parseLaunchFlags('run', args, FLAGS);
  if (values.help) {
    console.log(help());
    return 0;
  }
  if (positionals.length > 0)
    throw new InputError(`unexpected argument "${positionals[0]}". An application's arguments follow "--".`);
  const views = (values.show ?? []).flatMap((names) => names.split(','));
  for (const view of views) viewsPart().checkViewName(view);

  const terminal = new Terminal();
  const session = new Session(parseLaunch({ ...launchFromFlags(values), args: appArgs }), {
    keyboard: terminal,
  });
  try {
    const { report, trace } = values;
    checkOutputs({ report, trace }, session.inputs.files);
    if (trace !== undefined) tracePart().streamTrace(session.core, trace);
    const { events } = session.machine;
    events.on('serial', (bytes) => terminal.receive(bytes));
    events.on('poll', () => terminal.poll());
    events.on('message', ({ text }) => terminal.tell(`bringup: ${text}`));
    events.on('debug', ({ image, text }) => terminal.tell(`${image.name}: ${text}`));
    events.on('finding', (finding) => terminal.tell(formatFinding(finding)));
    const status = session.run();
    for (const view of views)
      terminal.print([`[${view}]`, ...viewsPart().formatView(session.view(view), 1)].join('\n'));
    if (report !== undefined) saveFile(report, `${JSON.stringify(reportOf(session), null, 2)}\n`);
    return status;
  } finally {
    terminal.close();
    session.close();
  }
}
