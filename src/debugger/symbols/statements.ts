// The places in a function where a statement begins, which is where stepping and line breakpoints stop.
// Optimised code may begin several statements at one address, of several inlined functions, and may copy a statement.
import { branchOf } from '../../cpu/disassemble';
import { At, Tag } from '../../formats/dwarf/constants';
import { lastAtOrBefore } from '../../formats/dwarf/cursor';
import { enclosingFunction, isFunctionScope, type Dwarf } from '../../formats/dwarf/dwarf';
import type { LineRow } from '../../formats/dwarf/lines';
import { Region } from '../../formats/region';
import type { Die } from '../../formats/dwarf/unit';

export interface Statement {
  readonly address: number;
  readonly file: string;
  readonly line: number;
  /** The function that it is part of: the real one, or an inlined copy. */
  readonly scope: Die;
}

const declarationLine = (scope: Die): number => scope.holder(At.declLine)?.number(At.declLine) ?? 0;

export function entryOf(scope: Die): number {
  const entry = scope.number(At.entryPc) ?? -1;
  return scope.ranges.some(([start, end]) => entry >= start && entry <= end) ? entry : (scope.ranges[0]?.[0] ?? 0);
}

function encloses(outer: Die, inner: Die | undefined): boolean {
  return inner !== undefined && (inner === outer || encloses(outer, enclosingFunction(inner)));
}

function inlinedInto(scope: Die): Die[] {
  return scope.children.flatMap((child) => [
    ...(child.tag === Tag.inlinedSubroutine ? [child] : []),
    ...inlinedInto(child),
  ]);
}

/** All addresses here are those of the link. */
export class Statements {
  private readonly byFunction = new Map<Die, Statement[]>();
  private functionLines?: Map<string | undefined, number[]>;

  constructor(
    private readonly dwarf: Dwarf,
    private readonly wordAt: (address: number) => number,
  ) {}

  /** In order of address, and then of execution. Those of the prologue are left out, since variables are not yet in place. */
  of(subprogram: Die): Statement[] {
    let statements = this.byFunction.get(subprogram);
    if (statements) return statements;
    const rows = subprogram.ranges.flatMap((range) => this.dwarf.rowsIn(range)).filter(({ line }) => line > 0);
    const [entry, inlined] = [entryOf(subprogram), inlinedInto(subprogram)];
    const body = this.bodyOf(
      subprogram,
      rows.filter(({ isStatement }) => isStatement),
    );
    const owned = rows.flatMap(({ address, file, line, isStatement }, index) => {
      const isPrologue = address >= entry && address < body;
      const counts = !isPrologue && (isStatement || rows[index + 1]?.address !== address);
      const scope = counts ? this.ownerOf(address, file, line, inlined) : undefined;
      return scope ? [{ address, file, line, scope, isStatement }] : [];
    });
    // With link-time optimisation, GCC marks no statement at all in some of the functions that it inlines.
    const marked = new Set(
      owned.flatMap(({ isStatement, line, scope }) => (isStatement && line > declarationLine(scope) ? scope : [])),
    );
    statements = owned.filter(({ isStatement, scope }) => isStatement || !marked.has(scope));
    this.byFunction.set(subprogram, statements);
    return statements;
  }

  at(address: number): Statement[] {
    const subprogram = this.dwarf.functionAt(address);
    return subprogram ? this.of(subprogram).filter((statement) => statement.address === address) : [];
  }

  /**
   * Whether a step over in `scope` may stop at a statement: one of its own, or one of a function that it is inlined
   * into. The compiler may have moved the latter into the middle of `scope`, which has then not been left.
   */
  isVisibleFrom(scope: Die, statement: Statement): boolean {
    if (statement.scope === scope || !encloses(statement.scope, scope)) return statement.scope === scope;
    const own = this.of(this.dwarf.functionAt(statement.address) ?? scope).filter((each) => each.scope === scope);
    const next = own.find(({ address }) => address > statement.address);
    return !next || next === own[0] || !this.isStraight(statement.address, next.address);
  }

  /** Where a breakpoint on a function, or on one inlined copy of it, goes. */
  first(scope: Die): Statement | undefined {
    let subprogram = scope;
    while (subprogram.tag !== Tag.subprogram && subprogram.parent) subprogram = subprogram.parent;
    const [entry, own] = [entryOf(scope), this.of(subprogram).filter((statement) => statement.scope === scope)];
    const start = own.find(({ address }) => address >= entry) ?? own[0];
    if (start && this.isStraight(entry, start.address)) {
      // The opening brace may count as a statement, at the address of the first real one.
      const there = own.filter(({ address }) => address === start.address);
      return (start.address === entry && there.find(({ line }) => line > start.line)) || start;
    }
    return { address: entry, file: scope.file(At.declFile) ?? '', line: declarationLine(scope), scope };
  }

  /** Where a breakpoint on a line goes: on that line, or the next of the same function that has code. */
  onLine(files: ReadonlySet<string>, wanted: number): Statement[] {
    const subprograms = new Set<Die>();
    for (const { rows } of this.dwarf.sequences()) {
      for (const row of rows) {
        const subprogram = files.has(row.file) && row.line >= wanted && this.dwarf.functionAt(row.address);
        if (subprogram) subprograms.add(subprogram);
      }
    }
    const later = [...subprograms].flatMap((subprogram) =>
      this.of(subprogram).filter(({ file, line }) => files.has(file) && line >= wanted),
    );
    const line = later.reduce((least, each) => Math.min(least, each.line), Infinity);
    // A line of a function that the linker dropped must not slide into the next function. Its return type may come first.
    const matches = later.filter((each) => each.line === line && declarationLine(each.scope) <= wanted + 3);
    return [...new Set(matches.map(({ scope }) => scope))].flatMap((scope) =>
      this.firstArrivals(matches.filter((statement) => statement.scope === scope)),
    );
  }

  /** Of one line's statements, those that can be reached without passing another, so that it stops once each time. */
  private firstArrivals(statements: Statement[]): Statement[] {
    const waiting = new Map(statements.map((statement) => [statement.address, statement]));
    const subprogram = this.dwarf.functionAt(statements[0].address);
    if (waiting.size === 1 || !subprogram) return [...waiting.values()];
    const successors = this.flowOf(subprogram);
    const reached = new Set([entryOf(subprogram)]);
    for (const address of reached)
      if (!waiting.has(address)) successors.get(address)?.forEach((next) => reached.add(next));
    const first = [...waiting.values()].filter(({ address }) => reached.has(address));
    return first.length > 0 ? first : [statements[0]];
  }

  private flowOf(subprogram: Die): Map<number, number[]> {
    const successors = new Map<number, number[]>();
    const tableTargets: number[] = [];
    for (const [start, end] of subprogram.ranges) {
      for (let address = start; address < end; address += 4) {
        const branch = branchOf(this.wordAt(address), address);
        if (!branch || branch.kind === 'call') successors.set(address, [address + 4]);
        else if (branch.kind === 'return') successors.set(address, []);
        else if (branch.target === undefined) successors.set(address, tableTargets);
        else successors.set(address, branch.conditional ? [branch.target, address + 4] : [branch.target]);
      }
    }
    // What nothing leads to must be a case of a switch.
    const led = new Set([entryOf(subprogram), ...[...successors.values()].flat()]);
    for (const address of successors.keys()) if (!led.has(address)) tableTargets.push(address);
    return successors;
  }

  private isStraight(from: number, to: number): boolean {
    for (let address = from; address < to; address += 4) if (branchOf(this.wordAt(address), address)) return false;
    return to >= from;
  }

  /** Where the prologue ends. GCC does not mark that, and needs none skipped where it tracks the parameters. */
  private bodyOf(subprogram: Die, rows: LineRow[]): number {
    const entry = entryOf(subprogram);
    const tracked =
      rows.filter(({ address }) => address === entry).length > 1 ||
      subprogram.children.some((child) => child.has(At.location) && !(child.value(At.location) instanceof Region));
    const end =
      rows.find((row) => row.endsPrologue) ?? (tracked ? undefined : rows.find(({ address }) => address > entry));
    return end && this.isStraight(entry, end.address) ? end.address : entry;
  }

  /** The line table does not say whose a row is, so this goes by where in the source the row lies. */
  private ownerOf(address: number, file: string, line: number, inlined: Die[]): Die | undefined {
    const around = this.dwarf.scopesAt(address).filter(isFunctionScope);
    const lines = this.linesOfFunctions().get(file) ?? [];
    const heading = lines[lastAtOrBefore(lines, line, (each) => each)];
    if (heading === undefined) return around.at(-1);
    const matches = (scope: Die): boolean => declarationLine(scope) === heading && scope.file(At.declFile) === file;
    const touches = (scope: Die): boolean =>
      scope.number(At.entryPc) === address || scope.ranges.some(([, end]) => end === address);
    return around.findLast(matches) ?? inlined.find((scope) => touches(scope) && matches(scope));
  }

  private linesOfFunctions(): Map<string | undefined, number[]> {
    if (this.functionLines) return this.functionLines;
    const lines = (this.functionLines = new Map<string | undefined, number[]>());
    for (const declared of new Set(this.dwarf.functions().map((scope) => scope.holder(At.declLine) ?? scope))) {
      const file = declared.file(At.declFile);
      if (!lines.has(file)) lines.set(file, []);
      lines.get(file)!.push(declarationLine(declared));
    }
    for (const each of lines.values()) each.sort((a, b) => a - b);
    return lines;
  }
}
