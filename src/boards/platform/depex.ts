// A component's dependency expression, as the dispatcher takes it.
import type { Depex, Term } from '../../core/dispatch/depex';
import type { Component, DepexTerm } from '../../edk2';
import { PROTOCOLS } from '../../uefi/protocols';
import type { Plan } from './plan';

/** Undefined if it has none. The GUIDs that `granted` accepts count as installed. */
export function depexOf({ depex }: Component, granted: (term: DepexTerm) => boolean = () => false): Depex | undefined {
  if (depex.length === 0) return undefined;
  const order = depex.findIndex(({ text }) => text === 'BEFORE' || text === 'AFTER');
  if (order >= 0) return { term: false, [depex[order].text.toLowerCase()]: depex[order + 1]?.guid };
  const tokens = depex.filter(({ text }) => text !== 'SOR' && text !== 'END');
  let at = 0;
  const operand = (): Term => {
    const token: DepexTerm | undefined = tokens[at++];
    if (token?.text === 'NOT') return { not: operand() };
    if (token?.text === '(') return expression();
    if (token?.guid === undefined) return token?.text !== 'FALSE';
    return granted(token) || { guid: token.guid, guidName: token.text };
  };
  // AND and OR bind alike, from the left.
  const expression = (): Term => {
    let term = operand();
    for (let token; (token = tokens[at++]) && token.text !== ')';)
      term = token.text === 'OR' ? { any: [term, operand()] } : { all: [term, operand()] };
    return term;
  };
  return { term: expression(), onRequest: depex.some(({ text }) => text === 'SOR') };
}

function mayProduce({ module, depex }: Component, { text }: DepexTerm): boolean {
  return module.guidEntries.some(({ name }) => name.text === text) && !depex.some((each) => each.text === text);
}

/**
 * Whether a model driver need not wait for a protocol: the model does not know it, and on the real board it would come
 * from a driver that is left out here, such as FdtClientDxe.
 */
export function isGranted({ slots }: Plan, term: DepexTerm): boolean {
  if (PROTOCOLS.has(term.guid!)) return false;
  const producers = slots.filter(
    ({ component, dispatched }) => (dispatched || component.moduleType === 'DXE_CORE') && mayProduce(component, term),
  );
  return producers.length > 0 && producers.every(({ model }) => !model);
}
