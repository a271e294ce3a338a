// Where a function keeps its caller's registers, read from its instructions, for code that has no call frame information.
import type { Reader } from '../../uefi/guest-memory';

const LONGEST_PROLOGUE = 96 * 4;
const SP = 31;

/** Offsets from the stack pointer on entry, by register, for the stores from `start` up to `pc`. */
export function savedRegisters(memory: Reader, start: number, pc: number): Map<number, number> {
  const saved = new Map<number, number>();
  const save = (register: number, offset: number): unknown =>
    register >= 19 && register <= 30 && !saved.has(register) && saved.set(register, offset);
  const end = pc >= start ? Math.min(pc, start + LONGEST_PROLOGUE) : start + LONGEST_PROLOGUE;
  for (let [address, sp] = [start, 0]; address < end && memory.isRam(address, 4); address += 4) {
    const word = memory.u32(address);
    if (word >>> 26 === 0x25 && saved.has(30)) break; // BL
    if (((word >>> 5) & 31) !== SP) continue;
    const [first, second, pairOffset] = [word & 31, (word >>> 10) & 31, ((word << 10) >> 25) * 8];
    const opcode = word >>> 22;
    if (opcode === 0x2a6 || opcode === 0x2a4) {
      // STP, pre-indexed or at an offset
      const offset = opcode === 0x2a6 ? (sp += pairOffset) : sp + pairOffset;
      save(first, offset);
      save(second, offset + 8);
    } else if (opcode === 0x1b6)
      sp += pairOffset; // STP of D registers, pre-indexed
    else if (opcode === 0x3e4)
      save(first, sp + ((word >>> 10) & 0xfff) * 8); // STR
    else if (opcode === 0x3e0 && ((word >>> 10) & 3) === 3)
      save(first, (sp += (word << 11) >> 23)); // STR, pre-indexed
    else if (opcode >> 1 === 0x1a2 && first === SP) sp -= ((word >>> 10) & 0xfff) << (opcode & 1 ? 12 : 0); // SUB SP
  }
  return saved;
}
