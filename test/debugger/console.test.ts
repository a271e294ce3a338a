// What an engineer types into breakpoints, Watch and the Debug Console.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { adapter, subject } from '../dap/support';
import { BUILDS } from './build-program.mjs';

const { config } = subject(...BUILDS[0]);

test("EDK II's macros, arrays of any length, and assignments", async (context) => {
  const client = adapter(context);
  await client.start(config, () => client.breakOn('subject.efi!Accumulate ()'));
  const numbers = {
    'SIZE_4KB + BASE_2GB': 0x8000_1000,
    'SIZE_512TB / SIZE_1TB': 512,
    'MAX_UINT16 + MIN_INT8': 0xffff - 128,
    "SIGNATURE_32 ('v', 'b', 'l', 'k')": Buffer.from('vblk').readUInt32LE(),
    'EFI_PAGES_TO_SIZE (EFI_SIZE_TO_PAGES (EFI_PAGE_SIZE + 1))': 8192,
    'OFFSET_OF (ITEM, Id)': 24,
    'ARRAY_SIZE (mState.Grid[0])': 3,
    'MIN (-1, 2) + MAX (Scale, 2)': 2,
    '*(UINT16 CONST *)&mState.Half': 0x1234,
  };
  for (const [expression, value] of Object.entries(numbers))
    assert.equal(await client.number(expression), value, expression);
  assert.match(await client.value('&Depth'), /\(Depth\)$/);
  assert.equal(await client.value('mState.Grid[0][1]@Scale + 1'), '{2, 3, 4, 5}');
  assert.equal(await client.value('*mState.Note@3'), '"not"');
  await assert.rejects(client.value('mState.Half@0'), /The count is 0/);

  for (const line of ['mSink = 5;', 'mSink *= 1 + 1', 'mSink <<= 1', 'mSink |= BIT0']) await client.enter(line);
  assert.equal(await client.number('mSink'), 21);
  assert.deepEqual([await client.enter('mSink <= 21'), await client.enter('mSink != 21')], ['TRUE', 'FALSE']);
  await assert.rejects(client.enter('who-wrote'), /Usage: who-wrote/);
});

for (const build of [BUILDS[0], BUILDS[1]]) {
  test(`a return knows the arguments of its call: ${build.flat().join(' ')}`, async (context) => {
    const client = adapter(context);
    const logged = {
      name: 'Depth:return',
      condition: 'Level < 3',
      hitCondition: '<= 0x3',
      logMessage: '{Level}:{result}',
    };
    await client.start(subject(...build).config, () => client.breakOn(logged));
    assert.deepEqual(client.output.match(/^\d:\d$/gm), ['0:3', '1:4', '2:6']);
  });
}

test('breakpoints say at once whether they can stop, and what was meant', async (context) => {
  const client = adapter(context);
  const cases = [
    ['Subject.EntryPoint', undefined],
    ['Subjetc.EntryPoint', 'No method is called Subjetc.EntryPoint. Did you mean Subject.EntryPoint?'],
    ['Subject', 'No loaded function is called Subject. Did you mean Subject.EntryPoint?'],
    ['BlockIo', 'No loaded function is called BlockIo. Did you mean BlockIo.*?'],
    [{ name: 'gBS.Stall', hitCondition: '% 0' }, '"% 0" is not a hit count. Write 3, >= 3, < 3 or % 3.'],
    [' ', 'A breakpoint needs a name, such as BlockIo.ReadBlocks.'],
  ];
  const stop = await client.start(config, async () => {
    const states = await client.breakOn(...cases.map(([wanted]) => wanted));
    assert.deepEqual(
      states.map(({ verified, message }) => [verified, message]),
      cases.map(([, message]) => [message === undefined, message]),
    );
  });
  assert.match(stop.description, /^Subject.EntryPoint/);
});
