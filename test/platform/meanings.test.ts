// Hovers and completions.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { boardModel } from '../../src/boards/platform/model';
import { Client } from '../lsp/client.mjs';
import { known, open, platform } from './support';

const model = boardModel();
const resolved = open(
  platform({
    drivers: ['MvI2cDxe'],
    pcds: {
      PcdI2cBaseAddresses: 'L"0xF2701000;0xF2701100"',
      PcdI2cBaudRate: 100000,
      PcdSpiRegBase: '0xF2700680',
      PcdChip0MppSel1: '{1, 3}',
      PcdChip0ComPhyTypes: '{0xA}',
      PcdPp2PhyConnectionTypes: '{8, 4}',
    },
  }),
);
const pcd = (short) => resolved.builds[0].pcd(known(short).name);

test('a hover says what a value is on the board', () => {
  const meaning = (short) => model.describeValue(resolved, pcd(short));
  assert.equal(
    meaning('PcdI2cBaseAddresses'),
    '0xF2701000: CP0 I2C controller 0, 0xF2701100: CP0 I2C controller 1 (on the armada-70x0 board)',
  );
  assert.match(meaning('PcdSpiRegBase'), /^0xF2700680: CP0 SPI controller 1/);
  assert.match(meaning('PcdI2cBaudRate'), /^The bus runs at 97\.\d+ kHz/);
  assert.match(meaning('PcdChip0MppSel1'), /MPP11 uart0\.txd/);
  assert.match(meaning('PcdChip0ComPhyTypes'), /^lane 0 SGMII1 at 1250/);
  assert.match(meaning('PcdPp2PhyConnectionTypes'), /^SFI, SGMII/);
});

test('completion offers the values that the board can take', () => {
  const offers = (short) =>
    model.suggestValues(resolved, pcd(short)).map(({ text, description }) => `${text} ${description}`);
  assert.deepEqual(offers('PcdSpiRegBase'), [
    '0xF0510600 AP SPI controller',
    '0xF2700600 CP0 SPI controller 0',
    '0xF2700680 CP0 SPI controller 1',
  ]);
  assert.ok(offers('PcdChip0ComPhyTypes').includes('0x17 SFI, on lane 2, 4'));
});

test('the server explains a value under the cursor, and completes inside an array', async (context) => {
  const pcds = { PcdSpiRegBase: '0xF2700680', PcdPp2PhyConnectionTypes: '{8, 4, 0}' };
  const folder = platform({ pcds, drivers: ['MvPhyDxe'] });
  const client = await Client.start(folder, { workspace: folder });
  context.after(() => client.close());
  await client.type('P.dsc');
  const at = (text) => {
    const before = client.textOf('P.dsc').split(text)[0].split('\n');
    return { position: { line: before.length - 1, character: before.at(-1).length + text.length } };
  };
  assert.match((await client.ask('hover', 'P.dsc', at('|0xF27'))).contents.value, /CP0 SPI controller 1/);
  const { items } = await client.ask('completion', 'P.dsc', at('{8, '));
  assert.equal(items.find(({ detail }) => detail === 'SGMII').label, '0x4');
});
