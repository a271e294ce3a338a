// A board file as JSON with comments: parsed, held against its schema, and with each mistake at its place.
import { parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser';
import SCHEMA from '../../../syntaxes/board.schema.json';
import { parseSize } from '../../common/numbers';
import { didYouMean } from '../../common/suggest';
import { excerpt, listOf, type Diagnostic } from '../../edk2/diagnostics';
import type { SourceFile, Span } from '../../edk2/syntax/source';

/** As much of JSON Schema as the board's uses. */
interface Schema {
  readonly $ref?: string;
  readonly type?: string | readonly string[];
  readonly enum?: readonly unknown[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly pattern?: string;
  readonly patternErrorMessage?: string;
  readonly items?: Schema;
  readonly required?: readonly string[];
  readonly properties?: Readonly<Record<string, Schema | undefined>>;
  readonly propertyNames?: Schema;
  readonly additionalProperties?: boolean | Schema;
}

const DEFINITIONS: Readonly<Record<string, Schema>> = SCHEMA.definitions;
const NEWEST = Math.max(...SCHEMA.properties.version.enum);
const LARGEST_FILE = 1 << 20;
const MOST_MISTAKES = 100;
const TYPE_NAMES: Record<string, string> = {
  integer: 'a whole number',
  string: 'a string',
  array: 'a list',
  object: 'an object',
};

/** The names and values of an object. */
export function membersOf(node: Node | undefined): [name: Node, value: Node][] {
  return (node?.children ?? []).map(({ children }) => children as [Node, Node]);
}

export function memberOf(node: Node | undefined, name: string): Node | undefined {
  return membersOf(node).find(([key]) => key.value === name)?.[1];
}

/** The value of a node that the schema has accepted as a number. */
export function numberOf(node: Node): number {
  return Number(parseSize(String(node.value)));
}

export class BoardDocument {
  readonly mistakes: Diagnostic[] = [];
  /** Absent unless it fits the schema. */
  readonly root: Node | undefined;

  constructor(readonly file: SourceFile) {
    const root = this.parse();
    const version = root?.type === 'object' ? memberOf(root, 'version') : undefined;
    if (version?.type === 'number' && version.value > NEWEST)
      this.refuse(version, `This is version ${version.value}, and this Bringup reads up to ${NEWEST}. Update Bringup.`);
    else if (root) this.check(root, SCHEMA);
    this.root = this.mistakes.length === 0 ? root : undefined;
  }

  spanOf({ offset, length }: Pick<Node, 'offset' | 'length'>): Span {
    return this.file.token(offset, offset + length);
  }

  /** A text that takes a search to make is given as a function, since only the first mistakes are kept. */
  refuse(node: Pick<Node, 'offset' | 'length'>, text: string | (() => string)): undefined {
    if (this.mistakes.length === MOST_MISTAKES) return undefined;
    const message = typeof text === 'string' ? text : text();
    this.mistakes.push({ code: 'board/invalid', severity: 'error', at: this.spanOf(node), message });
    return undefined;
  }

  private parse(): Node | undefined {
    const start = { offset: 0, length: 1 };
    if (this.file.text.length > LARGEST_FILE) return this.refuse(start, 'A board file may be 1 MB at most.');
    const errors: ParseError[] = [];
    try {
      const root = parseTree(this.file.text, errors, { allowTrailingComma: true });
      if (errors.length === 0) return root;
    } catch (error) {
      if (error instanceof RangeError) return this.refuse(start, 'It is nested too deeply.');
      throw error;
    }
    const [first] = errors;
    const cause = printParseErrorCode(first.error).replace(/\B[A-Z]/g, ' $&');
    const isHex = /0x[\da-f]/i.test(this.file.text.slice(Math.max(0, first.offset - 1), first.offset + 2));
    return this.refuse(first, `Not JSON: ${cause.toLowerCase()}.${isHex ? ' Put a hex number in quotes.' : ''}`);
  }

  private check(node: Node, given: Schema): void {
    const schema = given.$ref ? DEFINITIONS[given.$ref.split('/').at(-1)!] : given;
    if (schema.enum && !schema.enum.includes(node.value)) {
      const choices = schema.enum.map((each) => JSON.stringify(each));
      return this.refuse(node, `Expected ${listOf(choices, 'or')}.`);
    }
    const types = [schema.type ?? []].flat();
    if (types.length > 0 && !types.includes(Number.isSafeInteger(node.value) ? 'integer' : node.type)) {
      const names = types.map((type) => TYPE_NAMES[type]);
      return this.refuse(node, schema.patternErrorMessage ?? `Expected ${listOf(names, 'or')}.`);
    }
    if (node.type === 'number' && node.value < (schema.minimum ?? -Infinity))
      this.refuse(node, `Expected ${schema.minimum} or more.`);
    if (node.type === 'number' && node.value > (schema.maximum ?? Infinity))
      this.refuse(node, `Expected ${schema.maximum} or less.`);
    if (node.type === 'string' && schema.pattern && !new RegExp(schema.pattern).test(node.value))
      this.refuse(node, schema.patternErrorMessage!);
    if (node.type === 'array') for (const item of node.children!) this.check(item, schema.items!);
    if (node.type === 'object') this.checkMembers(node, schema);
  }

  private checkMembers(node: Node, { properties = {}, required = [], ...schema }: Schema): void {
    const seen = new Set<string>();
    const before = this.mistakes.length;
    for (const [key, value] of membersOf(node)) {
      const name: string = key.value;
      const own = Object.hasOwn(properties, name) ? properties[name] : schema.additionalProperties;
      if (seen.has(name)) this.refuse(key, `"${excerpt(name)}" is given twice.`);
      seen.add(name);
      if (schema.propertyNames) this.check(key, schema.propertyNames);
      const keys = Object.keys(properties).filter((each) => each !== '$schema');
      if (typeof own === 'object') this.check(value, own);
      else
        this.refuse(key, `Unknown key "${excerpt(name)}".${didYouMean(name, keys) || ` Use ${listOf(keys, 'or')}.`}`);
    }
    // A key that is missing is most often the one that is misspelt.
    if (this.mistakes.length > before) return;
    for (const name of required.filter((each) => !seen.has(each)))
      this.refuse({ offset: node.offset, length: 1 }, `"${name}" is missing.`);
  }
}
