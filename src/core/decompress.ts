// The Decompress protocol, which the core provides.
import { InputError } from '../common/errors';
import { decodeEfi } from '../formats/compression/efi';
import { Region } from '../formats/region';
import type { WatchedRam } from '../machine/watched-ram';
import type { Decompress } from '../uefi/protocols/firmware-volume';
import type { Implementation } from '../uefi/schema';
import { Status } from '../uefi/status';

const HEADER_SIZE = 8;

export function decompressProtocol(ram: WatchedRam): Implementation<typeof Decompress> {
  const isWhole = (source: number, size: number): boolean =>
    source !== 0 && size >= HEADER_SIZE && size >= HEADER_SIZE + ram.u32(source);
  return {
    GetInfo(source, size, destinationSize, scratchSize) {
      if (!destinationSize || !scratchSize || !isWhole(source, size)) return Status.INVALID_PARAMETER;
      destinationSize.value = ram.u32(source + 4);
      scratchSize.value = HEADER_SIZE; // None is used, but callers allocate it, and take a NULL buffer for failure.
      return Status.SUCCESS;
    },
    Decompress(source, size, destination, room) {
      if (destination === 0 || !isWhole(source, size) || room < ram.u32(source + 4)) return Status.INVALID_PARAMETER;
      const output = new Uint8Array(ram.u32(source + 4));
      try {
        decodeEfi(new Region(ram.read(source, size), 'Source'), output, 'efi');
      } catch (error) {
        if (error instanceof InputError) return Status.INVALID_PARAMETER;
        throw error;
      }
      ram.write(destination, output);
      return Status.SUCCESS;
    },
  };
}
