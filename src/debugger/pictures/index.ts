// The pictures of a run, by name.
import { InputError } from '../../common/errors';
import type { Pictures, SequenceOptions } from '../../common/pictures';
import type { Run } from '../control/run';
import { liveAddressMap } from './address-map';
import { ringPictures } from './rings';
import { sequenceOf } from './sequence';

const PICTURES: { [Name in keyof Pictures]: (run: Run, options: SequenceOptions) => Pictures[Name] } = {
  addressMap: ({ session }) => liveAddressMap(session),
  rings: ({ session }) => ringPictures(session.view('rings')),
  sequence({ session, trace, points }, options) {
    const { sequence } = points.now;
    const past = trace.entries.filter(({ point }) => point.moment.sequence <= sequence);
    return sequenceOf(past, session.machine, options);
  },
};

export function pictureOf(run: Run, name: string, options: SequenceOptions = {}): Pictures[keyof Pictures] {
  if (!Object.hasOwn(PICTURES, name))
    throw new InputError(`There is no picture "${name}". The pictures are ${Object.keys(PICTURES).join(', ')}.`);
  return PICTURES[name as keyof Pictures](run, options);
}
