// One source tree: its roots, and the packages and modules read from it, kept until their files change.
import { InputError } from '../../common/errors';
import type { DiagnosticList } from '../diagnostics';
import type { PathEntry } from '../readers/common';
import { Package } from '../readers/dec';
import { Module } from '../readers/inf';
import { SourceFile } from '../syntax/source';
import type { Format, SyntaxTree } from '../syntax/tree';
import { buildDefaults, type BuildDefaults } from './build-defaults';
import { Catalog } from './catalog';
import { Locator } from './locate';
import { canonical } from './paths';
import { inferWorkspace, Roots, type RootSettings } from './roots';
import { FileStore } from './store';

export class Workspace {
  readonly roots: Roots;
  readonly locator: Locator;
  readonly catalog: Catalog;
  private readonly packages = new Map<string, Package>();
  private readonly modules = new Map<string, Map<string, Module>>();
  private layout: number;
  private targetTxt: { revision: number; defaults: BuildDefaults } | undefined;

  constructor(
    readonly files: FileStore,
    folder: string,
    packagesPath?: readonly string[],
    private readonly conf?: string,
  ) {
    this.roots = new Roots(files, folder, packagesPath);
    this.locator = new Locator(files, this.roots);
    this.catalog = new Catalog(this);
    this.layout = files.layout;
  }

  /** The workspace that a file or folder belongs to. `opened` is the folder that the user works in. */
  static around(folder: string, opened: string, settings: RootSettings, files = new FileStore()): Workspace {
    const home = canonical(opened);
    const root =
      settings.workspace ?? (settings.packagesPath?.length ? home : inferWorkspace(files, canonical(folder), home));
    return new Workspace(files, root, settings.packagesPath, settings.conf);
  }

  get defaults(): BuildDefaults {
    const { revision } = this.files;
    if (this.targetTxt?.revision !== revision)
      this.targetTxt = { revision, defaults: buildDefaults(this.files, this.roots, this.conf) };
    return this.targetTxt.defaults;
  }

  /** Parses a file that the user named. */
  open(file: string, format: Format): SyntaxTree {
    const source = this.files.read(canonical(file));
    if (!(source instanceof SourceFile)) throw new InputError(source.reason);
    return this.files.tree(source.path, format)!;
  }

  private forgetIfRearranged(): void {
    if (this.layout === this.files.layout) return;
    this.layout = this.files.layout;
    this.packages.clear();
    this.modules.clear();
  }

  package(tree: SyntaxTree): Package {
    this.forgetIfRearranged();
    let known = this.packages.get(tree.file.path);
    if (known?.tree !== tree) this.packages.set(tree.file.path, (known = new Package(this, tree)));
    return known;
  }

  /** The package that a line of [Packages] names. */
  packageAt({ at, text }: PathEntry, diagnostics: DiagnosticList): Package | undefined {
    const request = { at, text, what: 'package', extension: '.dec', code: 'package/missing' } as const;
    const tree = this.locator.load(request, 'dec', diagnostics);
    return tree && this.package(tree);
  }

  module(tree: SyntaxTree, arch: string): Module {
    this.forgetIfRearranged();
    let ofArch = this.modules.get(arch);
    if (!ofArch) this.modules.set(arch, (ofArch = new Map()));
    let known = ofArch.get(tree.file.path);
    if (known?.tree !== tree) ofArch.set(tree.file.path, (known = new Module(this, tree, arch)));
    else known.refreshLinks();
    return known;
  }
}
