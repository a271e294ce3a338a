// The thread in which a debugged machine runs.
import { workerData } from 'node:worker_threads';
import { InputError, messageOf } from '../common/errors';
import { OptimizedOut } from '../formats/dwarf/expression';
import type { Link } from './control/controller';
import { Rewind } from './control/journey';
import { Quit, Service } from './control/service';
import { Inbox, type ChannelEnds } from './worker-channel';

const inbox = new Inbox(workerData as ChannelEnds);
/** The requests in hand. A command runs the machine, which serves others meanwhile. */
let unanswered: number[] = [];

const link: Link = {
  notify: (type, body) => inbox.send({ type, body }),

  serveOne() {
    const { id, method, args } = inbox.take();
    unanswered.push(id);
    try {
      const result = (service[method] as (...given: unknown[]) => unknown)(...args);
      if (unanswered.includes(id)) inbox.send({ id, result });
    } catch (error) {
      const isExpected = error instanceof InputError || error instanceof OptimizedOut;
      // What a command throws has unwound the machine's stack, and so must go on to end the run.
      const endsRun = error instanceof Quit || error instanceof Rewind || (method === 'enter' && !isExpected);
      const message = isExpected || endsRun ? messageOf(error) : `The "${method}" request failed: ${messageOf(error)}`;
      if (unanswered.includes(id)) inbox.send({ id, error: message });
      if (endsRun) throw error;
      if (!isExpected && process.env.BRINGUP_STACK) console.error(error);
    } finally {
      unanswered = unanswered.filter((each) => each !== id);
    }
  },

  serveWaiting() {
    while (!inbox.isEmpty) link.serveOne();
  },

  answerEarly() {
    for (const id of unanswered.splice(0)) inbox.send({ id, result: { name: '', value: '', reference: 0 } });
  },
};

const service = new Service(link);
let status: number | undefined;
try {
  while (!service.isStarted) link.serveOne();
  status = service.launched!.runToEnd();
} catch (error) {
  if (error instanceof InputError) {
    link.notify('output', { from: 'error', text: `${error.message}\n` });
    status = 2;
  } else if (!(error instanceof Quit)) throw error;
} finally {
  service.launched?.run.close();
}
if (status !== undefined) link.notify('exited', { status });
