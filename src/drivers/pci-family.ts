import type { ModelDriver } from '../core/model-driver';

/** The drivers of this family that every board takes. */
export const PCI_DRIVERS: readonly ModelDriver[] = [];
