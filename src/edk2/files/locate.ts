// Finds the file that a token names, and reports whatever is wrong with the name or the file's bytes.
import fs from 'node:fs';
import path from 'node:path';
import { nearest } from '../../common/suggest';
import { excerpt, replaceFix, type Code, type DiagnosticList, type Fix, type Severity } from '../diagnostics';
import { narrow } from '../syntax/fields';
import { SourceFile, type Token } from '../syntax/source';
import type { Format, SyntaxTree } from '../syntax/tree';
import { leftoverMacro } from '../values/macros';
import type { Roots } from './roots';
import { child, isInside } from './paths';
import type { FileStore } from './store';

export interface PathRequest {
  readonly at: Token;
  /** With its macros replaced. */
  readonly text: string;
  /** What the message calls it. */
  readonly what: string;
  /** Folders to try before the roots. */
  readonly first?: readonly string[];
  readonly extension?: string;
  readonly code?: Code;
  readonly severity?: Severity;
}

const submodules = new WeakMap<SourceFile, [folder: string, at: Token][]>();

function submodulesIn(list: SourceFile): [folder: string, at: Token][] {
  let found = submodules.get(list);
  found ??= Array.from(list.text.matchAll(/^[ \t]*path[ \t]*=[ \t]*(.*\S)/gm), (match) => {
    const end = match.index + match[0].length;
    return [path.resolve(path.dirname(list.path), match[1]), list.token(end - match[1].length, end)];
  });
  submodules.set(list, found);
  return found;
}

export class Locator {
  constructor(
    private readonly files: FileStore,
    private readonly roots: Roots,
  ) {}

  locate(request: PathRequest, diagnostics: DiagnosticList): string | undefined {
    const { at, first, extension, severity } = request;
    const text = this.withoutWorkspace(request.text);
    const found = text === '' ? undefined : this.roots.find(text, first, at.file.path);
    if (!found) {
      this.reportMissing({ ...request, text }, diagnostics);
      return undefined;
    }
    if (extension && !text.endsWith(extension) && !text.toLowerCase().endsWith(extension)) {
      diagnostics.report('syntax/invalid', at, `${excerpt(text)} is not a ${extension} file.`, { severity });
      return undefined;
    }
    if (at.text.includes('\\')) {
      diagnostics.report('file/backslash', at, `Backslashes in ${text} work only on Windows.`, {
        fixes: () => [replaceFix(at, at.text.replaceAll('\\', '/'), 'Use forward slashes')],
      });
    }
    const { respelt } = found;
    if (respelt) {
      const worksHere = fs.existsSync(found.path.toUpperCase()) && fs.existsSync(found.path.toLowerCase());
      const spellings = new Map(respelt.split('/').map((part) => [part.toLowerCase(), part]));
      const corrected = at.text.replace(/[^\\/]+/g, (part) => spellings.get(part.toLowerCase()) ?? part);
      diagnostics.report('file/case', at, `${text} is ${respelt} on disk, so this path works only on Windows.`, {
        severity: worksHere ? 'warning' : severity,
        fixes: () => (corrected === at.text ? [] : [replaceFix(at, corrected)]),
      });
    }
    return found.path;
  }

  /** Finds a file and parses it. */
  load(request: PathRequest, format: Format, diagnostics: DiagnosticList): SyntaxTree | undefined {
    const file = this.locate(request, diagnostics);
    return file === undefined ? undefined : this.open(file, format, request.at, diagnostics);
  }

  /** Parses a file that `at` names. */
  open(file: string, format: Format, at: Token, diagnostics: DiagnosticList): SyntaxTree | undefined {
    const source = this.files.read(file);
    if (source instanceof SourceFile) return this.files.tree(file, format);
    diagnostics.report(source.tooLarge ? 'limit/size' : 'file/unreadable', at, `Cannot read ${source.reason}.`);
    return undefined;
  }

  /** `$(WORKSPACE)/Pkg/File` is looked for in every root. */
  private withoutWorkspace(text: string): string {
    const { workspace } = this.roots;
    return text[0] === workspace[0] && isInside(workspace, text.replaceAll('/', path.sep))
      ? text.slice(workspace.length).replace(/^[\\/]+/, '')
      : text;
  }

  private reportMissing(
    { at, text, what, first = [], code, severity }: PathRequest,
    diagnostics: DiagnosticList,
  ): void {
    const bases = [...first, ...this.roots.known];
    for (const base of bases) {
      const submodule = this.emptySubmodule(base, text);
      if (!submodule) continue;
      const folder = this.roots.relative(path.resolve(path.dirname(submodule.file.path), submodule.text));
      const message = `The submodule ${folder} is not checked out, so its files are not checked. Run "git submodule update --init".`;
      diagnostics.report('file/submodule', submodule, message);
      return;
    }
    const macro = leftoverMacro(text);
    if (macro) {
      const message = `Cannot find the ${what} ${excerpt(text)}: the macro ${macro} is not defined.`;
      diagnostics.report('macro/undefined', narrow(at, `$(${macro})`), message, { severity });
      return;
    }
    const slip = bases.map((base) => this.slipIn(base, text)).find(Boolean);
    const fixes = (): Fix[] =>
      slip && at.text.includes(slip.wrong)
        ? [replaceFix(at, at.text === text ? slip.path : at.text.replace(slip.wrong, slip.right))]
        : [];
    const advice = slip ? ` Did you mean ${slip.path}?` : '';
    const shown = text.length > 300 ? excerpt(text) : text;
    diagnostics.report(code ?? 'file/missing', at, `Cannot find the ${what} ${shown}.${advice}`, { severity, fixes });
  }

  /** The path with one misspelt part put right, if that makes it exist. */
  private slipIn(base: string, text: string): { path: string; wrong: string; right: string } | undefined {
    const parts = text.split(/[\\/]/);
    let folder = base;
    for (const [index, wrong] of parts.entries()) {
      const names = this.files.list(folder);
      folder = path.join(folder, wrong);
      if (names.has(wrong) || /^\.{0,2}$/.test(wrong)) continue;
      const right = nearest(wrong, names);
      const corrected = right && parts.with(index, right).join('/');
      return corrected && this.files.find(base, corrected) ? { path: corrected, wrong, right } : undefined;
    }
    return undefined;
  }

  /** The line of `.gitmodules` for the submodule that would hold a path, if that submodule is empty. */
  emptySubmodule(base: string, text: string): Token | undefined {
    const target = path.resolve(base, text.replaceAll('\\', '/'));
    if (target.length > 1024) return undefined;
    for (let folder = path.dirname(target); folder !== path.dirname(folder); folder = path.dirname(folder)) {
      const list = this.files.list(folder).has('.gitmodules') && this.files.source(child(folder, '.gitmodules'));
      for (const [submodule, at] of list ? submodulesIn(list) : []) {
        if ((target === submodule || isInside(submodule, target)) && this.files.list(submodule).size === 0) return at;
      }
    }
    return undefined;
  }
}
