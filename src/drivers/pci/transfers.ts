// What CpuIo2, the root bridge and emulated PCI share: counted accesses of a width, polling and copying.
import type { Dxe } from '../../core/dxe';
import { sizeOfWidth, Width } from '../../uefi/protocols/pci-io';
import { isError, Status } from '../../uefi/status';
import { readRaw, writeRaw, type Ref } from '../../uefi/types';

/** An address space, one access at a time. */
export interface Port {
  read(address: number, size: 1 | 2 | 4 | 8): bigint;
  write(address: number, size: 1 | 2 | 4 | 8, value: bigint): void;
}

export type Access = (width: number, address: bigint, count: number, buffer: number) => Status;

export function memoryPort(dxe: Dxe, translation = 0): Port {
  return {
    read: (address, size) =>
      size === 8 ? dxe.mmioRead64(address + translation) : BigInt(dxe.mmioRead(address + translation, size)),
    write: (address, size, value) => dxe.mmioWrite(address + translation, size, value),
  };
}

export const isWidth = (width: number): boolean => width <= Width.FillUint64;
const isFifo = (width: number): boolean => width >> 2 === 1;
const isFill = (width: number): boolean => width >> 2 === 2;

/** How many bytes of the address space a transfer covers. */
export function spanOf(width: number, count: number): number {
  return sizeOfWidth(width) * (isFifo(width) ? 1 : count);
}

export function isAligned(address: bigint | number, width: number): boolean {
  return BigInt(address) % BigInt(sizeOfWidth(width)) === 0n;
}

/** The Read and Write members of a protocol, from one function. */
export function bothWays<A extends unknown[]>(
  access: (write: boolean, ...args: A) => Status,
): Record<'Read' | 'Write', (...args: A) => Status> {
  return { Read: (...args) => access(false, ...args), Write: (...args) => access(true, ...args) };
}

export interface Transfer {
  readonly write: boolean;
  readonly width: number;
  readonly address: number;
  readonly count: number;
  readonly buffer: number;
}

export function transfer({ ram }: Dxe, port: Port, { write, width, address, count, buffer }: Transfer): Status {
  const size = sizeOfWidth(width);
  for (let index = 0; index < count; index++) {
    const register = address + (isFifo(width) ? 0 : index * size);
    const element = buffer + (isFill(width) ? 0 : index * size);
    if (write) port.write(register, size, readRaw(ram, element, size));
    else writeRaw(ram, element, size, port.read(register, size));
  }
  return Status.SUCCESS;
}

export interface Poll {
  readonly width: number;
  readonly mask: bigint;
  readonly value: bigint;
  /** In units of 100 ns. With 0 there is one read, which succeeds whatever it gives. */
  readonly delay: bigint;
  readonly result: (Ref<bigint> & { address: number }) | null;
}

/** `read` makes one access into the buffer that it is given. */
export function poll(dxe: Dxe, { width, mask, value, delay, result }: Poll, read: (buffer: number) => Status): Status {
  if (!result || width > Width.Uint64) return Status.INVALID_PARAMETER;
  const microseconds = Number(delay) / 10;
  for (let waited = 0; ;) {
    result.value = 0n;
    const status = read(result.address);
    if (isError(status)) return status;
    if (delay === 0n || (result.value & mask) === value) return Status.SUCCESS;
    if (waited >= microseconds) return Status.TIMEOUT;
    // The step grows with the wait, so that a long timeout takes few reads.
    const step = Math.ceil(Math.min(Math.max(10, waited / 32), microseconds - waited));
    dxe.bs.Stall(step);
    waited += step;
  }
}

/** Copies between two ranges that may overlap, one element at a time. */
export function copyElements(
  dxe: Dxe,
  access: Record<'Read' | 'Write', Access>,
  [width, to, from, count]: [width: number, to: bigint, from: bigint, count: number],
): Status {
  if (width > Width.Uint64) return Status.INVALID_PARAMETER;
  const size = sizeOfWidth(width);
  const backwards = to > from && to - from < count * size;
  return dxe.withBuffer(8, (element) => {
    for (let index = 0; index < count; index++) {
      const offset = BigInt((backwards ? count - 1 - index : index) * size);
      let status = access.Read(width, from + offset, 1, element);
      if (!isError(status)) status = access.Write(width, to + offset, 1, element);
      if (isError(status)) return status;
    }
    return Status.SUCCESS;
  });
}
