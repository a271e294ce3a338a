// The types that C headers declare, laid out as the host's compiler lays them out when BaseTools runs it: GCC, 64 bits.
import { alignUp } from '../../common/numbers';
import { LIMITS } from '../limits';
import { attempt, ValueProblem } from '../values/problem';
import { closerOf, constantValue, unknown, type ConstantScope } from './c-constants';

export interface Member {
  /** Empty for an anonymous structure or union. */
  readonly name: string;
  readonly type: CType;
  readonly bitOffset: number;
  /** For a bit-field. */
  readonly bits?: number;
}

export interface CType {
  size: number;
  align: number;
  members?: Member[];
  union?: boolean;
  element?: CType;
  /** 0 for a flexible array. */
  length?: number;
}

const scalar = (size: number): CType => ({ size, align: size });

export function arrayOf(element: CType, length: number): CType {
  if (length < 0 || element.size * length > LIMITS.structureBytes)
    throw unknown(`it is larger than ${LIMITS.structureBytes} bytes.`);
  return { size: element.size * length, align: element.align, element, length };
}

/** What a PCD's headers may use without including anything. */
export const PRELUDE = `
typedef unsigned char UINT8, INT8, CHAR8, BOOLEAN;
typedef unsigned short UINT16, INT16, CHAR16;
typedef unsigned int UINT32, INT32;
typedef unsigned long UINT64, INT64, UINTN, INTN, RETURN_STATUS, EFI_STATUS, PHYSICAL_ADDRESS, EFI_PHYSICAL_ADDRESS, EFI_LBA;
typedef void *EFI_HANDLE, *EFI_EVENT;
typedef struct { UINT32 Data1; UINT16 Data2; UINT16 Data3; UINT8 Data4[8]; } GUID, EFI_GUID;
#define __GNUC__ 12
#define MDE_CPU_X64
#define VOID void
#define CONST
#define IN
#define OUT
#define OPTIONAL
#define EFIAPI
#define PACKED
#define TRUE 1
#define FALSE 0
#define NULL 0
${Array.from({ length: 64 }, (_, bit) => `#define BIT${bit} (1 << ${bit})`).join('\n')}
`;

const SIZES = new Map(
  Object.entries({
    void: 1,
    char: 1,
    _Bool: 1,
    short: 2,
    int: 4,
    unsigned: 4,
    signed: 4,
    float: 4,
    long: 8,
    double: 8,
  }),
);
const QUALIFIERS = new Set(['const', 'volatile', 'static', 'extern', '__extension__']);

/** Reads every declaration that it understands, and passes over the rest. */
export class CTypes implements ConstantScope {
  private readonly named = new Map<string, CType>();
  private readonly constants = new Map<string, bigint>();
  private readonly packStack: number[] = [];
  private pack = Infinity;
  private index = 0;

  constructor(private readonly tokens: readonly string[]) {
    while (this.index < tokens.length) {
      const start = this.index;
      if (tokens[start] === '#pack') this.readPack();
      else if (
        !['typedef', 'struct', 'union', 'enum'].includes(tokens[start]) ||
        attempt(() => this.readDeclaration()) instanceof ValueProblem
      )
        this.skipFrom(start);
    }
  }

  constant(name: string): bigint | undefined {
    return this.constants.get(name);
  }

  type(tokens: readonly string[]): CType | undefined {
    const words = tokens.filter((token) => !QUALIFIERS.has(token));
    if (words.at(-1) === '*') return this.type(words.slice(0, -1)) && scalar(8);
    if (words.length > 0 && words.every((word) => SIZES.has(word)))
      return scalar(SIZES.get(words.find((word) => SIZES.get(word) !== 4) ?? 'int')!);
    return words[0] === 'enum' ? scalar(4) : this.named.get(words.join(' '));
  }

  private skipFrom(start: number): void {
    const { tokens } = this;
    for (this.index = start; this.index < tokens.length && tokens[this.index] !== ';'; this.index++) {
      if (tokens[this.index] === '#pack') return;
      if (tokens[this.index] !== '{') continue;
      const isFunction = tokens[this.index - 1] === ')';
      this.index = closerOf(tokens, this.index);
      if (isFunction) break;
    }
    this.index++;
  }

  private take(token: string): boolean {
    if (this.tokens[this.index] !== token) return false;
    this.index++;
    return true;
  }

  private readPack(): void {
    const end = this.tokens.indexOf(';', this.index);
    const args = this.tokens.slice(this.index + 1, end);
    this.index = end + 1;
    if (args[0] === 'push') this.packStack.push(this.pack);
    if (args[0] === 'pop') this.pack = this.packStack.pop() ?? Infinity;
    else if (args.length === 0 || Number(args.at(-1)) > 0) this.pack = Number(args.at(-1) ?? Infinity);
  }

  /** Passes over qualifiers and attributes, and says whether one was `packed`. */
  private readAttributes(): boolean {
    let packed = false;
    for (; QUALIFIERS.has(this.tokens[this.index]) || this.tokens[this.index] === '__attribute__'; this.index++) {
      if (this.tokens[this.index] !== '__attribute__') continue;
      const end = closerOf(this.tokens, this.index + 1);
      packed ||= this.tokens.slice(this.index, end).some((token) => token.includes('packed'));
      this.index = end;
    }
    return packed;
  }

  /** Evaluates up to the next of some tokens that is outside all brackets. */
  private readConstant(ends: string): number | bigint {
    const start = this.index;
    for (; this.index < this.tokens.length && !ends.includes(this.tokens[this.index]); this.index++) {
      if (this.tokens[this.index] === '(') this.index = closerOf(this.tokens, this.index);
    }
    return this.index === start ? 0 : constantValue(this.tokens.slice(start, this.index), this);
  }

  private readDeclaration(): void {
    const defines = this.take('typedef');
    const base = this.readType(0);
    while (!this.take(';')) {
      const { name, type } = this.readDeclarator(base);
      if (defines && name && type) this.named.set(name, type);
      if (!this.take(',') && this.tokens[this.index] !== ';') throw unknown('unsupported declaration.');
    }
  }

  /** Nothing, for a type that is not known: a pointer to it still has a size. */
  private readType(depth: number): CType | undefined {
    this.readAttributes();
    const first = this.tokens[this.index++];
    if (first !== 'struct' && first !== 'union' && first !== 'enum') {
      const words = [first];
      while (SIZES.has(first) && SIZES.has(this.tokens[this.index])) words.push(this.tokens[this.index++]);
      return this.type(words);
    }
    const packed = this.readAttributes();
    const tag = this.tokens[this.index] === '{' ? undefined : `${first} ${this.tokens[this.index++]}`;
    if (first === 'enum') return this.readEnumerators();
    // A typedef may come before the members, and must see them once they are known.
    const type = this.named.get(tag ?? '') ?? { size: 0, align: 1 };
    if (tag) this.named.set(tag, type);
    if (this.take('{')) Object.assign(type, this.readMembers(first === 'union', packed, depth));
    return type;
  }

  private readEnumerators(): CType {
    if (!this.take('{')) return scalar(4);
    for (let value = 0n; !this.take('}'); value++, this.take(',')) {
      const name = this.tokens[this.index++];
      if (name === undefined) throw unknown('unterminated enumeration.');
      if (this.take('=')) value = BigInt(this.readConstant(',}'));
      this.constants.set(name, value);
    }
    return scalar(4);
  }

  private readDeclarator(base: CType | undefined): { name: string; type: CType | undefined } {
    const { tokens } = this;
    let type = base;
    for (this.readAttributes(); this.take('*'); this.readAttributes()) type = scalar(8);
    if (tokens[this.index] === '(') {
      // A pointer to a function.
      const end = closerOf(tokens, this.index);
      this.index = tokens[end + 1] === '(' ? closerOf(tokens, end + 1) + 1 : end + 1;
      return { name: tokens[end - 1], type: scalar(8) };
    }
    const name = /^\w/.test(tokens[this.index] ?? '') ? tokens[this.index++] : '';
    const lengths: number[] = [];
    for (; this.take('['); this.index++) lengths.push(Number(this.readConstant(']')));
    this.readAttributes();
    return { name, type: type && lengths.reduceRight(arrayOf, type) };
  }

  private readMembers(union: boolean, packedBefore: boolean, depth: number): CType {
    if (depth > LIMITS.nesting) throw unknown('structures nest too deep.');
    const declared: Omit<Member, 'bitOffset'>[] = [];
    while (!this.take('}')) {
      if (this.tokens[this.index] === '#pack') {
        this.readPack();
        continue;
      }
      const base = this.readType(depth + 1);
      do {
        const { name, type } = this.readDeclarator(base);
        if (!type || (type.size === 0 && !type.element && !type.members))
          throw unknown('a member has an unknown type.');
        declared.push({ name, type, bits: this.take(':') ? Number(this.readConstant(',;')) : undefined });
      } while (this.take(','));
      if (!this.take(';')) throw unknown('unsupported member.');
    }
    const pack = this.readAttributes() || packedBefore ? 1 : this.pack;
    let [next, end, align] = [0, 0, 1];
    const members = declared.map((member): Member => {
      const { type, bits } = member;
      const unit = Math.min(type.align, pack) * 8;
      // A bit-field follows on, unless it would straddle a unit of its type; under any packing it may.
      const follows = bits && (pack !== Infinity || (next % (type.size * 8)) + bits <= type.size * 8);
      const bitOffset = union ? 0 : follows ? next : alignUp(next, unit);
      next = bitOffset + (bits ?? type.size * 8);
      end = Math.max(end, next);
      if (member.name || bits === undefined) align = Math.max(align, unit / 8);
      return { ...member, bitOffset };
    });
    return { size: alignUp(Math.ceil(end / 8), align), align, members, union };
  }
}
