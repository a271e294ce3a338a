// The CPU's part of the WebAssembly memory, which generated code and JavaScript share. All values are byte offsets.

/** 64-bit cells: X0 to X30, then these. */
export const SP = 31;
/** The flags are kept lazily, as an operation (flags.ts) and its operands. Outside translated code, A holds NZCV. */
export const FLAGS_A = 32;
export const FLAGS_B = 33;
export const FLAGS_KIND = 34;
/** Takes the interpreter's writes to the zero register. */
export const DISCARD = 35;

export const PC = 0x120;
/** The address that the last load-exclusive marked, or -1. */
export const MONITOR = 0x128;
/** 32 bits each. */
export const FPCR = 0x130;
export const FPSR = 0x134;
/** The address of the latest BR. */
export const LAST_JUMP = 0x138;
export const VECTORS = 0x140;
/** The end of what `saveContext` copies. */
export const REGISTERS_END = VECTORS + 32 * 16;

/** 32 bits: how many more instructions may retire in this entry to generated code. */
export const BUDGET = 0x340;
/** 32 bits: the offset of the innermost frame of the shadow call stack. */
export const CALL_TOP = 0x344;
/** The guest address of an access that JavaScript performs, and the bytes that it moves. */
export const ACCESS_ADDRESS = 0x348;
export const ACCESS_BYTES = 0x380;
export const MAX_ACCESS = 64;
/** The last branch to a register that went where its region did not expect: its address and target, and a count of such. */
export const MISSED_SITE = 0x350;
export const MISSED_TARGET = 0x358;
export const MISSES = 0x360;

/** For each condition code, 16 bits: whether it holds under each value of NZCV. */
export const CONDITIONS = 0x3c0;
/** The byte tables of CRC-32 and CRC-32C. */
export const CRC_TABLES = 0x400;

/** Where each BLR last went, by a hash of its address: the translator's guess at its target. */
export const LAST_TARGETS = 0x8000;
export const LAST_TARGET_COUNT = 4096;

/** A direct-mapped cache of code pages: the page's last address (64 bits), then the offset of its slots. */
export const CODE_TLB = 0x1_0000;
export const CODE_TLB_ENTRIES = 4096;

/** Frames of the shadow call stack: return address, target and SP. The first frame is a sentinel. */
export const CALL_FRAMES = 0x2_0000;
export const FRAME_SIZE = 24;
export const MAX_CALL_DEPTH = 4096;

/** One slot for each instruction of each code page: its word (32 bits), handler (16) and entry (16). */
export const SLOTS = 0x10_0000;
export const SLOT_SIZE = 8;
export const SLOT_HANDLER = 4;
export const SLOT_ENTRY = 6;
export const PAGE_SLOTS_SIZE = 1024 * SLOT_SIZE;
export const MAX_CODE_PAGES = 4096;
/** An entry is 0, the table index of the region that starts there, or this. */
export const HOOKED = 0xffff;

/** 16 bits at HEAT + slot / 4: how often the interpreter has arrived there by a jump. */
export const HEAT = SLOTS + MAX_CODE_PAGES * PAGE_SLOTS_SIZE;

/** The function table holds the interpreter's handlers, then translated regions. */
export const FIRST_REGION = 3072;
export const TABLE_SIZE = 8192;
