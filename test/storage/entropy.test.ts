// Debian's VirtioRngDxe and its model twin, over the same device.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { buildEfi } from '../support/efi';
import { FIRMWARE, launch } from '../support/session';

const app = buildEfi(`#include "efi.h"
  typedef struct RNG {
    EFI_STATUS (*GetInfo)(struct RNG *, UINTN *, EFI_GUID *);
    EFI_STATUS (*GetRNG)(struct RNG *, EFI_GUID *, UINTN, void *);
  } RNG;
  static EFI_GUID RngGuid = { 0x3152bca5, 0xeade, 0x433d, { 0x86, 0x2e, 0xc0, 0x1c, 0xdc, 0x29, 0x1f, 0x44 } };
  static UINT64 Bytes[1000];
  static EFI_STATUS Main(void) {
    RNG *Rng;
    EFI_GUID Raw;
    UINTN Size = 0;
    gBS->LocateProtocol(&RngGuid, NULL, &Rng);
    Print("%r ", Rng->GetInfo(Rng, NULL, NULL));
    Print("%r ", Rng->GetInfo(Rng, &Size, NULL));
    Print("%r ", Rng->GetInfo(Rng, &Size, NULL));
    Print("%r ", Rng->GetInfo(Rng, &Size, &Raw));
    Print("%r ", Rng->GetRNG(Rng, &RngGuid, 8, Bytes));
    Print("%r ", Rng->GetRNG(Rng, NULL, 0, Bytes));
    Print("%r ", Rng->GetRNG(Rng, &Raw, sizeof Bytes, Bytes));
    Print("%x %x %x", (UINT64)Raw.A, Bytes[0], Bytes[999]);
    return EFI_SUCCESS;
  }`);

function probe(device, real = []) {
  const { output, messages } = launch({ firmware: FIRMWARE, real, devices: [device], app });
  assert.deepEqual(messages, []);
  return output;
}

test('real and model VirtioRngDxe give the same answers and the same bytes, on each transport', () => {
  const theirs = probe('virtio-rng-pci', ['VirtioRngDxe']);
  assert.match(theirs, /^E2 E5 E2 0 E3 E2 0 e43176d7 \w{14,} \w{14,}$/);
  for (const device of ['virtio-rng-pci', 'virtio-rng-pci,disable-legacy=on', 'virtio-rng-device'])
    assert.deepEqual([probe(device), probe(device, ['VirtioRngDxe'])], [theirs, theirs]);
  assert.notEqual(probe('virtio-rng-pci,seed=1'), theirs);
});
