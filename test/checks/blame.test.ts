// Whose mistake it is: the user's, a stock module's, or nobody's.
import assert from 'node:assert/strict';
import path from 'node:path';
import { describe, test } from 'node:test';
import { buildEfi } from '../support/efi';
import { fatDisk, FIRMWARE, launch } from '../support/session';

const file = `file=${fatDisk({ 'hello.txt': 'Hello\n' })}`;
const devices = [`virtio-blk-pci,${file}`];
const programs = path.join(__dirname, 'programs');

describe('what a driver keeps in globals after Stop', () => {
  const [shared, leaky] = [1, 0].map((on) =>
    buildEfi(path.join(programs, 'shared-driver.c'), { driver: true, flags: ['-O0', `-DSHARED=${on}`] }),
  );
  const found = (driver, ...commands) =>
    launch({ devices, drivers: [driver], commands }).session.findings.all.map(
      ({ severity, code, stack }) => `${severity} ${code} ${stack[0].line}`,
    );
  const both = (severity) => [`${severity} handles/left-event 21`, `${severity} handles/left-memory 20`];

  test('is no leak if the next Start shares it, or Unload frees it', () => {
    assert.deepEqual([found(shared, 'reconnect -r', 'disconnect -r'), found(shared, 'retire Probe')], [[], []]);
  });
  test('is a leak if the next Start makes it again, or Unload leaves it', () => {
    assert.deepEqual(found(leaky, 'reconnect -r'), both('error'));
    assert.deepEqual(found(leaky, 'retire Probe').slice(0, 2), both('error'));
  });
  test('is a warning if the run ends before either', () => {
    assert.deepEqual(found(leaky, 'disconnect -r'), both('warning'));
  });
});

test("a short buffer that Debian's DiskIoDxe overruns is its caller's mistake", () => {
  const app = buildEfi(`#include "efi.h"
    static EFI_GUID Guid = { 0xce345171, 0xba0b, 0x11d2, { 0x8e, 0x4f, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };
    static EFI_STATUS Main(void) {
      struct { UINT64 Revision; EFI_STATUS (*ReadDisk)(void *, UINT32, UINT64, UINTN, void *); } *Disk;
      void *Block;
      gBS->LocateProtocol(&Guid, NULL, &Disk), gBS->AllocatePool(EfiLoaderData, 10, &Block);
      Disk->ReadDisk(Disk, 0, 3, 11, Block);
      return gBS->FreePool(Block);
    }`);
  const { session, status } = launch({ firmware: FIRMWARE, real: ['DiskIoDxe'], devices, app });
  const [{ code, stack, related }] = session.findings.all;
  assert.deepEqual([status, code, stack[0].image, stack[0].line], [1, 'memory/overrun', 'Probe', 7]);
  assert.equal(related.at(-1).stack[0].image, 'DiskIoDxe');
});

test("a mistake inside one of EDK II's base libraries is found at each line that calls it", () => {
  const app = buildEfi(
    `#include "efi.h"
    static void ZeroMem(UINT8 *To, UINTN Size);
    static EFI_STATUS Main(void) {
      UINT8 *Block;
      gBS->AllocatePool(EfiLoaderData, 10, &Block);
      ZeroMem(Block, 11);
      ZeroMem(Block + 1, 10);
      return gBS->FreePool(Block);
    }
    #line 1 "/edk2/MdePkg/Library/BaseMemoryLib/Zero.c"
    static void Fill(UINT8 *To, UINTN Size) { while (Size--) *To++ = 0; }
    static void ZeroMem(UINT8 *To, UINTN Size) { Fill(To, Size); }`,
    { flags: ['-O0'] },
  );
  const found = launch({ app }).session.findings.all.map(
    ({ stack, related }) => `${stack[0].line} ${related.at(-1).stack[0].function}`,
  );
  assert.deepEqual(found, ['6 Fill', '7 Fill']);
});

test('a call into a driver that failed is reported once, after what the driver left behind', () => {
  const driver = buildEfi(
    `#include "efi.h"
    static void Tick(EFI_EVENT Event, void *Context) { gBS->CheckEvent(Event), gST->ConOut->OutputString(gST->ConOut, Context); }
    static EFI_STATUS Main(void) {
      EFI_EVENT Event; static CHAR16 *Empty;
      gBS->AllocatePool(EfiRuntimeServicesData, 2, &Empty), *Empty = 0;
      gBS->CreateEvent(EVT_TIMER | EVT_NOTIFY_SIGNAL, TPL_CALLBACK, Tick, Empty, &Event), gBS->SetTimer(Event, TimerPeriodic, 100000);
      return EFI_ABORTED;
    }`,
    { driver: true, flags: ['-O0'] },
  );
  const { codes } = launch({ commands: [`load ${driver}`, 'stall 50000'] });
  assert.deepEqual(codes, ['memory/left-behind', 'memory/stale-function']);
});

test('bus mastering that one driver turns off is blamed on it, when another comes to need it', () => {
  const app = buildEfi(
    `#include "pci.h"
    static EFI_GUID Guid = { 0x4cf5b200, 0x68b8, 0x4ca5, { 0x9e, 0xec, 0xb2, 0x3e, 0x3f, 0x50, 0x02, 0x9a } };
    static EFI_STATUS Main(void) {
      EFI_HANDLE Handles[2]; UINTN Size = sizeof Handles;
      gBS->LocateHandle(ByProtocol, &Guid, NULL, &Size, Handles), gBS->HandleProtocol(Handles[1], &Guid, &Pci);
      return Pci->Attributes(Pci, Disable, BUS_MASTER, NULL);
    }`,
    { flags: ['-O0', `-I${programs}`] },
  );
  const [{ code, stack, related }] = launch({ devices, app, finally: ['dblk blk0 0 1'] }).session.findings.all;
  assert.deepEqual([code, stack[0].image, stack[0].line], ['dma/bus-master-off', 'Probe', 6]);
  assert.deepEqual([related[0].label, related[0].stack[0].image], ['Noticed here', 'VirtioBlkDxe']);
});

test("a call to Debian's driver at too high a level is its caller's mistake", () => {
  const app = buildEfi(path.join(programs, 'edges.c'), { flags: ['-O0'] });
  const config = { firmware: FIRMWARE, real: ['VirtioBlkDxe'], devices, app, args: ['ReadInNotify'] };
  const [{ code, severity, stack }] = launch(config).session.findings.all;
  assert.deepEqual([code, severity, stack[0].function], ['tpl/too-high', 'error', 'Speaks']);
});

describe("a finding in one of Debian's modules", () => {
  const config = { firmware: FIRMWARE, devices: [`virtio-scsi-pci,${file}`] };
  test('is a warning, where the launch names the module', () => {
    const { status, messages } = launch({ ...config, real: ['ScsiBus'] });
    assert.equal(status, 0);
    assert.match(messages[0], /^warning handles\/freed-while-installed.*\n +at ScsiBus/);
  });
  test('is folded into one line with the others, under --real all', () => {
    const run = launch({ ...config, real: ['all'], commands: [`disconnect -r`] });
    const [summary, ...others] = run.messages.filter((text) => text.includes('warning'));
    assert.deepEqual([run.status, others], [0, []]);
    assert.match(summary, /^\d+ warnings? about firmware modules without symbols \(.*PciBusDxe/);
    assert.ok(run.session.findings.all.some(({ message }) => message.startsWith("PciBusDxe's Stop")));
  });
});
