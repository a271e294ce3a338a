// The PCDs of one architecture: which assignment wins, and which access method each module gets.
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import type { PcdAssignment, ResolvedPcd } from '../platform';
import type { GuidDeclaration, Package, PcdDeclaration } from '../readers/dec';
import type { DscPcdEntry } from '../readers/dsc';
import type { Flash } from '../flash/flash';
import type { PcdUse } from '../readers/inf-links';
import { structureValue } from '../structures/value';
import { COMMON } from '../syntax/fields';
import { isCode } from '../values/pcd-value';
import { DSC_PCD_SECTIONS, type Access, type GuidKind, type Method } from '../vocabulary';
import { AssignmentReader, commandLineExpression, type CommandLinePcd } from './assignments';
import type { BuildContext } from './libraries';

/** What the platform as a whole says about one PCD. */
export interface Setting {
  /** The DSC's lines for it, in order of precedence, lowest first. */
  readonly entries: DscPcdEntry[];
  readonly dsc: PcdAssignment[];
  readonly fdf: PcdAssignment[];
  readonly commandLine: PcdAssignment[];
  /** Absent when only fields are set. */
  access?: Access;
}

export interface PcdInputs {
  /** Those of the modules that are built. */
  readonly packages: readonly Package[];
  /** Those of instances that the DSC names and nothing links, which only an FDF may draw on. */
  readonly sparePackages: () => readonly Package[];
  /** The PCDs that some module lists. */
  readonly read: ReadonlySet<string>;
  readonly flash: Flash | undefined;
  readonly commandLine: readonly CommandLinePcd[];
  /** The SKU that is built, then its ancestors, ending with DEFAULT. */
  readonly skuChain: readonly string[];
  readonly dynamicAsEx: boolean;
}

export const SECTION_ORDER = Object.values(DSC_PCD_SECTIONS);

export function skuOf({ tag }: DscPcdEntry): string {
  return tag.qualifier === COMMON ? 'DEFAULT' : tag.qualifier;
}

export class PcdTable {
  readonly settings = new Map<string, Setting>();
  /** The DSC's lines that apply to this architecture, for any SKU. */
  readonly entries: DscPcdEntry[];
  readonly reader: AssignmentReader;
  private readonly owners = new Map<string, Package>();
  private readonly platformWide = new Map<string, ResolvedPcd | undefined>();
  private readonly byUse = new Map<PcdUse, ResolvedPcd>();

  constructor(
    private readonly context: BuildContext,
    readonly inputs: PcdInputs,
  ) {
    const { dsc, arch, diagnostics } = context;
    for (const each of inputs.packages) {
      each.pcds.forEach((_, name) => {
        if (!this.owners.get(name)?.pcd(name, arch)) this.owners.set(name, each);
      });
    }
    this.reader = new AssignmentReader(
      { guid: (name) => this.guid(name, 'GUID')?.value, pcd: (name) => dsc.symbols.get(name) },
      diagnostics,
    );
    this.entries = dsc.pcds.filter(({ tag }) => tag.arch === COMMON || tag.arch === arch);
    this.readDsc();
    this.readFlash();
    for (const pcd of inputs.commandLine) this.readCommandLine(pcd);
  }

  get names(): Iterable<string> {
    return this.owners.keys();
  }

  methods(name: string): ReadonlyMap<Method, PcdDeclaration> | undefined {
    return this.owners.get(name)?.pcd(name, this.context.arch);
  }

  declaration(name: string): PcdDeclaration | undefined {
    return this.methods(name)?.values().next().value;
  }

  guid(name: string, kind?: GuidKind): GuidDeclaration | undefined {
    for (const each of this.inputs.packages) {
      const found = each.guid(name, kind, this.context.arch);
      if (found) return found;
    }
    return undefined;
  }

  /** Applies PCD_DYNAMIC_AS_DYNAMICEX. */
  effective(access: Access): Access {
    return this.inputs.dynamicAsEx ? (access.replace(/^Dynamic(?!Ex)/, 'DynamicEx') as Access) : access;
  }

  private setting(name: string): Setting {
    let setting = this.settings.get(name);
    if (!setting) this.settings.set(name, (setting = { entries: [], dsc: [], fdf: [], commandLine: [] }));
    return setting;
  }

  /** The kind of section counts most, then the architecture, then the SKU; -1 when the line is for another SKU. */
  private rank(entry: DscPcdEntry): number {
    const { skuChain } = this.inputs;
    const distance = skuChain.indexOf(skuOf(entry));
    // Only dynamic PCDs inherit from a parent SKU.
    const inherited = distance > 0 && distance < skuChain.length - 1;
    if (
      distance < 0 ||
      (inherited && !entry.access.startsWith('Dynamic')) ||
      ![COMMON, 'STANDARD'].includes(entry.tag.store)
    )
      return -1;
    // Fields apply in the order of the file, a SKU's after its parent's.
    if (entry.field) return 1e6 + skuChain.length - distance;
    return (
      (SECTION_ORDER.indexOf(entry.access) * 2 + (entry.tag.arch === COMMON ? 0 : 1)) * 1000 +
      skuChain.length -
      distance
    );
  }

  private readDsc(): void {
    for (const entry of this.entries) {
      const declaration = this.declaration(entry.name.text);
      if (!declaration) continue;
      if (this.rank(entry) >= 0) this.setting(entry.name.text).entries.push(entry);
      else this.reader.fromDsc(entry, declaration, 'dsc', entry.access.startsWith('Dynamic'));
    }
    for (const [name, setting] of this.settings) {
      const { entries } = setting;
      if (entries.length > 1) entries.sort((a, b) => this.rank(a) - this.rank(b));
      const whole = entries.filter((entry) => !entry.field);
      setting.access = whole.length > 0 ? this.effective(whole.at(-1)!.access) : undefined;
      for (const entry of entries) {
        // Build evaluates only the line that wins among those of one kind of section and one SKU.
        const checked =
          whole.findLast((other) => other.access === entry.access && skuOf(other) === skuOf(entry)) === entry;
        setting.dsc.push(this.reader.fromDsc(entry, this.declaration(name)!, 'dsc', checked));
      }
    }
  }

  private readFlash(): void {
    const entries = this.inputs.flash?.pcds ?? [];
    const last = new Map(entries.map((entry) => [entry.name.text + entry.field, entry]));
    for (const entry of entries) {
      const { name, field, valueAt, text } = entry;
      const declaration = this.declaration(name.text);
      if (!declaration) continue;
      const value = field
        ? undefined
        : this.reader.value(
            declaration,
            valueAt,
            text,
            last.get(name.text) === entry && this.inputs.read.has(name.text),
          );
      const setting = this.setting(name.text);
      setting.fdf.push({ origin: 'fdf', name, field, valueAt, text, value });
      if (!field) setting.access ??= this.effective(this.methods(name.text)!.keys().next().value!);
    }
  }

  private readCommandLine({ target, valueAt }: CommandLinePcd): void {
    const [, first, second = ''] = /^(\w*)(\.\w+)?/.exec(target.text)!;
    const qualified = this.declaration(first + second) !== undefined;
    const matches = qualified
      ? [first + second]
      : [...this.names].filter((name) => name.endsWith(`.${first}`) && this.declaration(name));
    const where = `--pcd ${target.text}`;
    if (matches.length > 1)
      throw new InputError(`${where}: it could be ${matches.join(' or ')}. Give the token space.`);
    if (matches.length === 0) {
      const advice = didYouMean(target.text, second ? this.names : [...this.names].map((name) => name.split('.')[1]));
      this.context.diagnostics.report(
        'pcd/undeclared',
        target,
        `No package in use declares the PCD ${target.text}.${advice}`,
      );
      return;
    }
    const [name] = matches;
    const declaration = this.declaration(name)!;
    const field = target.text.slice(qualified ? name.length : first.length);
    const text = commandLineExpression(valueAt.text, field !== '' || declaration.type !== 'VOID*');
    const setting = this.setting(name);
    const value = field ? undefined : this.reader.value(declaration, valueAt, text, true);
    // A whole value cancels the fields that came before it.
    if (!field) setting.commandLine.length = 0;
    setting.commandLine.push({ origin: 'command-line', name: { ...target, text: name }, field, valueAt, text, value });
    if (!field) setting.access ??= this.effective(this.methods(name)!.keys().next().value!);
  }

  private combine(
    declaration: PcdDeclaration,
    access: Access,
    use: PcdUse | undefined,
    overrides: readonly PcdAssignment[],
  ): ResolvedPcd {
    const { name, valueAt, structure } = declaration;
    const setting = this.settings.get(name.text);
    const assignments: PcdAssignment[] = [
      { origin: 'dec', name, field: '', valueAt, text: valueAt.text, value: declaration.value },
    ];
    for (const field of structure?.fields ?? [])
      assignments.push({ origin: 'dec', ...field, text: field.valueAt.text });
    if (use?.entry.valueAt) {
      assignments.push({
        origin: 'inf',
        name: use.entry.name,
        field: '',
        valueAt: use.entry.valueAt,
        text: use.entry.valueText!,
        value: use.value,
      });
    }
    const all =
      setting || overrides.length > 0
        ? assignments.concat(setting?.dsc ?? [], setting?.fdf ?? [], overrides, setting?.commandLine ?? [])
        : assignments;
    // A line with no value picks only the access method, and still silences the DSC's other lines.
    const lastDsc = setting?.dsc.findLast((each) => !each.field);
    const contenders = all.filter(
      (each) => each.field || (each.text !== '' && (each.origin !== 'dsc' || each === lastDsc)),
    );
    const winner = contenders.findLast((each) => !each.field)!;
    const maxSize = all.findLast((each) => each.maxSize)?.maxSize?.bytes;
    const laidOut = structure !== undefined || isCode(winner.text);
    return {
      name: name.text,
      declaration,
      tokenSpaceGuid: this.guid(declaration.space)?.value ?? '',
      token: declaration.token,
      type: declaration.type,
      access,
      value: laidOut ? structureValue(this.context, declaration, contenders, maxSize, this.reader.scope) : winner.value,
      winner,
      assignments: all,
      maxSize,
    };
  }

  pcd(name: string): ResolvedPcd | undefined {
    if (this.platformWide.has(name)) return this.platformWide.get(name);
    const methods = this.methods(name);
    const access = methods && (this.settings.get(name)?.access ?? this.effective(methods.keys().next().value!));
    const pcd = access && this.combine(this.declaration(name)!, access, undefined, []);
    this.platformWide.set(name, pcd);
    return pcd;
  }

  /** A PCD as one module reads it. `overrides` are those of the component that the module is linked into. */
  forUse(use: PcdUse, access: Access, overrides: readonly PcdAssignment[] | undefined): ResolvedPcd {
    if (overrides) return this.combine(use.declaration, access, use, overrides);
    const shared = this.pcd(use.entry.name.text);
    if (shared?.access === access && shared.declaration === use.declaration && !use.entry.valueAt) return shared;
    let pcd = this.byUse.get(use);
    if (pcd?.access !== access) this.byUse.set(use, (pcd = this.combine(use.declaration, access, use, [])));
    return pcd;
  }
}
