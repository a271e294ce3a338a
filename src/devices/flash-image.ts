// The contents of a flash chip. To change a few bytes, a driver may erase a whole block and write it back from RAM, as
// EDK II's NOR drivers do for any write of more than 512 bytes. A kill in between would lose all else in the block. So
// the host file gets only the outcome of such an update, which a cut can harm no more than it can a plain write.
import type { Site } from './device-type';
import { openImage } from './disk-image';
import { IMAGE_BLOCK, overlay, readBlock, type Image } from './image';

export function openFlashImage(site: Site, file: string, write = false): Image {
  const saved = openImage(site, file, write);
  if (!write) return saved;
  const changed = new Map<number, Uint8Array>();
  const current = overlay(saved, changed);

  function writeChanges(): void {
    for (const [index, block] of [...changed].sort(([a], [b]) => a - b)) {
      if (Buffer.compare(readBlock(saved, index), block) !== 0) saved.write(index * IMAGE_BLOCK, block);
    }
    changed.clear();
  }
  const save = (allOrNothing: boolean): void => (allOrNothing ? saved.together(writeChanges) : writeChanges());

  return {
    ...current,
    write(offset, bytes) {
      current.write(offset, bytes);
      site.machine.afterFlashUpdate(save);
    },
  };
}
