// Breakpoints on the lines of a DSC, FDF, INF or DEC: a component's entry point, or a model driver's read of a PCD.
import type { Plan } from '../../boards/platform/plan';
import { shownValue } from '../../boards/platform/values';
import { InputError } from '../../common/errors';
import { lineOf, type ResolvedPcd, type Span } from '../../edk2';
import { globalScope } from '../inspect/scopes';
import { canonical } from '../symbols/file-search';
import type { Binding } from './binding';
import { bindCalls, requireRunning } from './calls';

export function isMetadata(file: string): boolean {
  return /\.(dsc|fdf|inf|dec)(\.inc)?$/i.test(file);
}

/** All that the running model drivers and their libraries may read. */
function readable(plan: Plan): ResolvedPcd[] {
  return plan.models.flatMap((model) => {
    const libraries = [...plan.board.libraries, plan.library('DmaLib', model)!];
    return [model, ...libraries].flatMap(({ pcds = [] }) =>
      pcds.flatMap((each) => plan.read(each, model).resolved ?? []),
    );
  });
}

function bindComponent(binding: Binding, name: string, line: number): void {
  requireRunning(binding, name);
  bindCalls(binding, `${name}.EntryPoint`, false);
  binding.report({ verified: true, line });
}

export function bindMetadataLine(binding: Binding, file: string, line: number): void {
  const { plan } = binding.host.session.configuration;
  if (!plan) throw new InputError('This launch names no platform.');
  const wanted = canonical(file);
  const isHere = (span: Span | undefined): boolean =>
    span !== undefined && lineOf(span) === line && canonical(span.file.path) === wanted;

  const slot = plan.slots.find(({ component, statement }) => isHere(component.at) || isHere(statement?.at));
  if (slot) return bindComponent(binding, slot.component.baseName, line);

  const assigned = readable(plan).filter(({ assignments }) => assignments.some(({ name }) => isHere(name)));
  const winning = assigned.find(({ winner }) => isHere(winner.name));
  if (!winning && assigned.length > 0) {
    const { name } = assigned[0].winner;
    throw new InputError(
      `This value is overridden, in ${binding.host.session.inputs.label(name.file.path)}:${lineOf(name)}.`,
    );
  }
  if (!winning) {
    const entry = plan.platform.dsc.pcds.find(({ name }) => isHere(name));
    throw new InputError(
      entry
        ? `No model driver reads ${entry.name.text}. A real module has a fixed PCD compiled in.`
        : 'No component, and no PCD that a model driver reads, is on this line.',
    );
  }
  const guard = binding.guard(globalScope(binding.target));
  binding.events.pcd = ({ resolved, declared, image, data }) =>
    resolved?.name === winning.name &&
    isHere(resolved.winner.name) &&
    guard(undefined) && { description: `${image.name} reads ${resolved.name}: ${shownValue(declared.type, data)}` };
  binding.report({ verified: true, line });
}
