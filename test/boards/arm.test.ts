import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BOARDS } from '../../src/boards';
import { PowerOff } from '../../src/machine/faults';
import { bareBoard } from './support';

const [GICD, GICC] = [0x0800_0000, 0x0801_0000];
const [IAR, EOIR] = [GICC + 0x0c, GICC + 0x10];

function withGic(...ids) {
  const board = bareBoard('qemu-virt');
  for (const id of ids) board.write(GICD + 0x100 + (id >> 5) * 4, 2 ** (id % 32));
  board.write(GICC + 4, 0xff);
  board.write(GICC, 1);
  board.write(GICD, 1);
  const [timer] = board.machine.systemRegisters;
  return { ...board, timer };
}

test('the virtual timer interrupts on the tick that it was set for, until it is set again', () => {
  const { machine, timer, read, write } = withGic(27);
  assert.equal(timer.read('CNTFRQ_EL0'), 62_500_000n);
  timer.write('CNTV_CVAL_EL0', 625_000n);
  timer.write('CNTV_CTL_EL0', 1n);
  machine.clock.advance(10e6 - machine.clock.now - 1);
  assert.equal(machine.irq, false);
  machine.clock.advance(1);
  assert.deepEqual([machine.irq, timer.read('CNTV_CTL_EL0'), timer.read('CNTVCT_EL0')], [true, 5n, 625_000n]);

  assert.deepEqual([read(IAR), machine.irq, read(IAR)], [27, false, 1023]);
  write(EOIR, 27);
  assert.equal(machine.irq, true, 'the level is still high');
  timer.write('CNTV_TVAL_EL0', 100n);
  assert.deepEqual([machine.irq, timer.read('CNTV_TVAL_EL0')], [false, 100n]);
});

test('a loop on the counter skips ahead', () => {
  const { machine, timer } = withGic();
  let reads = 0;
  machine.clock.instructions = () => reads * 5;
  while (timer.read('CNTPCT_EL0') < 62_500_000n) assert.ok(++reads < 2000);
  assert.ok(timer.read('CNTPCT_EL0') < 65_000_000n);
});

test('the GIC orders by priority, masks by priority, and preempts only for a higher one', () => {
  const { machine, read, write } = withGic(40, 41, 42);
  [0x80, 0x40, 0x80].forEach((priority, index) => write(GICD + 0x400 + 40 + index, priority, 1));
  write(GICC + 4, 0x80);
  write(GICD + 0x204, 0x500);
  assert.equal(machine.irq, false);
  write(GICC + 4, 0xff);
  assert.deepEqual([read(IAR), machine.irq], [40, false]);
  write(GICD + 0x204, 0x200);
  assert.equal(read(IAR), 41);
  write(EOIR, 41);
  assert.equal(machine.irq, false);
  write(EOIR, 40);
  assert.equal(machine.bus.peek(IAR, 4), 42);
  assert.deepEqual([read(IAR), read(GICD + 0x304)], [42, 0x400]);
});

test('a byte written to a set or clear register leaves the other interrupts alone', () => {
  const { read, write } = withGic(32, 40);
  write(GICD + 0x184, 1);
  write(GICD + 0x104, 1);
  write(GICD + 0x185, 1, 1);
  assert.equal(read(GICD + 0x104), 1);
});

test('PSCI answers probes, and powers off', () => {
  const { secureCall } = bareBoard('seattle').machine;
  assert.equal(secureCall([0x8400_0000n, 0n]), 0x1_0001n);
  assert.equal(secureCall([0x8400_000an, 0xc400_0003n]), 0n);
  assert.equal(secureCall([0x8400_000an, 0x8400_0012n]), 2n ** 64n - 1n);
  assert.throws(() => secureCall([0x8400_0008n, 0n]), PowerOff);
});

test('the 16550 keeps its divisor apart from its data', () => {
  const { machine, read, write } = bareBoard('armada-70x0');
  const UART = 0xf051_2000;
  const sent = [];
  machine.events.on('serial', (bytes) => sent.push(...bytes));
  write(UART + 0x0c, 0x80, 1);
  write(UART, 109, 1);
  assert.equal(read(UART, 1), 109);
  write(UART + 0x0c, 3, 1);
  write(UART, 65, 1);
  machine.receiveSerial(Uint8Array.of(66));
  assert.deepEqual([sent, read(UART + 0x14, 1), read(UART, 1), read(UART + 0x14, 1)], [[65], 0x61, 66, 0x60]);
});

test('no board has RAM under another region', () => {
  for (const { name, regions } of BOARDS) {
    for (const ram of regions.filter(({ kind }) => kind === 'ram')) {
      const over = regions.filter((each) => each.base < ram.base + ram.size && ram.base < each.base + each.size);
      assert.deepEqual(over, [ram], name);
    }
  }
});
