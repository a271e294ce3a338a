// Register declarations. A device gives them behaviour, a driver takes offsets and fields from them, and
// breakpoints and views take their names.

/** `w1c`: writing 1 clears a bit. `reserved`: reads as zero and ignores writes, which the hardware documents. */
export type Access = 'rw' | 'ro' | 'wo' | 'w1c' | 'reserved';

/** A bit number, `[lowest bit, width]`, or that with an access of its own. */
type FieldDeclaration = number | readonly [shift: number, width: number, access?: Access];

interface RegisterDeclaration {
  readonly offset: number;
  /** In bytes; 4 where absent. A 64-bit register is declared as two halves. */
  readonly size?: 1 | 2 | 4;
  readonly access?: Access;
  readonly reset?: number;
  readonly fields?: Readonly<Record<string, FieldDeclaration>>;
  /** For an array of registers, named `NAME[i]`. */
  readonly count?: number;
  readonly stride?: number;
  /** Names for whole values. */
  readonly values?: Readonly<Record<string, number>>;
}

export class RegisterField {
  /** The field's bits, in place. */
  readonly mask: number;

  constructor(
    readonly name: string,
    readonly shift: number,
    readonly width: number,
    readonly access: Access,
  ) {
    this.mask = (2 ** width - 1) * 2 ** shift;
  }

  get(register: number): number {
    return (register & this.mask) >>> this.shift;
  }

  /** `register` with this field replaced. */
  set(register: number, value: number | boolean): number {
    return ((register & ~this.mask) | ((Number(value) << this.shift) & this.mask)) >>> 0;
  }
}

export interface Register<F extends string = string> {
  readonly name: string;
  readonly offset: number;
  readonly size: 1 | 2 | 4;
  readonly access: Access;
  readonly reset: number;
  readonly count: number;
  readonly stride: number;
  readonly fields: { readonly [K in F]: RegisterField };
  readonly values?: Readonly<Record<string, number>>;
}

export type Registers = Readonly<Record<string, Register<never>>>;

export interface RegisterMap<R extends Registers = Registers> {
  readonly name: string;
  /** The bytes that the block decodes. */
  readonly size: number;
  /** The access widths that the hardware accepts, in bytes. */
  readonly widths: readonly number[];
  /** What an undeclared offset is: a gap in the model, which is reported, or reserved by the hardware. */
  readonly rest: 'unmodelled' | 'reserved';
  readonly registers: R;
}

type Declared<D extends Record<string, RegisterDeclaration>> = {
  readonly [K in keyof D]: Register<D[K] extends { fields: infer F } ? keyof F & string : never>;
};

/** Two registers may share an offset if one is `ro` and the other `wo`. */
export function registerMap<const D extends Record<string, RegisterDeclaration>>(
  block: { name: string; size: number; widths?: readonly number[]; rest?: RegisterMap['rest'] },
  declarations: D,
): RegisterMap<Declared<D>> {
  const registers = Object.entries(declarations).map(([name, declaration]) => {
    const { offset, size = 4, access = 'rw', reset = 0, count = 1, stride = size, values } = declaration;
    const fields = Object.entries(declaration.fields ?? {}).map(([fieldName, field]) => {
      const [shift, width, own = access] = typeof field === 'number' ? [field, 1] : field;
      return [fieldName, new RegisterField(fieldName, shift, width, own)];
    });
    return [name, { name, offset, size, access, reset, count, stride, values, fields: Object.fromEntries(fields) }];
  });
  return { widths: [4], rest: 'unmodelled', ...block, registers: Object.fromEntries(registers) as Declared<D> };
}

export function fieldsOf(register: Register<never>): RegisterField[] {
  return Object.values(register.fields);
}

/** A value by its name, or its fields that are not zero: `TXE | WLEN=3`. Empty if the register declares neither. */
export function describeValue(register: Register<never>, value: number): string {
  const named = Object.entries(register.values ?? {}).find(([, each]) => each === value);
  if (named) return named[0];
  return fieldsOf(register)
    .filter((field) => field.get(value) !== 0)
    .map((field) => (field.width === 1 ? field.name : `${field.name}=0x${field.get(value).toString(16)}`))
    .join(' | ');
}
