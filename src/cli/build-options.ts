// From the platform flags to what the resolver takes.
import { InputError } from '../common/errors';
import { didYouMean } from '../common/suggest';
import { parseDefines } from '../edk2/open';
import type { BuildOptions } from '../edk2/platform';
import { ARCHITECTURES } from '../edk2/vocabulary';
import type { PlatformFlagValues } from './platform-flags';

export function buildOptionsFrom(values: PlatformFlagValues): BuildOptions {
  for (const arch of values.arch ?? []) {
    if (!ARCHITECTURES.includes(arch))
      throw new InputError(
        `-a ${arch}: the architectures are ${ARCHITECTURES.join(', ')}.${didYouMean(arch, ARCHITECTURES)}`,
      );
  }
  return {
    archs: values.arch,
    target: values.buildtarget,
    toolchain: values.tagname,
    defines: parseDefines(values.define ?? []),
    pcds: values.pcd,
    sku: values['sku-id'],
  };
}
