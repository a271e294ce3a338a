// The value of a structured PCD: every assignment applied in turn, on the layout that its C headers give.
import path from 'node:path';
import { DiagnosticList, excerpt, type Diagnostic } from '../diagnostics';
import type { Workspace } from '../files/workspace';
import type { PcdAssignment } from '../platform';
import type { Package, PcdDeclaration } from '../readers/dec';
import type { SourceFile } from '../syntax/source';
import { evaluate, packedInteger, textBytes, type Scope } from '../values/expression';
import { bytesValue, isCode } from '../values/pcd-value';
import { attempt, ValueProblem } from '../values/problem';
import { constantValue, unknown } from './c-constants';
import { CPreprocessor, tokenize } from './c-preprocessor';
import { arrayOf, CTypes, PRELUDE, type CType } from './c-types';
import { Image, initialise, placeOf } from './image';

interface Layout {
  readonly type: CType;
  readonly types: CTypes;
  readonly preprocessor: CPreprocessor;
}

interface Cached {
  readonly layout: Layout | undefined;
  readonly headers: SourceFile[];
  readonly diagnostics: Diagnostic[];
}

const layouts = new WeakMap<PcdDeclaration, Cached>();

function includeFolders(packages: readonly Package[]): string[] {
  const wanted = (tags: Package['includes'][number]['tags']): boolean =>
    tags.some((tag) => tag.arch === 'COMMON' || tag.arch === 'X64');
  return packages.flatMap((each) =>
    each.includes.filter(({ tags }) => wanted(tags)).map(({ text }) => path.join(each.folder, text)),
  );
}

function readLayout(workspace: Workspace, declaration: PcdDeclaration): Cached {
  const { files } = workspace;
  const { typeAt, structure, name } = declaration;
  const list = new DiagnosticList();
  const packages = (structure?.packages ?? []).flatMap((at) => workspace.packageAt({ at, text: at.text }, list) ?? []);
  const folders = includeFolders([...packages, declaration.package]);
  const headers: SourceFile[] = [];
  const preprocessor = new CPreprocessor((header, from) => {
    const found = [path.dirname(from), ...folders].map((folder) => files.find(folder, header)).find(Boolean);
    const source = found && files.source(found.path);
    if (source) headers.push(source);
    return source;
  });
  const layout = attempt((): Layout => {
    preprocessor.read(PRELUDE, '');
    for (const at of structure?.headers ?? []) {
      if (!preprocessor.include(at.text, declaration.package.path))
        list.report('file/missing', at, `None of its <Packages> has the header ${excerpt(at.text)}.`);
    }
    const types = new CTypes(preprocessor.tokens);
    const [baseName, ...lengths] = (structure ? typeAt.text : 'UINT8[]')
      .split(/\]?\[|\]/)
      .slice(0, typeAt.text.endsWith(']') || !structure ? -1 : undefined);
    const base = types.type([baseName]);
    if (!base || base.size === 0) throw unknown(`its headers do not define ${baseName} in a way that can be read.`);
    const type = lengths.reduceRight(
      (element, length) => arrayOf(element, length ? Number(constantValue(preprocessor.expand([length]), types)) : 0),
      base,
    );
    return { type, types, preprocessor };
  });
  if (layout instanceof ValueProblem && list.items.length === 0)
    layout.report(list, typeAt, `The value of ${name.text} is not known: `);
  return { layout: layout instanceof ValueProblem ? undefined : layout, headers, diagnostics: list.items };
}

/** The C type of a structured PCD. */
export function layoutOf(
  workspace: Workspace,
  declaration: PcdDeclaration,
  diagnostics?: DiagnosticList,
): Layout | undefined {
  let cached = layouts.get(declaration);
  if (!cached || cached.headers.some((header) => workspace.files.source(header.path) !== header)) {
    layouts.set(declaration, (cached = readLayout(workspace, declaration)));
  }
  diagnostics?.addAll(cached.diagnostics);
  return cached.layout;
}

function writeField(
  image: Image,
  { type, types, preprocessor }: Layout,
  { field, text }: PcdAssignment,
  scope: Scope,
): void {
  const place = placeOf(type, field);
  const room = place.bits ?? place.type.size * 8;
  if (isCode(text))
    return image.writeBytes(place.bitOffset / 8, initialise(place.type, codeOf(text, preprocessor), types));
  if (/^(\{|GUID\(|L?["'].{2,}["']$)/.test(text) || (place.type.element && /^L?["']/.test(text))) {
    const bytes = bytesValue(text.startsWith('GUID') ? `{${text}}` : text, scope);
    if (room > 0 && bytes.length * 8 > room)
      throw new ValueProblem(
        'pcd/too-large',
        `${bytes.length} bytes do not fit in a field of ${Math.floor(room / 8)}.`,
      );
    return image.writeBytes(place.bitOffset / 8, bytes);
  }
  if (place.type.element || place.type.members)
    throw new ValueProblem('pcd/wrong-type', 'this field is an array or a structure, and takes {bytes} or a string.');
  // What is not a metadata expression goes to the C compiler, which knows the headers' constants.
  const value = attempt(() => evaluate(text, scope));
  const inC = value instanceof ValueProblem || (typeof value === 'object' && value.form === 'word');
  const number = inC
    ? constantValue(preprocessor.expand(tokenize(text)), types)
    : typeof value === 'object'
      ? (packedInteger(textBytes(value), 8) ?? 0n)
      : BigInt(value);
  if (number >> BigInt(room) > 0n) {
    throw new ValueProblem('pcd/too-large', `${excerpt(text)} does not fit in a field of ${room} bits.`, {
      replacement: `0x${((1n << BigInt(room)) - 1n).toString(16).toUpperCase()}`,
    });
  }
  image.writeNumber(place, number);
}

function codeOf(text: string, preprocessor: CPreprocessor): string[] {
  return preprocessor.expand(tokenize(text.slice(text.indexOf('CODE(') + 5, text.lastIndexOf(')'))));
}

/** `assignments` are in order of precedence. A later whole value overwrites only as many bytes as it has. */
export function structureValue(
  { workspace, diagnostics }: { workspace: Workspace; diagnostics: DiagnosticList },
  declaration: PcdDeclaration,
  assignments: readonly PcdAssignment[],
  maxSize: number | undefined,
  scope: Scope,
): Uint8Array | undefined {
  const layout = layoutOf(workspace, declaration, diagnostics);
  if (!layout) return undefined;
  const image = new Image();
  image.grow(layout.type.size);
  let known = true;
  for (const assignment of declaration.structure ? assignments : assignments.slice(-1)) {
    const { name, field, text, value, valueAt } = assignment;
    const problem = attempt(() => {
      if (field) return writeField(image, layout, assignment, scope);
      const bytes = isCode(text) ? initialise(layout.type, codeOf(text, layout.preprocessor), layout.types) : value;
      if (!(bytes instanceof Uint8Array)) return void (known = false);
      if (layout.type.length && bytes.length > layout.type.size)
        throw new ValueProblem(
          'pcd/too-large',
          `${bytes.length} bytes do not fit in ${declaration.typeAt.text}, which has ${layout.type.size}.`,
        );
      image.writeBytes(0, bytes);
    });
    if (!(problem instanceof ValueProblem)) continue;
    known = false;
    const inName = problem.code === 'pcd/unknown-field' && field !== '';
    problem.report(
      diagnostics,
      inName ? name.file.token(name.end, name.end + field.length) : valueAt,
      `${name.text}${inName ? '' : field}: `,
      {
        related: [{ at: declaration.typeAt, message: `It is declared as ${declaration.typeAt.text}.` }],
      },
    );
  }
  const { element } = layout.type;
  if (element) image.grow(Math.ceil(image.bytes.length / element.size) * element.size);
  if (declaration.structure) image.grow(maxSize ?? 0);
  return known ? image.bytes : undefined;
}
