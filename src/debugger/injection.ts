// Fault injection: failing a call, cutting a mapping short, tripping a device, or firing a timer at a chosen moment.
import { InputError } from '../common/errors';
import { parseInteger } from '../common/numbers';
import { didYouMean } from '../common/suggest';
import type { Call } from '../core/calls/call';
import type { Core } from '../core/core';
import { INTERFACES } from '../uefi/protocols';
import type { Signature } from '../uefi/schema';
import { Status, STATUS_CODES, statusName } from '../uefi/status';
import { EFI_STATUS } from '../uefi/types';

interface Rule {
  readonly text: string;
  /** A method's name, a device's point, or for a timer the register. */
  readonly point: string;
  readonly effect: 'fail' | 'short' | 'device' | 'timer';
  /** Which of the matching occasions, from 1; Infinity for all. */
  readonly nth: number;
  readonly from?: string;
  readonly status?: Status;
  seen: number;
  fired: boolean;
}

export const INJECTION_SYNTAX = 'POINT[,nth=N|all][,from=IMAGE][,status=STATUS][,short]';
const OPTIONS = ['nth', 'from', 'status', 'short', 'at'];
/** How devices name their points, after their own names. */
const DEVICE_POINT = /^[a-z][\w-]*\.[a-z-]+$/;
const LONGEST_HASTE = 60e9;

export function isMap({ path }: Signature): boolean {
  return path === 'Map' || path === 'MapSharedBuffer';
}

/** What the function would most likely fail with. */
function usualFailure({ owner, path }: Signature): Status {
  if (/^Locate/.test(path) && owner?.shortName === 'gBS') return Status.NOT_FOUND;
  const takesMemory = /^g[BD]S$/.test(owner?.shortName ?? '') || /^(Allocate|Map)/.test(path);
  return takesMemory ? Status.OUT_OF_RESOURCES : Status.DEVICE_ERROR;
}

function parseRule(text: string): Rule {
  const [name, ...settings] = text.trim().split(/[,\s]+/);
  const bad = (cause: string): InputError => new InputError(`fault ${text}: ${cause}`);
  const options = new Map(settings.map((setting) => setting.split('=', 2) as [string, string | undefined]));
  const unknown = [...options.keys()].find((key) => !OPTIONS.includes(key));
  if (unknown !== undefined)
    throw bad(`unknown option "${unknown}".${didYouMean(unknown, OPTIONS) || ` The form is ${INJECTION_SYNTAX}.`}`);
  const count = options.get('nth') ?? '1';
  const nth = count === 'all' ? Infinity : Number(parseInteger(count) ?? 0);
  if (nth < 1) throw bad('nth must be a number from 1, or all');
  const statusText = options
    .get('status')
    ?.toUpperCase()
    .replace(/^(EFI_)?/, 'EFI_');
  if (statusText && !Object.hasOwn(STATUS_CODES, statusText))
    throw bad(`unknown status.${didYouMean(statusText, Object.keys(STATUS_CODES))}`);
  const common = { text, nth, from: options.get('from')?.toLowerCase(), seen: 0, fired: false };

  if (name === 'timer') {
    const register = options.get('at');
    if (!register) throw bad('at= is needed: the register or device after whose access the timer fires');
    return { ...common, point: register, effect: 'timer' };
  }
  const methods = INTERFACES.flatMap((schema) => schema.methods);
  const signature = methods.find((each) => each.name === name);
  const advice = signature
    ? ''
    : didYouMean(
        name,
        methods.map((each) => each.name),
      );
  if (!signature && DEVICE_POINT.test(name) && !advice) return { ...common, point: name, effect: 'device' };
  if (!signature) throw bad(`it names no method, and no point of a device such as i2c0.nack.${advice}`);
  if (options.has('short') && !isMap(signature)) throw bad('only a Map can be cut short');
  if (signature.type.returns !== EFI_STATUS) throw bad(`${name} returns no status, so it cannot fail`);
  const status = statusText ? STATUS_CODES[statusText] : usualFailure(signature);
  return { ...common, point: name, effect: options.has('short') ? 'short' : 'fail', status };
}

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
    this.rules.push(parseRule(text));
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
