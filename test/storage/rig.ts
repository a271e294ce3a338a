// A `virt` machine with no firmware, driven by bus accesses: Bringup's, or QEMU's over its qtest protocol.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import readline from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { qemuVirt } from '../../src/boards/qemu-virt';
import { plugDevice, Site } from '../../src/devices/device-type';
import { IMAGE_HISTORY } from '../../src/devices/disk-image';
import { STORAGE_DEVICES } from '../../src/devices/storage-family';
import { Machine } from '../../src/machine/machine';
import { pcdValue } from '../../src/uefi/pcd';
import { fileOf } from './disks';

export const RAM = 0x4000_0000;
/** The config space of 00:01.0, and the first slot that a virtio-mmio device takes. */
export const CONFIG = 0x40_1000_8000;
export const MMIO_SLOT = 0x0a00_3e00;
export const MEMORY_BAR = 0x1000_0000;
export const IO_BAR = 0x3eff_1000;

/** Little-endian fields: `pack([4, 1], [8, address])`. */
export function pack(...fields) {
  return Buffer.concat(
    fields.map((field) => {
      if (!Array.isArray(field)) return field;
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(field[1])));
      return Buffer.concat([bytes], field[0]);
    }),
  );
}

export function model(devices, history?) {
  const machine = new Machine();
  const [problems, signals] = [[], []];
  machine.events.on('problem', (problem) => problems.push(problem));
  machine.events.on('signal', (signal) => signal.kind === 'config' || signals.push(signal));
  machine.memory.addRam(RAM, 0x800_0000);
  const site = new Site(machine, 'qemu-virt', String, String);
  if (history) site.provide(IMAGE_HISTORY, history);
  qemuVirt.build(site, { pcd: (declared) => pcdValue(declared, declared.initial) });
  try {
    for (const device of devices) plugDevice(site, STORAGE_DEVICES, device);
  } catch (error) {
    machine.close();
    throw error;
  }
  return {
    machine,
    problems,
    signals,
    read: async (address, size = 4) => Number(machine.bus.read(address, size)),
    write: async (address, value, size = 4) => machine.bus.write(address, size, BigInt(value)),
    load: async (address, length) => Buffer.from(machine.memory.read(address, length)),
    store: async (address, bytes) => machine.memory.write(address, bytes),
    async until(done) {
      machine.clock.advance(1e6);
      assert.ok(await done(), `the device did not answer: ${problems.at(-1)?.message}`);
    },
    close: () => machine.close(),
  };
}

export function qemu(args) {
  const fixed = '-M virt -m 128 -cpu cortex-a57 -qtest stdio -qtest-log /dev/null -display none -nodefaults'.split(' ');
  // Debian's QEMU lacks the qtest accelerator, so its CPU is kept in a loop of WFI.
  const idle = fileOf('idle.bin', pack([4, 0xd503207f], [4, 0x17ffffff]));
  const child = spawn('qemu-system-aarch64', [...fixed, '-bios', idle, ...args]);
  let errors = '';
  child.stderr.on('data', (data) => (errors += data));
  child.on('error', (error) => (errors += error.message));
  child.stdin.on('error', () => {});
  const lines = readline.createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const ask = async (command) => {
    child.stdin.write(`${command}\n`);
    const { value = '' } = await lines.next();
    assert.match(value, /^OK/, `${command}: ${value} ${errors}`);
    return value.slice(3);
  };
  const width = (size) => ({ 1: 'b', 2: 'w', 4: 'l', 8: 'q' })[size];
  return {
    read: async (address, size = 4) => Number(await ask(`read${width(size)} ${address}`)),
    write: (address, value, size = 4) => ask(`write${width(size)} ${address} ${value}`),
    load: async (address, length) => Buffer.from((await ask(`read ${address} ${length}`)).slice(2), 'hex'),
    store: (address, bytes) => ask(`write ${address} ${bytes.length} 0x${Buffer.from(bytes).toString('hex')}`),
    async until(done) {
      for (let attempt = 0; !(await done()); attempt++) {
        assert.ok(attempt < 4000, `QEMU did not answer: ${errors}`);
        await sleep(2);
      }
    },
    close: () => child.kill('SIGKILL'),
  };
}

/** Gives 00:01.0 its BARs, and turns on decoding and bus mastering. */
export async function enablePci(rig) {
  const isIo = (await rig.read(CONFIG + 0x10)) & 1;
  await rig.write(CONFIG + 0x10, isIo ? IO_BAR & 0xffff : MEMORY_BAR);
  await rig.write(CONFIG + 0x20, MEMORY_BAR);
  await rig.write(CONFIG + 4, 7, 2);
}

/** The offset and width of each register, from the virtio specification. */
// prettier-ignore
const TRANSPORTS = {
  legacy: { base: IO_BAR, config: 20, offered: [0, 4], accepted: [4, 4], page: [8, 4], most: [12, 2], select: [14, 2], notify: [16, 2], status: [18, 1], isr: [19, 1] },
  modern: {
    base: MEMORY_BAR, config: 0x2000, offeredHalf: [0, 4], offered: [4, 4], acceptedHalf: [8, 4], accepted: [12, 4], status: [0x14, 1], select: [0x16, 2],
    most: [0x18, 2], size: [0x18, 2], enable: [0x1c, 2], parts: [0x20, 0x28, 0x30], notify: [0x3000, 2], notifyStride: 4, isr: [0x1000, 1],
  },
  mmio1: {
    base: MMIO_SLOT, config: 0x100, offered: [0x10, 4], offeredHalf: [0x14, 4], accepted: [0x20, 4], acceptedHalf: [0x24, 4], pageSize: [0x28, 4], select: [0x30, 4],
    most: [0x34, 4], size: [0x38, 4], align: [0x3c, 4], page: [0x40, 4], notify: [0x50, 4], isr: [0x60, 4], acknowledge: [0x64, 4], status: [0x70, 4],
  },
  mmio2: {
    base: MMIO_SLOT, config: 0x100, offered: [0x10, 4], offeredHalf: [0x14, 4], accepted: [0x20, 4], acceptedHalf: [0x24, 4], select: [0x30, 4],
    most: [0x34, 4], size: [0x38, 4], enable: [0x44, 4], parts: [0x80, 0x90, 0xa0], notify: [0x50, 4], isr: [0x60, 4], acknowledge: [0x64, 4], status: [0x70, 4],
  },
};

export const [NEXT, WRITE, INDIRECT] = [1, 2, 4];
export const descriptor = (address, length, flags = 0, next = 0) =>
  pack([8, address], [4, length], [2, flags], [2, next]);

/** The table for a chain of `[address, length, flags]`. */
export const chainOf = (pieces) =>
  pack(
    ...pieces.map(([address, length, flags = 0], index) =>
      descriptor(address, length, flags | (index < pieces.length - 1 ? NEXT : 0), index + 1),
    ),
  );

/** A virtio driver that shares no code with Bringup's. */
export function virtio(rig, transport) {
  const at = TRANSPORTS[transport];
  const get = (name) => rig.read(at.base + at[name][0], at[name][1]);
  const set = async (name, value, skip = 0) => at[name] && rig.write(at.base + at[name][0] + skip, value, at[name][1]);
  const modern = at.parts !== undefined;
  return {
    get,
    set,
    modern,
    config: (offset, size) => rig.read(at.base + at.config + offset, size),
    async takeInterrupt() {
      const isr = await get('isr');
      await set('acknowledge', isr);
      return isr;
    },
    /** Returns the features on offer. */
    async negotiate(low, high = 1) {
      if (at.base !== MMIO_SLOT) await enablePci(rig);
      for (const status of [0, 1, 3]) await set('status', status);
      await set('pageSize', 4096);
      const offered = [];
      for (const half of modern ? [0, 1] : [0]) {
        await set('offeredHalf', half);
        offered.push(await get('offered'));
        await set('acceptedHalf', half);
        await set('accepted', [low, high][half]);
      }
      if (modern) await set('status', 11);
      return offered;
    },
    start: () => set('status', modern ? 15 : 7),
    async queue(index, wanted = 8) {
      await set('select', index);
      const most = await get('most');
      const size = at.size ? wanted : most;
      const table = RAM + 0x10000 * (index + 1);
      const available = table + 16 * size;
      const used = Math.ceil((available + 6 + 2 * size) / 4096) * 4096;
      await rig.store(table, Buffer.alloc(used + 8 * size + 6 - table));
      await set('size', size);
      await set('align', 4096);
      await set('page', table / 4096);
      for (const [part, offset] of (at.parts ?? []).entries()) {
        await rig.write(at.base + offset, [table, available, used][part]);
        await rig.write(at.base + offset + 4, 0);
      }
      await set('enable', 1);
      let count = 0;
      const usedIndex = async () => (await rig.load(used + 2, 2)).readUInt16LE();
      const queue = {
        most,
        size,
        available,
        used,
        async offer(descriptors, head = 0) {
          await rig.store(table, descriptors);
          await rig.store(available + 4 + 2 * (count % size), pack([2, head]));
          count = (count + 1) & 0xffff;
          await rig.store(available + 2, pack([2, count]));
        },
        kick: () => set('notify', index, index * (at.notifyStride ?? 0)),
        /** Waits for all that was offered, and gives the length in the last used entry. */
        async finished() {
          await rig.until(async () => (await usedIndex()) === count);
          return (await rig.load(used + 8 + 8 * ((count + 0xffff) % size), 4)).readUInt32LE();
        },
        async send(descriptors) {
          await queue.offer(descriptors);
          await queue.kick();
          return queue.finished();
        },
      };
      return queue;
    },
  };
}

/** A PVSCSI driver, likewise. */
export function pvscsi(rig) {
  const [state, requests, completions, sense] = [1, 2, 3, 4].map((page) => RAM + page * 4096);
  let count = 0;
  const driver = {
    state,
    async command(code, data = Buffer.alloc(0)) {
      await rig.write(MEMORY_BAR, code);
      for (let at = 0; at < data.length; at += 4) await rig.write(MEMORY_BAR + 4, data.readUInt32LE(at));
      return rig.read(MEMORY_BAR + 8);
    },
    setUpRings(pages = 1) {
      count = 0;
      const pageList = (address) => pack([8, address / 4096], Buffer.alloc(31 * 8));
      return driver.command(3, pack([4, pages], [4, 1], [8, state / 4096], pageList(requests), pageList(completions)));
    },
    async offer({ cdb, address = 0, length = 0, flags = 8, target = 0, lun = 0 }) {
      const addressing = Buffer.from([cdb.length, 0, lun, 0, 0, 0, 0, 0, 0, 0x20, 0, target]);
      const request = pack(
        [8, 0xc0de00 + count],
        [8, address],
        [8, length],
        [8, sense],
        [4, 96],
        [4, flags],
        Buffer.concat([cdb], 16),
        addressing,
      );
      await rig.store(requests + 128 * (count % 32), request);
      await rig.store(state, pack([4, ++count]));
    },
    kick: () => rig.write(MEMORY_BAR + 0x4018, 0),
    async send(request) {
      await driver.offer(request);
      await driver.kick();
      await rig.until(async () => (await rig.read(MEMORY_BAR + 0x100c)) !== 0);
      const interrupt = await rig.read(MEMORY_BAR + 0x100c);
      await rig.write(MEMORY_BAR + 0x100c, interrupt);
      const entry = await rig.load(completions + 32 * ((count - 1) % 128), 24);
      await rig.store(state + 16, pack([4, count]));
      const senseLength = entry.readUInt32LE(16);
      return {
        interrupt,
        context: entry.readUInt32LE(0),
        moved: entry.readUInt32LE(8),
        hostStatus: entry.readUInt16LE(20),
        scsiStatus: entry.readUInt16LE(22),
        sense: senseLength ? (await rig.load(sense, senseLength)).toString('hex') : '',
        indices: (await rig.load(state, 24)).toString('hex'),
      };
    },
  };
  return driver;
}

/** A UFS host driver, likewise, with the link started. */
export async function ufs(rig) {
  const [list, command] = [RAM + 0x1000, RAM + 0x2000];
  const host = {
    list,
    command,
    /** Returns the result code and the value. */
    async uic(code, attribute = 0, value = 0) {
      await rig.write(MEMORY_BAR + 0x94, attribute * 0x10000);
      await rig.write(MEMORY_BAR + 0x9c, value);
      await rig.write(MEMORY_BAR + 0x90, code);
      return [await rig.read(MEMORY_BAR + 0x98), await rig.read(MEMORY_BAR + 0x9c)];
    },
    async offer({ transaction = 1, lun = 0, cdb, expected, prdt, room = 128 }) {
      const upiu = Buffer.concat(
        [Buffer.from([transaction, 0x40, lun, 7]), Buffer.alloc(8), pack([4, expected]).reverse(), cdb],
        256,
      );
      await rig.store(
        command,
        pack(upiu, ...prdt.map(([address, length]) => pack([8, address], [4, 0], [4, length - 1]))),
      );
      await rig.store(
        list,
        pack([8, 0x15 << 24], [8, 15], [8, command], [2, room / 4], [2, 32], [2, prdt.length], [2, 64]),
      );
      await rig.write(MEMORY_BAR + 0x58, 1);
    },
    async send(request) {
      await host.offer(request);
      await rig.until(async () => (await rig.read(MEMORY_BAR + 0x58)) === 0);
      const [[ocs], response] = [await rig.load(list + 8, 1), await rig.load(command + 128, 52)];
      return {
        ocs,
        status: response[7],
        residue: response.readUInt32BE(12),
        sense: (response[36] << 16) | response.readUInt16BE(46),
      };
    },
  };
  await enablePci(rig);
  for (const enabled of [0, 1]) await rig.write(MEMORY_BAR + 0x34, enabled);
  await host.uic(0x16);
  await rig.write(MEMORY_BAR + 0x50, list);
  await rig.write(MEMORY_BAR + 0x60, 1);
  return host;
}
