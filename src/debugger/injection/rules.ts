// The text of a fault to inject, as `--inject` and the `inject` command take it.
import { InputError } from '../../common/errors';
import { parseInteger } from '../../common/numbers';
import { didYouMean } from '../../common/suggest';
import type { Signature } from '../../uefi/schema';
import { Status, STATUS_CODES } from '../../uefi/status';
import { EFI_STATUS } from '../../uefi/types';
import { methodNamed, suggestMethod } from '../methods';

export interface Rule {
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

export function isMap({ path }: Signature): boolean {
  return path === 'Map' || path === 'MapSharedBuffer';
}

/** What the function would most likely fail with. */
function usualFailure({ owner, path }: Signature): Status {
  if (/^Locate/.test(path) && owner?.shortName === 'gBS') return Status.NOT_FOUND;
  const takesMemory = /^g[BD]S$/.test(owner?.shortName ?? '') || /^(Allocate|Map)/.test(path);
  return takesMemory ? Status.OUT_OF_RESOURCES : Status.DEVICE_ERROR;
}

/** Throws InputError. */
export function parseRule(text: string): Rule {
  const [name, ...settings] = text.trim().split(/[,\s]+/);
  const bad = (cause: string): InputError => new InputError(`fault ${text}: ${cause}`);
  const options = new Map(settings.map((setting) => setting.split('=', 2) as [string, string | undefined]));
  const unknown = [...options.keys()].find((key) => !OPTIONS.includes(key));
  if (unknown !== undefined)
    throw bad(`unknown option "${unknown}".${didYouMean(unknown, OPTIONS) || ` The form is ${INJECTION_SYNTAX}.`}`);
  const bare = [...options].find(([key, value]) => key !== 'short' && !value);
  if (bare) throw bad(`${bare[0]} needs a value`);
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
  const signature = methodNamed(name);
  const advice = signature ? '' : suggestMethod(name);
  if (!signature && DEVICE_POINT.test(name) && !advice) return { ...common, point: name, effect: 'device' };
  if (!signature) throw bad(`it names no method, and no point of a device such as i2c0.nack.${advice}`);
  if (options.has('short') && !isMap(signature)) throw bad('only a Map can be cut short');
  if (signature.type.returns !== EFI_STATUS) throw bad(`${name} returns no status, so it cannot fail`);
  const status = statusText ? STATUS_CODES[statusText] : usualFailure(signature);
  return { ...common, point: signature.name, effect: options.has('short') ? 'short' : 'fail', status };
}
