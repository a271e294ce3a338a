// Calls between model and real code, the stack through both, virtual time, and the ways in which a run ends.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { parseLaunch } from '../../src/debugger/launch';
import { buildEfi } from '../support/efi';
import { fatDisk, FIRMWARE, launch, prepare } from '../support/session';

const program = (body, top = '', options?) =>
  buildEfi(`#include "efi.h"\n${top}\nstatic EFI_STATUS Main(void) {\n${body}\n}\n`, options);
const disk = fatDisk({ filler: Buffer.alloc(1 << 20), 'hello.txt': 'Hello\n' });
const reading = (real) => ({
  firmware: FIRMWARE,
  real,
  devices: [`virtio-blk-pci,file=${disk}`],
  commands: ['type fs0:\\hello.txt'],
});
const ALL_REAL = ['VirtioBlkDxe', 'DiskIoDxe', 'Fat', 'EnglishDxe', 'VirtioPciDeviceDxe'];

describe('one stack runs from the command to the register', () => {
  for (const real of [[], ['Fat', 'EnglishDxe'], ['DiskIoDxe'], ALL_REAL]) {
    test(`with real: ${real.join(', ') || 'none'}`, () => {
      const run = prepare(reading(real));
      const { machine, core } = run.session;
      let stack;
      const isReading = () => core.calls.frames.some(({ name }) => name === 'BlockIo.ReadBlocks');
      machine.events.on('mmio', ({ name }) => name.endsWith('QUEUE_NOTIFY') && isReading() && (stack = core.stack()));
      assert.equal(run.run().output, 'Hello\n');
      const wanted = [
        'PciIo.Io.Write',
        'VirtioDevice.SetQueueNotify',
        'BlockIo.ReadBlocks',
        'DiskIo.ReadDisk',
        'type fs0:\\hello.txt',
        'DxeMain',
      ];
      assert.deepEqual(
        stack.map(({ name }) => name).filter((name) => wanted.includes(name)),
        wanted,
      );
      for (const { image, pc } of stack) {
        if (pc !== undefined) assert.ok(real.includes(image.name) && pc >= image.base && pc < image.base + image.size);
      }
      assert.equal(
        stack.some(({ name }) => /^Fat\+0x/.test(name)),
        real.includes('Fat'),
      );
      assert.deepEqual(core.calls.frames, []);
    });
  }
});

test('a run is the same with the translator off, and with a debugger stepping through it', () => {
  const outcome = (options, meddle = (_session) => {}) => {
    const run = prepare({ ...reading(ALL_REAL), commands: ['stall 30000', 'type fs0:\\hello.txt'] }, options);
    meddle(run.session);
    const { machine, core } = run.run().session;
    return [core.cpu.retired, machine.clock.now, machine.events.count, machine.memory.digest()];
  };
  let pauses = 0;
  const stepped = outcome({}, ({ core, machine }) => {
    core.executor.pauseAt = 0;
    machine.events.on('instruction', () => (core.executor.pauseAt = core.cpu.retired + 1 + (pauses++ % 97)));
  });
  assert.ok(pauses > 1000);
  assert.deepEqual(stepped, outcome({}));
  assert.deepEqual(stepped, outcome({ translate: false }));
});

test('minutes of waiting take few instructions, whichever way it is done', () => {
  const app = program(
    `EFI_EVENT Timer, Flag;
     UINTN Index;
     gBS->CreateEvent(EVT_TIMER, 0, NULL, NULL, &Timer);
     gBS->CreateEvent(EVT_TIMER | EVT_NOTIFY_SIGNAL, TPL_CALLBACK, Ring, NULL, &Flag);
     gBS->Stall(1000000);
     gBS->SetTimer(Timer, TimerRelative, 4000000000);
     gBS->WaitForEvent(1, &Timer, &Index);
     gBS->SetTimer(Timer, TimerRelative, 20000000);
     while (gBS->CheckEvent(Timer) == EFI_NOT_READY) {}
     gBS->SetTimer(Flag, TimerRelative, 120000000);
     while (!Rung) {}
     gBS->CloseEvent(Flag);
     gBS->CloseEvent(Timer);
     return 0;`,
    'static volatile int Rung; static void Ring(EFI_EVENT Event, void *Context) { Rung = 1; }',
  );
  const { status, session, messages } = launch({ app });
  assert.equal(status, 0, messages.join("\n"));
  assert.equal(Math.round(session.machine.clock.now / 1e9), 415);
  assert.ok(session.core.cpu.retired < 3e6);
});

describe('what the firmware cannot go on from ends the run at its line', () => {
  const cases = [
    ['memory/null-pointer', '*(volatile int *)8 = 1;', /4-byte write to 0x8: a NULL pointer/],
    ['cpu/bad-instruction', '__asm__(".inst 0");', /^Probe\+0x\w+: /],
    ['cpu/breakpoint', '__asm__("svc #0xdbdb");', /CpuBreakpoint \(\)/],
    [
      'memory/bad-address',
      'gBS->SetMem((void *)0x123400000000, 4, 0);',
      /gBS\.SetMem: 4-byte write to 0x123400000000, which is not RAM/,
    ],
    ['firmware/dead-loop', 'for (volatile int Index = 0; Index == 0;) {}', /nothing can end it/],
    [
      'firmware/endless-wait',
      'EFI_EVENT E; UINTN I; gBS->CreateEvent(0, 0, 0, 0, &E); gBS->WaitForEvent(1, &E, &I);',
      /cannot end/,
    ],
    ['firmware/watchdog', 'gBS->SetWatchdogTimer(2, 0x10000, 0, 0); gBS->Stall(3000000);', /after 2 s/],
  ];
  for (const [code, line, message] of cases) {
    test(code, () => {
      const { status, output, session } = launch({
        app: program(`${line}\nPrint("went on");\nreturn 0;`, '', { flags: ['-O0'] }),
        checks: false,
      });
      const [finding, ...others] = session.findings.all;
      assert.deepEqual([status, output, finding.code, others], [1, '', code, []]);
      assert.match(finding.message, message);
      assert.equal(finding.stack.find((frame) => frame.function === 'Main').line, 4);
    });
  }
});

test("the model PcdDxe gives what the real one does, for every token of Debian's build", () => {
  const values = (real) => {
    const run = launch({ firmware: FIRMWARE, real });
    const get = (method, token) => run.execute(`call Pcd.${method} ${token}`).output.split(' = ')[1].trim();
    return run.session.core.platform.dynamicPcds().map(({ token }) => {
      const size = parseInt(get('GetSize', token));
      return `${token} ${size} ${[1, 2, 4, 8].includes(size) ? get(`Get${size * 8}`, token) : ''}`;
    });
  };
  const model = values([]);
  assert.ok(model.length > 10 && model.some((line) => !line.endsWith(' 0')));
  assert.deepEqual(model, values(['PcdDxe']));
});

test('a real driver that cannot be dispatched is reported with the term that it waits for', () => {
  const { messages, status } = launch({ firmware: FIRMWARE, real: ['PciBusDxe'] });
  assert.match(
    messages[0],
    /^warning firmware\/not-started: PciBusDxe is not running: its depex waits for gFdtClientProtocolGuid/,
  );
  assert.equal(status, 0);
});

test('a launch configuration is checked key by key', () => {
  assert.throws(() => parseLaunch({ device: [] }), /unknown launch key "device"\. Did you mean devices\?/);
  assert.throws(() => parseLaunch({ commands: [1] }), /"commands" is \[1\], and must be an array of strings/);
  const parsed = parseLaunch({ type: 'bringup', name: 'x', real: ['A,B', 'C'], defines: { X: 1 }, checks: 'off' });
  assert.deepEqual([parsed.real, parsed.defines, parsed.checks], [['A', 'B', 'C'], ['X=1'], false]);
});

describe('commands', () => {
  const run = launch(reading([]));
  const cases = [
    ['call gBS.CalculateCrc32 313233343536373839 9', /Crc32 = 0xcbf43926/],
    ['call blk0 BlockIo.ReadBlocks 0 0 512', /\*\.<\.mkfs\.fat/],
    ['call gRT.SetVariable Name gEfiGlobalVariableGuid EFI_VARIABLE_BOOTSERVICE_ACCESS 2 abcd', /EFI_SUCCESS/],
    ['call gRT.GetVariable Name gEfiGlobalVariableGuid DataSize=16', /DataSize = 2\nData:\n {2}00000000: AB CD /],
    ['expect EFI_INVALID_PARAMETER call blk0 BlockIo.ReadBlocks 0 0x100000 512', /EFI_INVALID_PARAMETER/],
    ['mm 50000000 1234 -w 2', /^$/],
    ['mm 50000000 -w 4 -n', /^MEM {2}0x0000000050000000 : 0x00001234\n$/],
    ['mm 000100000 -w 4 -PCI', /: 0x10011AF4/],
    ['dh -p BlockIo', /^\w+: .*BlockIo.* PciRoot\(0x0\)\/Pci\(0x1,0x0\)\n$/],
    ['unload Fat', /^$/],
    ['expect failure ls fs0:', /^$/],
    ['reconnect -r', /^$/],
    ['map', /BLK0: Alias\(s\):\n/],
    ['exit-boot-services', /^$/],
    ['echo after', /^after\n$/],
  ];
  for (const [line, wanted] of cases) {
    test(line, () => {
      const { failure, output } = run.execute(line);
      assert.equal(failure, undefined);
      assert.match(output, wanted);
    });
  }
  test('each says what is wrong', () => {
    const { execute } = launch(reading([]));
    assert.match(execute('call BlockIo.ReadBlock').failure, /Did you mean BlockIo.ReadBlocks\?/);
    assert.match(execute('call BlockIo.ReadBlocks 0').failure, /BlockIo.ReadBlocks: Lba is missing/);
    assert.match(execute('expect EFI_NOT_FOUND map').failure, /EFI_NOT_FOUND was expected, but map gave EFI_SUCCESS/);
    assert.match(execute('expect Goodbye type fs0:\\hello.txt').failure, /did not print "Goodbye"/);
    assert.match(execute('mm 200000000').failure, /no RAM or device is at 0x200000000/);
    assert.match(execute('type fs3:\\x').failure, /fs3: is not mapped\. There are FS0: BLK0:/);
  });
});
