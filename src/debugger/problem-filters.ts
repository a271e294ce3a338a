// Which problems stop a run. An editor lists the filters above the user's breakpoints, so they are few, and a
// condition narrows one to some families or codes.
import { FINDING_FAMILIES } from '../checks/catalog';
import { didYouMean } from '../common/suggest';

const NARROWED = {
  supportsCondition: true,
  conditionDescription: 'Families or codes: "dma memory/leak" for only those, "!tpl" for all but that',
};

export const PROBLEM_FILTERS = [
  { filter: 'asserts', label: 'Failed ASSERTs', description: 'firmware/assert', default: true },
  {
    filter: 'errors',
    label: 'Error findings',
    description: 'Overruns, bad DMA, broken rings and the rest. Edit the condition to choose families.',
    default: true,
    ...NARROWED,
  },
  {
    filter: 'warnings',
    label: 'Warning findings',
    description: 'Edit the condition to choose families.',
    default: false,
    ...NARROWED,
  },
];

/** A family stands for all of its codes, and so does `family/*`. */
function termsOf(condition: string): { excludes: boolean; family: string; name?: string }[] {
  return (condition.toLowerCase().match(/[^\s,]+/g) ?? []).map((word) => {
    const [family, name] = word.replace(/^!|\/\*$/g, '').split('/');
    return { excludes: word.startsWith('!'), family, name };
  });
}

/** What is wrong with a filter or its condition, if anything is. */
export function faultInFilter(filter: string, condition = ''): string | undefined {
  const filters = PROBLEM_FILTERS.map((each) => each.filter);
  if (!filters.includes(filter)) return `There is no filter "${filter}". The filters are ${filters.join(', ')}.`;
  const { family } = termsOf(condition).find((term) => !FINDING_FAMILIES.includes(term.family)) ?? {};
  if (family === undefined) return undefined;
  const hint = didYouMean(family, FINDING_FAMILIES) || ` The families are ${FINDING_FAMILIES.join(', ')}.`;
  return `There is no family "${family}".${hint}`;
}

/** Each of `filters` is a filter's id, and then its condition if it has one: `errors dma !dma/leak`. */
export function stopsOn(filters: readonly string[], code: string, severity: 'error' | 'warning'): boolean {
  const wanted = code === 'firmware/assert' ? 'asserts' : `${severity}s`;
  const [family, name] = code.split('/');
  return filters.some((text) => {
    const [filter, ...words] = text.split(' ');
    if (filter !== wanted) return false;
    const terms = termsOf(words.join(' '));
    const fitting = terms.filter((term) => term.family === family && (term.name ?? name) === name);
    return fitting.length > 0 ? !fitting.some(({ excludes }) => excludes) : terms.every(({ excludes }) => excludes);
  });
}
