// The CPU as a host uses it: exits, faults, hooks, the bus and the call stack.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Cpu } from '../../src/cpu/cpu';
import { MAX_CALL_DEPTH, MAX_CODE_PAGES } from '../../src/cpu/layout';
import { Memory } from '../../src/machine/memory';
import { assemble, NO_HOST } from './support';

const RAM = 0x4000_0000;
const DATA = RAM + 0x8000;

for (const options of [{ translate: false }, { hotAfter: 2 }]) {
  const start = (source, host = {}) => {
    const memory = new Memory();
    memory.addRam(RAM, 0x10_0000);
    memory.write(RAM, assemble(source));
    const cpu = new Cpu(memory, { ...NO_HOST, ...host }, options);
    cpu.pc = RAM;
    cpu.sp = RAM + 0x10_0000;
    cpu.setPointer(20, DATA);
    return { cpu, memory };
  };

  describe(JSON.stringify(options), () => {
    test('a budget is exact', () => {
      const { cpu } = start('1: add x0, x0, 1; nop; b 1b');
      assert.equal(cpu.run(3_000_001), 'budget');
      assert.deepEqual([cpu.retired, cpu.x(0), cpu.pc], [3_000_001, 1_000_001n, RAM + 4]);
    });

    test('each way of stopping has its exit', () => {
      const { cpu } = start('wfi; svc 1; hvc 2; smc 3; msr daifclr, 2; brk 7');
      const exits = Array.from({ length: 6 }, () => `${cpu.run(100)} ${cpu.exitImmediate} ${cpu.pc - RAM}`);
      assert.deepEqual(exits, ['wait 0 4', 'svc 1 8', 'hvc 2 12', 'smc 3 16', 'unmasked 3 20', 'brk 7 20']);
      assert.equal(cpu.retired, 5);
    });

    test('a fault names its place and cause, and retires nothing', () => {
      const faults = [
        ['.inst 0xb8200020', 'instruction', /unknown instruction 0xb8200020/],
        ['udf 0', 'instruction', /probably not code/],
        ['mrs x0, cntvct_el0', 'register', /CNTVCT_EL0, which is not modelled/],
        ['msr s3_0_c0_c0_0, x0', 'register', /MIDR_EL1, which is read-only/],
        ['ldr x0, [x1]', 'address', /read of 8 bytes at 0xafafafafafafafaf/],
        ['ldxr x0, [x1]', 'alignment', /8-byte alignment/],
      ];
      for (const [source, kind, message] of faults) {
        const { cpu } = start(`mov x2, 50; 1: subs x2, x2, 1; b.ne 1b; ${source}`);
        cpu.setX(1, 0xafafafafafafafafn);
        assert.throws(() => cpu.run(1000), { name: 'CpuFault', kind, message, pc: RAM + 12 });
        assert.equal(cpu.retired, 101);
      }
      assert.throws(() => start('blr x0').cpu.run(10), { kind: 'fetch', pc: 0 });
    });

    test('the bus sees one access for each register', () => {
      const seen = [];
      const { cpu } = start('mov x9, 0x9000000; ldp w0, w1, [x9]; ldrsb x2, [x9, 1]; strh w2, [x9, 2]!; wfi', {
        load: (address, size) => (seen.push([address, size]), 0x80n),
        store: (...access) => seen.push(access),
      });
      cpu.run(100);
      assert.deepEqual(seen, [
        [0x900_0000, 4],
        [0x900_0004, 4],
        [0x900_0001, 1],
        [0x900_0002, 2, 0xff80n],
      ]);
      assert.equal(cpu.pointer(9), 0x900_0002);
    });

    test('a hook stops a hot loop, and can come and go without more translation', () => {
      const { cpu } = start('1: add x0, x0, 1; add x1, x1, 1; b 1b');
      const cycle = () => {
        cpu.run(300);
        cpu.addHook(RAM + 4);
        assert.equal(cpu.run(300), 'hook');
        assert.equal(cpu.x(0), cpu.x(1) + 1n);
        cpu.skipHookOnce();
        const before = cpu.retired;
        assert.deepEqual([cpu.run(300), cpu.retired - before], ['hook', 3]);
        cpu.removeHook(RAM + 4);
      };
      for (let i = 0; i < 5; i++) cycle();
      const { regions } = cpu.translated;
      for (let i = 0; i < 100; i++) cycle();
      assert.equal(cpu.translated.regions, regions);
    });

    test('a shadow byte is reported for exactly the accesses that cover it', () => {
      const seen = [];
      const { cpu, memory } = start('1: ldrh w0, [x20, x1]; add x1, x1, 1; b 1b', {
        touched: (...access) => seen.push(access),
      });
      cpu.run(300);
      memory.setShadow(DATA + 200, 1, 5);
      cpu.run(900);
      assert.deepEqual(seen, [
        [DATA + 199, 2, false],
        [DATA + 200, 2, false],
      ]);
    });

    test('code that the host or the guest rewrites takes effect at once', () => {
      const { cpu, memory } = start('1: add x0, x0, 1; cmp x0, 1000; b.ne 1b; adr x2, 1b; str w1, [x2]; b 1b');
      cpu.run(300);
      memory.write(RAM, assemble('add x0, x0, 10'));
      cpu.setPointer(1, assemble('sub x0, x0, 3').readUInt32LE());
      cpu.run(90 * 3 + 3 + 100 * 3);
      assert.equal(cpu.x(0), 700n);
    });

    test('the call stack follows calls and a long jump', () => {
      const { cpu } = start(`
        1: mov x19, sp; adr x21, 1b; bl outer
        outer: sub sp, sp, 16; bl inner
        inner: sub sp, sp, 16; add x0, x0, 1; mov sp, x19; mov x30, x21; ret`);
      cpu.run(10 * 50 + 7);
      const top = RAM + 0x10_0000;
      assert.equal(cpu.callDepth, 2);
      assert.deepEqual(cpu.callFrame(0), { callSite: RAM + 8, target: RAM + 12, sp: top });
      assert.deepEqual(cpu.callFrame(1), { callSite: RAM + 16, target: RAM + 20, sp: top - 16 });
    });

    test('a tail call through a pointer leaves its address', () => {
      const { cpu } = start('1: adr x1, 2f; br x1; 2: adr x1, 1b; br x1');
      const jumps = [0, 402, 2, 402].map((budget) => (cpu.run(budget), cpu.lastJump));
      assert.deepEqual(jumps, [0, RAM + 4, RAM + 12, RAM + 4]);
    });

    test('runaway recursion keeps the outermost and innermost frames', () => {
      const { cpu } = start('bl 1f; 1: sub sp, sp, 16; bl 1b');
      cpu.run(1 + 2 * 20_000);
      assert.ok(cpu.callDepth > MAX_CALL_DEPTH / 2 && cpu.callDepth <= MAX_CALL_DEPTH);
      assert.equal(cpu.callFrame(0).callSite, RAM);
      assert.equal(cpu.callFrame(cpu.callDepth - 1).sp, cpu.sp);
    });

    test('system registers and cache operations reach the host', () => {
      const seen = [];
      const { cpu, memory } = start(
        'mrs x0, cntvct_el0; msr cntv_cval_el0, x0; msr vbar_el1, x20; dc civac, x20; dc zva, x20; wfi',
        {
          readSystemRegister: () => 77n,
          writeSystemRegister: (...write) => seen.push(write) > 0,
          cacheOperation: (...operation) => seen.push(operation),
        },
      );
      memory.fill(DATA, 128, 1);
      cpu.run(100);
      assert.deepEqual(seen, [
        ['CNTV_CVAL_EL0', 77n],
        ['CIVAC', DATA],
      ]);
      assert.equal(cpu.systemRegister('VBAR_EL1'), BigInt(DATA));
      assert.equal(memory.read(DATA, 128).indexOf(1), 64);
    });

    test('a callback can run other code in the middle of an instruction', () => {
      const stores = [];
      const source = '1: stp x0, x1, [x9]; add x0, x0, 1; b 1b; str x20, [x9, 16]; wfi';
      const { cpu } = start(source, {
        store(address, _size, value) {
          stores.push([address, Number(value)]);
          if (address !== 0) return;
          const context = cpu.saveContext();
          cpu.pc = RAM + 12;
          assert.equal(cpu.run(100), 'wait');
          cpu.restoreContext(context);
        },
      });
      cpu.setPointer(1, 5);
      assert.equal(cpu.run(30), 'budget');
      assert.deepEqual([cpu.x(0), cpu.pc, cpu.retired], [10n, RAM, 50]);
      assert.deepEqual(stores.slice(-3), [
        [0, 9],
        [16, DATA],
        [8, 5],
      ]);
    });

    test('an open ROM is read without the bus, and a closed one through it', () => {
      const flash = Buffer.alloc(0x2000, 1);
      const source = 'mov x9, 0x4000000; 1: ldrb w1, [x9, x2]; add x0, x0, x1; add x2, x2, 16; b 1b';
      const { cpu, memory } = start(source, { load: () => 100n });
      const before = memory.digest();
      const rom = memory.addRom(0x400_0000, flash.length, (offset, target) => flash.copy(target, 0, offset));
      const sumOf = (reads) => {
        cpu.setPointer(0, 0);
        cpu.run(reads * 4);
        return cpu.pointer(0);
      };
      cpu.run(1);
      rom.open = true;
      assert.equal(sumOf(300), 300);
      rom.open = false;
      assert.equal(sumOf(10), 1000);
      flash.fill(2);
      rom.open = true;
      assert.equal(sumOf(100), 200);
      assert.equal(memory.digest(), before);
    });

    test('a loop may be far larger than a region, and code far larger than the cache', () => {
      const { cpu, memory } = start('1: .rept 900; cmp x0, 0; b.eq 2f; add x1, x1, 1; 2: add x0, x0, 1; .endr; b 1b');
      cpu.run(3600 + 3601 * 9);
      assert.deepEqual([cpu.x(0), cpu.x(1), cpu.pc], [9000n, 8999n, RAM]);

      const pages = MAX_CODE_PAGES + 100;
      const hop = assemble('add x2, x2, 1; b . + 4092');
      memory.addRam(0x5000_0000, (pages + 1) * 4096);
      for (let page = 0; page < pages; page++) memory.write(0x5000_0000 + page * 4096, hop);
      cpu.addHook(0x5000_0000 + pages * 4096);
      cpu.addHook(RAM + 12);
      cpu.pc = 0x5000_0000;
      assert.deepEqual([cpu.run(1e6), cpu.pointer(2)], ['hook', pages]);
      cpu.pc = RAM;
      assert.deepEqual([cpu.run(1e6), cpu.pc, cpu.x(1)], ['hook', RAM + 12, 9000n]);
    });

    test('pages that share a place in the window stay apart', () => {
      const { cpu, memory } = start(
        '1: ldr x0, [x20]; add x0, x0, 1; str x0, [x21]; ldr x0, [x21]; str x0, [x20]; b 1b',
      );
      memory.addRam(0x80_0000_0000, 0x10_0000);
      cpu.setPointer(21, 0x80_0000_8000);
      cpu.run(6 * 5000 + 3);
      assert.deepEqual([memory.u64(DATA), memory.u64(0x80_0000_8000)], [5000n, 5001n]);
    });
  });
}
