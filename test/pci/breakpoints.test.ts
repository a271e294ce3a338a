import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import { adapter } from '../dap/support';
import { ROOT } from '../support/session';

const SEATTLE = { board: 'seattle', cwd: path.join(ROOT, 'examples/seattle') };

test('a config breakpoint stops in the bus driver, and an SMMU breakpoint at the fault', async (context) => {
  const client = adapter(context);
  await client.start({ ...SEATTLE, devices: ['edu,dma-bits=64'], script: 'unmapped.nsh' }, () =>
    client.breakOn({ name: 'config write', condition: 'offset == 0x10 && value == 0xffffffff' }),
  );
  const names = await client.names();
  assert.match(names[0], /edu0 \(00:00.0\) BAR\[0\] ← 0xffffffff/);
  assert.ok(names.includes('PciRootBridgeIo.Pci.Write') && names.includes('PciEnumerator'), names.join('\n'));

  await client.breakOn('smmu translation');
  await client.go();
  assert.equal(await client.number('address'), 0x81_0000_0000);
  assert.match(await client.view('registers'), /FSR 0x00000002 TF/);
  await client.enter('translate edu0 8140000000');
  await client.go();
  assert.match(client.output, /entry 517 .* invalid/);
});

test("a DMA breakpoint stops on a bounce buffer, which the DMA view ties to the driver's own", async (context) => {
  const client = adapter(context);
  const devices = ['virtio-blk-pci,file=fat:disk,iommu_platform=on'];
  await client.start({ ...SEATTLE, devices, commands: ['dblk blk0 0 1'], stopOnEntry: true });
  await client.breakOn({ name: 'dma 0x8000000000+0x100000000 w', condition: 'size == 512' });
  await client.go();
  const landing = (await client.number('address')).toString(16);
  const mapping = `BusMasterWrite 512 bytes, host 0x83\\w+ → device 0x${landing.slice(2)}, bounced, by VirtioBlkDxe`;
  assert.match(await client.view('dma'), new RegExp(mapping));
});
