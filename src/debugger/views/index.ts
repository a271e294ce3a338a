// The views by name, and their text form.
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import type { ViewNode } from '../../common/view';
import type { Session } from '../session';
import { driversView } from './drivers';
import { gcdView } from './gcd';
import { handlesView } from './handles';
import { pcdsView } from './pcds';
import { withMappers } from './sources';

const ofDevices = (name: string) => (session: Session) => session.machine.view(name);

const VIEWS: Record<string, (session: Session) => ViewNode[]> = {
  handles: handlesView,
  gcd: gcdView,
  rings: (session) => withMappers(session, session.machine.view('rings')),
  drivers: driversView,
  pcds: pcdsView,
  pci: ofDevices('pci'),
  dma: (session) => withMappers(session, session.machine.view('dma')),
  registers: ({ machine }) =>
    machine.banks.map((bank, index) => ({
      id: String(index),
      label: bank.name,
      description: bank.map.name,
      breakpoint: `mmio ${bank.name}`,
      children: bank.describe(),
    })),
  buses: ofDevices('buses'),
  pins: ofDevices('pins'),
};

export const VIEW_NAMES = Object.keys(VIEWS);

export function checkViewName(name: string): void {
  if (Object.hasOwn(VIEWS, name)) return;
  throw new InputError(
    `unknown view "${name}".${didYouMean(name, VIEW_NAMES) || ` The views are ${VIEW_NAMES.join(', ')}.`}`,
  );
}

export function viewOf(session: Session, name: string): ViewNode[] {
  checkViewName(name);
  return VIEWS[name](session);
}

/** An indented line a node, down to `levels` below these. */
export function formatView(nodes: readonly ViewNode[], indent = 0, levels = Infinity): string[] {
  return nodes.flatMap(({ label, description, children = [] }) => [
    `${'  '.repeat(indent)}${label}${description ? `  ${description}` : ''}`.replace(/\p{Cc}/gu, '?'),
    ...(levels > 0 ? formatView(children, indent + 1, levels - 1) : []),
  ]);
}
