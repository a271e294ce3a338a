// The hand-off blocks (PI volume 3, chapter 5) that PEI would have left for DXE.
import { alignUp } from '../common/numbers';
import { MemoryType, pagesFor } from '../uefi/boot-services';
import { guidBytes, type Guid } from '../uefi/guid';
import { knownGuid } from '../uefi/guid-names';
import { struct } from '../uefi/struct';
import { bytes, EFI_GUID, encode, UINT32, UINT64, UINT8 } from '../uefi/types';
import type { Core } from './core';
import { MOST_FITTED_BYTES, type GuidHob } from './platform';

const HobType = { Handoff: 1, MemoryAllocation: 2, Resource: 3, Guid: 4, Cpu: 6, Unused: 0xfffe, End: 0xffff } as const;
const HEADER_SIZE = 8;
/** Present, initialised, tested, and of every cacheability. */
const SYSTEM_MEMORY_ATTRIBUTES = 0x3c07;
const STACK_GUID = '4ed4bf27-4092-42e9-807d-527b1d00c9bd';

const Handoff = struct('EFI_HOB_HANDOFF_INFO_TABLE', {
  Version: UINT32,
  BootMode: UINT32,
  EfiMemoryTop: UINT64,
  EfiMemoryBottom: UINT64,
  EfiFreeMemoryTop: UINT64,
  EfiFreeMemoryBottom: UINT64,
  EfiEndOfHobList: UINT64,
});
const Resource = struct('EFI_HOB_RESOURCE_DESCRIPTOR', {
  Owner: EFI_GUID,
  ResourceType: UINT32,
  ResourceAttribute: UINT32,
  PhysicalStart: UINT64,
  ResourceLength: UINT64,
});
const Allocation = struct('EFI_HOB_MEMORY_ALLOCATION', {
  Name: EFI_GUID,
  MemoryBaseAddress: UINT64,
  MemoryLength: UINT64,
  MemoryType: UINT32,
});
const CpuHob = struct('EFI_HOB_CPU', { SizeOfMemorySpace: UINT8, SizeOfIoSpace: UINT8, Reserved: bytes(6) });

function hob(type: number, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  const block = Buffer.alloc(alignUp(HEADER_SIZE + body.length, 8));
  block.writeUInt16LE(type, 0);
  block.writeUInt16LE(block.length, 2);
  block.set(body, HEADER_SIZE);
  return block;
}

/** One that may be fitted to an image has an unused HOB after it, which takes up the rest of its room. */
function guidHob({ guid, data, sizeFor }: GuidHob, size = data.length): Buffer {
  const own = hob(HobType.Guid, guidBytes(guid), Buffer.concat([data], size));
  return sizeFor ? Buffer.concat([own, hob(HobType.Unused, Buffer.alloc(MOST_FITTED_BYTES - size))]) : own;
}

export class Hobs {
  readonly address: number;
  private readonly byGuid = new Map<Guid, { address: number; size: number }>();

  constructor(private readonly core: Core) {
    const { platform, stackRange } = core;
    const { memory } = core.machine;
    const guidHobs = [...platform.guidHobs];
    if (platform.deviceTree) {
      // Firmware edits the tree in place, so it gets room to grow, as PEI gives it.
      const tree = Buffer.concat([platform.deviceTree, Buffer.alloc(4096)]);
      tree.writeUInt32BE(tree.length, 4);
      const address = core.reservePages(pagesFor(tree.length), MemoryType.EfiBootServicesData);
      memory.write(address, tree);
      guidHobs.push({ guid: knownGuid('gFdtHobGuid'), data: encode(UINT64, address) });
    }

    const named = guidHobs.map((each) => guidHob(each));
    const stack = {
      Name: STACK_GUID,
      MemoryBaseAddress: stackRange.base,
      MemoryLength: stackRange.size,
      MemoryType: MemoryType.EfiBootServicesData,
    };
    const rest = Buffer.concat([
      ...named,
      ...memory.regions.map(({ base, size }) =>
        hob(
          HobType.Resource,
          encode(Resource, { ResourceAttribute: SYSTEM_MEMORY_ATTRIBUTES, PhysicalStart: base, ResourceLength: size }),
        ),
      ),
      hob(
        HobType.Cpu,
        encode(CpuHob, { SizeOfMemorySpace: platform.addressBits.memory, SizeOfIoSpace: platform.addressBits.io }),
      ),
      hob(HobType.MemoryAllocation, encode(Allocation, stack)),
      hob(HobType.End),
    ]);
    const firstSize = HEADER_SIZE + Handoff.size;
    this.address = core.reservePages(pagesFor(firstSize + rest.length), MemoryType.EfiBootServicesData);
    const end = this.address + firstSize + rest.length;
    const bounds = {
      EfiMemoryBottom: this.address,
      EfiMemoryTop: alignUp(end, 4096),
      EfiFreeMemoryTop: end,
      EfiFreeMemoryBottom: end,
    };
    memory.write(
      this.address,
      hob(HobType.Handoff, encode(Handoff, { Version: 9, ...bounds, EfiEndOfHobList: end - HEADER_SIZE })),
    );
    memory.write(this.address + firstSize, rest);

    let at = this.address + firstSize;
    guidHobs.forEach(({ guid, data }, index) => {
      if (!this.byGuid.has(guid))
        this.byGuid.set(guid, { address: at + HEADER_SIZE + EFI_GUID.size, size: data.length });
      at += named[index].length;
    });
  }

  /** Gives each HOB whose size varies the size that this image expects. */
  fitTo(image: Uint8Array): void {
    for (const each of this.core.platform.guidHobs) {
      const size = each.sizeFor?.(image);
      if (size === undefined) continue;
      const place = this.byGuid.get(each.guid)!;
      place.size = size;
      this.core.machine.memory.write(place.address - EFI_GUID.size - HEADER_SIZE, guidHob(each, size));
    }
  }

  /** The data of the first GUID extension HOB of that name. */
  find(guid: Guid): { address: number; size: number } | undefined {
    return this.byGuid.get(guid);
  }
}
