// Line number programs (DWARF 5, section 6.2), of versions 2 to 5.
import { Cursor } from './cursor';
import { readForm, textOf, type Sections } from './forms';

export interface LineRow {
  readonly address: number;
  readonly file: string;
  /** Zero for code that comes from no line. */
  readonly line: number;
  readonly isStatement: boolean;
  readonly endsPrologue: boolean;
}

/** Rows in order of address. Several may share an address. */
export interface Sequence {
  readonly rows: LineRow[];
  readonly end: number;
}

export interface LineTable {
  /** Full paths, by the numbers that rows and attributes use. */
  readonly files: readonly string[];
  sequences(): Sequence[];
}

const Content = { path: 1, directory: 2 };
const Op = { extended: 0, copy: 1, advancePc: 2, advanceLine: 3, setFile: 4, negateStmt: 6, constAddPc: 8 };
const FIXED_ADVANCE_PC = 9;
const SET_PROLOGUE_END = 10;
const Extended = { endSequence: 1, setAddress: 2 };

/** The build may have run on another system, so both kinds of path count. */
function join(folder: string, name: string): string {
  return folder === '' || /^([a-z]:)?[\\/]/i.test(name) ? name : `${folder.replace(/[\\/]$/, '')}/${name}`;
}

function readEntries(cursor: Cursor, sections: Sections): { path: string; directory: number }[] {
  const formats = Array.from({ length: cursor.u8() }, () => [cursor.uleb(), cursor.uleb()]);
  const count = cursor.uleb();
  if (count > cursor.end - cursor.position) throw cursor.error('a line table has more files than bytes');
  return Array.from({ length: count }, () => {
    const entry = { path: '', directory: 0 };
    for (const [content, form] of formats) {
      const value = readForm(cursor, form);
      if (content === Content.path) entry.path = textOf(sections, form, value) ?? '';
      if (content === Content.directory) entry.directory = Number(value);
    }
    return entry;
  });
}

function readFiles(cursor: Cursor, version: number, sections: Sections, buildFolder: string): string[] {
  if (version >= 5) {
    const folders = readEntries(cursor, sections).map(({ path }) => join(buildFolder, path));
    return readEntries(cursor, sections).map(({ path, directory }) => join(folders[directory] ?? '', path));
  }
  const [folders, files] = [[buildFolder], ['']];
  for (let name; (name = cursor.text());) folders.push(join(buildFolder, name));
  for (let name; (name = cursor.text()); cursor.uleb(), cursor.uleb()) {
    files.push(join(folders[cursor.uleb()] ?? '', name));
  }
  return files;
}

export function readLineTable(sections: Sections, offset: number, buildFolder: string): LineTable {
  const cursor = new Cursor(sections('line'), offset).unit();
  const version = cursor.unsigned(2);
  if (version < 2 || version > 5) throw cursor.error(`line tables of version ${version} are not supported`);
  if (version >= 5) cursor.skip(2);
  const programStart = cursor.offset() + cursor.position;
  const instructionSize = cursor.u8();
  if (version >= 4) cursor.skip(1);
  const [statementAtFirst, lineBase, lineRange, opcodeBase] = [cursor.u8(), cursor.signed(1), cursor.u8(), cursor.u8()];
  if (lineRange === 0) throw cursor.error('a line table has a line range of 0');
  const operandCounts = cursor.bytes(opcodeBase - 1);
  const files = readFiles(cursor, version, sections, buildFolder);

  function sequences(): Sequence[] {
    const program = new Cursor(cursor.region, programStart, cursor.end);
    const initial = {
      address: 0,
      file: files[1] ?? '',
      line: 1,
      isStatement: statementAtFirst !== 0,
      endsPrologue: false,
    };
    const found: Sequence[] = [];
    let [state, rows] = [{ ...initial }, [] as LineRow[]];
    const emit = (): void => {
      rows.push({ ...state });
      state.endsPrologue = false;
    };
    const advance = (opcode: number): number => Math.floor((opcode - opcodeBase) / lineRange) * instructionSize;
    while (!program.done) {
      const opcode = program.u8();
      if (opcode >= opcodeBase) {
        state.address += advance(opcode);
        state.line += lineBase + ((opcode - opcodeBase) % lineRange);
        emit();
      } else if (opcode === Op.extended) {
        const operands = new Cursor(program.block(program.uleb()));
        const extended = operands.u8();
        if (extended === Extended.setAddress) state.address = operands.address();
        if (extended !== Extended.endSequence) continue;
        if (rows.length > 0) found.push({ rows, end: state.address });
        [state, rows] = [{ ...initial }, []];
      } else if (opcode === Op.copy) emit();
      else if (opcode === Op.advancePc) state.address += program.uleb() * instructionSize;
      else if (opcode === Op.advanceLine) state.line += program.sleb();
      else if (opcode === Op.setFile) state.file = files[program.uleb()] ?? '';
      else if (opcode === Op.negateStmt) state.isStatement = !state.isStatement;
      else if (opcode === Op.constAddPc) state.address += advance(255);
      else if (opcode === FIXED_ADVANCE_PC) state.address += program.unsigned(2);
      else if (opcode === SET_PROLOGUE_END) state.endsPrologue = true;
      else for (let left = operandCounts[opcode - 1]; left > 0; left--) program.uleb();
    }
    return found;
  }

  return { files, sequences };
}
