// What the Debug Adapter Protocol asks of any adapter, whichever client it has.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { stopsOn } from '../../src/debugger/problem-filters';
import { temporaryFolder } from '../support/session';
import { adapter } from './support';

const IDLE = { stopOnEntry: true };
const namesOf = (messages) => messages.map(({ event, command }) => event ?? `${command} response`);

/** Sends requests in one write, so that none can have ended before the next arrives. */
function together(client, send) {
  client.process.stdin.cork();
  const answers = Promise.allSettled(send());
  client.process.stdin.uncork();
  return answers;
}

test('a client with URIs, lines from 0 and no capabilities gets nothing that it did not ask for', async (context) => {
  const client = adapter(context);
  const script = path.join(temporaryFolder(), 'é 1#.nsh');
  fs.writeFileSync(script, 'echo one\necho two\n');
  const source = { name: path.basename(script), path: pathToFileURL(script).href };
  const prepare = async () => {
    const { breakpoints } = await client.send('setBreakpoints', { source, lines: [1] });
    assert.deepEqual([breakpoints[0].verified, breakpoints[0].line], [true, 1]);
  };
  await client.start({ script }, prepare, { pathFormat: 'uri', linesStartAt1: false, columnsStartAt1: false });
  assert.deepEqual(namesOf(client.messages.slice(0, 2)), ['initialize response', 'initialized']);
  const top = await client.top();
  assert.deepEqual([top.source, top.line, top.column, client.output], [source, 1, 0, 'one\n']);
  assert.deepEqual(Object.keys(await client.send('evaluate', { expression: 'gBS', context: 'repl' })), [
    'result',
    'variablesReference',
  ]);
  assert.deepEqual((await client.send('completions', { text: '1 +\nshow ri x', line: 1, column: 7 })).targets, [
    { label: 'rings', type: 'function', start: 5, length: 2 },
  ]);
  assert.ok(!namesOf(client.messages).includes('invalidated'));
  await assert.rejects(client.send('initialize'), /initialized already/);
});

test('responses come before the events that they cause, and references end with their stop', async (context) => {
  const client = adapter(context);
  await client.start({ ...IDLE, commands: ['echo one', 'echo two'] });
  const { gBS } = await client.variables();
  const page = async (more) =>
    (await client.send('variables', { variablesReference: gBS.variablesReference, ...more })).variables;
  assert.deepEqual(
    (await page({ start: 1, count: 2 })).map(({ name }) => name),
    ['RaiseTPL', 'RestoreTPL'],
  );
  assert.deepEqual(await page({ filter: 'indexed' }), []);
  const { stackFrames, totalFrames } = await client.send('stackTrace', { threadId: 1, startFrame: 1, levels: 1 });
  assert.deepEqual([stackFrames.map(({ id }) => id), totalFrames], [[2], 2]);

  client.messages.length = 0;
  await client.send('setExpression', { expression: 'gST->FirmwareRevision', value: '7' });
  await client.event('invalidated');
  await client.go('next');
  assert.deepEqual(namesOf(client.messages), ['setExpression response', 'invalidated', 'next response', 'stopped']);
  await assert.rejects(page(), /from an earlier stop/);
  await assert.rejects(client.send('exceptionInfo'), /did not stop on a problem/);
});

test('memory, disassembly and data breakpoints keep to their counts at the edge of RAM', async (context) => {
  const client = adapter(context);
  await client.start(IDLE);
  const memoryReference = '0x80000000';
  const { address, data, unreadableBytes } = await client.send('readMemory', { memoryReference, offset: -4, count: 9 });
  assert.deepEqual([address, Buffer.from(data, 'base64').length, unreadableBytes], ['0x7ffffffc', 4, 5]);
  await assert.rejects(client.send('readMemory', { memoryReference, count: 2 ** 30 }), /At most 16 MB/);
  const { instructions } = await client.send('disassemble', {
    memoryReference,
    instructionOffset: -1,
    instructionCount: 3,
  });
  assert.deepEqual(
    instructions.map(({ presentationHint }) => presentationHint),
    [undefined, 'invalid', 'invalid'],
  );
  const { dataId } = await client.send('dataBreakpointInfo', { name: '1073741824', asAddress: true, bytes: 16 });
  assert.equal(dataId, '0x40000000+0x10');
});

test("a breakpoint in an earlier session's listing never binds in another listing", async (context) => {
  const [earlier, later] = [adapter(context), adapter(context)];
  await earlier.start({}, () => earlier.breakOn('gBS.InstallProtocolInterface', 'gBS.AllocatePool'));
  const { source, line } = await earlier.top();
  await later.start(IDLE);
  await later.stack();
  const [state] = (await later.send('setBreakpoints', { source, breakpoints: [{ line }] })).breakpoints;
  assert.deepEqual(state, { verified: false, message: 'It is in a listing of an earlier session.' });
  await assert.rejects(later.send('source', { source }), /from an earlier session/);
});

test('a launch that is cancelled fails quietly, and the adapter ends', async (context) => {
  const client = adapter(context);
  await client.send('initialize');
  const ended = new Promise((resolve) => client.process.once('exit', resolve));
  const [launch] = await together(client, () => [client.send('launch', IDLE), client.send('disconnect')]);
  assert.equal(launch.reason.message, 'cancelled');
  assert.equal(client.messages.find(({ command }) => command === 'launch').body.error.showUser, false);
  assert.deepEqual(namesOf(client.events), ['initialized', 'terminated']);
  assert.equal(await ended, 0);
});

test('a restart that crosses the answer to disconnect is answered, and starts nothing', async (context) => {
  const client = adapter(context);
  await client.start(IDLE);
  await client.send('disconnect');
  client.events.length = 0;
  await sleep(400);
  assert.equal(client.process.exitCode, null);
  await client.send('restart', {});
  await client.close();
  assert.deepEqual(client.events, []);
});

test('restarts that overtake each other give one run, and one that is stopped at once gives none', async (context) => {
  const client = adapter(context);
  await client.start(IDLE);
  client.events.length = client.messages.length = 0;
  const restart = (word) => client.send('restart', { arguments: { commands: [`echo ${word}`, 'map'] } });
  await client.breakOn({ name: 'SimpleTextOut.OutputString:return' });
  await together(client, () => [restart('first'), restart('second')]);
  await client.event('stopped');
  assert.match(client.output, /^second/);

  client.events.length = 0;
  const answers = await together(client, () => [restart('third'), client.send('disconnect'), restart('late')]);
  assert.deepEqual(new Set(answers.map(({ status }) => status)), new Set(['fulfilled']));
  assert.equal(client.messages.findLast(({ type }) => type === 'response').command, 'disconnect');
  await client.close();
  assert.deepEqual(namesOf(client.events), ['continued', 'terminated']);
});

test('a condition narrows a filter to some families and codes, and a misspelt one is unverified', async (context) => {
  const codes = ['dma/leak', 'dma/not-mapped', 'tpl/too-high', 'firmware/assert'];
  const stopping = (...filters) => codes.filter((code) => stopsOn(filters, code, 'error')).join(' ');
  assert.equal(stopping('errors'), 'dma/leak dma/not-mapped tpl/too-high');
  assert.equal(stopping('errors DMA/*, !dma/leak', 'asserts'), 'dma/not-mapped firmware/assert');
  assert.equal(stopping('errors !dma'), 'tpl/too-high');
  assert.equal(stopping('errors dma/leak tpl', 'warnings'), 'dma/leak tpl/too-high');

  const client = adapter(context);
  const { exceptionBreakpointFilters } = await client.send('initialize');
  const filterOptions = exceptionBreakpointFilters.slice(1).map(({ filter }, index) => ({
    filterId: filter,
    condition: ['!memroy', 'dma'][index],
  }));
  assert.deepEqual(
    (await client.send('setExceptionBreakpoints', { filters: ['asserts'], filterOptions })).breakpoints,
    [
      { verified: true },
      { verified: false, message: 'There is no family "memroy". Did you mean memory?' },
      { verified: true },
    ],
  );
});
