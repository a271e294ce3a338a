// The firmware that comes with what a launch puts on the I2C and SMBus buses.
import { InputError } from '../common/errors';
import type { GuidHob } from '../core/platform';
import type { ModelDriver } from '../core/model-driver';
import { peiCore } from '../core/pei/phase';
import { I2C_BUSES, SMBUS } from '../devices/bus-sockets';
import type { Site } from '../devices/device-type';
import type { Segment } from '../devices/i2c/chip';
import { BootScriptExecuterPei } from '../drivers/smbus/boot-script';
import { smbusDxe, smbusPei } from '../drivers/smbus/modules';
import { S3SaveStateDxe } from '../drivers/smbus/s3-save-state';
import { muxControl } from '../hardware/i2c/parts';
import { I2C_WIRING_HOB, I2cWiring, MAX_MUX_DEPTH } from '../uefi/protocols/i2c';
import { encode } from '../uefi/types';

function wiringOf(segment: Segment, Bus: number, Muxes: number[] = []): Uint8Array[] {
  if (segment.length > 0 && Muxes.length > MAX_MUX_DEPTH)
    throw new InputError(`i2c${Bus}: muxes may be at most ${MAX_MUX_DEPTH} deep`);
  return segment.flatMap(({ chip }) => {
    const { mux, eeprom } = chip;
    const addresses = chip.addresses();
    const own = addresses.map((Address) =>
      encode(I2cWiring, { Bus, Address, Muxes, MuxCount: Muxes.length, EepromSize: eeprom?.size }),
    );
    const behind = mux?.channels.flatMap((inner, channel) =>
      wiringOf(inner, Bus, [...Muxes, (addresses[0] << 8) | muxControl(mux.part, channel)]),
    );
    return [...own, ...(behind ?? [])];
  });
}

/** Call it once the site is complete. The drivers go before all others. */
export function busFirmware(site: Site): { drivers: ModelDriver[]; guidHobs: GuidHob[] } {
  const smbus = site.find(SMBUS);
  const wiring = site.find(I2C_BUSES)?.flatMap((wire, bus) => wiringOf(wire.root, bus)) ?? [];
  return {
    drivers: smbus ? [peiCore([BootScriptExecuterPei, smbusPei(smbus)]), smbusDxe(smbus), S3SaveStateDxe] : [],
    guidHobs: wiring.length > 0 ? [{ guid: I2C_WIRING_HOB, data: Buffer.concat(wiring) }] : [],
  };
}
