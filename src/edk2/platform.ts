// A resolved platform: what `build` would make of a DSC, with the place that each fact came from.
import type { Diagnostic } from './diagnostics';
import type { Workspace } from './files/workspace';
import type { GuidDeclaration, Package, PcdDeclaration } from './readers/dec';
import type { Trace } from './readers/directives';
import type { Dsc } from './readers/dsc';
import type { Flash } from './flash/flash';
import type { Module } from './readers/inf';
import type { Token } from './syntax/source';
import type { PcdValue } from './values/pcd-value';
import type { Access, DatumType } from './vocabulary';

/** The options of `build` that change what a DSC means. Conf/target.txt comes before the defaults below. */
export interface BuildOptions {
  /** `-a`. By default, all that the DSC supports. */
  readonly archs?: readonly string[];
  /** `-b`. By default DEBUG, or else the DSC's first. */
  readonly target?: string;
  /** `-t`. By default, GCC. */
  readonly toolchain?: string;
  /** `-D`. */
  readonly defines?: Readonly<Record<string, string>>;
  /** `--pcd`, each as `[Space.]Name[.Field]=VALUE`. */
  readonly pcds?: readonly string[];
  /** `-x`. By default, the DSC's SKUID_IDENTIFIER. */
  readonly sku?: string;
}

/** In order of precedence, lowest first. */
export type Origin = 'dec' | 'inf' | 'dsc' | 'fdf' | 'component' | 'command-line';

export interface PcdAssignment {
  readonly origin: Origin;
  readonly name: Token;
  /** The value as it is written; the name, when there is none. */
  readonly valueAt: Token;
  /** `.Member` or `[2]`, or empty for the PCD as a whole. */
  readonly field: string;
  /** The value with its macros replaced. */
  readonly text: string;
  /** Absent for a field, and when the value is left out or malformed. */
  readonly value?: PcdValue;
  readonly access?: Access;
  readonly maxSize?: { readonly bytes: number; readonly at: Token };
  /** Where an HII PCD is kept. */
  readonly variable?: {
    readonly name: string;
    readonly guid: string;
    readonly offset: string;
    readonly attributes: string;
  };
  /** A number, or `*`. */
  readonly vpdOffset?: string;
}

export interface ResolvedPcd {
  /** `Space.Name`. */
  readonly name: string;
  readonly declaration: PcdDeclaration;
  readonly tokenSpaceGuid: string;
  readonly token: number;
  readonly type: DatumType;
  readonly access: Access;
  /** For an HII or VPD PCD, its default. A structure has its fields filled in. Absent when it cannot be worked out. */
  readonly value: PcdValue | undefined;
  /** The assignment that gave the PCD as a whole its value. */
  readonly winner: PcdAssignment;
  /** Every assignment that applies, from the DEC's default on, lowest precedence first. */
  readonly assignments: readonly PcdAssignment[];
  readonly maxSize?: number;
}

export interface LinkedLibrary {
  /** `NULL` for one that is linked without being asked for. */
  readonly libraryClass: string;
  readonly module: Module;
  /** The instance's path in the DSC. */
  readonly at: Token;
}

/** An operator such as AND, TRUE or `(`; or with `guid`, a protocol or PPI by its C name. */
export interface DepexTerm {
  readonly text: string;
  readonly guid?: string;
}

export interface Component {
  readonly arch: string;
  /** From its package root, with `/`. `module.path` is absolute. */
  readonly inf: string;
  readonly module: Module;
  readonly baseName: string;
  /** The effective FILE_GUID, in lower case. */
  readonly guid: string;
  readonly moduleType: string;
  /** Its path in the DSC. */
  readonly at: Token;
  /** None for a component that is itself a library. */
  readonly libraries: readonly LinkedLibrary[];
  /** Its own and its libraries', by `Space.Name`. */
  readonly pcds: ReadonlyMap<string, ResolvedPcd>;
  /** Its own expression and its libraries', joined by AND, in infix order. Empty when there is none. */
  readonly depex: readonly DepexTerm[];
}

/** A platform as it is built for one architecture. */
export interface ArchBuild {
  readonly arch: string;
  /** In the order of the DSC. */
  readonly components: readonly Component[];
  /** Those that its modules use. */
  readonly packages: readonly Package[];
  /** The instance of a class that a module of some type gets, if no component overrides it. */
  library(libraryClass: string, moduleType: string): LinkedLibrary | undefined;
  /** The `Space.Name` of every PCD that those packages declare. */
  readonly pcdNames: Iterable<string>;
  /** A PCD's value for the platform as a whole, with no INF's or component's own. */
  pcd(name: string): ResolvedPcd | undefined;
  /** The GUID, protocol or PPI of that C name. */
  guid(name: string): GuidDeclaration | undefined;
}

export interface Platform {
  readonly workspace: Workspace;
  /** The DSC's, absolute. */
  readonly path: string;
  readonly name: string;
  readonly target: string;
  readonly toolchain: string;
  readonly supportedArchs: readonly string[];
  readonly supportedTargets: readonly string[];
  /** Absolute: OUTPUT_DIRECTORY/TARGET_TOOLCHAIN, which holds `FV/` and a folder for each architecture. */
  readonly buildDirectory: string;
  readonly builds: readonly ArchBuild[];
  readonly flash: Flash | undefined;
  readonly dsc: Dsc;
  readonly trace: Trace;
  /** Before any are silenced, and without a model's. `diagnosePlatform` gives what a user should see. */
  readonly diagnostics: readonly Diagnostic[];
}

export interface ValueSuggestion {
  /** As it is written in a DSC. */
  readonly text: string;
  readonly description: string;
  /** It is for one element of a byte array. */
  readonly element?: boolean;
}

/** Knowledge of hardware, which this layer lacks and the front ends pass in. Its codes start with `model/`. */
export interface PlatformModel {
  diagnose(platform: Platform): Diagnostic[];
  /** For a DEC or an INF that is checked by itself, with or without a platform. */
  diagnoseFile?(file: Package | Module): Diagnostic[];
  /** What a value means on the platform's board, as plain text. */
  describeValue(platform: Platform, pcd: ResolvedPcd): string | undefined;
  suggestValues(platform: Platform, pcd: ResolvedPcd): ValueSuggestion[];
}
