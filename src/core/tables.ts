// The system table, the three service tables and the configuration tables, as they stand in guest memory.
import { crc32 } from '../formats/crc32';
import { BootServices, ConfigurationTable, MemoryType, SystemTable, TableHeader } from '../uefi/boot-services';
import { DxeServices } from '../uefi/dxe-services';
import { encodeString } from '../uefi/guest-memory';
import type { Guid } from '../uefi/guid';
import { RuntimeServices } from '../uefi/runtime-services';
import { Status } from '../uefi/status';
import { decode, encode, UINT64 } from '../uefi/types';
import type { Core } from './core';

const RUNTIME = MemoryType.EfiRuntimeServicesData;
const UEFI_2_70 = (2 << 16) | 70;
const PI_1_70 = (1 << 16) | 70;

export class Tables {
  readonly system: number;
  readonly boot: number;
  readonly runtime: number;
  readonly dxe: number;
  readonly configuration = new Map<Guid, number>();
  private room = 0;

  constructor(private readonly core: Core) {
    const table = (signature: string, size: number, revision: number, type: number): number => {
      const bytes = new Uint8Array(size);
      bytes.set(
        encode(TableHeader, {
          Signature: decode(UINT64, encodeString(signature, 1)),
          Revision: revision,
          HeaderSize: size,
        }),
      );
      return core.keep(bytes, type);
    };
    this.system = table('IBI SYST', SystemTable.size, UEFI_2_70, RUNTIME);
    this.runtime = table('RUNTSERV', RuntimeServices.size, UEFI_2_70, RUNTIME);
    this.boot = table('BOOTSERV', BootServices.size, UEFI_2_70, MemoryType.EfiBootServicesData);
    this.dxe = table('DXE_SERV', DxeServices.size, PI_1_70, MemoryType.EfiBootServicesData);
    SystemTable.write(core.machine.memory, this.system, {
      FirmwareVendor: core.keep(encodeString('Bringup', 2), RUNTIME),
      FirmwareRevision: 0x1_0000,
      RuntimeServices: this.runtime,
      BootServices: this.boot,
    });
  }

  /** Takes account of what drivers have put in the tables: their checksums, and calls to the new functions. */
  refresh(): void {
    const { interfaces, machine } = this.core;
    for (const address of [this.system, this.boot, this.runtime, this.dxe]) {
      const header = TableHeader.read(machine.memory, address);
      header.CRC32 = 0;
      header.CRC32 = crc32(machine.memory.read(address, Math.min(header.HeaderSize, 4096)));
    }
    interfaces.watch(BootServices, this.boot);
    interfaces.watch(RuntimeServices, this.runtime);
  }

  /** An address of 0 removes the table. */
  install(guid: Guid, address: number): Status {
    const { core, configuration } = this;
    if (address !== 0) configuration.set(guid, address);
    else if (!configuration.delete(guid)) return Status.NOT_FOUND;
    const system = SystemTable.read(core.machine.ram, this.system);
    if (configuration.size > this.room) {
      core.pool.free(system.ConfigurationTable);
      this.room += 16;
      system.ConfigurationTable = core.keep(new Uint8Array(this.room * ConfigurationTable.size), RUNTIME);
    }
    const entries = [...configuration].map(([VendorGuid, VendorTable]) =>
      encode(ConfigurationTable, { VendorGuid, VendorTable }),
    );
    core.machine.ram.write(system.ConfigurationTable, Buffer.concat(entries));
    system.NumberOfTableEntries = configuration.size;
    this.refresh();
    core.events.signalGroup(guid);
    return Status.SUCCESS;
  }
}
