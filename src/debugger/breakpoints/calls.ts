// Breakpoints on the methods and services that schemas declare, and on any other call that has a name.
import type { Call } from '../../core/calls/call';
import { INTERFACES } from '../../uefi/protocols';
import type { Signature } from '../../uefi/schema';
import { isLineCall } from '../control/points';
import { callScope, type Invocation } from '../inspect/scopes';
import { resultText } from '../trace/describe';
import type { Binding } from './binding';

/** Each name that a method goes by. */
export function spellings({ owner, path, name }: Signature): string[] {
  return [name, ...[owner?.name, owner?.guidName].flatMap((prefix) => (prefix ? `${prefix}.${path}` : []))];
}

export const METHODS = INTERFACES.flatMap(({ methods }) => methods);

export function wildcard(pattern: string): RegExp {
  return new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*')}$`);
}

export function describeCall({ name, image }: Call): string {
  return image ? `${name} in ${image.name}` : name;
}

/** Returns how many declared methods match. Other calls may match too: an entry point, or a part of a model driver. */
export function bindCalls(binding: Binding, pattern: string, onReturn: boolean): number {
  const matches = wildcard(pattern);
  const scopeOf = (signature?: Signature): ReturnType<typeof callScope> =>
    callScope(binding.target, signature, onReturn);
  const declared = METHODS.filter((method) => spellings(method).some((name) => matches.test(name)));
  const guards = new Map<string, ((call: Invocation) => boolean) | undefined>();
  const failures: unknown[] = [];
  for (const method of declared) {
    try {
      guards.set(method.name, binding.guard(scopeOf(method)));
    } catch (error) {
      guards.set(method.name, undefined);
      failures.push(error);
    }
  }
  // With a wildcard, a condition may make sense for only some of the methods.
  if (failures.length > 0 && failures.length === declared.length) throw failures[0];

  binding.events[onReturn ? 'return' : 'call'] = (call) => {
    if (!guards.has(call.name)) {
      guards.set(call.name, undefined);
      if (!matches.test(call.name) || isLineCall(call)) return false;
      binding.attempt(() => {
        guards.set(call.name, binding.guard(scopeOf(call.signature)));
        binding.report({ verified: true });
      });
    }
    if (!guards.get(call.name)?.(call)) return false;
    return {
      description: onReturn ? `${describeCall(call)} returns ${resultText(call)}`.trimEnd() : describeCall(call),
    };
  };
  return declared.length;
}
