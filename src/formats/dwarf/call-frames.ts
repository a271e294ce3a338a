// Call frame information (DWARF 5, section 6.4), from .debug_frame and .eh_frame: where a function keeps its caller's registers.
import { hex } from '../../common/numbers';
import type { Region } from '../region';
import { Cursor, covers, lastAtOrBefore, type Range } from './cursor';

/** `saved` is at the canonical frame address (CFA) plus the offset, and `value` is that sum itself. */
export type RegisterRule =
  { kind: 'saved' | 'value'; offset: number } | { kind: 'register'; register: number } | { kind: 'lost' };

export interface FrameRules {
  /** Absent where an expression gives it, which compilers for AArch64 use only for scalable vectors. */
  cfa?: { register: number; offset: number };
  /** One that is not here still has its caller's value. */
  registers: Map<number, RegisterRule>;
}

interface CommonEntry {
  readonly codeAlignment: number;
  readonly dataAlignment: number;
  readonly pointerEncoding: number;
  readonly augmented: boolean;
  readonly instructions: Region;
}

interface FunctionEntry {
  readonly range: Range;
  readonly common: CommonEntry;
  readonly instructions: Region;
}

const PC_RELATIVE = 0x10;

/** A pointer in one of .eh_frame's encodings, less what it is relative to. */
function readEncoded(cursor: Cursor, encoding: number): number {
  const [format, signed] = [encoding & 7, (encoding & 8) !== 0];
  if (format === 1) return signed ? cursor.sleb() : cursor.uleb();
  const size = format === 0 ? 8 : 1 << (format - 1);
  return signed ? cursor.signed(size) : cursor.unsigned(size);
}

function readCommon(section: Region, offset: number): CommonEntry {
  const cursor = new Cursor(section, offset).unit();
  cursor.offset();
  const [version, augmentation] = [cursor.u8(), cursor.text()];
  if (version >= 4) cursor.skip(2);
  const [codeAlignment, dataAlignment] = [cursor.uleb(), cursor.sleb(), version === 1 ? cursor.u8() : cursor.uleb()];
  const augmented = augmentation.startsWith('z');
  const data = new Cursor(cursor.block(augmented ? cursor.uleb() : 0));
  let pointerEncoding = 0;
  for (const letter of augmentation) {
    if (letter === 'R') pointerEncoding = data.u8();
    else if (letter === 'L') data.u8();
    else if (letter === 'P') readEncoded(data, data.u8());
  }
  return {
    codeAlignment,
    dataAlignment,
    pointerEncoding,
    augmented,
    instructions: cursor.block(cursor.end - cursor.position),
  };
}

/** `address` is where .eh_frame is loaded, and is absent for .debug_frame. */
function readEntries(section: Region, address?: number): FunctionEntry[] {
  const entries: FunctionEntry[] = [];
  const commons = new Map<number, CommonEntry>();
  for (const all = new Cursor(section); !all.done;) {
    const cursor = all.unit();
    if (cursor.done) continue;
    const [position, id] = [cursor.position, cursor.offset()];
    if (address === undefined ? id >= 0xffff_ffff : id === 0) continue;
    const offset = address === undefined ? id : position - id;
    if (!commons.has(offset)) commons.set(offset, readCommon(section, offset));
    const common = commons.get(offset)!;
    const base = (common.pointerEncoding & 0x70) === PC_RELATIVE ? (address ?? 0) + cursor.position : 0;
    const start = base + readEncoded(cursor, common.pointerEncoding);
    const range: Range = [start, start + readEncoded(cursor, common.pointerEncoding)];
    if (common.augmented) cursor.skip(cursor.uleb());
    entries.push({ range, common, instructions: cursor.block(cursor.end - cursor.position) });
  }
  return entries;
}

const copy = ({ cfa, registers }: FrameRules): FrameRules => ({ cfa, registers: new Map(registers) });

/** Applies instructions to `initial`, for the code that lies `distance` bytes into the function. */
function run(instructions: Region, common: CommonEntry, initial: FrameRules, distance: number): FrameRules {
  const cursor = new Cursor(instructions);
  const remembered: FrameRules[] = [];
  let rules = copy(initial);
  const advance = (steps: number): unknown => (distance -= steps * common.codeAlignment);
  const at = (kind: 'saved' | 'value', register: number, steps: number): unknown =>
    rules.registers.set(register, { kind, offset: steps * common.dataAlignment });
  const restore = (register: number): unknown =>
    initial.registers.has(register)
      ? rules.registers.set(register, initial.registers.get(register)!)
      : rules.registers.delete(register);
  const setCfa = (register = rules.cfa?.register ?? 0, offset = rules.cfa?.offset ?? 0): unknown =>
    (rules.cfa = { register, offset });
  const loseToExpression = (): unknown => [
    rules.registers.set(cursor.uleb(), { kind: 'lost' }),
    cursor.skip(cursor.uleb()),
  ];
  const operations: Record<number, () => unknown> = {
    0x00: () => {}, // nop
    0x02: () => advance(cursor.u8()),
    0x03: () => advance(cursor.unsigned(2)),
    0x04: () => advance(cursor.unsigned(4)),
    0x05: () => at('saved', cursor.uleb(), cursor.uleb()), // offset_extended
    0x06: () => restore(cursor.uleb()),
    0x07: () => rules.registers.set(cursor.uleb(), { kind: 'lost' }), // undefined
    0x08: () => rules.registers.delete(cursor.uleb()), // same_value
    0x09: () => rules.registers.set(cursor.uleb(), { kind: 'register', register: cursor.uleb() }),
    0x0a: () => remembered.push(copy(rules)),
    0x0b: () => (rules = remembered.pop() ?? rules),
    0x0c: () => setCfa(cursor.uleb(), cursor.uleb()),
    0x0d: () => setCfa(cursor.uleb()),
    0x0e: () => setCfa(undefined, cursor.uleb()),
    0x0f: () => [cursor.skip(cursor.uleb()), delete rules.cfa], // def_cfa_expression
    0x10: loseToExpression,
    0x11: () => at('saved', cursor.uleb(), cursor.sleb()), // offset_extended_sf
    0x12: () => setCfa(cursor.uleb(), cursor.sleb() * common.dataAlignment),
    0x13: () => setCfa(undefined, cursor.sleb() * common.dataAlignment),
    0x14: () => at('value', cursor.uleb(), cursor.uleb()),
    0x15: () => at('value', cursor.uleb(), cursor.sleb()),
    0x16: loseToExpression,
    0x2d: () => {}, // AARCH64_negate_ra_state: ARMv8.0 signs no return address.
    0x2e: () => cursor.uleb(), // GNU_args_size
  };
  while (!cursor.done && distance >= 0) {
    const opcode = cursor.u8();
    if (opcode >> 6 === 1) advance(opcode & 63);
    else if (opcode >> 6 === 2) at('saved', opcode & 63, cursor.uleb());
    else if (opcode >> 6 === 3) restore(opcode & 63);
    else if (operations[opcode]) operations[opcode]();
    else throw cursor.error(`the call frame instruction ${hex(opcode)} is not supported`);
  }
  return rules;
}

export class CallFrames {
  private entries?: FunctionEntry[];
  private readonly known = new Map<number, FrameRules | undefined>();

  constructor(
    private readonly debugFrame: Region,
    private readonly ehFrame: { address: number; contents(): Region } | undefined,
    private readonly isCode: (address: number) => boolean,
  ) {}

  rulesAt(address: number): FrameRules | undefined {
    if (!this.known.has(address)) this.known.set(address, this.compute(address));
    return this.known.get(address);
  }

  private compute(address: number): FrameRules | undefined {
    const { debugFrame, ehFrame } = this;
    this.entries ??= [...readEntries(debugFrame), ...(ehFrame ? readEntries(ehFrame.contents(), ehFrame.address) : [])]
      .filter(({ range }) => this.isCode(range[0]))
      .sort((a, b) => a.range[0] - b.range[0]);
    const entry = this.entries[lastAtOrBefore(this.entries, address, ({ range }) => range[0])];
    if (!entry || !covers(entry.range, address)) return undefined;
    const initial = run(entry.common.instructions, entry.common, { registers: new Map() }, Infinity);
    return run(entry.instructions, entry.common, initial, address - entry.range[0]);
  }
}
