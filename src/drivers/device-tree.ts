// The device tree that the earlier phases left in a HOB.
import type { Dxe } from '../core/dxe';
import { parseFdt, type FdtNode } from '../formats/fdt';
import { BE32 } from '../hardware/layout';
import { knownGuid } from '../uefi/guid-names';

/** For each machine. Several drivers read the tree, and a real one may edit it in between. */
const latest = new WeakMap<Dxe['ram'], { bytes: Uint8Array; root: FdtNode }>();

export const DEVICE_TREE_NAME = 'the device tree';

export function deviceTreeOf(dxe: Dxe): FdtNode | undefined {
  const { ram } = dxe;
  const hob = dxe.guidHob(knownGuid('gFdtHobGuid'));
  if (!hob) return undefined;
  const address = ram.pointer(hob.address);
  const bytes = ram.read(address, BE32.read(ram, address + 4));
  const known = latest.get(ram);
  if (known && Buffer.compare(known.bytes, bytes) === 0) return known.root;
  const { root } = parseFdt(bytes, DEVICE_TREE_NAME);
  latest.set(ram, { bytes, root });
  return root;
}
