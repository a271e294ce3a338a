// The I2C master protocol on a TWSI controller, in its PI form and in the one before.
import type { Dxe } from '../../core/dxe';
import { I2cFlag, type I2cMaster, type PrePiI2cMaster } from '../../uefi/protocols/i2c';
import type { Implementation } from '../../uefi/schema';
import { Status } from '../../uefi/status';
import { MAX_OPERATIONS, operationsOf, tplAllows } from './packets';
import { isValidAddress, type Message, type TwsiPort } from './twsi-port';

/** The controller has no limit of its own; these bound the time that one request can hold the bus. */
export const LIMITS = { MaximumReceiveBytes: 0x1_0000, MaximumTransmitBytes: 0x1_0000, MaximumTotalBytes: 0x1_0100 };

/** The pre-PI protocol accepts a "slightly lower" rate, which is taken to mean this much of the one asked for. */
const NEAR_ENOUGH = 0.8;
const UNSUPPORTED_FLAGS = I2cFlag.I2C_FLAG_SMBUS_BLOCK | I2cFlag.I2C_FLAG_SMBUS_PEC;

/** The faults that both forms answer alike. */
function refusal(address: number, messages: readonly Message[]): Status | undefined {
  if (!isValidAddress(address)) return Status.NOT_FOUND;
  const tooLong = ({ read, length }: Message): boolean =>
    length > (read ? LIMITS.MaximumReceiveBytes : LIMITS.MaximumTransmitBytes);
  const total = messages.reduce((sum, { length }) => sum + length, 0);
  if (messages.some(tooLong) || total > LIMITS.MaximumTotalBytes) return Status.BAD_BUFFER_SIZE;
  return messages.some(({ buffer, length }) => buffer === 0 && length > 0) ? Status.INVALID_PARAMETER : undefined;
}

export function piMaster(dxe: Dxe, port: TwsiPort, capabilities: number): Implementation<typeof I2cMaster> {
  return {
    SetBusFrequency(hertz) {
      if (!hertz) return Status.INVALID_PARAMETER;
      if (port.busy) return Status.ALREADY_STARTED;
      const rate = port.rateFor(hertz.value);
      if (!rate) return Status.UNSUPPORTED;
      port.setRate(rate);
      hertz.value = rate.hertz;
      return Status.SUCCESS;
    },
    Reset: () => (port.busy ? Status.ALREADY_STARTED : port.reset() ? Status.SUCCESS : Status.DEVICE_ERROR),
    StartRequest(address, packet, event, status) {
      if (!packet || packet.OperationCount === 0) return Status.INVALID_PARAMETER;
      if (port.busy) return Status.ALREADY_STARTED;
      if (packet.OperationCount > MAX_OPERATIONS) return Status.OUT_OF_RESOURCES;
      const operations = operationsOf(dxe, packet);
      const messages = operations.map(({ Flags, Buffer, LengthInBytes }, index) => ({
        read: (Flags & I2cFlag.I2C_FLAG_READ) !== 0,
        joined: index > 0 && (Flags & I2cFlag.I2C_FLAG_NORESTART) !== 0,
        buffer: Buffer,
        length: LengthInBytes,
      }));
      const turns = messages.some(({ read, joined }, index) => joined && read !== messages[index - 1].read);
      if (turns || operations.some(({ Flags }) => Flags & UNSUPPORTED_FLAGS)) return Status.UNSUPPORTED;
      // PI has no status for a timeout.
      return refusal(address, messages) ?? port.submit({ address, messages, late: Status.DEVICE_ERROR }, event, status);
    },
    I2cControllerCapabilities: capabilities,
  };
}

export function prePiMaster(dxe: Dxe, port: TwsiPort): Implementation<typeof PrePiI2cMaster> {
  return {
    BusFrequencySet(hertz) {
      const rate = port.rateFor(hertz);
      if (!rate || rate.hertz < hertz * NEAR_ENOUGH) return Status.UNSUPPORTED;
      port.setRate(rate);
      return Status.SUCCESS;
    },
    Reset() {
      port.abort();
      port.reset();
    },
    StartRequest(address, event, packet, status) {
      if (!packet || !tplAllows(dxe, event)) return Status.INVALID_PARAMETER;
      if (port.busy) return Status.NOT_READY;
      const write = { read: false, buffer: packet.WriteBuffer, length: packet.WriteBytes };
      const read = { read: true, buffer: packet.ReadBuffer, length: packet.ReadBytes };
      const messages = read.length === 0 ? [write] : write.length === 0 ? [read] : [write, read];
      const limit = packet.Timeout === 0 ? undefined : packet.Timeout / 10;
      return (
        refusal(address, messages) ?? port.submit({ address, messages, limit, late: Status.TIMEOUT }, event, status)
      );
    },
    ...LIMITS,
  };
}
