// A stage-2 walk of translation tables in guest memory, in the AArch32 long-descriptor or the AArch64 format.
import { formatSize, hex } from '../../common/numbers';
import { SMMU_CONTEXT, Stage2 } from '../../hardware/arm/smmu';
import type { DmaRequest } from '../../machine/dma';
import type { Memory } from '../../machine/memory';

export interface Regime {
  readonly tcr: number;
  readonly ttbr: number;
  readonly aarch64: boolean;
  readonly accessFlagFaults: boolean;
}

export interface WalkFault {
  /** Its field in the fault status register. */
  readonly fault: 'TF' | 'AFF' | 'PF' | 'EF';
  readonly level: number;
  readonly cause: string;
}

const { T0SZ, SL0, TG0 } = SMMU_CONTEXT.registers.TCR.fields;
const GRANULE_BITS = [12, 16, 14, 12];
const LAST_LEVEL = 3;
/** Up to 16 tables may be concatenated at the first level. */
const CONCATENATION_BITS = 4;

function geometry({ tcr, aarch64 }: Regime): { inputBits: number; pageBits: number; firstLevel: number } {
  const pageBits = aarch64 ? GRANULE_BITS[TG0.get(tcr)] : 12;
  // In AArch32, T0SZ is four bits and signed.
  const inputBits = aarch64 ? 64 - T0SZ.get(tcr) : 32 - ((T0SZ.get(tcr) << 28) >> 28);
  return { inputBits, pageBits, firstLevel: (pageBits === 12 ? 2 : 3) - SL0.get(tcr) };
}

export function walk(
  memory: Memory,
  regime: Regime,
  request: DmaRequest,
): { address: number; length: number } | WalkFault {
  const { address, write, explain } = request;
  const { inputBits, pageBits, firstLevel } = geometry(regime);
  const indexBits = pageBits - 3;
  const shiftAt = (level: number): number => pageBits + (LAST_LEVEL - level) * indexBits;
  const firstBits = inputBits - shiftAt(firstLevel);
  if (firstLevel < 0 || firstBits < 1 || firstBits > indexBits + CONCATENATION_BITS) {
    const cause = `TCR starts the walk at level ${firstLevel}, which does not suit ${inputBits}-bit addresses`;
    return { fault: 'TF', level: 0, cause };
  }
  if (address >= 2 ** inputBits) return { fault: 'TF', level: 0, cause: `TCR covers ${inputBits}-bit addresses only` };

  // The hardware ignores the low bits of a table's address, so a table that is not aligned to its size is misread.
  let table = regime.ttbr - (regime.ttbr % (8 * 2 ** firstBits));
  explain?.(`${inputBits}-bit input, ${formatSize(2 ** pageBits)} granule, first table at ${hex(table)}`);
  for (let level = firstLevel; ; level++) {
    const size = 2 ** shiftAt(level);
    const index = Math.floor(address / size) % 2 ** (level === firstLevel ? firstBits : indexBits);
    const place = table + index * 8;
    const entry = `entry ${index} at ${hex(place)}`;
    if (!memory.isRam(place, 8)) return { fault: 'EF', level, cause: `${entry} is not in RAM` };
    const descriptor = memory.u64(place);
    const has = (bit: bigint): boolean => (descriptor & bit) !== 0n;
    const output = Number(descriptor & Stage2.ADDRESS);
    const say = (meaning: string): void => explain?.(`Level ${level}: ${entry} = ${hex(descriptor, 16)}, ${meaning}`);

    if (has(Stage2.VALID) && has(Stage2.TABLE) && level < LAST_LEVEL) {
      table = output - (output % 2 ** pageBits);
      say(`a table at ${hex(table)}`);
      continue;
    }
    const mayBeLeaf = level === LAST_LEVEL ? has(Stage2.TABLE) : level >= (pageBits === 12 ? 1 : 2);
    if (!has(Stage2.VALID) || !mayBeLeaf) {
      say('invalid');
      return { fault: 'TF', level, cause: `${entry} is invalid` };
    }
    const base = output - (output % size);
    const access = ['no access', 'read-only', 'write-only', 'read and write'][Number((descriptor >> 6n) & 3n)];
    say(`a ${formatSize(size)} ${level === LAST_LEVEL ? 'page' : 'block'} at ${hex(base)}, ${access}`);
    if (regime.accessFlagFaults && !has(Stage2.ACCESSED))
      return { fault: 'AFF', level, cause: `${entry} has its access flag clear` };
    if (!has(write ? Stage2.WRITE : Stage2.READ)) return { fault: 'PF', level, cause: `${entry} gives ${access}` };
    return { address: base + (address % size), length: Math.min(request.length, size - (address % size)) };
  }
}
