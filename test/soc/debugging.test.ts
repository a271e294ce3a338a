import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import { adapter } from '../dap/support';
import { ROOT } from '../support/session';
import { armada } from './support';

test('the debugger stops on a chip, on the data register and on a NACK', async (context) => {
  const client = adapter(context);
  const devices = ['eeprom,bus=1,addr=0x57,file=board-id.bin'];
  const commands = ['i2c read 0 21 1', 'eeprom read 0x57 1 0x20 8', 'eeprom read 0x50 1 0 1'];
  await client.start({
    cwd: path.join(ROOT, 'examples/i2c'),
    board: 'armada-80x0',
    devices,
    commands,
    stopOnEntry: true,
  });
  const stack = /I2cMaster.StartRequest\n.*I2cHost.QueueRequest\n.*I2cIo.QueueRequest\n.*MarvellEeprom.Transfer\n/;
  for (const [name, command] of [
    ['i2c 0x57', 1],
    ['mmio i2c1.DATA r', 1],
    ['i2c nack', 2],
  ]) {
    const [breakpoint] = await client.breakOn(name);
    assert.deepEqual((await client.go()).hitBreakpointIds, [breakpoint.id]);
    const names = (await client.names()).join('\n');
    assert.match(names, stack);
    assert.ok(names.includes(commands[command]), names);
  }
  const { nodes } = await client.send('bringup/view', { view: 'buses' });
  const [read] = nodes[1].children.at(-1).children;
  assert.equal(read.label, '0x57 write 20, read 53 4e 30 30 30 30 34 32');
  await client.go('bringup/goTo', { event: read.event });
  assert.match((await client.names()).join('\n'), new RegExp(stack.source + '.*' + commands[1]));
});

test('each controller says where its several steps begin and end', () => {
  const run = armada(['eeprom', 'lm75,bus=smbus']);
  const seen = [];
  run.machine.events.on(
    'sequence',
    ({ device, phase }) => seen.at(-1) === `${device} ${phase}` || seen.push(`${device} ${phase}`),
  );
  for (const [command, device, frames] of [
    ['eeprom read 50 0 0 1', 'i2c0', 1],
    ['smbus read-byte 48 0', 'smbus0', 1],
    ['sf probe', 'spi0', 4],
  ]) {
    run.ok(command);
    const steps = seen.splice(0);
    assert.deepEqual(
      steps.slice(steps.indexOf(`${device} step`)),
      Array(frames)
        .fill([`${device} step`, `${device} end`])
        .flat(),
    );
  }
});
