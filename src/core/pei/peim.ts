// What a model PEIM is, and all that it may use. Boot services are not among that.
import { guidBytes } from '../../uefi/guid';
import { PpiDescriptor, PpiFlag, type PeiServices } from '../../uefi/protocols/pei';
import type { Client, Implementation, Protocol } from '../../uefi/schema';
import { check, isError } from '../../uefi/status';
import { ref } from '../../uefi/types';
import type { Defer, Dxe } from '../dxe';
import type { Dependency } from '../model-driver';

export interface Peim {
  readonly name: string;
  /** It is dispatched once all of these PPIs are installed. */
  readonly depex?: readonly Dependency[];
  entry(pei: Pei): void;
}

/** What code may use in either phase. */
export type Basics = Pick<
  Dxe,
  'ram' | 'registers' | 'mmioRead' | 'mmioRead64' | 'mmioWrite' | 'caller' | 'frame' | 'assert' | 'processor'
>;

export class Pei {
  readonly basics: Basics;

  constructor(
    private readonly dxe: Dxe,
    readonly services: Client<typeof PeiServices>,
    /** The EFI_PEI_SERVICES **. */
    readonly pointer: number,
    /** For what lasts until the phase runs again. */
    private readonly defer: Defer,
  ) {
    this.basics = dxe;
  }

  /** Zeroed memory, which a PEIM never frees. */
  allocate(size: number): number {
    const address = this.dxe.allocate(size);
    this.defer(() => this.dxe.free(address));
    return address;
  }

  install<P extends Protocol>(schema: P, implementation: Implementation<P>): Client<P> {
    const { dxe } = this;
    const ppi = dxe.create(schema, implementation);
    this.defer(() => dxe.destroy(ppi));
    const descriptor = this.allocate(PpiDescriptor.size + 16);
    const Guid = descriptor + PpiDescriptor.size;
    dxe.ram.write(Guid, guidBytes(schema.guid));
    PpiDescriptor.write(dxe.ram, descriptor, { Flags: PpiFlag.PPI + PpiFlag.TERMINATE_LIST, Guid, Ppi: ppi.address });
    check(this.services.InstallPpi(this.pointer, descriptor), 'InstallPpi');
    return ppi;
  }

  locate<P extends Protocol>(schema: P): Client<P> | undefined {
    return locatePpi(this.dxe, this.services, this.pointer, schema);
  }
}

export function locatePpi<P extends Protocol>(
  dxe: Dxe,
  services: Client<typeof PeiServices>,
  pointer: number,
  schema: P,
): Client<P> | undefined {
  const ppi = ref(0);
  return isError(services.LocatePpi(pointer, schema.guid, 0, null, ppi)) ? undefined : dxe.client(schema, ppi.value);
}
