// Fault injection: failing a call, cutting a mapping short, tripping a device, or firing a timer at a chosen moment.
import type { Call } from '../../core/calls/call';
import type { Core } from '../../core/core';
import { statusName, type Status } from '../../uefi/status';
import type { Rule } from './rules';

const rulesPart = (): typeof import('./rules') => require('./rules');

const LONGEST_HASTE = 60e9;

export class Injector {
  private rules: Rule[] = [];
  private listening = false;

  constructor(
    private readonly core: Core,
    private readonly say: (text: string) => void,
  ) {}

  /** Those that have not fired. */
  get waiting(): string[] {
    return this.rules.filter(({ fired }) => !fired).map(({ text }) => text);
  }

  /** Occasions count from now. Throws InputError. */
  add(text: string): void {
    this.rules.push(rulesPart().parseRule(text));
    if (this.listening) return;
    this.listening = true;
    const { calls, machine, events, executor } = this.core;
    calls.injects = (call) => this.onCall(call);
    machine.injects = (point) =>
      this.due((rule) => rule.effect === 'device' && rule.point === point, undefined) !== undefined;
    machine.events.on('mmio', ({ name, target }) => {
      if (!this.due((rule) => rule.effect === 'timer' && [name, target.name].includes(rule.point), undefined)) return;
      executor.loseTime(Math.min(events.untilNextTimer, LONGEST_HASTE));
    });
  }

  clear(): void {
    this.rules = [];
  }

  private onCall(call: Call): Status | undefined {
    const rule = this.due((each) => each.point === call.name, this.core.calls.frames.length - 1);
    if (rule?.effect !== 'short') return rule?.status;
    const { memory } = this.core.machine;
    const size = Number(call.arg('NumberOfBytes'));
    if (memory.isRam(size, 8)) memory.setU64(size, (memory.u64(size) + 1n) / 2n);
    return undefined;
  }

  /** `frame` is the call whose caller `from=` means. Without one, it means any image on the stack. */
  private due(matches: (rule: Rule) => boolean, frame: number | undefined): Rule | undefined {
    const { core } = this;
    let due: Rule | undefined;
    for (const rule of this.rules) {
      if (!matches(rule)) continue;
      const callers = !rule.from
        ? []
        : frame === undefined
          ? core.stack().map(({ image }) => image)
          : [core.calls.callerOf(frame)];
      if (rule.from && !callers.some((image) => image?.name.toLowerCase() === rule.from)) continue;
      if (++rule.seen !== rule.nth && rule.nth !== Infinity) continue;
      if (!rule.fired)
        this.say(`Injected ${rule.text}${rule.effect === 'fail' ? `: ${statusName(rule.status!)}` : ''}`);
      rule.fired = true;
      due ??= rule;
    }
    return due;
  }
}
