// Hovers. A PCD's gives its type, its help text, its value, and each assignment that led to that.
import type { Hover, MarkupContent } from 'vscode-languageserver';
import { listOf } from '../edk2/diagnostics';
import type { Origin, PcdAssignment, ResolvedPcd } from '../edk2/platform';
import { commentOf, type PcdDeclaration } from '../edk2/readers/dec';
import { constraintsOf } from '../edk2/resolve/constraints';
import { formatValue } from '../edk2/values/pcd-value';
import { rangeOf } from './convert';
import { guidDeclarations, libraryDeclarations, pcdDeclarations } from './declarations';
import { linkAt, macroAt } from './definitions';
import { effectiveLibraries, effectivePcds, type EffectivePcd } from './effective';
import { code, fileLink, placeLink, plain, prose } from './markdown';
import { nameAt, wordAt, type Name } from './names';
import { statementAt } from './places';
import { moduleOf, type Document } from './project';

const MAX_ROWS = 12;

const ORIGINS: Record<Origin, string> = {
  dec: 'package default',
  inf: 'module default',
  dsc: 'platform',
  fdf: 'flash description',
  component: 'component',
  'command-line': 'settings',
};

function some(names: Iterable<string>): string {
  const all = [...names];
  return plain(listOf(all.length > 4 ? [...all.slice(0, 3), `${all.length - 3} more`] : all, 'and'));
}

function rows(items: readonly string[]): string {
  const shown = items.length > MAX_ROWS ? [`${items.length - MAX_ROWS} more`, ...items.slice(-MAX_ROWS)] : items;
  return shown.map((item) => `- ${item}`).join('\n');
}

export function helpOf(declaration: PcdDeclaration): string {
  const lines = commentOf(declaration);
  const text = lines.filter((line) => !/^\s*@(Prompt|ValidRange|ValidList|Expression)/.test(line));
  return prose(text.length > 0 ? text : lines.flatMap((line) => /@Prompt\s+(.*)/.exec(line)?.[1] ?? []));
}

function shownValue({ value, type }: Pick<ResolvedPcd, 'value' | 'type'>): string {
  if (value === undefined) return 'not known';
  const decimal = typeof value === 'bigint' && value > 9n && value < 1n << 32n ? ` (${value})` : '';
  return code(formatValue(value, type)) + decimal;
}

function assignmentRow(pcd: ResolvedPcd, assignment: PcdAssignment): string {
  const { origin, field, valueAt, text, variable } = assignment;
  const written = text === '' ? 'no value' : code(field ? `${field} = ${valueAt.text}` : valueAt.text);
  const stored = variable ? `, kept in the variable ${code(variable.name)} at offset ${plain(variable.offset)}` : '';
  const counts = assignment === pcd.winner || field !== '' || pcd.declaration.structure;
  return `${written}: ${ORIGINS[origin]}, ${placeLink(valueAt)}${stored}${counts ? '' : ' (overridden)'}`;
}

function outcomeText({ platform, project }: Document, { pcd, archs, components }: EffectivePcd): string {
  const where = components.size > 0 ? `for ${some(components)}` : `in ${plain(platform!.name)}`;
  const meaning = project.model?.describeValue(platform!, pcd);
  return [
    `**Value** ${where} (${some(archs)}, ${plain(platform!.target)}): ${shownValue(pcd)}, ${pcd.access}`,
    ...(meaning ? [plain(meaning)] : []),
    rows(pcd.assignments.map((assignment) => assignmentRow(pcd, assignment))),
  ].join('\n\n');
}

function pcdHover(document: Document, name: Name): string[] {
  const outcomes = effectivePcds(document, name);
  const declarations = pcdDeclarations(document, name.name);
  const declaration = outcomes[0]?.pcd.declaration ?? declarations[0];
  if (!declaration) return [];
  const methods = new Set([declaration, ...declarations].flatMap((each) => each.methods));
  const rules = constraintsOf(declaration).map(({ kind, at }) => `${kind}: ${code(at.text)}`);
  const unset = document.platform
    ? `${plain(document.platform.name)} does not use its package.`
    : 'No platform is selected.';
  return [
    `${code(name.name)}: **${plain(declaration.typeAt.text)}**`,
    ...outcomes.slice(0, 4).map((outcome) => outcomeText(document, outcome)),
    outcomes.length > 4 ? `It has ${outcomes.length - 4} more values in other components.` : '',
    outcomes.length === 0 ? `**Default**: ${shownValue(declaration)}, ${placeLink(declaration.valueAt)}. ${unset}` : '',
    '---',
    helpOf(declaration),
    [...rules, `Token ${plain(declaration.tokenAt.text)}; may be ${listOf([...methods], 'or')}.`].join('  \n'),
  ];
}

function guidHover(document: Document, { name }: Name): string[] {
  const [declaration] = guidDeclarations(document, name);
  const { kind, value, name: at } = declaration;
  return [`${code(name)}: **${kind}**`, `${code(value)}, ${placeLink(at)}`, prose(commentOf(declaration))];
}

function libraryHover(document: Document, name: Name): string[] {
  const { workspace, platform } = document;
  const [declaration] = libraryDeclarations(document, name.name);
  const linked = effectiveLibraries(document, name).map(({ library: { module, at }, components }) => {
    const users = components.size > 0 ? `, for ${some(components)}` : '';
    return `${fileLink(module.baseName, module.path)}, mapped at ${placeLink(at)}${users}`;
  });
  const offers = linked.length > 0 ? [] : workspace.catalog.instancesOf(name.name, undefined, document.source.path);
  return [
    `${code(name.name)}: **library class**${declaration ? `, ${placeLink(declaration.name)}` : ''}`,
    declaration ? prose(commentOf(declaration).map((line) => line.replace(/^\s*@libraryclass\s*/i, ''))) : '',
    linked.length > 0 ? `**Instances** in ${plain(platform!.name)}:\n\n${rows(linked)}` : '',
    offers.length > 0
      ? `**Instances** in the workspace:\n\n${rows(offers.map((file) => fileLink(workspace.roots.relative(file), file)))}`
      : '',
  ];
}

function macroHover(document: Document, name: Name): string[] {
  const macro = macroAt(document, name);
  if (!macro) return [`${code(name.name)} has no value here.`];
  return [
    `${code(name.name)} = ${code(macro.value)}`,
    macro.at ? `Defined at ${placeLink(macro.at)}.` : "From the build's options.",
  ];
}

function moduleHover(document: Document, file: string): string[] {
  const tree = /\.inf$/i.test(file) && document.workspace.files.tree(file, 'inf');
  if (!tree) return [];
  const module = moduleOf(document, tree);
  const component = document.platform?.builds
    .flatMap((build) => build.components)
    .find((each) => each.module.path === file);
  const classes = module.provides.map(
    ({ name, moduleTypes }) => `${code(name)}${moduleTypes.length > 0 ? ` for ${plain(moduleTypes.join(', '))}` : ''}`,
  );
  const depex = component?.depex.map(({ text }) => text).join(' ');
  return [
    `${code(module.baseName)}: **${plain(module.moduleType)}**, ${code(component?.guid ?? module.guid)}`,
    classes.length > 0 ? `An instance of ${listOf(classes, 'and')}.` : '',
    component && !module.isLibrary ? `Libraries: ${component.libraries.length}. PCDs: ${component.pcds.size}.` : '',
    depex && !module.isLibrary ? `Depex: ${code(depex)}` : '',
  ];
}

const HOVERS = { pcd: pcdHover, guid: guidHover, library: libraryHover, macro: macroHover };

/** In a DSC, the PCD whose value this word is part of. */
function pcdOfValue({ source, tree }: Document, offset: number): Name | undefined {
  const statement = tree?.format === 'dsc' ? statementAt(tree, offset) : undefined;
  const [head, name] = /^(\w+\.\w+)\s*\|/.exec(statement?.text ?? '') ?? [];
  const at = head && offset >= statement!.start + head.length ? wordAt(source, offset) : undefined;
  return at && { kind: 'pcd', name: name!, at };
}

export function hover(document: Document, offset: number): (Hover & { contents: MarkupContent }) | null {
  const name = nameAt(document, offset) ?? pcdOfValue(document, offset);
  const link = linkAt(document, offset, name);
  const parts = link ? moduleHover(document, link.path) : name ? HOVERS[name.kind](document, name) : [];
  if (parts.length === 0) return null;
  return {
    contents: { kind: 'markdown', value: parts.filter(Boolean).join('\n\n') },
    range: rangeOf((link ?? name)!.at),
  };
}
