// Hovers and completions.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { boardModel } from '../../src/boards/platform/model';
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
