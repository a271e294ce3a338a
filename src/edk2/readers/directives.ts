// Conditional directives and includes, as DSC and FDF files share them, and the record of how a file was read.
import path from 'node:path';
import { excerpt, insertAfterFix, removeLineFix, replaceFix, respell, type DiagnosticList } from '../diagnostics';
import { LIMITS } from '../limits';
import type { Directive } from '../syntax/fields';
import type { Token } from '../syntax/source';
import type { Statement, SyntaxTree } from '../syntax/tree';
import { evaluate, isTrue, type Scope } from '../values/expression';
import { attempt, ValueProblem } from '../values/problem';
import type { MacroUse } from './common';

export const DIRECTIVES = ['!if', '!ifdef', '!ifndef', '!elseif', '!else', '!endif', '!include', '!error'];

/** How a platform's files were read, for an editor to show. */
export class Trace {
  readonly trees = new Map<string, SyntaxTree>();
  /** The statements that were in an active branch at least once. */
  readonly active = new Set<Statement>();
  /** Those of them whose branch only the file's includer could decide. */
  readonly undecided = new Set<Statement>();
  readonly macroUses: MacroUse[] = [];
  /** Each token that named a file, with the file. */
  readonly links: { readonly at: Token; readonly path: string }[] = [];
}

export const IN_DEAD_BRANCH = ' Build checks this even in an inactive branch.';

interface Branch {
  readonly opener: Token;
  readonly outerActive: boolean;
  taken: boolean;
  active: boolean;
  sawElse: boolean;
  undecided: boolean;
}

/** The stack of open conditionals. */
export class Conditions {
  private readonly stack: Branch[] = [];

  constructor(
    private readonly diagnostics: DiagnosticList,
    /** In a fragment, a condition on an unknown name could go either way, and both branches are read. */
    private readonly fragment = false,
  ) {}

  get active(): boolean {
    return this.stack.at(-1)?.active ?? true;
  }

  get undecided(): boolean {
    return this.stack.at(-1)?.undecided ?? false;
  }

  /** Whether the conditional that is open at the top is itself in an active branch. */
  get outerActive(): boolean {
    return this.stack.at(-1)?.outerActive ?? true;
  }

  get depth(): number {
    return this.stack.length;
  }

  /** Acts on any directive but `!include`. */
  apply(statement: Token, directive: Directive, scope: Scope, isDefined: (name: string) => boolean): void {
    const { keyword, name, operand } = directive;
    const { diagnostics } = this;
    if (name === 'if' || name === 'ifdef' || name === 'ifndef') {
      if (this.depth === LIMITS.nesting)
        diagnostics.report('limit/nesting', keyword, `Conditionals nest more than ${LIMITS.nesting} deep.`);
      const outerActive = this.active;
      const holds =
        hasOperand(directive, diagnostics) &&
        (name === 'if'
          ? this.test(operand, scope, outerActive)
          : isDefined(operand.text.replace(/^\$\((.*)\)$/, '$1')) === (name === 'ifdef'));
      const open = this.fragment && (name === 'if' ? this.isOpen(operand, scope) : holds !== (name === 'ifdef'));
      const [taken, active] = [holds && !open, outerActive && (holds || open)];
      this.stack.push({
        opener: statement,
        outerActive,
        taken,
        active,
        sawElse: false,
        undecided: open || this.undecided,
      });
    } else if (name === 'elseif' || name === 'else' || name === 'endif') {
      this.continueBranch(statement, directive, scope);
    } else if (name === 'error') {
      if (this.active && !this.undecided)
        diagnostics.report(
          'directive/error',
          statement,
          `!error ${operand.text.replace(/\$\((\w+)\)/g, (use, macro: string) => scope.macro?.(macro) ?? use)}`,
        );
    } else {
      const { advice, fixes } = respell(keyword, DIRECTIVES);
      const joined = /^(!if|!elseif)(\W.*)/i.exec(keyword.text);
      if (!joined)
        return diagnostics.report(
          'directive/unknown',
          keyword,
          `There is no directive ${excerpt(keyword.text)}.${advice}`,
          { fixes },
        );
      diagnostics.report('directive/unknown', keyword, `${joined[1]} needs a space after it.`, {
        fixes: () => [replaceFix(keyword, `${joined[1]} ${joined[2]}`)],
      });
      // Carry on as if it had one, so that its !endif is not reported too.
      const rest = statement.file.token(statement.start + joined[1].length, statement.end);
      this.apply(statement, { keyword, name: joined[1].slice(1).toLowerCase(), operand: rest }, scope, isDefined);
    }
  }

  private continueBranch(statement: Token, directive: Directive, scope: Scope): void {
    const { keyword, name, operand } = directive;
    const branch = this.stack.at(-1);
    if (!branch) {
      const fixes = () => [removeLineFix(statement, `Remove this ${keyword.text}`)];
      return this.diagnostics.report('directive/unbalanced', keyword, `This ${keyword.text} has no !if.`, { fixes });
    }
    if (name !== 'elseif' && operand.text !== '') {
      const chained = name === 'else' && /^if\s/.test(operand.text);
      const fixes = chained ? () => [replaceFix(statement, `!else${operand.text}`)] : undefined;
      this.diagnostics.report('syntax/ignored', operand, `Build ignores whatever follows ${keyword.text}.`, { fixes });
    }
    if (name === 'endif') return void this.stack.pop();
    if (branch.sawElse) {
      this.diagnostics.report(
        'directive/unbalanced',
        keyword,
        `This ${keyword.text} comes after the !else of its !if.`,
        {
          severity: name === 'else' ? 'warning' : 'error',
          related: [{ at: branch.opener, message: 'The conditional starts here.' }],
        },
      );
    }
    const reached = branch.outerActive && !branch.taken;
    const holds = name === 'else' || (hasOperand(directive, this.diagnostics) && this.test(operand, scope, reached));
    const open = this.fragment && this.isOpen(operand, scope);
    branch.active = reached && (holds || open);
    branch.taken ||= holds && !open;
    branch.undecided ||= open;
    branch.sawElse ||= name === 'else';
  }

  private isOpen({ text }: Token, scope: Scope): boolean {
    const names = Array.from(text.matchAll(/\$\(([\w.]+)\)|[A-Za-z_]\w*\.\w+/g), (match) => match[1] ?? match[0]);
    return names.some(
      (name) =>
        /^(ARCH|TARGET|FAMILY|TOOL_CHAIN_TAG)$/.test(name) || (scope.macro?.(name) ?? scope.pcd?.(name)) === undefined,
    );
  }

  private test(condition: Token, scope: Scope, reached: boolean): boolean {
    const warn = (message: string): void => {
      if (reached) this.diagnostics.report('expression/suspicious', condition, `In this condition, ${message}`);
    };
    const value = attempt(() => evaluate(condition.text, { ...scope, warn }));
    if (!(value instanceof ValueProblem)) return isTrue(value);
    const problem = reached ? value : new ValueProblem(value.code, value.message + IN_DEAD_BRANCH, value.particulars);
    problem.report(this.diagnostics, condition, 'Cannot evaluate this condition: ');
    return false;
  }

  /** Reports what is still open at the end of a file. */
  finish(): void {
    for (const { opener } of this.stack.splice(0).slice(0, LIMITS.nesting)) {
      const { file } = opener;
      const end = file.text.trimEnd().length;
      this.diagnostics.report('directive/unbalanced', opener, `This ${opener.text.split(/\s/)[0]} has no !endif.`, {
        fixes: () => [insertAfterFix({ file, start: end, end }, ['!endif'], 'Add !endif at the end of the file')],
      });
    }
  }
}

export function hasOperand({ keyword, operand }: Directive, diagnostics: DiagnosticList): boolean {
  if (operand.text === '')
    diagnostics.report('directive/unknown', keyword, `${keyword.text} needs something after it.`);
  return operand.text !== '';
}

/** The files being read, one inside another. */
export class IncludeStack {
  private readonly open: { tree: SyntaxTree; at?: Token }[];
  private statements = 0;

  constructor(
    root: SyntaxTree,
    private readonly diagnostics: DiagnosticList,
  ) {
    this.open = [{ tree: root }];
  }

  /** Runs `read` for an included file, unless that would never end. */
  enter(tree: SyntaxTree, at: Token, read: () => void): void {
    const again = this.open.findIndex((each) => each.tree.file.path === tree.file.path);
    if (again >= 0) {
      const names = [...this.open.slice(again), { tree }].map((each) => path.basename(each.tree.file.path));
      const related = this.open.slice(again + 1).map((each) => ({ at: each.at!, message: 'Included from here.' }));
      return this.diagnostics.report(
        'directive/include-cycle',
        at,
        `This include forms a cycle: ${names.join(' -> ')}.`,
        { related },
      );
    }
    if (this.open.length > LIMITS.nesting)
      return this.diagnostics.report('limit/nesting', at, `Includes nest more than ${LIMITS.nesting} deep.`);
    if (this.statements > LIMITS.statements) return;
    this.statements += tree.statements.length + 1;
    if (this.statements > LIMITS.statements) {
      return this.diagnostics.report('limit/size', at, `Includes add up to more than ${LIMITS.statements} lines.`);
    }
    this.open.push({ tree, at });
    read();
    this.open.pop();
  }
}
