// Checks the platform's PCD assignments against their declarations, each other, and the modules that read them.
import { insertAfterFix, listOf, removeLineFix, replaceFix, respell, type Fix, type Severity } from '../diagnostics';
import type { PcdAssignment } from '../platform';
import type { DscPcdEntry } from '../readers/dsc';
import type { PcdUse } from '../readers/inf-links';
import { COMMON, split } from '../syntax/fields';
import { lineOf, wholeLines, type Token } from '../syntax/source';
import { DSC_PCD_SECTIONS, INF_PCD_SECTIONS, methodOf, sectionFor, type Access } from '../vocabulary';
import { checkConstraints, checkMaxSize } from './constraints';
import type { BuildContext } from './libraries';
import { skuOf, type PcdTable, type Setting } from './pcds';

/** What one architecture finds idle may serve another, so a hint is reported only if none of them uses the line. */
export class IdleLines {
  private readonly used = new Set<string>();
  private readonly idle = new Map<string, () => void>();

  note(at: Token, reportIdle: (() => void) | undefined): void {
    const key = `${at.file.path}:${at.start}`;
    if (reportIdle) this.idle.set(key, reportIdle);
    else this.used.add(key);
  }

  report(): void {
    for (const [key, report] of this.idle) if (!this.used.has(key)) report();
  }
}

export class PcdChecks {
  private mentions: string | undefined;

  /** `complete` is false when something is missing, so that what is not read might be. */
  constructor(
    private readonly context: BuildContext,
    private readonly table: PcdTable,
    private readonly idle: IdleLines,
    private readonly complete: boolean,
  ) {}

  checkPlatform(): void {
    for (const entry of this.table.entries) this.checkEntry(entry);
    for (const [name, setting] of this.table.settings) this.checkSetting(name, setting);
    for (const { name } of this.table.inputs.flash?.pcds ?? []) this.checkFlashPcd(name);
    this.checkStorage();
  }

  /** What HII and VPD PCDs need of each other and of the platform. */
  private checkStorage(): void {
    const { diagnostics, dsc } = this.context;
    const variables = new Map<string, DscPcdEntry>();
    const attributesOf = ({ texts }: DscPcdEntry): string =>
      [...new Set((texts[4] ?? '').split(/\s*,\s*/))].sort().join();
    for (const [name, { entries }] of this.table.settings) {
      const entry = entries.findLast(({ field }) => !field);
      if (
        entry?.access.endsWith('Vpd') &&
        dsc.complete &&
        !dsc.defines.has('FLASH_DEFINITION') &&
        this.table.inputs.read.has(name)
      ) {
        diagnostics.report(
          'define/missing',
          entry.name,
          `${name} is kept in VPD, so [Defines] needs FLASH_DEFINITION.`,
        );
      }
      if (!entry?.access.endsWith('Hii') || !entry.texts[4]) continue;
      const key = `${entry.access} ${entry.texts[0]} ${entry.texts[1]}`;
      const first = variables.get(key) ?? entry;
      variables.set(key, first);
      if (attributesOf(first) === attributesOf(entry)) continue;
      const at = entry.operands[4];
      diagnostics.report(
        'pcd/invalid-value',
        at,
        `${name}: the variable ${entry.texts[0]} already has the attributes ${first.texts[4]}.`,
        {
          related: [{ at: first.operands[4], message: 'They are given here.' }],
          fixes: () => [replaceFix(at, first.texts[4])],
        },
      );
    }
  }

  private spareDeclaration(name: string): Token | undefined {
    return this.table.inputs
      .sparePackages()
      .find((each) => each.pcd(name, this.context.arch))
      ?.pcds.get(name)?.[0].name;
  }

  private reportUndeclared(name: Token, severity?: Severity): void {
    const { diagnostics, workspace, dsc, arch } = this.context;
    const spare = this.spareDeclaration(name.text);
    if (spare && !this.complete) return;
    const { advice, fixes } = respell(name, spare ? [] : this.table.names);
    const addPackage = (): Fix[] =>
      workspace.catalog.packages
        .filter((each) => each.pcd(name.text, arch))
        .map((each) => workspace.roots.relative(each.path))
        .map((path) =>
          insertAfterFix(
            dsc.tree.statements.at(-1)!,
            ['', '[Packages]', `  ${path}`],
            `Add ${path} to the platform's [Packages]`,
          ),
        );
    const note = spare
      ? ` ${workspace.roots.relative(spare.file.path)} does, but no module that is built lists it.`
      : advice;
    diagnostics.report('pcd/undeclared', name, `No package in use declares the PCD ${name.text}.${note}`, {
      severity,
      related: spare && [{ at: spare, message: 'It is declared here.' }],
      fixes: () => [...fixes(), ...addPackage()],
    });
  }

  private checkEntry(entry: DscPcdEntry): void {
    const { dsc, diagnostics } = this.context;
    const { name, tag, access, operands, texts } = entry;
    for (const [index, value, known, what] of [
      [2, skuOf(entry), dsc.skus, '[SkuIds]'],
      [3, tag.store === COMMON ? 'STANDARD' : tag.store, dsc.defaultStores, '[DefaultStores]'],
    ] as const) {
      if (known.has(value)) continue;
      const at = split(tag.at, '.')[index];
      const { advice, fixes } = respell(at, known.keys());
      diagnostics.report('platform/unknown-sku', at, `${at.text} is not in ${what}.${advice}`, { fixes });
    }
    const declaration = this.table.declaration(name.text);
    if (!declaration) return this.reportUndeclared(name);
    if (entry.field && !declaration.structure) {
      diagnostics.report('pcd/unknown-field', name, `${name.text} is not a structure, so it has no ${entry.field}.`, {
        related: [{ at: declaration.typeAt, message: 'Its type.' }],
      });
    }
    if (access.endsWith('Hii') && !entry.field && texts[1] && !this.table.guid(texts[1]) && this.complete) {
      const { advice, fixes } = respell(
        operands[1],
        this.table.inputs.packages.flatMap((each) => [...each.guids.keys()]),
      );
      const severity = this.table.inputs.read.has(name.text) ? 'error' : 'warning';
      diagnostics.report('guid/undeclared', operands[1], `No package in use declares the GUID ${texts[1]}.${advice}`, {
        severity,
        fixes,
      });
    }
  }

  private checkPermitted({ name, access, statement, header }: DscPcdEntry, severity: Severity): void {
    const methods = this.table.methods(name.text)!;
    const wanted = this.table.effective(methodOf(access));
    if ([...methods.keys()].some((method) => this.table.effective(method) === wanted)) return;
    const move = (method: Access): Fix => {
      const { newline } = statement.file;
      const own = sectionFor(DSC_PCD_SECTIONS, access);
      const moved = header!.text.replace(new RegExp(own, 'gi'), sectionFor(DSC_PCD_SECTIONS, method));
      const at = wholeLines(statement);
      const line = statement.file.text.slice(at.start, at.end).trimEnd();
      return { title: `Put it in ${moved}`, edits: [{ at, text: [moved, line, header!.text, ''].join(newline) }] };
    };
    this.context.diagnostics.report(
      'pcd/forbidden-access',
      name,
      `${name.text} cannot be ${access}: its package permits only ${listOf([...methods.keys()], 'and')}.`,
      {
        severity,
        related: [{ at: [...methods.values()][0].name, message: 'It is declared here.' }],
        fixes: () => (header && !/Hii|Vpd/.test(access) ? [...methods.keys()].map(move) : []),
      },
    );
  }

  private checkValue({ name, value, valueAt }: PcdAssignment): void {
    checkConstraints(
      this.table.declaration(name.text)!,
      value,
      valueAt,
      (other) => this.table.pcd(other)?.value,
      this.context.diagnostics,
    );
  }

  /** Whether a directive or another PCD's value names a PCD, which is a use too. */
  private isMentioned(name: string): boolean {
    this.mentions ??= [...this.context.trace.trees.values()]
      .flatMap((tree) =>
        tree.statements.map(({ kind, text }) =>
          tree.format === 'fdf' || kind !== 'entry' ? text : text.slice(text.indexOf('|')),
        ),
      )
      .filter((text) => text.includes('.') && !text.endsWith('.inf'))
      .join('\n');
    return this.mentions.includes(name);
  }

  private reportUnused({ name, statement }: DscPcdEntry, readers: string): void {
    this.context.diagnostics.report('pcd/unused', name, `${readers} reads ${name.text}.`, {
      fixes: () => [removeLineFix(statement, 'Remove this assignment')],
    });
  }

  private reportOverridden({ name, statement }: DscPcdEntry, winner: PcdAssignment): void {
    const place =
      winner.origin === 'command-line'
        ? 'by --pcd'
        : `on line ${lineOf(winner.name)}${winner.name.file === name.file ? '' : ` of ${this.context.workspace.roots.relative(winner.name.file.path)}`}`;
    this.context.diagnostics.report('pcd/overridden', name, `This value of ${name.text} is overridden ${place}.`, {
      related: [{ at: winner.valueAt, message: 'This value wins.' }],
      fixes: () =>
        winner.origin === 'dsc' && winner.name.file === name.file
          ? [removeLineFix(statement, 'Remove this assignment')]
          : [],
    });
  }

  private checkSetting(name: string, setting: Setting): void {
    const { diagnostics } = this.context;
    const pcd = this.table.pcd(name)!;
    const read = this.table.inputs.read.has(name);
    const last = setting.entries.findLast((entry) => !entry.field);
    if (pcd.winner.origin !== 'dec') this.checkValue(pcd.winner);
    if (!pcd.declaration.structure)
      checkMaxSize(pcd.winner, pcd.assignments.findLast((each) => each.maxSize)?.maxSize, read, diagnostics);
    for (const [index, entry] of setting.entries.entries()) {
      if (entry.field) continue;
      this.checkPermitted(entry, entry === last ? 'error' : 'warning');
      if (methodOf(entry.access) !== methodOf(last!.access)) {
        const message = `${name} is set as both ${entry.access} and ${last!.access}. Build uses ${last!.access}, and ignores this line.`;
        diagnostics.report('pcd/mixed-access', entry.name, message, {
          severity: 'warning',
          related: [{ at: last!.name, message: `It is ${last!.access} here.` }],
        });
      } else if (pcd.winner !== setting.dsc[index] && (entry !== last || setting.dsc[index].text !== '')) {
        const winner = pcd.winner.origin === 'dec' ? setting.dsc[setting.entries.indexOf(last!)] : pcd.winner;
        // The default SKU's value is there to be overridden.
        this.idle.note(
          entry.name,
          skuOf(entry) === skuOf(last!) ? () => this.reportOverridden(entry, winner) : undefined,
        );
      } else {
        this.idle.note(
          entry.name,
          read || !this.complete || this.isMentioned(name)
            ? undefined
            : () => this.reportUnused(entry, 'No module of this platform'),
        );
      }
    }
  }

  private checkFlashPcd(name: Token): void {
    const methods = this.table.methods(name.text);
    if (!methods) return this.spareDeclaration(name.text) ? undefined : this.reportUndeclared(name);
    if ([...methods.keys()].some((method) => !method.startsWith('Dynamic'))) return;
    const related = [{ at: [...methods.values()][0].name, message: 'It is declared here.' }];
    this.context.diagnostics.report(
      'pcd/forbidden-access',
      name,
      `An FDF cannot set ${name.text}, which can only be dynamic.`,
      { related },
    );
  }

  /** One line between a component's braces. `use` is the module or library that reads the PCD, if any does. */
  checkOverride(
    entry: DscPcdEntry,
    assignment: PcdAssignment | undefined,
    winner: PcdAssignment | undefined,
    use: PcdUse | undefined,
    access: Access | undefined,
  ): void {
    const { diagnostics } = this.context;
    const { name } = entry;
    // Build never looks at an override that nothing reads.
    if (!assignment) return this.reportUndeclared(name, 'warning');
    if (entry.field) return;
    if (winner !== assignment) return this.idle.note(name, () => this.reportOverridden(entry, winner!));
    this.idle.note(
      name,
      use || !this.complete
        ? undefined
        : () => this.reportUnused(entry, 'Neither this component nor any of its libraries'),
    );
    this.checkValue(assignment);
    this.checkPermitted(entry, 'warning');
    if (!use || !access) return;
    const platform = this.table.settings.get(name.text);
    checkMaxSize(
      assignment,
      assignment.maxSize ?? platform?.dsc.findLast((each) => each.maxSize)?.maxSize,
      true,
      diagnostics,
    );
    const other = platform?.access && platform.access !== entry.access ? platform.access : access;
    if (other === entry.access) return;
    const at =
      platform?.access === other
        ? (platform.dsc.at(-1) ?? platform.fdf[0] ?? platform.commandLine[0]).name
        : use.entry.name;
    diagnostics.report(
      'pcd/mixed-access',
      name,
      `${name.text} is ${entry.access} here, but ${other} elsewhere. A PCD has one access method in a platform.`,
      {
        related: [{ at, message: `It is ${other} here.` }],
      },
    );
  }

  /** An INF that asks for one access method, in a platform that sets another. */
  checkUse(use: PcdUse): void {
    const { name, method } = use.entry;
    if (method === 'any') return;
    const { diagnostics } = this.context;
    const section = `[${sectionFor(INF_PCD_SECTIONS, method)}]`;
    if (!this.table.inputs.dynamicAsEx && !use.declaration.methods.includes(method)) {
      const related = [{ at: use.declaration.name, message: 'It is declared here.' }];
      diagnostics.report(
        'pcd/forbidden-access',
        name,
        `${name.text} cannot be in ${section}: its package does not permit ${method}.`,
        { related },
      );
    }
    const setting = this.table.settings.get(name.text);
    if (!setting?.access || methodOf(setting.access) === method || use.module.isBinary) return;
    const { name: at } = setting.dsc.findLast((each) => !each.field) ?? setting.fdf[0] ?? setting.commandLine[0];
    diagnostics.report(
      'pcd/mixed-access',
      at,
      `${name.text} is ${setting.access} here, but ${use.module.baseName} lists it in ${section}.`,
      {
        related: [{ at: name, message: `${use.module.baseName} needs it to be ${method}.` }],
      },
    );
  }

  /** Two source modules that end up with different methods for one PCD. */
  reportMixed(later: PcdUse, laterAccess: Access, earlier: PcdUse, earlierAccess: Access, at: Token): void {
    const message = `${later.entry.name.text} is ${laterAccess} in ${later.module.baseName}, but ${earlierAccess} in ${earlier.module.baseName}. A PCD has one access method in a platform.`;
    const related = [later, earlier].map((use) => ({
      at: use.entry.name,
      message: `${use.module.baseName} lists it here.`,
    }));
    this.context.diagnostics.report('pcd/mixed-access', at, message, { related });
  }
}
