import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { temporaryFolder } from '../support/session';
import { adapter, readingLaunch } from './support';

async function lineOf(client, { source, line }) {
  const { content } = await client.send('source', { source, sourceReference: source.sourceReference });
  return content.split('\n')[line - 1];
}

function assertInOrder(names, patterns) {
  const places = patterns.map((pattern) => names.findIndex((name) => pattern.test(name)));
  assert.ok(
    places.every((place, index) => place > (places[index - 1] ?? -1)),
    names.join('\n'),
  );
}

const MIXES = {
  real: undefined,
  'real over model': ['DiskIoDxe', 'PartitionDxe', 'Fat', 'EnglishDxe'],
  'model over real': ['VirtioBlkDxe'],
  model: [],
};

for (const [mix, real] of Object.entries(MIXES)) {
  test(`a read stops at its call, its notify and its return: ${mix}`, async (context) => {
    const client = adapter(context);
    assert.equal((await client.start({ ...readingLaunch(real), stopOnEntry: true })).reason, 'entry');
    const [call] = await client.breakOn('EFI_BLOCK_IO_PROTOCOL.ReadBlocks');
    assert.ok(call.verified);

    const stop = await client.go();
    assert.deepEqual([stop.reason, stop.hitBreakpointIds], ['function breakpoint', [call.id]]);
    assert.equal(await lineOf(client, await client.top()), 'BlockIo.ReadBlocks (');
    const args = await client.variables();
    assert.deepEqual(Object.keys(args), ['This', 'MediaId', 'Lba', 'BufferSize', 'Buffer']);
    assert.equal(await client.number('This->Media->BlockSize'), 512);
    assert.doesNotMatch(await client.view('rings'), /READ .* pending/);

    const [notify, returned] = await client.breakOn('mmio virtio-blk0.QUEUE_NOTIFY w', {
      name: 'gEfiBlockIoProtocolGuid.ReadBlocks:return',
      condition: '!EFI_ERROR (result)',
    });
    assert.deepEqual((await client.go()).hitBreakpointIds, [notify.id]);
    const stack = await client.stack();
    const fat = mix.startsWith('real') ? [/^Fat\+0x/] : [];
    assertInOrder(await client.names(), [
      /^write virtio-blk0.QUEUE_NOTIFY/,
      /^BlockIo.ReadBlocks$/,
      /^DiskIo.ReadDisk$/,
      ...fat,
      /^type fs0:/,
    ]);
    for (const frame of stack) assert.ok(await lineOf(client, frame), frame.name);
    assert.match(await lineOf(client, stack[0]), /QUEUE_NOTIFY/);
    if (fat.length)
      assert.match(
        await lineOf(
          client,
          stack.find(({ name }) => fat[0].test(name)),
        ),
        /\bblr?\b/,
      );
    assert.match(await client.view('rings'), /READ .* pending/);

    assert.deepEqual((await client.go()).hitBreakpointIds, [returned.id]);
    assert.equal((await client.variables()).result.value, 'EFI_SUCCESS');
    const memory = await client.send('readMemory', { memoryReference: args.Buffer.memoryReference, count: 512 });
    const sector = (await client.number('Lba')) * 512;
    const disk = fs.readFileSync(readingLaunch().devices[0].split('=')[1]);
    assert.deepEqual(Buffer.from(memory.data, 'base64'), disk.subarray(sector, sector + 512));

    await client.breakOn();
    assert.deepEqual(await client.go(), { exitCode: 0 });
    assert.equal(client.output, 'Hello, disk\n');
  });
}

test('mistaken breakpoints are unverified, and say what was meant', async (context) => {
  const client = adapter(context);
  await client.start({ ...readingLaunch([]), stopOnEntry: true });
  const cases = [
    ['BlockIo.ReadBlcks', /Did you mean BlockIo.ReadBlocks\?/],
    ['ReadBlocks', /Did you mean BlockIo.ReadBlocks\?/],
    ['gBS.AllocatePage:return', /Did you mean gBS.AllocatePages\?/],
    ['gBS.Stall:retrun', /Only ":return"/],
    ['mmio virtio-blk0.QUEUE_NOTIFI', /Did you mean virtio-blk0.QUEUE_NOTIFY\?/],
    ['mmio 0x9000000+', /not a range/],
    ['kick virtio-blk1', /Did you mean virtio-blk0\?/],
    ['i2c 0x50', /This board has no "i2c" breakpoints/],
    [{ name: 'BlockIo.ReadBlocks', condition: 'Lbaa == 0' }, /Did you mean Lba\?/],
    [{ name: 'BlockIo.ReadBlocks', condition: 'Lba = 0' }, /Did you mean ==\?/],
    [{ name: 'BlockIo.ReadBlocks', hitCondition: 'often' }, /not a hit count/],
  ];
  const states = await client.breakOn(...cases.map(([breakpoint]) => breakpoint));
  cases.forEach(([, message], index) =>
    assert.match(`${states[index].verified} ${states[index].message}`, new RegExp(`^false .*${message.source}`)),
  );
  assert.deepEqual(await client.go(), { exitCode: 0 });
});

test('conditions, hit counts and log messages, on services, registers and signals', async (context) => {
  const client = adapter(context);
  const config = { ...readingLaunch(), commands: ['echo abcabc', 'dblk blk0 3'], stopOnEntry: true };
  await client.start(config);
  await client.breakOn(
    { name: 'mmio 0x09000000+0x1000 w', condition: "value == 'b' && address == 0x9000000", hitCondition: '2' },
    { name: 'BlockIo.*', condition: 'Lba == 3', logMessage: 'block {Lba} of {This->Media->BlockSize}' },
    'kick virtio-blk0',
    'dma virtio-blk0 w',
  );
  assert.match((await client.go()).description, /^write uart0.DR ← 0x62/);
  assert.equal(client.output, 'abca');
  assert.match((await client.go()).description, /virtio-blk0/);
  assert.match(client.output, /block 3 of 0x200 \(512\)\n$/);
  assert.match((await client.go()).description, /^DMA: virtio-blk0 writes 512 bytes/);

  await client.breakOn({
    name: 'gBS.OpenProtocol:return',
    condition: 'Protocol == &gEfiDiskIoProtocolGuid && Attributes & 0x10 && !Status',
  });
  await client.go('restart', { arguments: { ...config, stopOnEntry: false } });
  const { Handle, Protocol, Attributes } = await client.variables();
  assert.match(Handle.value, /\(handle \w+: PciRoot\(0x0\)\/Pci\(/);
  assert.match(Protocol.value, /→ gEfiDiskIoProtocolGuid$/);
  assert.match(Attributes.value, /BY_DRIVER$/);
  assert.ok((await client.children(Handle.variablesReference)).BlockIo);
});

test('a script takes line breakpoints, and steps go by line and by call', async (context) => {
  const client = adapter(context);
  const script = path.join(temporaryFolder(), 'steps.nsh');
  fs.writeFileSync(script, 'echo one\n\n# A comment\ndblk blk0 1\necho three\necho four\n');
  await client.start({ ...readingLaunch(), commands: [], script }, async () => {
    const states = await client.breakAt(script, 2, 9);
    assert.deepEqual(
      states.map(({ verified, line }) => verified && line),
      [4, false],
    );
  });
  const at = async () => (await client.stack()).find(({ source }) => source?.path === script).line;
  assert.deepEqual([await at(), client.output], [4, 'one\n']);
  for (let steps = 0; (await client.top()).name !== 'BlockIo.ReadBlocks'; steps++) {
    assert.ok(steps < 20);
    assert.equal((await client.go(steps === 0 ? 'stepIn' : 'next')).reason, 'step');
  }
  const outer = await client.names();
  await client.go('stepIn');
  assert.ok((await client.names()).length > outer.length && (await client.names()).includes('BlockIo.ReadBlocks'));
  await client.go('stepOut');
  await client.go('stepOut');
  assert.deepEqual(await client.names(), outer.slice(1));
  assert.equal((await client.variables())['BlockIo.ReadBlocks returned'].value, 'EFI_SUCCESS');
  await client.go('stepOut');
  assert.equal(await at(), 5);
  await client.go('next');
  assert.equal(await at(), 6);
  await client.go('stepBack');
  assert.equal(await at(), 5);
  assert.equal(client.output.match(/three/g).length, 1);
});

test('the console takes commands and expressions, and completes both', async (context) => {
  const client = adapter(context);
  await client.start(readingLaunch(), () => client.breakOn('mmio virtio-blk0.QUEUE_NOTIFY'));
  const complete = async (text) =>
    (await client.send('completions', { text, column: text.length + 1, frameId: 1 })).targets.map(({ label }) => label);
  assert.deepEqual(await complete('dbl'), ['dblk']);
  assert.deepEqual(await complete('show ri'), ['rings']);
  assert.deepEqual(await complete('gBS->AllocateP'), ['AllocatePages', 'AllocatePool']);
  assert.equal(await client.enter('size * 2 + 1'), '5');
  await client.enter('echo from the console');
  assert.equal(client.output, 'from the console\n');
  await assert.rejects(client.enter('dblkk blk0'), /Did you mean dblk\?/);
  await assert.rejects(client.enter('dblk blk7'), /blk7: is not mapped/i);
  await assert.rejects(client.value('*(UINT32 *)0 + nothing'), /Unknown name nothing/);
  await assert.rejects(client.view('ringz'), /Did you mean rings\?/);

  await client.breakOn('gBS.Stall');
  await client.enter('stall 77');
  assert.equal((await client.next()).reason, 'function breakpoint');
  assert.equal(await client.number('Microseconds'), 77);
  await client.breakOn();
  assert.equal((await client.go()).description, 'The command has ended');
  assert.match((await client.top()).name, /QUEUE_NOTIFY/);
  assert.deepEqual(await client.go(), { exitCode: 0 });
  assert.match(client.output, /Hello, disk/);
});

test('a bad launch fails with one clear message', async (context) => {
  const client = adapter(context);
  await client.send('initialize');
  await assert.rejects(client.send('launch', { device: [] }), /unknown launch key "device". Did you mean devices\?/);
  await assert.rejects(client.send('launch', { devices: ['virtio-blk-pci,file=none.img'] }), /none.img: no such file/);
  await assert.rejects(client.send('stackTrace'), /Nothing has been launched/);
  await assert.rejects(client.send('attach'), /no request "attach"/);
});
