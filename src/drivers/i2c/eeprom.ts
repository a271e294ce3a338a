// MvEepromDxe: the EEPROM protocol, on each I2C chip that the PCDs name.
import { hex } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import { EEPROM_WRITE_CYCLE, type EepromPart } from '../../hardware/i2c/parts';
import { readGuid } from '../../uefi/guid';
import { I2cIo } from '../../uefi/protocols/i2c';
import { EepromOperation, MARVELL_I2C_DEVICE_GUID, MarvellEeprom } from '../../uefi/protocols/marvell';
import type { Client, Implementation } from '../../uefi/schema';
import { check, Status, StatusError } from '../../uefi/status';
import { controllerDriver, owned, role } from '../controller-driver';
import { i2cChips } from '../marvell/bus-settings';
import { EEPROM_PCDS, pcdsOf } from '../marvell/pcds';
import { configured } from '../marvell/settings';
import { writeThenRead } from './packets';
import { placeOf, wiredAt } from './wiring';

/** For a chip that the board does not describe: safe for any part that takes two address bytes. */
const UNKNOWN_PART: EepromPart = { name: 'EEPROM', size: 0x1_0000, pageSize: 32, addressBytes: 2 };
const READ_CHUNK = 256;

function eepromOn(dxe: Dxe, io: Client<typeof I2cIo>): Implementation<typeof MarvellEeprom> {
  const { bus, address, copy } = placeOf(io.DeviceIndex);
  const { size, pageSize, addressBytes } = wiredAt(dxe, bus, address)[copy]?.eeprom ?? UNKNOWN_PART;
  return {
    Transfer(start, length, buffer, operation) {
      const reading = operation === EepromOperation.EEPROM_READ;
      if (buffer === 0 || operation > EepromOperation.EEPROM_READ || start + length > size)
        return Status.INVALID_PARAMETER;
      const unit = reading ? READ_CHUNK : pageSize;
      for (let done = 0, count; done < length; done += count) {
        const offset = start + done;
        count = Math.min(length - done, unit - (offset % unit));
        const word = Uint8Array.of(offset >> 8, offset).subarray(2 - addressBytes);
        const send = (packet: number): void => check(io.QueueRequest(offset >> (8 * addressBytes), 0, packet, null));
        if (reading) {
          dxe.ram.write(buffer + done, writeThenRead(dxe, word, count, send));
        } else {
          writeThenRead(dxe, Buffer.concat([word, dxe.ram.read(buffer + done, count)]), 0, send);
          // Polling for an acknowledge would be quicker, but EDK II's own port driver reports no NACK.
          dxe.bs.Stall(EEPROM_WRITE_CYCLE + 100);
        }
      }
      return Status.SUCCESS;
    },
    Identifier: io.DeviceIndex,
  };
}

export const MvEepromDxe = controllerDriver(
  { name: 'MvEepromDxe', title: 'Marvell EEPROM Driver', pcds: pcdsOf(EEPROM_PCDS) },
  role({
    consumes: I2cIo,
    supports(dxe, io) {
      if (readGuid(dxe.ram, io.DeviceGuid) !== MARVELL_I2C_DEVICE_GUID) return false;
      const { bus, address } = placeOf(io.DeviceIndex);
      const listed = configured(dxe, (settings) => i2cChips(settings, EEPROM_PCDS));
      if (listed.some((chip) => chip.bus === bus && chip.address === address)) return true;
      throw new StatusError(
        Status.UNSUPPORTED,
        `PcdEepromI2cAddresses and PcdEepromI2cBuses name no ${hex(address)} on bus ${bus}`,
      );
    },
    start: ({ dxe, parent, defer }) => [[MarvellEeprom, owned(dxe, defer, MarvellEeprom, eepromOn(dxe, parent))]],
  }),
);
