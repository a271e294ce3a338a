// Which model drivers a launch with `--real all` adds for its devices.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DEVICE_TYPES } from '../../src/devices';
import { COMMON_DRIVERS } from '../../src/drivers';
import { lacksDevice } from '../../src/drivers/device-drivers';

const driversFor = (device) =>
  COMMON_DRIVERS.filter((driver) => lacksDevice(driver, []) && !lacksDevice(driver, [`${device},id=x`])).map(
    ({ name }) => name,
  );

test('a device gets the same drivers under any of its names', () => {
  assert.deepEqual(driversFor('virtio-net'), ['VirtioPciDeviceDxe', 'Virtio10', 'VirtioNetDxe']);
  assert.deepEqual(driversFor('virtio-net-device'), ['VirtioFdtDxe', 'VirtioNetDxe']);
  for (const { name, aliases = [] } of DEVICE_TYPES)
    for (const alias of aliases) assert.deepEqual(driversFor(alias), driversFor(name), alias);
});
