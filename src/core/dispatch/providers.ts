// Finds the drivers of a firmware that supply what one of its applications takes for granted. An application has no
// dependency expression, and nothing records what a driver installs, so this goes by the GUIDs in their images.
import { guidBytes, type Guid } from '../../uefi/guid';
import type { Candidate } from './dispatcher';
import type { Term } from './depex';

function guidsOf(term: Term): Guid[] {
  if (typeof term === 'boolean' || 'not' in term) return [];
  return 'guid' in term ? [term.guid] : ('all' in term ? term.all : term.any).flatMap(guidsOf);
}

function mentions(image: Uint8Array, guid: Guid): boolean {
  return Buffer.from(image.buffer, image.byteOffset, image.length).includes(Buffer.from(guidBytes(guid)));
}

/**
 * A service is a protocol that some driver's expression waits for. Its provider is the one DXE driver that mentions it
 * without waiting for it. This gives the providers of the services that `application` mentions, and of those that they
 * wait for in turn, apart from any that `isSupplied` says are there already.
 */
export function providersFor(
  application: Uint8Array,
  drivers: readonly Candidate[],
  isSupplied: (driver: Candidate) => boolean,
): Candidate[] {
  const known = drivers.flatMap((driver) =>
    driver.depex && driver.executable ? { driver, image: driver.executable, awaits: guidsOf(driver.depex.term) } : [],
  );
  const services = new Set(known.flatMap(({ awaits }) => awaits));
  const wanted = new Set([...services].filter((guid) => mentions(application, guid)));
  const chosen = new Set<Candidate>();
  for (const guid of wanted) {
    const [provider, other] = known.filter(({ image, awaits }) => !awaits.includes(guid) && mentions(image, guid));
    if (!provider || other || isSupplied(provider.driver)) continue;
    chosen.add(provider.driver);
    for (const each of provider.awaits) wanted.add(each);
  }
  return [...chosen];
}
