// Just enough of C's preprocessor to read the headers of a structured PCD. It executes nothing.
import { LIMITS } from '../limits';
import { ValueProblem } from '../values/problem';
import { constantValue } from './c-constants';

interface CMacro {
  readonly parameters?: string[];
  readonly body: string[];
}

/** Gives a header's path and text, given its name and the path of the file that includes it. */
export type HeaderSource = (name: string, from: string) => { readonly path: string; readonly text: string } | undefined;

const MAX_TOKENS = 4_000_000;
const TOKEN = /L?"(?:[^"\\\n]|\\.)*"|L?'(?:[^'\\\n]|\\.)*'|\w+|##|<<|>>|&&|\|\||[<>=!]=|\.\.\.|\S/g;

function withoutComments(text: string): string {
  return text
    .replace(/\\\r?\n/g, '')
    .replace(/"(?:[^"\\\n]|\\.)*"|\/\/[^\n]*|\/\*[^]*?(?:\*\/|$)/g, (match) => (match[0] === '"' ? match : ' '));
}

export function tokenize(text: string): string[] {
  return withoutComments(text).match(TOKEN) ?? [];
}

export class CPreprocessor {
  /** `#pragma pack` arrives as the token `#pack`, its arguments, and `;`. */
  readonly tokens: string[] = [];
  private readonly macros = new Map<string, CMacro>();
  private readonly seen = new Set<string>();
  private work = 0;

  constructor(private readonly source: HeaderSource) {}

  /** Returns false if there is no such header. Each is read once, as its guard would have it. */
  include(name: string, from: string, depth = 0): boolean {
    const header = this.source(name, from);
    if (header && !this.seen.has(header.path) && depth < LIMITS.nesting) {
      this.seen.add(header.path);
      this.read(header.text, header.path, depth);
    }
    return header !== undefined;
  }

  read(text: string, path: string, depth = 0): void {
    const branches: { active: boolean; taken: boolean }[] = [];
    let pending: string[] = [];
    const flush = (): void => {
      for (const token of this.expand(pending.join('\n').match(TOKEN) ?? [])) this.tokens.push(token);
      pending = [];
    };
    for (const line of withoutComments(text).split(/\r?\n/)) {
      const [, directive, rest] = /^\s*#\s*(\w+)\s*(.*)/.exec(line) ?? [];
      const active = branches.at(-1)?.active ?? true;
      if (!directive) {
        if (active) pending.push(line);
        continue;
      }
      flush();
      const branch = branches.at(-1);
      if (directive.startsWith('if')) {
        const holds =
          active && (directive === 'if' ? this.test(rest) : this.macros.has(rest.trim()) === (directive === 'ifdef'));
        branches.push({ active: holds, taken: holds || !active });
      } else if (branch && (directive === 'elif' || directive === 'else')) {
        branch.active = !branch.taken && (directive === 'else' || this.test(rest));
        branch.taken ||= branch.active;
      } else if (directive === 'endif') branches.pop();
      else if (active) this.obey(directive, rest, path, depth);
    }
    flush();
  }

  private obey(directive: string, rest: string, path: string, depth: number): void {
    if (directive === 'include') this.include(rest.trim().slice(1, -1), path, depth + 1);
    else if (directive === 'undef') this.macros.delete(rest.trim());
    else if (directive === 'pragma' && rest.startsWith('pack'))
      this.tokens.push('#pack', ...(rest.slice(4).match(/\w+/g) ?? []), ';');
    else if (directive === 'define') {
      const [, name, parameters, body] = /^(\w*)(?:\(([^)]*)\))?(.*)/.exec(rest)!;
      this.macros.set(name, {
        parameters: parameters?.split(',').map((each) => each.trim()),
        body: body.match(TOKEN) ?? [],
      });
    }
  }

  private test(condition: string): boolean {
    const known = condition.replace(/\bdefined\s*(?:\(\s*(\w+)\s*\)|(\w+))/g, (_use, inner, bare) =>
      this.macros.has(inner ?? bare) ? '1' : '0',
    );
    try {
      return constantValue(this.expand(known.match(TOKEN) ?? []), { constant: () => 0n, type: () => undefined }) !== 0n;
    } catch (thrown) {
      if (thrown instanceof ValueProblem && thrown.code !== 'limit/size') return false;
      throw thrown;
    }
  }

  expand(tokens: readonly string[], hidden: readonly string[] = []): string[] {
    const output: string[] = [];
    if ((this.work += tokens.length + 1) > MAX_TOKENS)
      throw new ValueProblem('limit/size', 'its headers are too large.');
    for (let index = 0; index < tokens.length; index++) {
      const name = tokens[index];
      const macro = hidden.includes(name) || hidden.length > LIMITS.nesting ? undefined : this.macros.get(name);
      if (!macro || (macro.parameters && tokens[index + 1] !== '(')) {
        output.push(name);
        continue;
      }
      let { body } = macro;
      if (macro.parameters) {
        const args: string[][] = [[]];
        let depth = 0;
        for (index += 2; index < tokens.length && (depth > 0 || tokens[index] !== ')'); index++) {
          depth += tokens[index] === '(' ? 1 : tokens[index] === ')' ? -1 : 0;
          if (depth === 0 && tokens[index] === ',') args.push([]);
          else args.at(-1)!.push(tokens[index]);
        }
        body = body.flatMap((token, at, all) => {
          const argument = args[macro.parameters!.indexOf(token)];
          return !argument
            ? [token]
            : all[at - 1] === '##' || all[at + 1] === '##'
              ? argument
              : this.expand(argument, [...hidden, '']);
        });
      }
      if (body.includes('##')) body = body.join('\0').replaceAll('\0##\0', '').split('\0');
      for (const token of this.expand(body, [...hidden, name])) output.push(token);
    }
    return output;
  }
}
