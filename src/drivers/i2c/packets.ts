// Building and reading EFI_I2C_REQUEST_PACKET, and the TPL rule of the functions that take one.
import type { Dxe } from '../../core/dxe';
import { TPL_CALLBACK, TPL_HIGH_LEVEL, TPL_NOTIFY } from '../../uefi/boot-services';
import { I2cFlag, I2cOperation, I2cRequestPacket } from '../../uefi/protocols/i2c';
import type { InputOf, ValueOf } from '../../uefi/types';

const FIRST = I2cRequestPacket.offsets.Operation;
export const MAX_OPERATIONS = 1024;

export function packetSize(count: number): number {
  return FIRST + count * I2cOperation.size;
}

export function operationsOf(dxe: Dxe, packet: ValueOf<typeof I2cRequestPacket>): ValueOf<typeof I2cOperation>[] {
  return Array.from({ length: packet.OperationCount }, (_, index) =>
    I2cOperation.read(dxe.ram, packet.address + packetSize(index)),
  );
}

export function withPacket<T>(
  dxe: Dxe,
  operations: readonly InputOf<typeof I2cOperation>[],
  body: (packet: number) => T,
): T {
  return dxe.withBuffer(packetSize(Math.max(operations.length, 1)), (packet) => {
    I2cRequestPacket.write(dxe.ram, packet, { OperationCount: operations.length });
    operations.forEach((operation, index) => I2cOperation.write(dxe.ram, packet + packetSize(index), operation));
    return body(packet);
  });
}

/** Writes some bytes, then reads some, in one transaction that `send` carries out. A read of 0 is left out. */
export function writeThenRead(
  dxe: Dxe,
  written: Uint8Array,
  count: number,
  send: (packet: number) => void,
): Uint8Array {
  return dxe.withBuffer(written.length + count + 1, (buffer) => {
    dxe.ram.write(buffer, written);
    const write = { Flags: 0, LengthInBytes: written.length, Buffer: buffer };
    const read = { Flags: I2cFlag.I2C_FLAG_READ, LengthInBytes: count, Buffer: buffer + written.length };
    withPacket(dxe, count === 0 ? [write] : written.length === 0 ? [read] : [write, read], send);
    return dxe.ram.read(read.Buffer, count);
  });
}

/** A request that waits may be made at up to TPL_CALLBACK, and one with an event at up to TPL_NOTIFY. */
export function tplAllows(dxe: Dxe, event: number): boolean {
  const tpl = dxe.bs.RaiseTPL(TPL_HIGH_LEVEL);
  dxe.bs.RestoreTPL(tpl);
  return tpl <= (event === 0 ? TPL_CALLBACK : TPL_NOTIFY);
}
