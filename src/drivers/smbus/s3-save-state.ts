// S3SaveStateDxe: records the boot script, through the PI protocol or the Framework's.
import type { ModelDriver } from '../../core/model-driver';
import { MemoryType } from '../../uefi/boot-services';
import { BootScriptSave, EFI_ACPI_S3_RESUME_SCRIPT_TABLE, S3SaveState } from '../../uefi/protocols/boot-script';
import { PeiPhase } from '../../uefi/protocols/pei';
import { Status, StatusError } from '../../uefi/status';
import type { Ref } from '../../uefi/types';
import { recordOf, tableOf } from './boot-script';

interface Entry {
  /** What callers hold as its position. */
  readonly id: number;
  readonly record?: Uint8Array;
  readonly label?: string;
}

export const S3SaveStateDxe: ModelDriver = {
  name: 'S3SaveStateDxe',
  essential: true,
  depex: [PeiPhase],
  entry(dxe) {
    const phase = dxe.require(PeiPhase);
    let [entries, lastId] = [[] as Entry[], 0];
    /** The table is rewritten at each change, until CloseTable gives it away. */
    let openTable = 0;

    function store(changed: Entry[]): void {
      const bytes = tableOf(changed.flatMap(({ record }) => record ?? []));
      const table = dxe.allocate(bytes.length, MemoryType.EfiACPIMemoryNVS);
      dxe.ram.write(table, bytes);
      if (openTable !== 0) dxe.free(openTable);
      [entries, openTable, phase.BootScript] = [changed, table, table];
    }
    function indexOf(id: number): number {
      const index = entries.findIndex((entry) => entry.id === id);
      if (index < 0) throw new StatusError(Status.INVALID_PARAMETER, 'The position');
      return index;
    }
    /** With no position, before is the start of the table and after is its end. */
    function insert(content: Omit<Entry, 'id'>, before = false, position: Ref<number> | null = null): Status {
      const index = position?.value ? indexOf(position.value) + Number(!before) : before ? 0 : entries.length;
      store(entries.toSpliced(index, 0, { ...content, id: ++lastId }));
      if (position) position.value = lastId;
      return Status.SUCCESS;
    }

    dxe.publish(S3SaveState, {
      Write: (opcode, ...operands) => insert({ record: recordOf(dxe, opcode, operands) }),
      Insert: (before, position, opcode, ...operands) =>
        insert({ record: recordOf(dxe, opcode, operands) }, before, position),
      Label(before, create, position, label) {
        if (!label) return Status.INVALID_PARAMETER;
        const found = entries.find((entry) => entry.label === label);
        if (!found) return create ? insert({ label }, before, position) : Status.NOT_FOUND;
        if (position) position.value = found.id;
        return Status.SUCCESS;
      },
      Compare(first, second, order) {
        if (!order) return Status.INVALID_PARAMETER;
        order.value = Math.sign(indexOf(first) - indexOf(second));
        return Status.SUCCESS;
      },
    });
    dxe.publish(BootScriptSave, {
      Write: (table, opcode, ...operands) =>
        table === EFI_ACPI_S3_RESUME_SCRIPT_TABLE
          ? insert({ record: recordOf(dxe, opcode, operands) })
          : Status.INVALID_PARAMETER,
      CloseTable(table, address) {
        if (!address) return Status.INVALID_PARAMETER;
        if (table !== EFI_ACPI_S3_RESUME_SCRIPT_TABLE || openTable === 0) return Status.NOT_FOUND;
        [address.value, entries, openTable] = [BigInt(openTable), [], 0];
        return Status.SUCCESS;
      },
    });
  },
};
