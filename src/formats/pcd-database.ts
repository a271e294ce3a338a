// The PCD databases that EDK II's build puts in a raw section of PcdPeim and of PcdDxe.
import { alignDown } from '../common/numbers';
import { decodeString } from '../uefi/guest-memory';
import type { DynamicPcd } from '../uefi/pcd';
import { Region } from './region';

const SIGNATURE = '3c7d193c-682c-4c14-a68f-552dea4f437e';
const HEADER_SIZE = 80;
const MAX_SIZE = 16 << 20;
const Kind = { Hii: 0x8, Vpd: 0x4, String: 0x1 } as const;
const OFFSET_MASK = 0x00ef_ffff;

export function isPcdDatabase(bytes: Uint8Array): boolean {
  return bytes.length >= HEADER_SIZE && new Region(bytes, '').guid(0) === SIGNATURE;
}

/** The default SKU's database as it stands in memory: the stored part, then the PCDs that start as zero. */
export function expandPcdDatabase(stored: Region): Uint8Array {
  const [length, zeros] = [stored.u32(20), stored.u32(36)];
  if (length < HEADER_SIZE || length + zeros > MAX_SIZE)
    throw stored.error(20, 'the PCD database has an impossible size');
  const bytes = new Uint8Array(length + zeros);
  bytes.set(stored.part(0, length, 'the PCD database').bytes);
  return bytes;
}

/** `firstToken` is 1 for the PEI database, whose tokens the DXE database goes on from. VPD PCDs are left out. */
export function readPcdDatabase(
  stored: Region,
  fileName: string,
  firstToken: number,
): { pcds: DynamicPcd[]; count: number } {
  const base = new Region(expandPcdDatabase(stored), `${fileName}: its PCD database`);
  const [tokens, exMap, guids, strings, sizes] = [40, 44, 48, 52, 56].map((offset) => base.u32(offset));
  const [count, exCount] = [base.u16(68), base.u16(70)];
  const ex = new Map<number, DynamicPcd['ex']>();
  for (let at = exMap; at < exMap + exCount * 8; at += 8) {
    ex.set(base.u16(at + 4), { token: base.u32(at), space: base.guid(guids + base.u16(at + 6) * 16) });
  }

  const pcds: DynamicPcd[] = [];
  for (let index = 0, sizeEntry = sizes; index < count; index++) {
    const word = base.u32(tokens + index * 4);
    const [kind, width] = [word >>> 28, (word >>> 24) & 15];
    let [offset, size, maximumSize] = [word & OFFSET_MASK, width, width];
    if (width === 0) {
      [maximumSize, size] = [base.u16(sizeEntry), base.u16(sizeEntry + 2)];
      sizeEntry += 4;
    }
    if (kind & Kind.Vpd) continue;
    let variable: DynamicPcd['variable'];
    if (kind & Kind.Hii) {
      const name = base.rest(strings + base.u32(offset), "a variable's name").bytes;
      variable = {
        name: decodeString(name.subarray(0, alignDown(name.length, 2)), 2),
        guid: base.guid(guids + base.u16(offset + 8) * 16),
        offset: base.u16(offset + 10),
        attributes: base.u32(offset + 12),
      };
      offset = base.u32(offset + 4);
    }
    if (kind & Kind.String) offset = strings + base.u32(offset);
    const token = firstToken + index;
    pcds.push({
      token,
      ex: ex.get(token),
      value: base.part(offset, size, "a PCD's value").bytes,
      maximumSize,
      variable,
    });
  }
  return { pcds, count };
}
