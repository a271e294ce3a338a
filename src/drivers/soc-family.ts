import type { ModelDriver } from '../core/model-driver';

/** The drivers of this family that every board takes. */
export const SOC_DRIVERS: readonly ModelDriver[] = [];
