import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { after } from 'node:test';
import fc from 'fast-check';

export const FIRMWARE = '/usr/share/qemu-efi-aarch64/QEMU_EFI.fd';

export function scratchFolder() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-formats-'));
  after(() => fs.rmSync(folder, { recursive: true }));
  return folder;
}

export function rejects(action, message) {
  assert.throws(action, { name: 'InputError', message });
}

/** Damages `sample` in many seeded ways. `read` may succeed, or refuse with the file "sample" and a place. */
export function fuzz(sample, read) {
  const offset = fc.oneof(fc.nat(sample.length - 1), fc.nat(Math.min(600, sample.length - 1)));
  const edits = fc.array(fc.tuple(offset, fc.oneof(fc.nat(255), fc.constantFrom(0, 0x80, 0xff))), { maxLength: 6 });
  let refusals = 0;
  const property = fc.property(edits, fc.option(fc.nat(sample.length), { freq: 2, nil: undefined }), (changes, cut) => {
    const bytes = Uint8Array.from(sample);
    for (const [at, value] of changes) bytes[at] = value;
    try {
      read(bytes.subarray(0, cut));
    } catch (error) {
      assert.match(String(error), /^InputError: sample.*: at offset 0x[0-9a-f]+: /);
      refusals++;
    }
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 1000) });
  assert.ok(refusals > 0);
}
