// Command lines as people write them for the UEFI Shell, and what a module that has never met Bringup is told.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { libraryFrames } from '../../src/debugger/findings/blame';
import { EXAMPLE } from '../dap/support';
import { buildEfi } from '../support/efi';
import { launch, temporaryFolder } from '../support/session';

/** Prints its command line, and the type of the first node of its device's path. */
const app = buildEfi(`#include "efi.h"
  static EFI_GUID DevicePathGuid = { 0x09576e91, 0x6d3f, 0x11d2, { 0x8e, 0x39, 0x00, 0xa0, 0xc9, 0x69, 0x72, 0x3b } };
  static EFI_STATUS Main(void) {
    EFI_LOADED_IMAGE_PROTOCOL *Self;
    UINT8 *Path;
    gBS->HandleProtocol(gImageHandle, &gEfiLoadedImageProtocolGuid, &Self);
    EFI_STATUS Status = gBS->HandleProtocol(Self->DeviceHandle, &DevicePathGuid, &Path);
    if (Status == 0) Print("%S on %d\\n", Self->LoadOptions, Path[0]);
    return Status;
  }`);

describe("a Shell user's lines", () => {
  const disk = temporaryFolder();
  fs.mkdirSync(path.join(disk, 'EFI/Tools'), { recursive: true });
  fs.writeFileSync(path.join(disk, 'EFI/note.txt'), 'Noted\n');
  fs.copyFileSync(app, path.join(disk, 'EFI/Tools/Tool.efi'));
  fs.copyFileSync(path.join(EXAMPLE, 'DiskSurvey.efi'), path.join(disk, 'Survey.efi'));
  const run = launch({ cwd: path.dirname(app), devices: [`virtio-blk-pci,file=fat:${disk}`] });
  const printing = [
    ['FS0:', /^$/],
    ['cd EFI\\Tools', /^$/],
    ['cd', /^FS0:\\EFI\\Tools\n$/],
    ['cat ..\\note.txt \\EFI\\note.txt', /^Noted\nNoted\n$/],
    ['DIR -b', /Tool\.efi\n +1 File/],
    ['Tool.efi a "b c"', /^Tool.efi a "b c" on 2\n$/],
    ['Probe.efi', /^Probe.efi on 2\n$/],
    ['load -nc fs0:\\Survey.efi', /^/],
    ['map -b fs0', /FS0: Alias/],
    ['dh -b -p BlockIo', /^\w+: .*BlockIo.*\n$/],
    ['help DIR', /^ls /],
    ['echo a->b ">" ^|', /^a->b > \|\n$/],
    ['inject EFI_BLOCK_IO_PROTOCOL.Reset', /^$/],
    ['expect EFI_DEVICE_ERROR call blockio->reset FALSE', /EFI_DEVICE_ERROR/],
  ];
  for (const [line, wanted] of printing) {
    test(line, () => {
      const { failure, output } = run.execute(line);
      assert.equal(failure, undefined);
      assert.match(output, wanted);
    });
  }
  const failing = [
    ['cd note', /no such directory/],
    ['load Tool.efi', /is an application, not a driver/],
    ['fs0:\\Survey.efi', /it is a driver, not an application/],
    ['load C:\\Build\\Absent.efi', /Absent.efi: no such file/],
    ['fs0:\\Absent.efi', /EFI_NOT_FOUND/],
    ['echo a > fs0:\\log.txt', /redirection with > needs the real UEFI Shell/],
    ['if exist a then', /"if" needs the real UEFI Shell/],
    ['stall 1 2', /"2" is one word too many. Usage: stall MICROSECONDS/],
    ['mm 40000000 1 2', /"2" is one word too many/],
    ['dh -x', /unknown flag -x/],
  ];
  for (const [line, wanted] of failing) test(line, () => assert.match(run.execute(line).failure, wanted));
});

test('an application has a device to have come from, even on a board with no disk', () => {
  const { status, output } = launch({ app });
  assert.deepEqual([status, output], [0, 'Probe.efi on 1\n']);
});

test('a failed ASSERT is called one, and names the protocol that was missing', () => {
  const asserting = buildEfi(
    `#include "efi.h"
    static EFI_GUID HiiString = { 0x0fd96974, 0x23aa, 0x4cdc, { 0xb9, 0xcb, 0x98, 0xd1, 0x77, 0x50, 0x32, 0x2a } };
    void DebugAssert(void) { for (volatile int Index = 0; Index == 0;) {} }
    static EFI_STATUS Main(void) {
      void *Protocol;
      if (gBS->LocateProtocol(&HiiString, NULL, &Protocol) != 0) DebugAssert();
      return 0;
    }`,
    { flags: ['-O0'] },
  );
  assert.deepEqual(
    launch({ app: asserting }).session.findings.all.map(({ message }) => message),
    [
      'An ASSERT has failed in Probe, which stops in a dead loop. Just before, LocateProtocol did not find gEfiHiiStringProtocolGuid',
    ],
  );
});

test("a library's assembly routine is the library's too", () => {
  const count = (...files) => libraryFrames(files.map((file) => ({ image: 'MyDxe', file })));
  assert.equal(count(undefined, 'MdePkg/Library/BaseLib/CpuDeadLoop.c', 'MyPkg/My.c'), 2);
  assert.equal(count(undefined, 'MyPkg/My.c'), 0);
});
