// No value of a PCD makes the model throw, in the editor or at a launch.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { planOf } from '../../src/boards/platform/choose';
import { boardModel } from '../../src/boards/platform/model';
import { addressRangesOf } from '../../src/boards/platform/ranges';
import { KNOWN_PCDS } from '../../src/boards/rules/declarations';
import { prepare } from '../support/session';
import { open, platform } from './support';

const DRIVERS = ['ArmGicDxe', 'ArmPciCpuIo2Dxe', 'PciHostBridgeDxe', 'NonCoherentIoMmuDxe'];
const MARVELL = ['MvI2cDxe', 'MvEepromDxe', 'MvSpiOrionDxe', 'MvSpiFlashDxe', 'Pp2Dxe', 'PciEmulation'];
const BITS = { BOOLEAN: 1, UINT8: 8, UINT16: 16, UINT32: 32, UINT64: 64 };
const NUMBERS = [0n, 1n, 3n, 0xfffn, 0x4000_0000n, 0xf270_0680n, 2n ** 47n, 2n ** 48n - 1n, 2n ** 63n, 2n ** 64n - 1n];
const ARRAYS = ['{0}', '{1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1}', '{0xFF, 5}', '{6}', 'L""', 'L"x;;0x1"', '"a"'];

function valuesOf(isMarvell) {
  const entries = [...KNOWN_PCDS.values()]
    .filter(({ name }) => name.includes('Marvell') === isMarvell)
    .map(({ name, type }) => {
      const values = type === 'VOID*' ? ARRAYS : NUMBERS.map((each) => String(BigInt.asUintN(BITS[type], each)));
      return [name.split('.')[1], fc.constantFrom(...values)];
    });
  return fc.record(Object.fromEntries(entries), { requiredKeys: [] });
}

for (const board of ['generic', 'seattle', 'rpi4', 'armada-70x0']) {
  test(`extreme values on the ${board} board`, () => {
    const isMarvell = board.startsWith('armada');
    const check = (pcds) => {
      const folder = platform({ pcds, drivers: isMarvell ? MARVELL : DRIVERS });
      const [resolved, model] = [open(folder), boardModel(board)];
      const [build] = resolved.builds;
      const texts = [...build.pcdNames].flatMap((name) => [
        model.describeValue(resolved, build.pcd(name)) ?? '',
        ...model.suggestValues(resolved, build.pcd(name)).map(({ text }) => text),
      ]);
      addressRangesOf(planOf(resolved).plan);
      for (const text of [...texts, ...model.diagnose(resolved).map(({ message }) => message)])
        assert.doesNotMatch(text, /undefined|NaN|Infinity/);
      try {
        prepare({ cwd: folder, workspace: folder, platform: 'P.dsc', board }).run().session.close();
      } catch (error) {
        if (error.name !== 'InputError') throw error;
      }
    };
    fc.assert(fc.property(valuesOf(isMarvell), check), { numRuns: 8, seed: 7, endOnFailure: true });
  });
}
