import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { test } from 'node:test';
import { decodeEfi, efiCompressedSize } from '../../src/formats/compression/efi';
import { decodeLzma, undoX86Filter } from '../../src/formats/compression/lzma';
import { crc32 } from '../../src/formats/crc32';
import { Region } from '../../src/formats/region';
import { fuzz, rejects } from './support';

const text = Buffer.from(
  Array.from({ length: 60 }, (_, i) => `block ${(i * i) % 37} of ${'ab'.repeat(i % 9)}\n`).join(''),
);

// That text, as BaseTools' TianoCompress encodes it with and without --uefi.
const ENCODED = {
  efi: 'xgAAAMgEAAAAh1STiSlGu8AXcP/x8TgnLmWjWY8fbGQEVVUkFrYrAAjELdXmyvxOiezvPNbzD1z7Ve+qberO67u7IIG2EyINF8RkYjwjN8QcpDfKVpKZMU44E3nIIxOiLM7ENTsAgd/DokxOiRydDTed0vOyzO05nZfzoQ4Oyidh9OzcdqedNtdrdrfAb9hkHGGS4nSeTkHHCMML8TfSuK9q4nCuNHFcTlXEeq4qlXE8q4o0rjthaMMLQjhbLOjquRIlnRd230y39yAXMAA=',
  tiano:
    'xgAAAMgEAAAAh1STiSlGu8AXcP/x8TgnLmWjWY8fbGQEVVUkFrYlgARiFurzZX4nRPZ3nmt5h659qvfVNvVndd3dkEDbCZEGi+IyMR4Rm+IOUhvlK0lMmKccCbzkEYnRFmdiGp2AQO/h0SYnRI5OhpvO6XnZZnaczsv50IcHZROw+nZuO1POm2u1u1vgN+wyDjDJcTpPJyDjhGGF+JvpXFe1cThXGjiuJyriPVcVSrieVcUaVx2wtGGFoRwtlnR1XIkSzou7b6Zb+5ALmAA=',
};

const xz = (input, ...flags) => execFileSync('xz', flags, { input, maxBuffer: 1 << 24 });

function unLzma(bytes, size) {
  const output = Buffer.alloc(size);
  decodeLzma(new Region(bytes, 'sample'), output);
  return output;
}

for (const [variant, encoded] of Object.entries(ENCODED)) {
  test(`decodes BaseTools' ${variant} compression, and refuses damage`, () => {
    const decode = (bytes) => {
      const stream = new Region(bytes, 'sample');
      const output = Buffer.alloc(Math.min(efiCompressedSize(stream), 1 << 16));
      decodeEfi(stream, output, variant);
      return output;
    };
    assert.deepEqual(decode(Buffer.from(encoded, 'base64')), text);
    fuzz(Buffer.from(encoded, 'base64'), decode);
  });
}

test("decodes xz's LZMA under each kind of model", () => {
  const plain = Buffer.concat([text, Buffer.alloc(5000), fs.readFileSync('/bin/sh'), text]);
  for (const options of ['preset=9', 'lc=0,lp=2,pb=2', 'lc=4,lp=0,pb=0', 'lc=1,lp=3,pb=4']) {
    assert.ok(unLzma(xz(plain, '--format=lzma', `--lzma1=${options}`), plain.length).equals(plain), options);
  }
});

test('refuses damaged LZMA', () => {
  const stream = xz(text, '--format=lzma');
  rejects(() => unLzma(stream.subarray(0, 100), text.length), /at offset 0x64: the LZMA data ends early/);
  fuzz(stream, (bytes) => unLzma(bytes, text.length));
});

test("undoes xz's x86 filter, also where opcodes crowd each other", () => {
  let seed = 1;
  const next = () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) >>> 24;
  const plain = Buffer.from(Array.from({ length: 200_000 }, () => [0xe8, 0xe9, 0, 0xff][next() % 7] ?? next()));
  const filtered = xz(xz(plain, '--format=raw', '--x86', '--lzma2'), '-d', '--format=raw', '--lzma2');
  assert.ok(!filtered.equals(plain));
  undoX86Filter(filtered);
  assert.ok(filtered.equals(plain));
});

test('CRC-32 has its check value', () => assert.equal(crc32(Buffer.from('123456789')), 0xcbf43926));
