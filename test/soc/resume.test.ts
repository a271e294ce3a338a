import assert from 'node:assert/strict';
import { test } from 'node:test';
import { guidBytes } from '../../src/uefi/guid';
import { BootScriptSave, S3SaveState } from '../../src/uefi/protocols/boot-script';
import { BootMode, PeimNotify, PeiPhase, PeiServices, PpiDescriptor, PpiFlag } from '../../src/uefi/protocols/pei';
import { Smbus2Ppi } from '../../src/uefi/protocols/smbus';
import { Status } from '../../src/uefi/status';
import { ref } from '../../src/uefi/types';
import { buildEfi } from '../support/efi';
import { board, is } from './support';

const virt = (more = {}) => board('qemu-virt', ['smbus-device,addr=0x2a'], more);

test('resume restores what was recorded, and nothing else', () => {
  const run = virt();
  assert.match(run.ok('resume'), /empty/);
  for (const words of [
    'write-byte 2a 1 11 -save',
    'write-byte 2a 2 22',
    'read-word 2a 40 -save',
    'write-block 2a 80 1 2 3 -pec -save',
  ])
    run.ok(`smbus ${words}`);
  for (let round = 0; round < 2; round++) {
    run.ok('resume');
    assert.deepEqual(
      ['read-byte 2a 1', 'read-byte 2a 2', 'read-block 2a 80'].map((words) => run.ok(`smbus ${words}`)),
      ['0x11', '0x00', '01 02 03'],
    );
  }
  assert.match(run.view('buses'), /Smbus2Ppi.Execute.*\n +BootScriptExecuterPpi.Execute.*\n +PeiPhase.Resume/);
  assert.deepEqual(run.findings(), []);
});

test('a record for an address that ARP gave fails after the wake', () => {
  const run = board('qemu-virt', ['smbus-device'], { commands: ['smbus arp', 'smbus write-byte 10 0 1 -save'] });
  run.fails('resume', /EFI_DEVICE_ERROR/);
  board('qemu-virt').fails('resume', /no SMBus host/);
});

test('C code records through both variadic protocols, and uses the host protocol', () => {
  const app = buildEfi(`
    #include "efi.h"
    typedef struct { UINTN Address : 7; } CHIP;
    typedef struct HOST { EFI_STATUS (*Execute)(struct HOST *, CHIP, UINTN, int, BOOLEAN, UINTN *, void *); } HOST;
    typedef struct { EFI_STATUS (*Write)(void *, UINTN, ...); } SAVE;
    typedef struct { EFI_STATUS (*Write)(void *, UINT16, UINT16, ...); } OLD_SAVE;
    static EFI_GUID HostGuid = { 0xe49d33ed, 0x513d, 0x4634, { 0xb6, 0x98, 0x6f, 0x55, 0xaa, 0x75, 0x1c, 0x1b } };
    static EFI_GUID SaveGuid = { 0xe857caf6, 0xc046, 0x45dc, { 0xbe, 0x3f, 0xee, 0x07, 0x65, 0xfb, 0xa8, 0x87 } };
    static EFI_GUID OldGuid = { 0x470e1529, 0xb79e, 0x4e32, { 0xa0, 0xfe, 0x6a, 0x15, 0x6d, 0x29, 0xf9, 0xb2 } };
    static EFI_STATUS Main(void) {
      HOST *Host; SAVE *Save; OLD_SAVE *Old; CHIP Chip = { 0x2a }; UINTN Length = 2; UINT16 Word = 0x1234;
      gBS->LocateProtocol(&HostGuid, NULL, &Host);
      gBS->LocateProtocol(&SaveGuid, NULL, &Save);
      gBS->LocateProtocol(&OldGuid, NULL, &Old);
      return Save->Write(Save, 6, Chip, (UINTN)0x40, 7, 0, &Length, &Word) |
        Host->Execute(Host, Chip, 0xc0, 10, 1, &Length, &Word) |
        Old->Write(Old, 0, 6, Chip, (UINTN)0x41, 7, 1, &Length, &Word);
    }`);
  const run = virt({ app });
  assert.equal(run.status, 0, run.messages.join('\n'));
  run.ok('resume');
  assert.deepEqual([run.ok('smbus read-word 2a 40'), run.ok('smbus read-word 2a 41')], ['0x1234', '0xedcb']);
});

test('records are inserted, labelled, compared and closed', () => {
  const run = virt();
  let target;
  run.within((dxe) => {
    const [save, old] = [dxe.locate(S3SaveState), dxe.locate(BootScriptSave)];
    const data = dxe.allocateCopy(Uint8Array.of(0x0f, 0x30, 0xfc));
    target = dxe.allocate(1);
    const [label, first, order, table] = [ref(0), ref(0), ref(9), ref(0n)];
    is(old.CloseTable(0, table), 'NOT_FOUND');
    is(save.Label(false, false, label, 'late'), 'NOT_FOUND');
    is(save.Label(false, true, label, 'late'), 'SUCCESS');
    is(save.Write(3, 0, target, data + 1, data + 2, 0, 0), 'SUCCESS');
    first.value = label.value;
    is(save.Insert(true, first, 2, 0, target, 1, data, 0, 0), 'SUCCESS');
    is(save.Compare(first.value, label.value, order), 'SUCCESS');
    assert.equal(order.value, -1);
    is(save.Write(7, 500_000, 0, 0, 0, 0, 0), 'SUCCESS');
    is(save.Write(4, 0, 0, 0, 0, 0, 0), 'UNSUPPORTED');
    is(save.Write(6, 0x2a, 0, 12, 0, 0, 0), 'INVALID_PARAMETER');
    is(save.Write(6, 0x2a, 0, 5, 0, 0, 0), 'INVALID_PARAMETER');
    is(old.Write(1, 7, 1, 0, 0, 0, 0, 0), 'INVALID_PARAMETER');
    run.session.core.calls.injects = ({ name }) => (name === 'gBS.AllocatePool' ? Status.OUT_OF_RESOURCES : undefined);
    is(old.Write(0, 7, 1, 0, 0, 0, 0, 0), 'OUT_OF_RESOURCES');
    run.session.core.calls.injects = undefined;
    is(old.CloseTable(0, table), 'SUCCESS');
    assert.equal(Number(table.value), dxe.locate(PeiPhase).BootScript);
  });
  const before = run.machine.clock.now;
  run.ok('resume');
  assert.equal(run.machine.memory.u8(target), 0x3c);
  assert.ok(run.machine.clock.now - before > 500e6);
});

test('the PPI database installs, locates, notifies and reinstalls', () => {
  const run = virt();
  run.within((dxe) => {
    const phase = dxe.locate(PeiPhase);
    const self = phase.PeiServices;
    const pei = dxe.client(PeiServices, dxe.ram.pointer(self));
    const guid = '11111111-2222-3333-4444-555555555555';
    const descriptor = (flag, Ppi) =>
      dxe.allocateStruct(PpiDescriptor, {
        Flags: flag + PpiFlag.TERMINATE_LIST,
        Guid: dxe.allocateCopy(guidBytes(guid)),
        Ppi,
      });
    const [heard, found, mode] = [[], ref(0), ref(9)];
    const [one, two] = [descriptor(PpiFlag.PPI, 0x100), descriptor(PpiFlag.PPI, 0x200)];
    is(pei.InstallPpi(self, descriptor(0, 0)), 'INVALID_PARAMETER');
    is(pei.InstallPpi(self, one), 'SUCCESS');
    is(
      pei.NotifyPpi(
        self,
        descriptor(
          PpiFlag.NOTIFY_CALLBACK,
          dxe.callback(PeimNotify, (_s, _d, ppi) => (heard.push(ppi), Status.SUCCESS)),
        ),
      ),
      'SUCCESS',
    );
    is(pei.ReInstallPpi(self, two, one), 'NOT_FOUND');
    is(pei.ReInstallPpi(self, one, two), 'SUCCESS');
    is(pei.LocatePpi(self, guid, 0, null, found), 'SUCCESS');
    is(pei.LocatePpi(self, guid, 1, null, found), 'NOT_FOUND');
    assert.deepEqual([found.value, heard], [0x200, [0x100, 0x200]]);

    is(phase.Resume(), 'SUCCESS');
    is(pei.GetBootMode(self, mode), 'SUCCESS');
    assert.equal(mode.value, BootMode.BOOT_ON_S3_RESUME);
    is(pei.LocatePpi(self, guid, 0, null, found), 'NOT_FOUND');
    assert.equal(dxe.handles(Smbus2Ppi).length, 1);
  });
});
