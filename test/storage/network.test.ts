// Debian's VirtioNetDxe and its model twin, each talking to the built-in peer. tcpdump judges the frames.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { answer } from '../../src/devices/net/peer';
import { describeFrame } from '../../src/hardware/net/frames';
import { SimpleNetwork } from '../../src/uefi/protocols/simple-network';
import { Status } from '../../src/uefi/status';
import { ref } from '../../src/uefi/types';
import { FIRMWARE, launch } from '../support/session';
import { scratch, tool } from './disks';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const ARP = hex('ffffffffffff 525400123456 0806 0001 0800 0604 0001 525400123456 0a00020f 000000000000 0a000202');
const PING = hex(
  '52550a000202 525400123456 0800 4500001f 00000000 400162ce 0a00020f 0a000202 0800 339b 0001 0001 616263',
);
const dhcp = (options) =>
  Buffer.concat(
    [
      hex('ffffffffffff 525400123456 0800 45000148 00000000 401179a6 00000000 ffffffff 0044 0043 0134 0000'),
      Buffer.concat([hex('01010600 12345678'), Buffer.alloc(20), hex('525400123456')], 236),
      hex(`63825363 ${options} ff`),
    ],
    342,
  );
const QUESTIONS = [ARP, PING, dhcp('350101'), dhcp('350103 32040a00020f'), dhcp('350103 32040a000263')];

function started(dxe) {
  const network = dxe.locate(SimpleNetwork);
  assert.deepEqual([network.Start(), network.Initialize(0, 0)], [0n, 0n]);
  return network;
}

const mappings = (run) => JSON.stringify(run.session.view('dma')).match(/BusMasterRead/g)?.length ?? 0;

for (const real of [[], ['VirtioNetDxe']]) {
  for (const [device, board] of [
    ['virtio-net-pci'],
    ['virtio-net-device'],
    ['virtio-net-pci,iommu_platform=on', 'seattle'],
  ]) {
    test(`${real.length ? 'real' : 'model'} VirtioNetDxe talks to the peer on ${device}${board ? ", behind Seattle's SMMU" : ''}`, () => {
      const capture = scratch('capture.pcap');
      const run = launch({ board, firmware: FIRMWARE, real, devices: [`${device},pcap=${capture}`] });
      run.within((dxe) => {
        const network = started(dxe);
        const incoming = dxe.allocate(1514);
        for (const question of QUESTIONS) {
          const [outgoing, recycled, size, type] = [dxe.allocateCopy(question), ref(0), ref(10), ref(0)];
          assert.equal(network.Transmit(0, question.length, outgoing, null, null, null), 0n);
          assert.equal(dxe.bs.WaitForEvent(1, ref(network.WaitForPacket), ref(0)), 0n);
          if (board) assert.equal(mappings(run), 1);
          assert.deepEqual([network.GetStatus(null, recycled), recycled.value, mappings(run)], [0n, outgoing, 0]);
          assert.equal(network.Receive(null, size, incoming, null, null, null), Status.BUFFER_TOO_SMALL);
          assert.equal(network.Receive(null, size, incoming, null, null, type), 0n);
          assert.deepEqual(
            [Buffer.from(dxe.ram.read(incoming, size.value)), type.value],
            [answer(question), question.readUInt16BE(12)],
          );
        }
        network.Transmit(0, 20, incoming, null, null, null);
        dxe.bs.Stall(100);
        assert.deepEqual([network.Shutdown(), network.Stop(), mappings(run)], [0n, 0n, 0]);
      });
      run.session.close();
      assert.deepEqual(run.messages, []);
      const dump = String(tool('tcpdump', ['-n', '-vv', '-c', 10, '-r', '-'], tool('cat', [capture])));
      assert.match(
        dump,
        /Reply 10\.0\.2\.2 is-at 52:55:0a:00:02:02[^]*10\.0\.2\.2 > 10\.0\.2\.15: ICMP echo reply, id 1, seq 1/,
      );
      assert.match(dump, /Your-IP 10\.0\.2\.15[^]*: Offer[^]*: ACK[^]*255\.255\.255\.0[^]*: NACK/);
      assert.doesNotMatch(dump, /bad|wrong|invalid|truncated/i);
    });
  }
}

test("the model's SimpleNetwork answers misuse as Debian's does", () => {
  const [ours, theirs] = [[], ['VirtioNetDxe']].map((real) =>
    launch({ firmware: FIRMWARE, real, devices: ['virtio-net-pci,mac=02:00:00:00:00:07'] }).within((dxe) => {
      const network = dxe.locate(SimpleNetwork);
      const [frame, mac, type] = [dxe.allocate(2000), ref(new Uint8Array(32).fill(9)), ref(0x88b5)];
      const send = (header, size, to = mac) => network.Transmit(header, size, frame, null, to, type);
      const receive = () => network.Receive(null, ref(2000), frame, null, null, null);
      const early = [
        send(0, 60),
        receive(),
        network.Stop(),
        network.Initialize(0, 0),
        network.Start(),
        network.Start(),
        send(0, 60),
        network.Shutdown(),
      ];
      network.Initialize(0, 0);
      const running = [
        network.Stop(),
        receive(),
        send(0, 13),
        send(0, 1515),
        send(13, 60),
        send(14, 60, null),
        send(14, 60),
      ];
      const header = dxe.ram.read(frame, 14);
      let accepted = 1;
      while (network.Transmit(0, 60, frame + accepted, null, null, null) === 0n) accepted++;
      const multicast = [hex('e0818283'), hex('0a000001')].map((ip) => [
        network.MCastIpToMac(false, Buffer.concat([ip], 16), mac),
        mac.value.slice(0, 6),
      ]);
      const { CurrentAddress, MaxPacketSize, MediaPresent, State } = network.Mode;
      return {
        early,
        running,
        header,
        accepted,
        multicast,
        mode: [CurrentAddress.slice(0, 6), MaxPacketSize, MediaPresent, State],
      };
    }),
  );
  assert.deepEqual(ours, theirs);
  assert.equal(ours.accepted, 64);
});

test('receive filters, statistics and an unplugged cable', () => {
  launch({ devices: ['virtio-net-pci'] }).within((dxe) => {
    const network = started(dxe);
    const exchange = (question) => {
      network.Transmit(0, question.length, dxe.allocateCopy(question), null, null, null);
      dxe.bs.Stall(1000);
      return network.Receive(null, ref(2000), new Uint8Array(2000), null, null, null);
    };
    assert.equal(network.ReceiveFilters(1, 0x1e, false, 0, null), 0n);
    assert.deepEqual([exchange(QUESTIONS[2]), exchange(ARP)], [Status.NOT_READY, 0n]);
    const table = Buffer.alloc(208);
    assert.equal(network.Statistics(false, ref(208), table), 0n);
    assert.deepEqual(
      [0, 1, 4, 10].map((index) => table.readUInt32LE(8 * index)),
      [2, 1, 1, 2],
    );
    assert.deepEqual([network.Reset(false), exchange(ARP)], [0n, 0n]);
  });
  assert.equal(
    launch({ devices: ['virtio-net-pci,link=off'] }).within((dxe) => started(dxe).Mode.MediaPresent),
    false,
  );
});

test('the peer and the decoder take any damaged frame', () => {
  let answered = 0;
  const edits = fc.array(fc.tuple(fc.nat(300), fc.nat(255)), { maxLength: 3 });
  const property = fc.property(fc.constantFrom(...QUESTIONS), edits, fc.nat(700), (question, changes, length) => {
    const frame = Buffer.from(question.subarray(0, length));
    for (const [offset, value] of changes) frame[offset] = value;
    assert.match(describeFrame(frame), /\d+ bytes$/);
    if (answer(frame)) answered++;
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  assert.ok(answered > 100);
});
