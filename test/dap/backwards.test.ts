import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { BUILDS } from '../debugger/build-program.mjs';
import { FIRMWARE, bringup, fatDisk, temporaryFolder, tool } from '../support/session';
import { SURVEY, adapter, readingLaunch, subject } from './support';

const scratch = temporaryFolder();

/** A recording holds a hash of RAM, the time and the registers. The stack and the views cover the models' own state. */
async function stateOf(client) {
  const { file } = await client.send('bringup/saveRecording', { file: path.join(scratch, 'state.bringup') });
  const views = await Promise.all(['rings', 'handles', 'gcd', 'registers', 'dma'].map((view) => client.view(view)));
  const { moment, state } = JSON.parse(fs.readFileSync(file, 'utf8')).position;
  return { moment, state, stack: await client.names(), views };
}

async function latestEvent(client) {
  const { nodes } = await client.send('bringup/view', { view: 'trace' });
  return nodes[nodes.findIndex(({ id }) => id === 'now') - 1].event;
}

test('replay to any point gives the state that the run had there', async (context) => {
  const client = adapter(context);
  const commands = ['stall 30000', ...Array(20).fill('cp fs0:\\hello.txt fs0:\\copy.txt')];
  await client.start({ ...readingLaunch(), commands, stopOnEntry: true });

  // One forward run stops at random calls, accesses and instructions, and now and then changes something.
  const moves = fc.record({
    where: fc.constantFrom('gBS.*', '*.*:return', 'mmio * rw', 'dma', 'PciIo.*', 'DiskIo.*', 'File.*'),
    hits: fc.integer({ min: 1, max: 3 }),
    steps: fc.array(fc.constantFrom('stepIn', 'next'), { maxLength: 6 }),
    typed: fc.constantFrom('', 'echo typed', 'gST->FirmwareRevision = gST->FirmwareRevision + 1'),
  });
  const stops = [];
  for (const { where, hits, steps, typed } of fc.sample(moves, { seed: 7, numRuns: 14 })) {
    await client.breakOn({ name: where, hitCondition: String(hits) });
    assert.equal((await client.go()).reason, 'function breakpoint');
    await client.breakOn();
    const path = [await stateOf(client)];
    const event = where.endsWith(':return') ? undefined : await latestEvent(client);
    for (const step of steps) {
      await client.go(step, { granularity: 'instruction' });
      path.push(await stateOf(client));
    }
    if (typed) {
      await client.go('stepIn');
      await client.enter(typed);
    }
    stops.push({ event, steps, path });
  }
  const last = await stateOf(client);
  const { file } = await client.send('bringup/saveRecording', { file: path.join(scratch, 'last.bringup') });
  const { output } = client;
  assert.ok(stops.some(({ path }) => path.some(({ moment }) => moment.pc)));
  assert.match(output, /typed/);

  const visit = fc.asyncProperty(
    fc.constantFrom(...stops.filter(({ event }) => event)),
    async ({ event, steps, path }) => {
      await client.go('bringup/goTo', { event });
      assert.deepEqual(await stateOf(client), path[0]);
      for (const [index, step] of steps.entries()) {
        await client.go(step, { granularity: 'instruction' });
        assert.deepEqual(await stateOf(client), path[index + 1]);
      }
    },
  );
  await fc.assert(visit, { seed: 7, numRuns: Number(process.env.FUZZ_RUNS ?? 10), endOnFailure: true });
  assert.equal(client.output, output);

  const colleague = adapter(context);
  await colleague.start({ recording: file });
  assert.deepEqual(await stateOf(colleague), last);
  assert.equal(colleague.output, output);
});

for (const [toolchain, flags] of [BUILDS[0], BUILDS[1]]) {
  test(`steps back retrace the steps over: ${toolchain} ${flags.join(' ')}`, async (context) => {
    const { config, source, line } = subject(toolchain, flags, 3000);
    const client = adapter(context);
    const place = async () =>
      `${(await client.top()).line} ${await client.value('mSink')} ${await client.value('mItems')}`;
    await client.start(config, () => client.breakAt(source, line('first')));
    await client.breakAt(source);
    const places = [];
    while ((await client.top()).line !== line('close')) {
      places.push(await place());
      await client.go('next');
    }
    // Coming by a breakpoint, the run has noted less of the way than when it was stepped.
    await client.breakOn('gBS.CloseEvent');
    await client.go('restart');
    while ((await client.stack())[1].name !== 'ModuleMain') await client.go();
    const [{ variablesReference }] = (await client.send('scopes', { frameId: 2 })).scopes;
    await client.send('stepBack');
    await assert.rejects(client.children(variablesReference), /from an earlier stop/);
    await client.next();
    assert.equal((await client.top()).line, line('close'));
    for (const expected of places.reverse()) {
      await client.go('stepBack');
      assert.equal(await place(), expected);
    }
  });
}

test('a step back from a function that a tail call entered goes to that call', async (context) => {
  const { config, line } = subject(...BUILDS[1]);
  const client = adapter(context);
  await client.start(config, () => client.breakOn({ name: 'Depth', condition: 'Level == 4' }));
  assert.equal((await client.stack())[1].name, 'ModuleMain');
  await client.go('stepBack');
  assert.deepEqual([(await client.top()).name, (await client.top()).line], ['Descend', line('tail')]);
});

test('reverse continue finds the previous breakpoint of any kind, and then the start', async (context) => {
  const { config, source, line } = subject(...BUILDS[0]);
  const client = adapter(context);
  await client.start(config, async () => {
    await client.breakAt(source, { line: line('fill'), hitCondition: '2' }, line('last'));
    await client.breakOn('gBS.SignalEvent:return', 'Widget.Turn', {
      name: 'mmio uart0.DR w',
      condition: "value == '4'",
    });
  });
  const place = async () =>
    (await client.stack())
      .slice(0, 3)
      .map(({ name, line }) => `${name}:${line}`)
      .join(' ');
  const places = [];
  while ((await client.top()).line !== line('last')) {
    places.push(await place());
    await client.go();
  }
  assert.ok(places.length >= 5);
  for (const expected of places.reverse()) {
    assert.match((await client.go('reverseContinue')).reason, /breakpoint/);
    assert.equal(await place(), expected);
  }
  assert.equal((await client.go('reverseContinue')).reason, 'entry');
  await client.go();
  assert.equal(await place(), places.at(-1));
});

test('who last wrote a variable, a buffer, a descriptor and a register', async (context) => {
  const client = adapter(context);
  await client.start(SURVEY, () => client.breakOn({ name: 'SumOf', hitCondition: '2' }));
  const here = await latestEvent(client);
  const whoWrote = async (what) => {
    await client.enter(`who-wrote ${what}`);
    await client.next();
    const names = await client.names();
    await client.go('bringup/goTo', { event: here });
    await client.go();
    return names;
  };
  const find = (nodes, label) =>
    nodes.flatMap((node) => (label.test(node.label) ? node : find(node.children ?? [], label)));
  const [descriptors] = find((await client.send('bringup/view', { view: 'rings' })).nodes, /^descriptors/);

  assert.match((await whoWrote('Bytes[7]'))[0], /^DMA: virtio-blk0 writes 512 bytes/);
  assert.deepEqual((await whoWrote('gBS')).slice(0, 1), ['_ModuleEntryPoint']);
  assert.ok((await whoWrote(`${descriptors.memory.address}+16`)).includes('BlockIo.ReadBlocks'));
  assert.equal((await whoWrote('virtio-blk0.STATUS'))[0], 'write virtio-blk0.STATUS');
  assert.equal((await whoWrote('$x1'))[0], 'ReadOneBlock');
  assert.equal((await whoWrote('gDiskSurveyProtocolGuid'))[0], 'SumOf');
  assert.match(client.output, /Nothing has written/);
});

test('a replay sees the disk as it was, and the file is written once', async (context) => {
  const cwd = path.dirname(fatDisk({ 'hello.txt': 'Hello\n' }));
  const disk = path.join(cwd, 'disk.img');
  const commands = [
    'expect failure type fs0:\\one.txt',
    'cp fs0:\\hello.txt fs0:\\one.txt',
    'stall 4321',
    'cp fs0:\\one.txt fs0:\\two.txt',
  ];
  const config = { ...readingLaunch(), cwd, devices: [`virtio-blk-pci,file=${disk},write=on`], commands };
  const client = adapter(context);
  await client.start(config, () => client.breakOn({ name: 'gBS.Stall', condition: 'Microseconds == 4321' }));
  const written = fs.statSync(disk).mtimeMs;
  await client.enter('save-recording run.bringup');
  await client.go('reverseContinue');
  await client.go();
  assert.equal(fs.statSync(disk).mtimeMs, written);
  assert.deepEqual(await client.go(), { exitCode: 0 });
  assert.equal(tool('mtype', '-i', disk, '::two.txt'), 'Hello\n');
  tool('fsck.fat', '-n', disk);
});

test('a recording opens in another folder, and is refused if its inputs differ', async (context) => {
  const [first, second] = ['first', 'second'].map((name) => path.join(scratch, name));
  fs.cpSync(SURVEY.cwd, first, { recursive: true });
  const client = adapter(context);
  await client.start({ ...SURVEY, cwd: first, drivers: [path.join(first, 'DiskSurvey.efi')] }, () =>
    client.breakOn('GetChecksum'),
  );
  await client.enter('Lba = 2');
  await client.go('next');
  await client.enter('save-recording bug.bringup');
  fs.appendFileSync(path.join(first, 'DiskSurvey.efi'), 'x');
  await assert.rejects(client.send('stepBack'), /cannot be replayed: DiskSurvey.efi changed/);
  fs.renameSync(first, second);

  const recording = path.join(second, 'bug.bringup');
  const text = fs.readFileSync(recording, 'utf8');
  assert.ok(text.length < 2000 && !text.includes(scratch));
  const colleague = adapter(context);
  const refuses = (message) => assert.rejects(colleague.send('launch', { recording, cwd: second }), message);
  fs.writeFileSync(path.join(second, 'disk/more.txt'), '');
  await refuses(/other inputs: (?=.*DiskSurvey.efi has changed)(?=.*disk has changed)/);
  fs.rmSync(path.join(second, 'disk/more.txt'));
  fs.cpSync(path.join(SURVEY.cwd, 'DiskSurvey.efi'), path.join(second, 'DiskSurvey.efi'));
  const damage = [
    [text.slice(0, 100), /bug.bringup: not a recording/],
    [text.replace('"version": 1', '"version": 2'), /its version is 2/],
    [text.replace('"sequence"', '"s"'), /damaged: "inputs"/],
  ];
  for (const [damaged, message] of damage) {
    fs.writeFileSync(recording, damaged);
    await refuses(message);
  }
  fs.writeFileSync(recording, text);
  await colleague.start({ recording });
  assert.deepEqual(
    [(await colleague.top()).source.path, await colleague.number('Lba')],
    [path.join(second, 'DiskSurvey.c'), 2],
  );
  assert.doesNotMatch(colleague.output, /warning/);
});

test('keys typed at the real Shell are replayed', async (context) => {
  const client = adapter(context);
  const started = client.start({ firmware: FIRMWARE, real: ['all'], checks: false });
  await client.event('bringup/waitingForKeys');
  await client.breakOn({ name: 'gBS.Stall', condition: 'Microseconds > 4000 && Microseconds < 5000' });
  await client.enter('stall 4321');
  await started;
  const state = await stateOf(client);
  await client.go('stepBack');
  await client.go();
  assert.deepEqual(await stateOf(client), state);
  assert.equal(await client.number('Microseconds'), 4321);
});

test('the Trace view filters, and --trace writes nested slices in order of time', async (context) => {
  const client = adapter(context);
  await client.start(SURVEY, () => client.breakOn('GetChecksum'));
  const lines = (await client.view('trace', 'blockio.read -lba=1')).split('\n');
  assert.deepEqual(
    lines.map((line) => /Lba=(\d).*→ EFI_SUCCESS|Now/.exec(line)[1]),
    ['0', '2', '3', undefined],
  );

  const file = path.join(scratch, 'trace.json');
  const flags = ['--driver', 'DiskSurvey.efi', '--device', SURVEY.devices[0], '-c', 'reset', '--trace', file];
  assert.equal(bringup(['run', ...flags], { cwd: SURVEY.cwd }).status, 0);
  const events = JSON.parse(fs.readFileSync(file, 'utf8')).filter(({ ph }) => ph !== 'M');
  const [open, seen] = [[], new Set()];
  events.forEach(({ ph, name, ts, cat }, index) => {
    assert.ok(index === 0 || ts > events[index - 1].ts);
    assert.equal(ph === 'I', cat !== 'call');
    if (ph === 'B') open.push(name);
    if (ph === 'E') assert.equal(open.pop(), name);
    if (open.includes('BlockIo.ReadBlocks')) seen.add(cat);
  });
  assert.deepEqual(open, []);
  assert.ok(['call', 'mmio', 'dma'].every((category) => seen.has(category)));
});
