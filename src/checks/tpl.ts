// The rules of task priority levels (UEFI 7.1).
import type { Call } from '../core/calls/call';
import { BootServices, TPL_APPLICATION, TPL_CALLBACK, TPL_HIGH_LEVEL, tplName } from '../uefi/boot-services';
import { RuntimeServices } from '../uefi/runtime-services';
import { at, type Context, type Mistake, type Stack } from './checker';

const [RAISE, RESTORE] = BootServices.methods;

export function checkTpl(context: Context): void {
  const { calls, events, machine } = context.core;
  /** The raises that no restore has undone, oldest first, each with the depth of its call. */
  const raises: { from: number; depth: number; stack: Stack }[] = [];
  /** For each depth of the call stack, the level at which that call began. */
  const entered: number[] = [];
  let lowered: Stack | undefined;
  /** The calls that this one makes at its wrong level are not wrong again. */
  let tooHigh: Call | undefined;

  function change(call: Call): void {
    const { name, signature } = call;
    const from = events.tpl;
    const to = call.number(0);
    const doing = (): string => `${name} (${tplName(to)}) at ${tplName(from)}`;
    if (to > TPL_HIGH_LEVEL || to < TPL_APPLICATION) {
      context.error('tpl/invalid', `${doing()}: a level is from TPL_APPLICATION (4) to TPL_HIGH_LEVEL (31)`);
    } else if (signature === RAISE && to < from) {
      context.error(
        'tpl/raise-to-lower',
        `${doing()}: RaiseTPL must not lower the level`,
        undefined,
        at('Raised here', raises.at(-1)?.stack),
      );
    } else if (signature === RESTORE && to > from && !lowered) {
      context.error('tpl/restore-to-higher', `${doing()}: RestoreTPL must not raise the level`);
    }
    if (signature === RAISE) {
      if (to > from) raises.push({ from, depth: calls.frames.length, stack: context.here() });
      if (to < from) lowered = context.here();
      return;
    }
    while (raises.length > 0 && raises[raises.length - 1].from >= to) raises.pop();
    lowered = to < entered[calls.frames.length - 1] ? context.here() : undefined;
  }

  function leave(call: Call, depth: number): void {
    if (call === tooHigh) tooHigh = undefined;
    const was = entered[depth];
    const is = events.tpl;
    if (was === is || call.signature === RAISE || call.signature === RESTORE) return;
    // A part of a driver may take a lock for its caller. Only what has a prototype is bound by the rule.
    if (!call.signature) return;
    const blamed = is > was ? raises.find((raise) => raise.depth > depth && raise.from >= was)?.stack : lowered;
    if (blamed) {
      const cause = is > was ? 'this RaiseTPL has no RestoreTPL' : 'the level was lowered here';
      context.error(
        'tpl/unbalanced',
        `${call.name} was called at ${tplName(was)} and returns at ${tplName(is)}: ${cause}`,
        blamed,
      );
    }
    // The callers are not to blame for the level that they get back.
    while (raises.length > 0 && raises[raises.length - 1].depth > depth) raises.pop();
    lowered = undefined;
  }

  machine.events.on('call', (call) => {
    const { signature, name } = call;
    entered[calls.frames.length] = events.tpl;
    if (signature === RAISE || signature === RESTORE) return change(call);
    const { tpl } = events;
    if (tpl === TPL_APPLICATION || tooHigh || signature?.tpl === undefined) return;
    // EDK II's variable driver allows more than UEFI does, and its PCD driver relies on that.
    const onlyInC =
      tpl <= signature.tpl &&
      signature.owner === RuntimeServices &&
      signature.path.includes('Variable') &&
      !calls.frames.some((each) => each.name.includes('Pcd'));
    const limit = onlyInC ? TPL_CALLBACK : signature.tpl;
    if (tpl <= limit) return;
    if (!onlyInC) tooHigh = call;
    const message = `${name} is called at ${tplName(tpl)}, and may be called at ${tplName(limit)}${limit > TPL_APPLICATION ? ' or below' : ' only'}`;
    const related = raises.slice(-1).map(({ stack }) => ({ label: 'Raised here', stack }));
    const mistake: Mistake = {
      code: 'tpl/too-high',
      severity: 'error',
      message,
      stack: context.caller(),
      related,
      onlyInC,
    };
    machine.events.notify('problem', mistake);
  });
  machine.events.on('return', (call) => leave(call, calls.frames.length));
  machine.events.on(
    'abandon',
    (call) => (call.name.endsWith('.EntryPoint') || call === tooHigh) && leave(call, calls.frames.length + 1),
  );
}
