// The PEI services (PI volume 1), and the way from DXE back into the PEI phase.
import { TableHeader } from '../boot-services';
import { func, method, protocol, table } from '../schema';
import { struct } from '../struct';
import { addressOf, enumeration, flags, GUID_POINTER, opaque, out, POINTER, UINTN } from '../types';

export const PpiFlag = {
  PPI: 0x10,
  NOTIFY_CALLBACK: 0x20,
  NOTIFY_DISPATCH: 0x40,
  TERMINATE_LIST: 0x8000_0000,
} as const;
export const BootMode = { BOOT_WITH_FULL_CONFIGURATION: 0x00, BOOT_ON_S3_RESUME: 0x11 } as const;

/** A notify descriptor has the same layout, with its function in place of `Ppi`. */
export const PpiDescriptor = struct('EFI_PEI_PPI_DESCRIPTOR', {
  Flags: flags('UINTN', PpiFlag, UINTN),
  Guid: addressOf(GUID_POINTER),
  Ppi: POINTER,
});

export const PEI_SERVICES = ['PeiServices', opaque('EFI_PEI_SERVICES **')] as const;
const DESCRIPTOR = PpiDescriptor.pointer();
const BOOT_MODE = enumeration('EFI_BOOT_MODE', BootMode);

export const PeimNotify = func([PEI_SERVICES, ['NotifyDescriptor', DESCRIPTOR], ['Ppi', POINTER]], {
  name: 'EFI_PEIM_NOTIFY_ENTRY_POINT',
});

/** The table as far as the boot mode; its header's size says so. */
// prettier-ignore
export const PeiServices = table({
  shortName: 'PeiServices',
  name: 'EFI_PEI_SERVICES',
  members: {
    Hdr: TableHeader,
    InstallPpi: func([PEI_SERVICES, ['PpiList', DESCRIPTOR]]),
    ReInstallPpi: func([PEI_SERVICES, ['OldPpi', DESCRIPTOR], ['NewPpi', DESCRIPTOR]]),
    LocatePpi: func([PEI_SERVICES, ['Guid', GUID_POINTER], ['Instance', UINTN], ['PpiDescriptor', out(POINTER)], ['Ppi', out(POINTER)]]),
    NotifyPpi: func([PEI_SERVICES, ['NotifyList', DESCRIPTOR]]),
    GetBootMode: func([PEI_SERVICES, ['BootMode', out(BOOT_MODE)]]),
    SetBootMode: func([PEI_SERVICES, ['BootMode', BOOT_MODE]]),
  },
});

/** Bringup's own. The PEI phase stays in memory, and this is how commands and applications reach it. */
export const PeiPhase = protocol({
  shortName: 'PeiPhase',
  name: 'BRINGUP_PEI_PHASE_PROTOCOL',
  guid: 'd51ddd3b-2e04-4e47-b215-192a2f97290a',
  guidName: 'gBringupPeiPhaseProtocolGuid',
  members: {
    /** Runs the phase again from the start, as after a wake from S3. */
    Resume: method([]),
    PeiServices: PEI_SERVICES[1],
    /** The boot script table in ACPI NVS memory; NULL while nothing is recorded. */
    BootScript: POINTER,
  },
});
