// Silencing by setting, and by comment: `# bringup: ignore CODE...` beside a line or above it, or
// `# bringup: ignore-file CODE...` anywhere in a file.
import { insertAfterFix, type Diagnostic, type Fix } from './diagnostics';
import type { SourceFile } from './syntax/source';

/** A pattern is a code, a family as `pcd/*`, or `*`. */
function matches(patterns: readonly string[], code: string): boolean {
  return patterns.some(
    (pattern) => pattern === code || (pattern.endsWith('*') && code.startsWith(pattern.slice(0, -1))),
  );
}

const WHOLE_FILE = -1;
const comments = new WeakMap<SourceFile, Map<number, string[]>>();

/** The patterns that apply to each line. */
function commentsIn(file: SourceFile): Map<number, string[]> {
  let lines = comments.get(file);
  if (lines) return lines;
  comments.set(file, (lines = new Map()));
  for (const match of file.text.matchAll(
    /(?:#|\/\/)[ \t]*bringup:[ \t]*ignore(-file)?((?:[ \t,]+(?:[a-z]+\/[a-z0-9*-]+|\*))+)/g,
  )) {
    let { line } = file.positionAt(match.index);
    while (line + 1 < file.lineCount && /^\s*(#|\/\/)/.test(file.line(line).text)) line++;
    const key = match[1] ? WHOLE_FILE : line;
    lines.set(key, [...(lines.get(key) ?? []), ...match[2].split(/[ \t,]+/)]);
  }
  return lines;
}

export function withoutSilenced(diagnostics: readonly Diagnostic[], patterns: readonly string[] = []): Diagnostic[] {
  return diagnostics.filter(({ code, at }) => {
    if (matches(patterns, code)) return false;
    const lines = commentsIn(at.file);
    return (
      lines.size === 0 ||
      ![WHOLE_FILE, at.file.positionAt(at.start).line].some((line) => matches(lines.get(line) ?? [], code))
    );
  });
}

export function silenceFix({ code, at: { file, start } }: Diagnostic): Fix {
  const { line } = file.positionAt(start);
  const own = file.line(line);
  const comment = `${/^\s*/.exec(own.text)![0]}# bringup: ignore ${code}`;
  const title = `Ignore ${code} on this line`;
  if (line > 0) return insertAfterFix(file.line(line - 1), [comment], title);
  return { title, edits: [{ at: { file, start: 0, end: 0 }, text: comment + file.newline }] };
}
