import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { withPacket, writeThenRead } from '../../src/drivers/i2c/packets';
import { EEPROM_PARTS } from '../../src/hardware/i2c/parts';
import { TPL_NOTIFY } from '../../src/uefi/boot-services';
import { DriverBinding } from '../../src/uefi/protocols/driver-model';
import * as P from '../../src/uefi/protocols/i2c';
import { MarvellEeprom } from '../../src/uefi/protocols/marvell';
import { Status } from '../../src/uefi/status';
import { ref } from '../../src/uefi/types';
import { bringup } from '../support/session';
import { armada, board, image, is, pattern, spaced } from './support';

const ROM = `eeprom,bus=0,addr=0x50,file=${image(4096)}`;
const READ = P.I2cFlag.I2C_FLAG_READ;

/** Runs `body` with bus 0's protocol, and a function that makes a read of the EEPROM's first bytes. */
function withBus(schema, devices, body) {
  const run = armada(devices);
  run.within((dxe) => {
    const handle = dxe.handles(P.I2cMaster)[0];
    const request = (offset = 0, length = 4) => {
      const memory = dxe.allocate(64 + length);
      dxe.ram.write(memory + 48, Uint8Array.of(offset >> 8, offset));
      dxe.ram.setU64(memory, 2n);
      P.I2cOperation.write(dxe.ram, memory + 8, { LengthInBytes: 2, Buffer: memory + 48 });
      P.I2cOperation.write(dxe.ram, memory + 24, { Flags: READ, LengthInBytes: length, Buffer: memory + 64 });
      dxe.ram.setU64(memory + 56, Status.NOT_READY);
      const [status, data] = [() => dxe.ram.u64(memory + 56), () => Buffer.from(dxe.ram.read(memory + 64, length))];
      return { packet: memory, cell: memory + 56, status, data, event: dxe.createEvent(0) };
    };
    const wait = (event) => is(dxe.bs.WaitForEvent(1, ref(event), ref(0)), 'SUCCESS');
    body(dxe.get(handle, schema), { dxe, request, wait, run, handle });
  });
  return run;
}

describe('the eeprom command', () => {
  test('prints the bytes of the image', () => {
    const device = `eeprom,bus=1,addr=0x57,file=${image(4096)}`;
    const { stdout, stderr, status } = bringup([
      'run',
      '--board',
      'armada-80x0',
      '--device',
      device,
      '-c',
      'eeprom read 0x57 1 0x20 8',
    ]);
    assert.deepEqual([stdout.trim(), stderr, status], [spaced(pattern(8, 0x20)), '', 0]);
  });

  test('reaches the data register through I2cIo, the host and the master', () => {
    const run = armada([`eeprom,bus=1,addr=0x57`]);
    const stacks = new Set();
    run.machine.events.on(
      'mmio',
      ({ name }) =>
        name === 'i2c1.DATA' &&
        stacks.add(
          run.session.core
            .stack()
            .slice(0, 4)
            .map((frame) => frame.name)
            .join(' < '),
        ),
    );
    run.ok('eeprom read 57 1 20 8');
    assert.deepEqual(
      [...stacks],
      ['I2cMaster.StartRequest < I2cHost.QueueRequest < I2cIo.QueueRequest < MarvellEeprom.Transfer'],
    );
  });

  for (const { name, size } of EEPROM_PARTS) {
    test(`reads and writes a ${name} across pages and blocks`, () => {
      const run = board('armada-70x0', [`eeprom,bus=0,addr=0x57,file=${image(size)}`]);
      const start = Math.min(size / 2, 0x1_0000) - 5;
      const at = `57 0 ${start.toString(16)}`;
      assert.equal(run.ok(`eeprom read ${at} 10`), spaced(pattern(16, start)));
      run.ok(`eeprom write ${at} c -d 5a`);
      assert.equal(run.ok(`eeprom read ${at} 10`), spaced([...Buffer.alloc(12, 0x5a), ...pattern(4, start + 12)]));
      assert.match(run.view('buses'), new RegExp(`0x57  ${name} EEPROM`));
      assert.deepEqual(run.findings(), []);
    });
  }

  test('changes the file only with write=on', () => {
    for (const write of ['off', 'on']) {
      const file = image(256);
      armada([`eeprom,file=${file},write=${write}`], { commands: ['eeprom write 50 0 10 1 -d ee'] }).session.close();
      assert.equal(fs.readFileSync(file)[0x10], write === 'on' ? 0xee : pattern(1, 0x10)[0]);
    }
  });

  test('says why it fails', () => {
    const run = armada([`${ROM},protect=on`]);
    run.fails('eeprom read 57 0 0 1', /0x57 on bus 0: EFI_NO_RESPONSE/);
    run.fails('eeprom write 50 0 0 1 -d 0', /EFI_DEVICE_ERROR/);
    run.fails('eeprom read 50 0 fff 2', /EFI_INVALID_PARAMETER/);
    run.fails('eeprom read 51 0 0 1', /PcdI2cSlaveAddresses/);
    run.fails('eeprom read 21 0 0 1', /PcdEepromI2cAddresses/);
    run.fails('eeprom read 50 0 0 1 -m f0000000', /not all in RAM/);
    assert.equal(armada([], { commands: ['eeprom read 50 0 0 1'] }).status, 1);
  });

  test('binds only where both lists of PCDs agree', () => {
    const pcds = ['PcdI2cSlaveAddresses={0x50,0x57}', 'PcdI2cSlaveBuses={0,0}', 'PcdEepromI2cAddresses={0x50,0x57}'];
    assert.equal(
      board('armada-70x0', [], { pcds: [...pcds, 'PcdEepromI2cBuses={1,1}'] }).ok('eeprom list'),
      '0 devices found',
    );
    assert.equal(
      board('armada-70x0', [], { pcds: [...pcds, 'PcdEepromI2cBuses={1,0}'] }).ok('eeprom list'),
      '1 devices found\n0x57 at bus 0',
    );
  });
});

test('a device that cannot be built is refused, with the reason', () => {
  const refused = (devices, reason, name = 'armada-80x0') => assert.throws(() => board(name, devices), reason);
  for (const size of [0, 100, 4097])
    refused([`eeprom,file=${image(size)}`], new RegExp(`image\\d+\\.bin: no 24Cxx EEPROM holds ${size} bytes`));
  refused(['eeprom,addr=3'], /reserves the address 0x03/);
  refused(['eeprom,bus=9'], /from 0 to 6/);
  refused(['eeprom,size=2048', 'lm75,addr=0x53'], /24C16 EEPROM on i2c0 already answers at 0x53/);
  refused(['eeprom,mux=0x70,channel=1'], /no mux at 0x70/);
  refused(['pca9544', 'eeprom,mux=0x70,channel=4'], /channels 0 to 3/);
  refused(['lm75,celsius=hot'], /from -55 to 125/);
  refused(['eeprom,bus=0'], /qemu-virt board has no I2C controller/, 'qemu-virt');
});

describe('chips', () => {
  test('an EEPROM wraps within a page, and is deaf while it writes', () => {
    const run = armada(['eeprom,size=256']);
    run.ok('i2c write 0 50 06 1 2 3 4');
    run.fails('i2c read 0 50 8 0', /NO_RESPONSE/);
    run.ok('stall 5000');
    assert.equal(run.ok('i2c read 0 50 9 0'), '03 04 ff ff ff ff 01 02 ff');
    assert.deepEqual(run.findings(), ['i2c/eeprom-page-wrap']);
  });

  test('a small EEPROM that is sent two address bytes says so, and writes nothing', () => {
    const run = armada([`eeprom,file=${image(256)}`]);
    assert.equal(run.ok('i2c read 0 50 2 00 20'), spaced(pattern(2, 1)));
    assert.equal(run.ok('i2c read 0 50 1 00'), spaced(pattern(1)));
    assert.deepEqual(run.findings(), ['i2c/eeprom-address-width']);
  });

  test('an expander reads its inputs and its own outputs', () => {
    const run = armada(['pca9555,addr=0x21,inputs=0x1234']);
    assert.equal(run.ok('i2c read 0 21 2 0'), '34 12');
    for (const bytes of ['2 a5', '6 0f', '5 ff']) run.ok(`i2c write 0 21 ${bytes}`);
    assert.equal(run.ok('i2c read 0 21 3 0'), 'a4 ed a4');
    run.fails('i2c write 0 21 8', /DEVICE_ERROR/);
  });

  test('a sensor gives half degrees', () => {
    const run = armada(['lm75,celsius=-25.5']);
    assert.equal(run.ok('i2c read 0 48 2 0'), 'e6 80');
    assert.equal(run.ok('i2c read 0 48 2 3'), '50 00');
    assert.equal(run.ok('i2c scan 0'), '0x21 0x25 0x48');
  });

  test('a 10-bit chip shares no address with a 7-bit one', () => {
    const run = armada(['lm75,addr=0x248,celsius=1', 'lm75,celsius=2', 'lm75,ten-bit=on,celsius=3']);
    assert.deepEqual(
      ['248 1 0', '248 1', '48 1', '48 1 -10'].map((words) => run.ok(`i2c read 0 ${words}`)),
      ['01', '01', '02', '03'],
    );
    for (const chip of ['249', '348']) run.fails(`i2c read 0 ${chip} 1`, /NO_RESPONSE/);
  });

  test('the host switches nested muxes for chips at one address', () => {
    const run = armada([
      'pca9548',
      'pca9544,addr=0x71,mux=0x70,channel=5',
      'eeprom,mux=0x70,channel=2',
      `${ROM},mux=0x71,channel=3`,
    ]);
    assert.equal(run.ok('i2c scan 0'), '0x21 0x25 0x70');
    for (let round = 0; round < 2; round++) {
      assert.equal(run.ok('eeprom read 50 0 0 2'), 'ff ff');
      assert.equal(run.ok('eeprom read 50 0 0 2 -n 1'), spaced(pattern(2)));
    }
    assert.match(run.view('buses'), /Channel 5 {2}connected\n +0x71 {2}PCA9544 multiplexer\n +Control {2}0x07/);
    assert.equal(run.ok('i2c scan 0'), '0x21 0x25 0x70');
  });
});

describe('the wire', () => {
  const duration = (device) => {
    const run = armada([device]);
    const before = run.machine.clock.now;
    run.ok('eeprom read 50 0 0 40');
    return (run.machine.clock.now - before) / 1e6;
  };

  test('takes nine clocks a byte, and longer when a chip stretches them', () => {
    const ideal = (68 * 9) / 97.656;
    assert.ok(duration(ROM) > ideal && duration(ROM) < ideal * 1.1);
    assert.ok(duration(`${ROM},stretch=1000`) > ideal + 68);
  });

  test('a chip that stretches too long fails one request', () => {
    const run = armada([`${ROM},stretch=50000`]);
    run.fails('eeprom read 50 0 0 1', /DEVICE_ERROR/);
    run.ok('stall 50000');
    assert.equal(run.ok('i2c read 0 21 1 0'), 'ff');
  });

  test('a lost arbitration is retried, but not for ever', () => {
    const run = armada([ROM, 'i2c-rival,wins=5']);
    run.fails('eeprom read 50 0 0 1', /DEVICE_ERROR/);
    assert.equal(run.ok('eeprom read 50 0 0 1'), spaced(pattern(1)));
    assert.equal(run.view('buses').match(/^ {4}Arbitration lost/gm).length, 5);
  });

  test('a stuck bus fails until it comes free', () => {
    const run = armada([ROM, 'i2c-stuck,until=100000']);
    run.fails('eeprom read 50 0 0 1', /DEVICE_ERROR/);
    run.ok('stall 100000');
    assert.equal(run.ok('eeprom read 50 0 0 1'), spaced(pattern(1)));
  });

  test('a clock that is too fast for a chip is not followed', () => {
    const run = armada([ROM], { pcds: ['PcdI2cBaudRate=1000000'] });
    run.fails('eeprom read 50 0 0 1', /NO_RESPONSE/);
    assert.deepEqual(run.findings(), ['i2c/too-fast']);
  });

  test('a rate that the divider cannot reach is reported', () => {
    const run = armada([ROM], { pcds: ['PcdI2cBaudRate=1000'] });
    run.fails('eeprom read 50 0 0 1', /UNSUPPORTED/);
    assert.deepEqual(run.findings(), ['pcd/i2c-rate']);
  });

  test('signals carry the address and the NACK, and the log leads to the call', () => {
    const run = armada([ROM]);
    const signals = [];
    run.machine.events.on('signal', ({ kind, tags }) => signals.push([kind, ...tags].join(' ')));
    run.ok('eeprom read 50 0 1 1');
    run.execute('eeprom read 57 0 0 1');
    assert.deepEqual(signals, ['i2c 80', 'i2c 80', 'i2c 87 nack']);
    const log = run.session.view('buses')[0].children.at(-1).children;
    assert.deepEqual(
      log.map(({ label }) => label),
      [`0x50 write 00 01, read ${spaced(pattern(1, 1))}`, '0x57 write NACK'],
    );
    assert.ok(log[0].event < log[1].event);
    assert.ok(log[1].children.at(-1).children.some(({ label }) => label === 'eeprom read 57 0 0 1'));
  });

  test('the controller steps through its documented statuses', () => {
    const { machine, findings } = armada([ROM]);
    const step = (control, data = 0) => {
      machine.bus.write(0xf270_1004, 4, BigInt(data));
      machine.bus.write(0xf270_1008, 4, BigInt(0x40 | control));
      assert.equal(machine.bus.read(0xf270_1008, 4) & 8n, 0n);
      machine.clock.advance(200_000);
      return Number(machine.bus.read(0xf270_100c, 4));
    };
    const [START, STOP, ACK] = [0x20, 0x10, 4];
    assert.deepEqual(
      [step(START), step(0, 0xa0), step(0, 0), step(START), step(0, 0xa1), step(ACK), step(0), step(STOP)],
      [0x08, 0x18, 0x28, 0x10, 0x40, 0x50, 0x58, 0xf8],
    );
    assert.deepEqual(
      [step(START), step(0, 0xa2), step(START), step(0, 0xa3), step(STOP)],
      [0x08, 0x20, 0x10, 0x48, 0xf8],
    );
    assert.deepEqual(findings(), []);
    assert.deepEqual([step(START), step(0, 0xa1), step(ACK), step(STOP)], [0x08, 0x40, 0x50, 0xf8]);
    assert.deepEqual(findings(), ['i2c/last-byte-acknowledged']);
  });
});

describe('the master protocol', () => {
  test('SetBusFrequency takes the next lower rate', () => {
    withBus(P.I2cMaster, [], (master, { run }) => {
      for (const [asked, given] of [
        [100_000, 97_656],
        [390_625, 390_625],
        [390_624, 347_222],
        [400_000, 390_625],
      ]) {
        const hertz = ref(asked);
        is(master.SetBusFrequency(hertz), 'SUCCESS');
        assert.equal(hertz.value, given);
      }
      assert.match(run.view('buses'), /^i2c0 .*390\.6 kHz/);
      is(master.SetBusFrequency(ref(6000)), 'UNSUPPORTED');
      is(master.SetBusFrequency(null), 'INVALID_PARAMETER');
    });
  });

  test('Reset fails on a stuck bus', () => {
    withBus(P.I2cMaster, [], (master) => is(master.Reset(), 'SUCCESS'));
    withBus(P.I2cMaster, ['i2c-stuck'], (master) => is(master.Reset(), 'DEVICE_ERROR'));
  });

  test('StartRequest gives each status', () => {
    withBus(P.I2cMaster, [ROM], (master, { dxe, request }) => {
      const { packet, cell, status, data } = request(9);
      is(master.StartRequest(0x50, packet, 0, cell), 'SUCCESS');
      assert.deepEqual([status(), data()], [Status.SUCCESS, pattern(4, 9)]);
      is(master.StartRequest(0x51, packet, 0, null), 'NO_RESPONSE');
      is(master.StartRequest(0x50, null, 0, null), 'INVALID_PARAMETER');
      for (const address of [0x80, 0x8000_0400, 2 ** 32])
        is(master.StartRequest(address, packet, 0, null), 'NOT_FOUND');
      const alone = (operation) =>
        withPacket(dxe, [{ Buffer: packet, ...operation }], (one) => master.StartRequest(0x50, one, 0, null));
      is(alone({ LengthInBytes: 0x1_0001 }), 'BAD_BUFFER_SIZE');
      is(alone({ LengthInBytes: 1, Flags: P.I2cFlag.I2C_FLAG_SMBUS_PEC }), 'UNSUPPORTED');
      writeThenRead(dxe, Uint8Array.of(9), 0, (bad) => is(master.StartRequest(0x21, bad, 0, null), 'DEVICE_ERROR'));
      dxe.ram.setU64(packet, 5000n);
      is(master.StartRequest(0x50, packet, 0, null), 'OUT_OF_RESOURCES');
    });
  });

  test('an asynchronous request keeps the controller until its event', () => {
    withBus(P.I2cMaster, [ROM], (master, { dxe, request, wait }) => {
      const { packet, cell, status, data, event } = request(0, 200);
      is(master.StartRequest(0x50, packet, event, cell), 'SUCCESS');
      is(dxe.bs.CheckEvent(event), 'NOT_READY');
      for (const refused of [
        master.StartRequest(0x50, packet, 0, null),
        master.Reset(),
        master.SetBusFrequency(ref(1e5)),
      ])
        is(refused, 'ALREADY_STARTED');
      wait(event);
      assert.deepEqual([status(), data()], [Status.SUCCESS, pattern(200)]);
      is(master.StartRequest(0x51, packet, event, cell), 'SUCCESS');
      wait(event);
      is(status(), 'NO_RESPONSE');
    });
  });

  test('the pre-PI form has its own rules', () => {
    withBus(P.PrePiI2cMaster, [ROM], (master, { dxe, request, run }) => {
      is(master.BusFrequencySet(400_000), 'SUCCESS');
      for (const hertz of [1000, 50_000_000]) is(master.BusFrequencySet(hertz), 'UNSUPPORTED');
      master.Reset();
      assert.match(run.view('buses'), /^i2c0 .*97\.7 kHz/);
      const { cell, status, event, packet: memory } = request(5);
      const packet = { WriteBytes: 2, WriteBuffer: memory + 48, ReadBytes: 4, ReadBuffer: memory + 64 };
      is(master.StartRequest(0x50, 0, packet, null), 'SUCCESS');
      assert.deepEqual(Buffer.from(dxe.ram.read(memory + 64, 4)), pattern(4, 5));
      is(master.StartRequest(0x51, 0, packet, null), 'NO_RESPONSE');
      is(master.StartRequest(0x80, 0, packet, null), 'NOT_FOUND');
      is(master.StartRequest(0x50, 0, null, null), 'INVALID_PARAMETER');
      is(
        master.StartRequest(0x50, 0, { ...packet, ReadBytes: master.MaximumReceiveBytes + 1 }, null),
        'BAD_BUFFER_SIZE',
      );
      is(master.StartRequest(0x50, 0, { ...packet, Timeout: 2000 }, null), 'TIMEOUT');
      is(
        dxe.atTpl(TPL_NOTIFY, () => master.StartRequest(0x50, 0, packet, null)),
        'INVALID_PARAMETER',
      );
      is(master.StartRequest(0x50, event, packet, cell), 'SUCCESS');
      is(master.StartRequest(0x50, 0, packet, null), 'NOT_READY');
      master.Reset();
      is(dxe.bs.CheckEvent(event), 'SUCCESS');
      is(status(), 'ABORTED');
    });
  });
});

describe('the host and the bus', () => {
  test('requests run in order, each in its own configuration', () => {
    const devices = ['pca9546', `${ROM},mux=0x70,channel=0`, 'eeprom,mux=0x70,channel=1'];
    const run = withBus(P.I2cHost, devices, (host, { request }) => {
      const queued = [
        [1, 0x50],
        [2, 0x50],
        [0, 0x50],
        [9, 0x50],
        [1, 0x50],
      ].map(([configuration, address], index) => {
        const each = request(index);
        is(host.QueueRequest(configuration, address, each.event, each.packet, each.cell), 'SUCCESS');
        return each;
      });
      is(queued[1].status(), 'NOT_READY');
      const last = request(5);
      is(host.QueueRequest(1, 0x50, 0, last.packet, null), 'SUCCESS');
      ['SUCCESS', 'SUCCESS', 'NO_RESPONSE', 'NO_MAPPING', 'SUCCESS'].forEach((name, index) =>
        is(queued[index].status(), name),
      );
      assert.deepEqual(
        [queued[0], queued[1], last].map(({ data }) => data()),
        [pattern(4), Buffer.alloc(4, 0xff), pattern(4, 5)],
      );
      is(host.QueueRequest(0, 0x80, 0, last.packet, null), 'NOT_FOUND');
    });
    assert.deepEqual(
      [...run.view('buses').matchAll(/^ {4}0x50 write 00 (..)/gm)].map((match) => match[1]),
      ['00', '01', '04', '05'],
    );
  });

  test('enumeration follows the PCDs, and I2cIo takes an index', () => {
    withBus(P.I2cEnumerate, [ROM], (platform, { dxe, request }) => {
      const [device, found, hertz] = [ref(0), [], ref(0)];
      while (platform.Enumerate(device) === Status.SUCCESS && device.value)
        found.push(P.I2cDevice.read(dxe.ram, device.value).DeviceIndex);
      assert.deepEqual(found, [0x50, 0x57, 0x21, 0x25]);
      is(platform.Enumerate(ref(8)), 'NO_MAPPING');
      is(platform.GetBusFrequency(0, hertz), 'SUCCESS');
      assert.equal(hertz.value, 100_000);
      const io = dxe.locate(P.I2cIo);
      is(io.QueueRequest(0, 0, request().packet, null), 'SUCCESS');
      is(io.QueueRequest(1, 0, request().packet, null), 'INVALID_PARAMETER');
    });
  });

  test('the stack stops with a request in flight, starts again, and unloads', () => {
    withBus(P.I2cHost, [ROM], (host, { dxe, request, handle, run }) => {
      const { event, packet, cell, status } = request();
      is(host.QueueRequest(0, 0x50, event, packet, cell), 'SUCCESS');
      is(dxe.bs.DisconnectController(handle, 0, 0), 'SUCCESS');
      is(status(), 'SUCCESS');
      assert.equal(dxe.handles(MarvellEeprom).length, 2);
      is(dxe.bs.ConnectController(handle, null, null, true), 'SUCCESS');
      assert.equal(dxe.handles(MarvellEeprom).length, 4);
      const bindings = dxe.handles(DriverBinding).length;
      for (const name of ['MvEepromDxe', 'MvI2cDxe', 'I2cDxe']) {
        const image = run.session.core.images.all.find((each) => each.name === name);
        is(dxe.bs.UnloadImage(image.handle), 'SUCCESS');
      }
      assert.deepEqual(
        [dxe.handles(P.I2cIo), dxe.handles(P.I2cMaster), dxe.handles(DriverBinding).length],
        [[], [], bindings - 2],
      );
    });
  });
});
