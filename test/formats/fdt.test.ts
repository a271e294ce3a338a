import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { fdtCells, fdtNode, fdtStrings, parseFdt, writeFdt } from '../../src/formats/fdt';
import { fuzz, rejects } from './support';

const dtc = (input, from, to) => execFileSync('dtc', ['-q', '-I', from, '-O', to], { input });
const blob = dtc(
  `/dts-v1/; /memreserve/ 0x8000000000 0x1000;
  / { #address-cells = <2>; #size-cells = <2>;
      uart@9000000 { compatible = "arm,pl011", "arm,primecell"; reg = <0 0x9000000 0 0x1000>; dma-coherent;
                     port { mac = [01 02 03]; cells = <7>; }; }; };`,
  'dts',
  'dtb',
);

test('writes the same bytes as dtc', () => {
  const port = fdtNode('port', { mac: Uint8Array.of(1, 2, 3), cells: 7 });
  const properties = { compatible: ['arm,pl011', 'arm,primecell'], reg: [0x9000000n, 0x1000n], 'dma-coherent': true };
  const root = fdtNode('', { '#address-cells': 2, '#size-cells': 2 }, [fdtNode('uart@9000000', properties, [port])]);
  assert.deepEqual(writeFdt({ root, reservations: [{ address: 0x80_0000_0000n, size: 0x1000n }] }), blob);
});

test('reads what dtc wrote', () => {
  const tree = parseFdt(blob, 'a.dtb');
  const { name, properties } = tree.root.children[0];
  assert.equal(name, 'uart@9000000');
  assert.deepEqual(fdtStrings(properties.get('compatible')), ['arm,pl011', 'arm,primecell']);
  assert.deepEqual(fdtCells(properties.get('reg')), [0, 0x9000000, 0, 0x1000]);
  assert.deepEqual(writeFdt(tree), blob);
});

test('refuses bad trees', () => {
  rejects(
    () => parseFdt(Buffer.from('/dts-v1/;'), 'a.dts'),
    /^a.dts: .*not a flattened device tree: it is a text file/,
  );
  rejects(() => parseFdt(blob.subarray(0, 90), 'a.dtb'), /truncated: the tree needs \d+ bytes, and 90 are left/);
  let root = fdtNode('leaf');
  for (let depth = 0; depth < 70; depth++) root = fdtNode('n', {}, [root]);
  rejects(() => parseFdt(writeFdt({ root }), 'a.dtb'), /nest more than 64 deep/);
  fuzz(blob, (bytes) => parseFdt(bytes, 'sample'));
});
