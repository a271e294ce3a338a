import type { ModelDriver } from '../core/model-driver';
import { ArmGicDxe } from './arm/gic';
import { PciHostBridgeDxe } from './pci/host-bridge';
import { PciBusDxe } from './pci/pci-bus';

/** The drivers of this family that every board takes. */
export const PCI_DRIVERS: readonly ModelDriver[] = [ArmGicDxe, PciHostBridgeDxe, PciBusDxe];
