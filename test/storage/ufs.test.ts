// UFS through its protocols, and through its registers for what no driver here does.
import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { test } from 'node:test';
import { StorageSecurityCommand } from '../../src/uefi/protocols/disk-services';
import { ExtScsiPacket, ExtScsiPassThru } from '../../src/uefi/protocols/scsi';
import { UfsDeviceConfig } from '../../src/uefi/protocols/ufs';
import { Status } from '../../src/uefi/status';
import { ref } from '../../src/uefi/types';
import { FIRMWARE, launch } from '../support/session';
import { fileOf, noise } from './disks';
import { MEMORY_BAR, model, pack, RAM, ufs } from './rig';

const CONTENTS = noise(1 << 20);
const image = fileOf('ufs.img', CONTENTS);
const DEVICES = [
  `ufs,file=${image}`,
  `ufs-lu,file=${fileOf('boot.img', noise(8192, 'boot'))},lun=3,boot=1,readonly=on`,
];
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

test('descriptors, flags and attributes', () => {
  const run = launch({ devices: DEVICES, commands: ['map'] });
  assert.deepEqual(run.output.match(/UFS\(.*\)/g), ['UFS(0x0,0x0)', 'UFS(0x0,0x3)']);
  run.within((dxe) => {
    const config = dxe.locate(UfsDeviceConfig);
    const descriptor = (id, index = 0) => {
      const [bytes, size] = [Buffer.alloc(255), ref(255)];
      const status = config.RwUfsDescriptor(true, id, index, 0, bytes, size);
      return status || bytes.subarray(0, size.value);
    };
    assert.deepEqual(
      [0, 1, 2, 4, 7, 8, 9].map((id) => descriptor(id).length),
      [0x40, 0x90, 0x23, 6, 0x48, 0x62, 0x25],
    );
    assert.deepEqual([descriptor(0)[6], descriptor(0)[8], descriptor(0).readUInt16BE(0x10)], [2, 1, 0x210]);
    assert.deepEqual(descriptor(2, 3).subarray(0, 0x13), hex('23 02 03 01 01 02 00 00 00 00 0c 0000000000000002'));
    assert.equal(descriptor(5, descriptor(0)[0x14]).subarray(2).swap16().toString('utf16le'), 'BRINGUP');
    assert.deepEqual([descriptor(3), descriptor(2, 8)], [Status.INVALID_PARAMETER, Status.INVALID_PARAMETER]);

    const attribute = (id, value?) => {
      const bytes = pack([4, value ?? 0]);
      return config.RwUfsAttribute(value === undefined, id, 0, 0, bytes, ref(4)) || bytes.readUInt32LE();
    };
    assert.deepEqual(
      [attribute(0x0a), attribute(0x0a, 2), attribute(0x0a), attribute(0x0a, 9)],
      [1, 2, 2, Status.DEVICE_ERROR],
    );
    assert.deepEqual([attribute(0x02), attribute(0x02, 1)], [0x11, Status.INVALID_PARAMETER]);

    const changed = descriptor(1).fill(2, 0x11, 0x12);
    const configure = () => config.RwUfsDescriptor(false, 1, 0, 0, changed, ref(changed.length));
    assert.deepEqual([configure(), descriptor(1)], [0n, changed]);
    assert.deepEqual(
      [attribute(0x0b, 1), configure(), attribute(0x0b, 0)],
      [1, Status.INVALID_PARAMETER, Status.DEVICE_ERROR],
    );

    const flag = (id, value?) => {
      const cell = ref(value ?? 0);
      return config.RwUfsFlag(value === undefined, id, cell) || cell.value;
    };
    assert.deepEqual(
      [flag(1), flag(4), flag(4, 0), flag(4), flag(3, 1), flag(3, 0)],
      [0, 1, 0, 0, 1, Status.INVALID_PARAMETER],
    );
  });
});

test('non-blocking requests fill every slot, finish later, and time out', () => {
  const run = launch({ devices: DEVICES });
  run.within((dxe) => {
    const passThru = dxe.locate(ExtScsiPassThru);
    const begin = (block) => {
      const Cdb = dxe.allocateCopy(Uint8Array.of(0x28, 0, 0, 0, 0, block, 0, 0, 1, 0));
      const packet = dxe.allocateStruct(ExtScsiPacket, {
        Timeout: 500_000,
        Cdb,
        CdbLength: 10,
        InDataBuffer: dxe.allocate(4096),
        InTransferLength: 4096,
      });
      const event = dxe.createEvent(0);
      return { packet, event, status: passThru.PassThru(new Uint8Array(16), 0, packet, event) };
    };
    const requests = dxe.atTpl(16, () => Array.from({ length: 33 }, (_, block) => begin(block)));
    assert.equal(requests.pop().status, Status.NOT_READY);
    requests.forEach(({ packet, event, status }, block) => {
      assert.deepEqual([status, dxe.bs.WaitForEvent(1, ref(event), ref(0)), packet.TargetStatus], [0n, 0n, 0]);
      assert.ok(CONTENTS.subarray(block * 4096, (block + 1) * 4096).equals(dxe.ram.read(packet.InDataBuffer, 4096)));
    });

    run.session.machine.injects = (point) => point === 'ufs0.timeout';
    const lost = begin(0);
    assert.equal(dxe.bs.CheckEvent(lost.event), Status.NOT_READY);
    dxe.bs.WaitForEvent(1, ref(lost.event), ref(0));
    assert.deepEqual([lost.packet.HostAdapterStatus, lost.packet.InTransferLength], [0x09, 0]);
    run.session.machine.injects = () => false;

    assert.equal(passThru.ResetTargetLun(new Uint8Array(16), 0), 0n);
    const afterReset = begin(0);
    dxe.bs.WaitForEvent(1, ref(afterReset.event), ref(0));
    assert.equal(afterReset.packet.TargetStatus, 2);
  });
  assert.deepEqual(run.session.findings.all, []);
});

test('well-known LUNs, the link, and descriptors that are wrong', async () => {
  const rig = model(DEVICES);
  const host = await ufs(rig);
  const DATA = RAM + 0x100000;
  const read = async (lun, cdb, length) => {
    let response;
    for (let attempt = 0; attempt < 2; attempt++)
      response = await host.send({ lun, cdb: hex(cdb), expected: length, prdt: [[DATA, length]] });
    return response.status ? response.sense : rig.load(DATA, length - response.residue);
  };
  assert.deepEqual(
    await read(0x81, 'a0 00 00 000000 00000100', 256),
    hex('00000010 00000000 0000000000000000 0003000000000000'),
  );
  assert.equal((await read(0xd0, '12 00 00 00 24', 36))[0], 0x1e);
  assert.deepEqual(await read(0xb0, '28 00 00000000 00 0001', 4096), noise(4096, 'boot'));
  assert.equal(await read(0xd0, '28 00 00000000 00 0001', 4096), 0x052000);
  assert.equal(await read(5, '28 00 00000000 00 0001', 4096), 0x052500);

  assert.deepEqual(
    [await host.uic(1, 0x1561), await host.uic(2, 0x1568, 3), await host.uic(1, 0x1568)],
    [
      [0, 2],
      [0, 3],
      [0, 3],
    ],
  );
  assert.deepEqual([(await host.uic(2, 0x1561, 1))[0], (await host.uic(1, 0x7777))[0]], [3, 1]);
  assert.deepEqual(rig.problems, []);

  const cdb = hex('28 00 00000000 00 0001');
  const ocs = async (request) => (await host.send({ cdb, expected: 4096, prdt: [[DATA, 4096]], ...request })).ocs;
  assert.deepEqual(
    [
      await ocs({ transaction: 9 }),
      await ocs({ prdt: [[DATA + 2, 4096]] }),
      await ocs({ prdt: [[DATA, 2048]] }),
      await ocs({ room: 16 }),
    ],
    [1, 2, 3, 4],
  );
  assert.match(
    rig.problems[2].message,
    /ufs0 transfer list, slot 0: the command expects 4096 bytes, and its PRDT holds 2048/,
  );
  await host.offer({ cdb, expected: 4096, prdt: [[0x1000, 4096]] });
  await rig.until(async () => (await rig.read(MEMORY_BAR + 0x20)) & (1 << 17));
  assert.equal(rig.machine.view('rings')[0].description, 'UFS, broken');
});

test("RPMB takes one key, and only writes that are signed and fresh, through Debian's ScsiDisk", () => {
  const key = noise(32, 'key');
  const macOf = (frames, secret = key) =>
    frames.reduce((hmac, frame) => hmac.update(frame.subarray(228)), createHmac('sha256', secret)).digest();
  const frame = (
    type,
    { counter = 0, block = 0, count = 0, data = Buffer.alloc(256), nonce = Buffer.alloc(16) } = {},
  ) => {
    const bytes = Buffer.concat([Buffer.alloc(228), data, nonce], 512);
    bytes.writeUInt32BE(counter, 500);
    [block, count, 0, type].forEach((value, index) => bytes.writeUInt16BE(value, 504 + 2 * index));
    return bytes;
  };
  launch({ firmware: FIRMWARE, real: ['ScsiDisk'], devices: ['ufs,rpmb=on'] }).within((dxe) => {
    const rpmb = dxe.locate(StorageSecurityCommand);
    const send = (frames) => assert.equal(rpmb.SendData(0, 0, 0xec, 1, 512 * frames.length, Buffer.concat(frames)), 0n);
    const ask = (request, count = 1) => {
      send([request]);
      const answer = Buffer.alloc(512 * count);
      assert.equal(rpmb.ReceiveData(0, 0, 0xec, 1, answer.length, answer, ref(0)), 0n);
      return Array.from({ length: count }, (_, index) => answer.subarray(512 * index, 512 * index + 512));
    };
    /** The type, the result and the write counter. */
    const summary = ([answer]) => [answer.readUInt16BE(510), answer.readUInt16BE(508), answer.readUInt32BE(500)];
    const program = (secret) => (send([frame(1).fill(secret, 196, 228)]), summary(ask(frame(5))));
    const blocks = [noise(256, 'first'), noise(256, 'second')];
    const write = (counter, block, secret = key) => {
      const frames = blocks.map((data) => frame(3, { counter, block, count: 2, data }));
      macOf(frames, secret).copy(frames[1], 196);
      send(frames);
      return summary(ask(frame(5)));
    };

    assert.deepEqual(
      [summary(ask(frame(2))), write(0, 7)],
      [
        [0x200, 7, 0],
        [0x300, 7, 0],
      ],
    );
    assert.deepEqual(
      [program(key), program(noise(32))],
      [
        [0x100, 0, 0],
        [0x100, 5, 0],
      ],
    );
    assert.deepEqual(
      [write(0, 7, noise(32)), write(0, 511), write(0, 7), write(0, 9)].map((each) => each.slice(1)),
      [
        [2, 0],
        [4, 0],
        [0, 1],
        [3, 1],
      ],
    );
    const nonce = noise(16, 'nonce');
    const read = ask(frame(4, { block: 7, nonce }), 3);
    assert.deepEqual(
      read.map((each) => each.subarray(228, 484)),
      [...blocks, Buffer.alloc(256)],
    );
    assert.deepEqual([read[2].subarray(484, 500), read[2].subarray(196, 228)], [nonce, macOf(read)]);
    assert.deepEqual(summary(ask(frame(2))), [0x200, 0, 1]);
  });
  // Debian's ScsiDisk takes CHECK CONDITION for a success here, so only the model's can show a refusal.
  launch({ devices: ['ufs,rpmb=on'] }).within((dxe) =>
    assert.equal(
      dxe.locate(StorageSecurityCommand).SendData(0, 0, 0xec, 1, 256, Buffer.alloc(256)),
      Status.DEVICE_ERROR,
    ),
  );
});
