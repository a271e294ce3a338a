// Breakpoints on the methods and services that schemas declare, and on any other call that has a name.
import { InputError } from '../../common/errors';
import type { Call } from '../../core/calls/call';
import type { Signature } from '../../uefi/schema';
import { isLineCall } from '../control/points';
import { callScope, type Invocation } from '../inspect/scopes';
import { METHODS, spellings } from '../methods';
import { resultText } from '../trace/describe';
import type { Binding } from './binding';

export function wildcard(pattern: string): RegExp {
  return new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*')}$`);
}

/** The drivers and the application of the launch. More may be loaded as it runs. */
export function moduleNames({ host }: Binding): string[] {
  const { first, files, app } = host.session.modules;
  return [...first, ...files, ...(app ? [app] : [])].map(({ name }) => name);
}

/** Whether the launch runs a module. Throws InputError, with the reason, if it leaves it out. */
export function requireRunning(binding: Binding, name: string): boolean {
  if (moduleNames(binding).includes(name)) return true;
  const skipped = binding.host.session.modules.skipped.find((each) => each.name === name);
  if (skipped) throw new InputError(`${name} does not run: ${skipped.reason}.`);
  return false;
}

function describeCall({ name, image }: Call): string {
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
