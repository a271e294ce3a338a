// The PEI phase, for model PEIMs. It runs as the first image, so that its calls have the same stacks and breakpoints as
// any others, and it stays in memory to run again on a wake from S3.
import { BootScriptExecuterPpi } from '../../uefi/protocols/boot-script';
import { BootMode, PeiPhase, PeiServices } from '../../uefi/protocols/pei';
import type { Client, Protocol } from '../../uefi/schema';
import { Status, StatusError } from '../../uefi/status';
import type { Dxe } from '../dxe';
import type { ModelDriver } from '../model-driver';
import { locatePpi, Pei, type Peim } from './peim';
import { PpiDatabase } from './ppi-database';

const HEADER = { Signature: 0x5652_4553_2049_4550n, Revision: 0x1_0050, HeaderSize: PeiServices.size };

function dispatch(pei: Pei, database: PpiDatabase, peims: readonly Peim[]): void {
  const waiting = new Set(peims);
  const isReady = ({ depex = [] }: Peim): boolean => depex.every(({ guid }) => database.locate(guid));
  for (let next; (next = [...waiting].find(isReady));) {
    const peim = next;
    waiting.delete(peim);
    pei.basics.frame(peim.name, () => peim.entry(pei));
    database.runDispatchNotifications();
  }
}

export function peiCore(peims: readonly Peim[]): ModelDriver {
  return {
    name: 'PeiCore',
    essential: true,
    standsIn: 'real PEIMs are not run',
    entry(dxe) {
      const pointer = dxe.allocate(8);
      const database = new PpiDatabase(dxe, pointer);
      let bootMode: number = BootMode.BOOT_WITH_FULL_CONFIGURATION;
      const services = dxe.create(PeiServices, {
        Hdr: HEADER,
        InstallPpi: (_, list) => database.install(list),
        ReInstallPpi: (_, old, replacement) => database.reinstall(old, replacement),
        NotifyPpi: (_, list) => database.notify(list),
        LocatePpi(_, guid, instance, descriptor, ppi) {
          const found = database.locate(guid, instance);
          if (!found) return Status.NOT_FOUND;
          if (descriptor) descriptor.value = found.address;
          if (ppi) ppi.value = found.Ppi;
          return Status.SUCCESS;
        },
        GetBootMode(_, mode) {
          if (!mode) return Status.INVALID_PARAMETER;
          mode.value = bootMode;
          return Status.SUCCESS;
        },
        SetBootMode(_, mode) {
          bootMode = mode;
          return Status.SUCCESS;
        },
      });
      dxe.ram.setPointer(pointer, services.address);
      const run = (): (() => void) =>
        dxe.acquire((defer) => {
          dispatch(new Pei(dxe, services, pointer, defer), database, peims);
          defer(() => database.clear());
        });
      let forget = run();
      const phase: Client<typeof PeiPhase> = dxe.publish(PeiPhase, {
        Resume(): Status {
          forget();
          bootMode = BootMode.BOOT_ON_S3_RESUME;
          forget = run();
          if (phase.BootScript === 0) return Status.SUCCESS;
          const executer = locatePpi(dxe, services, pointer, BootScriptExecuterPpi);
          if (!executer) throw new StatusError(Status.NOT_FOUND, 'The boot script executer');
          return executer.Execute(pointer, executer.address, phase.BootScript, 0);
        },
        PeiServices: pointer,
      });
    },
  };
}

/** For DXE code: a PPI from the database, with the EFI_PEI_SERVICES ** that Framework PPIs take. */
export function findPpi<P extends Protocol>(dxe: Dxe, schema: P): { ppi: Client<P>; services: number } | undefined {
  const services = dxe.locate(PeiPhase)?.PeiServices;
  const ppi = services && locatePpi(dxe, dxe.client(PeiServices, dxe.ram.pointer(services)), services, schema);
  return ppi ? { ppi, services } : undefined;
}
