import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { BUILDS } from '../debugger/build-program.mjs';
import { temporaryFolder } from '../support/session';
import { EXAMPLE, SURVEY, adapter, subject } from './support';

const place = async (client) => (({ name, line }) => [name, line])(await client.top());

for (const [toolchain, flags] of BUILDS) {
  test(`lines, steps, frames and variables: ${toolchain} ${flags.join(' ')}`, async (context) => {
    const { config, source, line } = subject(toolchain, flags);
    const client = adapter(context);
    const optimised = flags.includes('-Os');
    /** A compiler may lose a value, but what is shown has to be right. */
    const expectValue = async (expression, expected, frameId = 1) => {
      const text = await client.value(expression, frameId);
      if (!optimised || text !== '<optimized out>') assert.equal(Number(text.split(' ')[0]), expected, expression);
    };

    await client.start(config, async () => {
      const [{ verified }] = await client.breakAt(source, { line: line('store'), condition: 'mSink == 2' });
      assert.equal(verified, false);
    });
    assert.ok(client.events.some(({ event, body }) => event === 'breakpoint' && body.breakpoint.verified));
    let stack = await client.stack();
    assert.deepEqual(
      stack.slice(0, 2).map((frame) => [frame.name, frame.source.path, frame.line]),
      [
        ['Accumulate', source, line('store')],
        ['ModuleMain', source, line('accumulate')],
      ],
    );
    assert.deepEqual(Object.keys(await client.variables()).sort(), ['Count', 'Index', 'Scale', 'Total']);
    await expectValue('Total', 3 + (0 + 1 + 4) * 3);
    // Clang schedules the loop's increment before this line, and says so.
    if (!optimised || toolchain === 'gcc') await expectValue('Index', 2);
    await expectValue('Count', 4);
    await expectValue('Kept', 300, 2);
    assert.equal(await client.number('Scale'), 3);

    await client.breakAt(source, line('add'));
    await client.go();
    await client.breakAt(source);
    for (let steps = 0; (await client.top()).name !== 'Square'; steps++) {
      assert.ok(steps < 2);
      await client.go('stepIn');
    }
    assert.deepEqual(await place(client), ['Square', line('square')]);
    await expectValue('Value', 3);
    await client.go('stepOut');
    assert.equal((await client.top()).name, 'Accumulate');
    await client.go('stepOut');
    assert.equal((await client.top()).name, 'ModuleMain');
    assert.equal((await client.variables())['Accumulate returned'].value, '0x2d (45)');
    while ((await client.top()).line < line('allocate')) await client.go('next');
    assert.equal(client.output, 'sum 45\n');

    await client.go('stepIn');
    assert.equal((await client.top()).name, 'gBS.AllocatePool');
    assert.equal((await client.variables()).PoolType.value, 'EfiLoaderData');
    await client.go('next');
    assert.equal((await client.top()).name, 'ModuleMain');

    // Through an event's callback and the model's frames, to the caller's registers.
    await client.breakOn('Accumulate');
    await client.go();
    stack = await client.stack();
    assert.deepEqual([stack[0].line, stack[1].name, stack[1].line], [line('begin'), 'OnSignal', line('callback')]);
    assert.equal(await client.number('Scale'), 7);
    const main = stack.find(({ name }) => name === 'ModuleMain');
    assert.ok(stack.findIndex(({ name }) => name === 'gBS.SignalEvent') < stack.indexOf(main));
    assert.equal(main.line, line('signal'));
    await expectValue('Kept', 300, main.id);
    await expectValue('Sum', 45, main.id);
    await expectValue('Context', 7, 2);

    await client.breakOn(
      { name: 'Widget.Turn', condition: 'Angle > 100' },
      { name: 'WIDGET_PROTOCOL.*:return', condition: 'EFI_ERROR (result)' },
    );
    await client.go();
    assert.deepEqual([await client.value('Angle'), await client.value('Colour')], ['0xb4 (180)', 'Red']);
    assert.deepEqual([(await client.top()).name, (await client.stack())[1].line], ['Widget.Turn', line('twice')]);
    await client.go();
    assert.equal((await client.variables()).result.value, 'EFI_INVALID_PARAMETER');

    await client.breakOn();
    await client.breakAt(source, line('recurse'));
    await client.go();
    await client.breakAt(source);
    await client.go('next');
    assert.deepEqual(await place(client), ['Depth', line('unwound')]);
    await expectValue('Level', 3);
    assert.deepEqual(await client.go(), { exitCode: 0 });
    assert.equal(client.output, 'sum 45\nend 354\n');
  });
}

for (const [toolchain, flags] of [BUILDS[0], BUILDS[3]]) {
  test(`types read well, and can be set and watched: ${toolchain} ${flags.join(' ')}`, async (context) => {
    const { config, source, line } = subject(toolchain, flags);
    const client = adapter(context);
    await client.start(config, () => client.breakAt(source, line('create')));
    const expected = {
      'mState.Control.Bits': '{Enable: 1, Mode: 0x2bc (700), Trim: -3}',
      'mState.Colour': 'Blue',
      'mState.Colour == Blue && Green == 5': 'TRUE',
      'mState.Grid[1]': '{4, 5, 6}',
      'sizeof (mState.Grid) / sizeof (UINT16)': '6',
      'mState.Name': 'L"Widget"',
      'mState.Note[1]': "111 'o'",
      'mState.Status': 'EFI_INVALID_PARAMETER',
      '*mState.Guid': 'gEfiBlockIoProtocolGuid',
      gWidgetProtocolGuid: 'gWidgetProtocolGuid',
      'mState.Byte': '0x34 (52)',
      '((CONTROL *)&mState)->Bits.Mode + (unsigned char)0x101': '0x2bd (701)',
      mItems: '3 entries',
      'BASE_CR (mItems.BackLink, ITEM, Link)->Id': '0x21 (33)',
      '*(UINT8 *)1': '<cannot read 0x1>',
    };
    for (const [expression, text] of Object.entries(expected))
      assert.equal(await client.value(expression), text, expression);
    assert.match(await client.value('mState.Handle'), /\(handle \w+: Subject\)$/);
    assert.match(await client.value('mWidget.Turn'), /\(WidgetTurn\)$/);
    const open = async (expression) => (await client.send('evaluate', { expression, frameId: 1 })).variablesReference;
    const second = (await client.children(await open('mItems')))['[1]'];
    assert.deepEqual([second.type, await client.number(`(${second.evaluateName})->Id`)], ['ITEM *', 22]);

    const set = async (name, value) =>
      client.send('setVariable', { variablesReference: await open('mState.Control.Bits'), name, value });
    assert.equal((await set('Mode', '5')).value, '5');
    await assert.rejects(set('Enable', '2'), /does not fit in 1 bits/);
    assert.equal(await client.value('mState.Control.Bits'), '{Enable: 1, Mode: 5, Trim: -3}');
    await client.enter('Kept = Kept + 1000');

    const { dataId } = await client.send('dataBreakpointInfo', { name: 'mSink', frameId: 1 });
    await client.send('setDataBreakpoints', {
      breakpoints: [{ dataId, accessType: 'write', condition: 'value == 39' }],
    });
    assert.equal((await client.go()).reason, 'data breakpoint');
    assert.deepEqual([(await client.top()).name, await client.number('mSink')], ['OnSignal', 39]);

    const pc = async () => Number((await client.top()).instructionPointerReference);
    const start = await pc();
    const { instructions } = await client.send('disassemble', {
      memoryReference: String(start),
      instructionOffset: -1,
      instructionCount: 2,
    });
    assert.deepEqual(
      [instructions[0].instruction.slice(0, 4), instructions[0].location.path, instructions[0].line],
      ['str ', source, line('callback')],
    );
    await client.go('stepIn', { granularity: 'instruction' });
    assert.deepEqual([await pc(), await client.number('$pc')], [start + 4, start + 4]);
    await client.go('stepBack', { granularity: 'instruction' });
    assert.equal(await pc(), start);
    assert.deepEqual(await client.go(), { exitCode: 0 });
    assert.match(client.output, /end 1354/);
  });
}

for (const [toolchain, flags] of [BUILDS[1], BUILDS[4]]) {
  test(`an ASSERT, a dead loop, a fault and a pause stop on their lines: ${toolchain} ${flags.join(' ')}`, async (context) => {
    const { config, source, line } = subject(toolchain, flags);
    const client = adapter(context);
    await client.start(config, () => client.breakAt(source, line('print')));
    const cases = [
      [10, 'assert', /^firmware\/(assert|dead-loop)$/],
      [11, 'dead', /^firmware\/dead-loop$/],
      [12, 'fault', /^memory\/null-pointer$/],
    ];
    for (const [seed, mark, code] of cases) {
      await client.enter(`mSeed = ${seed}`);
      assert.equal((await client.go()).reason, 'exception');
      assert.match((await client.send('exceptionInfo')).exceptionId, code);
      assert.deepEqual(await place(client), ['ModuleMain', line(mark)]);
      await client.go('restart');
    }
    await client.enter('mSeed = 13');
    await client.breakAt(source, { line: line('endless'), hitCondition: '3' });
    await client.go();
    await client.breakAt(source);
    await client.send('continue');
    assert.equal((await client.go('pause')).reason, 'pause');
    assert.ok([0, 1].includes(line('endless') - (await client.top()).line));
  });
}

test("a protocol is found through its DEC, when its GUID's name says nothing of its struct", async (context) => {
  const [toolchain, flags] = BUILDS[1];
  const { config, folder } = subject(toolchain, [...flags, '-DgWidgetProtocolGuid=mHidden']);
  const guid = '{ 0x11223344, 0x5566, 0x7788, { 0x1, 0x2, 0x3, 0x4, 0x5, 0x6, 0x7, 0x8 }}';
  fs.writeFileSync(
    path.join(folder, 'Acme.dec'),
    `[Protocols]\r\n  ## Widget.h\r\n  gAcmeKnobProtocolGuid = ${guid}\r\n`,
  );
  const client = adapter(context);
  await client.start(config, () => client.breakOn('gAcmeKnobProtocolGuid.Turn'));
  assert.deepEqual([await client.value('Angle'), await client.value('Colour')], ['0x5a (90)', 'Green']);
});

test('a finding stops with its related stacks, unless its filter is off', async (context) => {
  const { config, source, line } = subject(...BUILDS[0]);
  const client = adapter(context);
  const overrun = async () => {
    await client.enter('Item = (ITEM *)((UINT8 *)Item + 8)');
    await client.breakAt(source);
    return client.go();
  };
  await client.start(config, () => client.breakAt(source, line('fill')));
  assert.equal((await overrun()).reason, 'exception');
  assert.deepEqual(await place(client), ['ModuleMain', line('fill')]);
  const { exceptionId, details } = await client.send('exceptionInfo');
  assert.match(exceptionId, /^memory\//);
  assert.match(details.stackTrace, new RegExp(`Allocated here:[^]*Subject.c:${line('allocate')}`));
  assert.equal(client.events.filter(({ event }) => event === 'bringup/finding').length, 1);

  await client.send('setExceptionBreakpoints', { filters: ['asserts', 'warnings'] });
  await client.breakAt(source, line('fill'));
  await client.go('restart');
  // The moved pointer cannot be freed, and what an application leaks is a warning.
  assert.equal((await overrun()).description, 'memory/leak');
  assert.deepEqual(await client.go(), { exitCode: 1 });
});

test('stale symbols are warned of, and the run goes on', async (context) => {
  const [{ config, elf, source, line }, other] = [subject(...BUILDS[0]), subject(...BUILDS[1])];
  fs.copyFileSync(other.elf, elf);
  const client = adapter(context);
  assert.deepEqual(await client.start(config, () => client.breakAt(source, line('print'))), { exitCode: 0 });
  assert.match(client.output, /^warning: .*Subject.dll is stale.*\nsum 45/);
});

test('the prebuilt example has the lines of its source as it is now', async (context) => {
  const source = path.join(EXAMPLE, 'DiskSurvey.c');
  const rebuilt = path.join(temporaryFolder(), 'DiskSurvey.efi');
  execFileSync('sh', [path.join(EXAMPLE, 'build.sh'), rebuilt]);
  const seen = [];
  for (const driver of ['DiskSurvey.efi', rebuilt]) {
    const client = adapter(context);
    await client.start({ ...SURVEY, drivers: [driver] }, () => client.breakOn('GetChecksum'));
    seen.push(
      (await client.stack())
        .filter((frame) => frame.source?.path === source)
        .map(({ name, line }) => `${name}:${line}`),
    );
    assert.match(await client.value('((SURVEY *)This)->DevicePath'), /→ PciRoot\(0x0\)\/Pci\(/);
  }
  assert.equal(seen[0].length, 3);
  assert.deepEqual(seen[0], seen[1]);
});
