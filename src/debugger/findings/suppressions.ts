// `--suppress`: the findings that a launch leaves out.
import { FINDING_FAMILIES } from '../../checks/catalog';
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';

export type Suppression = (code: string, image: string | undefined) => boolean;

/** `CODE[@IMAGE]`, where the code may be a family, `family/*` or `*`. */
export function parseSuppression(text: string): Suppression {
  const [, family, name = '*', wanted] = /^([\w-]+|\*)(?:\/([\w-]+|\*))?(?:@(.+))?$/.exec(text) ?? [];
  if (!family) throw new InputError(`--suppress ${text}: expected CODE, CODE@IMAGE or FAMILY/*`);
  if (family !== '*' && !FINDING_FAMILIES.includes(family)) {
    throw new InputError(`--suppress ${text}: there is no family "${family}".${didYouMean(family, FINDING_FAMILIES)}`);
  }
  return (code, image) =>
    (family === '*' || (name === '*' ? code.startsWith(`${family}/`) : code === `${family}/${name}`)) &&
    (wanted === undefined || wanted.toLowerCase() === image?.toLowerCase());
}
