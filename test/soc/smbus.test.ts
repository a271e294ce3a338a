import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { findPpi } from '../../src/core/pei/phase';
import { readFramedRecord } from '../../src/drivers/smbus/framed-client';
import { decodeSmbusAddress, smbusAddress, SmbusLib } from '../../src/drivers/smbus/smbus-lib';
import { pec } from '../../src/hardware/smbus/messages';
import * as P from '../../src/uefi/protocols/smbus';
import { Status } from '../../src/uefi/status';
import { ref } from '../../src/uefi/types';
import { board, image, is, pattern, spaced } from './support';

const Op = P.SmbusOperation;
const CHIP = 'smbus-device,addr=0x2a';
const virt = (devices) => board('qemu-virt', devices);
const udid = (last) => `8108ffff0001000400000000000000${last}`;

/** The protocol and both PPIs behind one signature, with each one's callback type. */
const FORMS = {
  protocol: (dxe) => [dxe.locate(P.SmbusHc), P.SmbusNotify],
  ppi: (dxe) => [findPpi(dxe, P.Smbus2Ppi).ppi, P.Smbus2Notify],
  framework(dxe) {
    const { ppi, services } = findPpi(dxe, P.SmbusPpi);
    return [
      new Proxy(
        {},
        {
          get:
            (_, name) =>
            (...args) =>
              ppi[name](services, ppi.address, ...args),
        },
      ),
      P.FrameworkSmbusNotify,
    ];
  },
};

test('the packet error code is the standard CRC-8', () => assert.equal(pec(Buffer.from('123456789')), 0xf4));

for (const name of ['qemu-virt', 'seattle', 'rpi4', 'armada-70x0', 'armada-80x0']) {
  test(`${name} takes an SMBus host, and shows its PPIs`, () => {
    const run = board(name, ['lm75,bus=smbus']);
    assert.equal(run.ok('smbus read-word 48 0'), '0x0019');
    for (const ppi of ['Smbus2Ppi', 'SmbusPpi']) assert.match(run.view('handles'), new RegExp(ppi));
    assert.deepEqual(run.findings(), []);
  });
}

for (const [via, open] of Object.entries(FORMS)) {
  describe(`through the ${via}`, () => {
    const using = (devices, body) => {
      const run = virt(devices);
      run.within((dxe) => body(open(dxe)[0], dxe, run));
    };

    test('every operation works, with and without PEC', () => {
      for (const flag of ['', '-pec']) {
        const run = virt([CHIP]);
        const smbus = (words) => run.ok(`smbus ${words} ${flag} -via ${via}`);
        for (const words of [
          'send 2a e5',
          'write-byte 2a 1 7e',
          'write-word 2a 40 beef',
          `write-block 2a 80 ${spaced(pattern(32))}`,
        ])
          smbus(words);
        assert.deepEqual(
          ['receive 2a', 'read-byte 2a 1', 'read-word 2a 40', 'call 2a c0 1234', 'block-call 2a c1 1 2 3'].map(smbus),
          ['0xe5', '0x7e', '0xbeef', '0xedcb', '03 02 01'],
        );
        assert.equal(smbus('read-block 2a 80').replace('\n', ' '), spaced(pattern(32)));
        for (const quick of ['quick-read', 'quick-write']) run.ok(`smbus ${quick} 2a -via ${via}`);
        const tail = flag && ` ${spaced([pec([0x54, 0x40, 0x55, 0xef, 0xbe])])}`;
        for (const line of [`0x2a write 40, read ef be${tail}`, '0x2a read', '0x2a write'])
          assert.ok(run.view('buses').includes(`    ${line}  `), line);
        assert.deepEqual(run.findings(), []);
      }
    });

    test('Execute gives each status', () => {
      using([CHIP, 'smbus-device,addr=0x2b,bad-pec=on', 'lm75,stretch=20000'], (host, dxe, run) => {
        const execute = (chip, command, operation, withPec = false, length = ref(32)) =>
          host.Execute(chip, command, operation, withPec, length, new Uint8Array(33).fill(1));
        is(execute(0x2b, 0, Op.EfiSmbusReadByte), 'SUCCESS');
        is(execute(0x2b, 0, Op.EfiSmbusReadByte, true), 'CRC_ERROR');
        is(execute(0x30, 0, Op.EfiSmbusReadByte), 'DEVICE_ERROR');
        is(execute(0x2a, 0xd0, Op.EfiSmbusWriteByte), 'DEVICE_ERROR');
        is(execute(0x2a, 0, Op.EfiSmbusQuickRead, true), 'UNSUPPORTED');
        is(execute(0x2a, 0, 12), 'INVALID_PARAMETER');
        is(execute(0x2a, 0, Op.EfiSmbusReadByte, false, null), 'INVALID_PARAMETER');
        is(host.Execute(0x2a, 0, Op.EfiSmbusReadByte, false, ref(1), null), 'INVALID_PARAMETER');
        is(host.Execute(0x2a, 0, Op.EfiSmbusQuickWrite, false, null, null), 'SUCCESS');
        for (const size of [0, 33])
          is(execute(0x2a, 0x80, Op.EfiSmbusWriteBlock, false, ref(size)), 'INVALID_PARAMETER');
        is(execute(0x2a, 0x80, Op.EfiSmbusWriteBlock, false, ref(9)), 'SUCCESS');
        for (const [command, operation, needed] of [
          [0x40, Op.EfiSmbusReadWord, 2],
          [0x80, Op.EfiSmbusReadBlock, 9],
        ]) {
          const length = ref(1);
          is(execute(0x2a, command, operation, false, length), 'BUFFER_TOO_SMALL');
          assert.equal(length.value, needed);
        }
        // Somebody else has started a transaction.
        const { base } = run.machine.bus.mappings.find(({ target }) => target.name === 'smbus0');
        dxe.mmioWrite(base + 2, 1, 0x40);
        is(execute(0x2a, 0, Op.EfiSmbusReadByte), 'OUT_OF_RESOURCES');
        dxe.bs.Stall(1000);
        is(execute(0x48, 0, Op.EfiSmbusReadWord), 'TIMEOUT');
      });
      for (const [trouble, status] of [
        ['i2c-stuck', 'TIMEOUT'],
        ['i2c-rival', 'DEVICE_ERROR'],
        ['i2c-rival,wins=2', 'SUCCESS'],
      ])
        using([CHIP, trouble], (host) => is(host.Execute(0x2a, 0, Op.EfiSmbusQuickWrite, false, null, null), status));
    });

    test('ARP sorts chips by UDID, and steps round those with addresses', () => {
      const run = virt([
        `smbus-device,udid=${udid('0c')}`,
        `smbus-device,udid=${udid('03')}`,
        `${CHIP},udid=${udid('05')}`,
        'lm75,addr=0x10',
      ]);
      const map = `0x11 ${udid('03')}\n0x2a ${udid('05')}\n0x12 ${udid('0c')}`;
      for (let round = 0; round < 2; round++) assert.equal(run.ok(`smbus arp -via ${via}`), map);
      run.ok('smbus write-byte 11 0 aa');
      assert.deepEqual([run.ok('smbus read-byte 11 0'), run.ok('smbus read-byte 12 0')], ['0xaa', '0x00']);
    });

    test('ArpDevice and GetArpMap give each status', () => {
      const wanted = {
        DeviceCapabilities: 0x81,
        VendorRevision: 8,
        VendorId: 0xffff,
        DeviceId: 1,
        Interface: 4,
        VendorSpecificId: 7,
      };
      using([`smbus-device,udid=${udid('07')}`], (host, dxe) => {
        const [address, length, map] = [ref(0x33), ref(0), ref(0)];
        is(host.ArpDevice(false, wanted, address), 'SUCCESS');
        is(host.Execute(0x33, 0, Op.EfiSmbusQuickWrite, false, null, null), 'SUCCESS');
        is(host.GetArpMap(length, map), 'SUCCESS');
        const entry = P.SmbusDeviceMap.read(dxe.ram, map.value);
        assert.deepEqual(
          [length.value, entry.SmbusDeviceAddress, entry.SmbusDeviceUdid.VendorSpecificId],
          [24, 0x33, 7],
        );
        is(host.ArpDevice(false, wanted, null), 'INVALID_PARAMETER');
        is(host.ArpDevice(false, { ...wanted, VendorSpecificId: 8 }, ref(0x34)), 'TIMEOUT');
      });
      using([CHIP, 'i2c-rival'], (host) => is(host.ArpDevice(true, null, null), 'DEVICE_ERROR'));
      using(Array(33).fill('smbus-device'), (host) => is(host.ArpDevice(true, null, null), 'OUT_OF_RESOURCES'));
      using(['smbus-host,arp=off'], (host) => {
        for (const status of [
          host.ArpDevice(true, null, null),
          host.GetArpMap(ref(0), ref(0)),
          host.Notify(0x2a, 0, 8),
        ])
          is(status, 'UNSUPPORTED');
      });
    });

    test('Notify calls back for its own address and data alone', () => {
      using([CHIP], (host, dxe) => {
        const heard = [];
        const callback = dxe.callback(open(dxe)[1], (...args) => (heard.push(args.slice(-2)), Status.SUCCESS));
        is(host.Notify(0x2a, 0x1234, callback), 'SUCCESS');
        is(host.Notify(0x2b, 0x1234, callback), 'SUCCESS');
        for (const low of [0x33, 0x34]) {
          is(host.Execute(0x2a, 0xc2, Op.EfiSmbusWriteWord, false, ref(2), Uint8Array.of(low, 0x12)), 'SUCCESS');
          dxe.bs.Stall(30_000);
          if (via !== 'protocol') host.Execute(0x2a, 0, Op.EfiSmbusQuickWrite, false, null, null);
        }
        assert.deepEqual(heard, [[0x2a, 0x1234]]);
      });
    });
  });
}

describe('SmbusLib', () => {
  const withLib = (devices, body) => {
    const run = virt(devices);
    run.within((dxe) => body(new SmbusLib(dxe, dxe.locate(P.SmbusHc).Execute)));
  };
  const out = () => new Uint8Array(32);
  /** Each function, with a command and a length that suit it. */
  const FUNCTIONS = {
    SmBusQuickRead: [0, 0],
    SmBusQuickWrite: [0, 0],
    SmBusSendByte: [0, 0, 0xe1],
    SmBusReceiveByte: [0, 0],
    SmBusWriteDataByte: [2, 0, 0x55],
    SmBusReadDataByte: [2, 0],
    SmBusWriteDataWord: [0x41, 0, 0xcafe],
    SmBusReadDataWord: [0x41, 0],
    SmBusProcessCall: [0xc0, 0, 0x00ff],
    SmBusWriteBlock: [0x81, 5, pattern(5)],
    SmBusReadBlock: [0x81, 0, out()],
    SmBusBlockProcessCall: [0xc1, 3, pattern(3), out()],
  };

  test('encodes an address', () => {
    assert.equal(smbusAddress(0x50, 0x21, 32, true), 0x6021a0);
    assert.deepEqual(decodeSmbusAddress(0x6021a0), {
      chip: 0x50,
      command: 0x21,
      length: 32,
      pec: true,
      reserved: false,
    });
  });

  test('each function returns its value, and each status', () => {
    const all = (devices, chip, withPec = false) => {
      let results;
      withLib(devices, (lib) => {
        results = Object.entries(FUNCTIONS).map(([name, [command, length, ...args]]) => {
          const status = ref(Status.NOT_READY);
          const value = lib[name](
            smbusAddress(chip, command, length, withPec && !name.includes('Quick')),
            ...args,
            status,
          );
          return { name, value, status: status.value };
        });
      });
      return results;
    };
    const good = all([CHIP], 0x2a, true);
    assert.deepEqual(
      good.map(({ value }) => value),
      [undefined, undefined, 0xe1, 0xe1, 0x55, 0x55, 0xcafe, 0xcafe, 0xff00, 5, 5, 3],
    );
    assert.deepEqual(Buffer.from(FUNCTIONS.SmBusReadBlock[2].subarray(0, 5)), pattern(5));
    assert.deepEqual(Buffer.from(FUNCTIONS.SmBusBlockProcessCall[3].subarray(0, 3)), pattern(3).reverse());
    for (const { status } of good) is(status, 'SUCCESS');
    for (const { status } of all([CHIP], 0x2b)) is(status, 'DEVICE_ERROR');
    for (const { status } of all([CHIP, 'i2c-stuck'], 0x2a)) is(status, 'TIMEOUT');
    for (const { name, status } of all([`${CHIP},bad-pec=on`], 0x2a, true))
      is(status, /Receive|Read[DB]|Call/.test(name) ? 'CRC_ERROR' : 'SUCCESS');
  });

  test('passes on UNSUPPORTED, and takes no status', () => {
    virt([]).within((dxe) => {
      const [lib, status] = [new SmbusLib(dxe, () => Status.UNSUPPORTED), ref(0n)];
      lib.SmBusQuickRead(0x54, null);
      assert.equal(lib.SmBusReadBlock(0x54, out(), status), 0);
      is(status.value, 'UNSUPPORTED');
    });
  });

  test('ASSERTs where its manual says', () => {
    const { session } = virt([]);
    const lib = new SmbusLib(
      { frame: (_, body) => body(), assert: session.core.dxe.assert.bind(session.core.dxe) },
      () => Status.SUCCESS,
    );
    for (const [name, [command, length, ...args]] of Object.entries(FUNCTIONS)) {
      const asserts = (address, reason, given = args) =>
        assert.throws(() => lib[name](address, ...given, null), new RegExp(`ASSERT .*${name}: .*${reason}`));
      const good = smbusAddress(0x2a, command, length);
      lib[name](good, ...args, null);
      for (const reserved of [1, 2 ** 23, 2 ** 40]) asserts(good + reserved, 'reserved');
      for (const bad of length ? [0, 33] : [1]) asserts(smbusAddress(0x2a, command, bad), 'length');
      if (command === 0) asserts(smbusAddress(0x2a, 1), 'command');
      if (name.includes('Quick')) asserts(smbusAddress(0x2a, 0, 0, true), 'PEC');
      args.forEach((arg, index) => typeof arg === 'object' && asserts(good, 'NULL', args.with(index, null)));
    }
  });

  test('the framed client reassembles any length', () => {
    for (const size of [0, 1, 20, 21, 1000])
      withLib([`smbus-framed,file=${image(size)},opcode=0x1234`], (lib) =>
        assert.deepEqual(readFramedRecord(lib, 0x6c, 0x1234, true), pattern(size)),
      );
  });

  test('frames are whole, padded with zeros, and empty after an error', () => {
    const run = virt([`smbus-framed,file=${image(23)}`]);
    const frame = () => run.ok('smbus read-block 6c 21').replace('\n', ' ');
    run.ok('smbus framed 6c 1');
    assert.equal(frame(), spaced([0, 0, 1, 0, 23, 0, 0, 0, 3, 0, 0, 0, ...pattern(3, 20), ...Buffer.alloc(17)]));
    run.fails('smbus framed 6c 9', /Opcode 0x9 gave error code 1: EFI_DEVICE_ERROR/);
    assert.equal(frame(), spaced([1, 0, 9, 0, ...Buffer.alloc(28)]));
  });

  test('the framed client refuses a short frame in the middle', () => {
    const lib = {
      SmBusWriteBlock() {},
      SmBusReadBlock: (_, buffer) => (buffer.set([0, 0, 1, 0, 40, 0, 0, 0, 19]), 32),
    };
    assert.throws(() => readFramedRecord(lib, 0x6c, 1, false), /offset 0 is malformed: EFI_PROTOCOL_ERROR/);
  });
});
