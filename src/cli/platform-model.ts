// The knowledge of boards that `lint` and `resolve` check a platform against.
import type { PlatformModel } from '../edk2/platform';

export const PLATFORM_MODEL: PlatformModel | undefined = undefined;
