// The variable services (UEFI 8.2), over a store that lasts for one run. It has no authenticated variables.
import { alignUp } from '../../common/numbers';
import type { ModelDriver } from '../../core/model-driver';
import { EventType, TPL_NOTIFY } from '../../uefi/boot-services';
import { encodeString, readString } from '../../uefi/guest-memory';
import type { Guid } from '../../uefi/guid';
import { knownGuid } from '../../uefi/guid-names';
import { VariableArch, VariableWriteArch } from '../../uefi/protocols/architectural';
import { RuntimeServices, VariableAttribute } from '../../uefi/runtime-services';
import { Status } from '../../uefi/status';

interface Variable {
  readonly name: string;
  readonly guid: Guid;
  readonly attributes: number;
  readonly data: Uint8Array;
}

const {
  EFI_VARIABLE_NON_VOLATILE: NON_VOLATILE,
  EFI_VARIABLE_BOOTSERVICE_ACCESS: BOOT,
  EFI_VARIABLE_RUNTIME_ACCESS: RUNTIME,
  EFI_VARIABLE_APPEND_WRITE: APPEND,
  EFI_VARIABLE_HARDWARE_ERROR_RECORD: ERROR_RECORD,
} = VariableAttribute;
const AUTHENTICATED =
  VariableAttribute.EFI_VARIABLE_AUTHENTICATED_WRITE_ACCESS |
  VariableAttribute.EFI_VARIABLE_TIME_BASED_AUTHENTICATED_WRITE_ACCESS;
const ALL_ATTRIBUTES = 0x7f;
/** For each of the volatile and the non-volatile store. */
const STORE_SIZE = 256 << 10;
const LARGEST = 0x8000;
const HEADER_SIZE = 32;

const sizeOf = (name: string, dataSize: number): number => (name.length + 1) * 2 + dataSize;

export const VariableRuntimeDxe: ModelDriver = {
  name: 'VariableRuntimeDxe',
  twins: ['EmuVariableRuntimeDxe', 'VariableSmmRuntimeDxe'],
  essential: true,
  entry(dxe) {
    const store = new Map<string, Variable>();
    let atRuntime = false;
    const isVisible = (variable: Variable): boolean => !atRuntime || (variable.attributes & RUNTIME) !== 0;
    const find = (name: string, guid: Guid): Variable | undefined => {
      const variable = store.get(guid + name);
      return variable && isVisible(variable) ? variable : undefined;
    };
    const roomFor = (attributes: number, without?: Variable): number =>
      [...store.values()]
        .filter((each) => each !== without && ((each.attributes ^ attributes) & NON_VOLATILE) === 0)
        .reduce((room, { name, data }) => room - alignUp(HEADER_SIZE + sizeOf(name, data.length), 4), STORE_SIZE);

    const global = knownGuid('gEfiGlobalVariableGuid');
    for (const [name, attributes] of [
      ['PlatformLangCodes', BOOT | RUNTIME],
      ['PlatformLang', NON_VOLATILE | BOOT | RUNTIME],
    ] as const) {
      store.set(global + name, { name, guid: global, attributes, data: encodeString('en', 1) });
    }

    dxe.fill(RuntimeServices, dxe.rt.address, {
      GetVariable(name, guid, attributes, size, data) {
        if (name === null || !guid || !size) return Status.INVALID_PARAMETER;
        const variable = find(name, guid);
        if (!variable) return Status.NOT_FOUND;
        const fits = size.value >= variable.data.length;
        if (fits && data === 0) return Status.INVALID_PARAMETER;
        if (fits) dxe.ram.write(data, variable.data);
        if (attributes) attributes.value = variable.attributes;
        size.value = variable.data.length;
        return fits ? Status.SUCCESS : Status.BUFFER_TOO_SMALL;
      },
      GetNextVariableName(size, buffer, guid) {
        if (!size || buffer === 0 || !guid) return Status.INVALID_PARAMETER;
        const limit = Math.floor(size.value / 2);
        const name = readString(dxe.ram, buffer, 2, limit);
        const all = [...store.values()].filter(isVisible);
        const previous = all.indexOf(find(name, guid.value)!);
        if (name.length === limit || (name !== '' && previous < 0)) return Status.INVALID_PARAMETER;
        const next = all[previous + 1];
        if (!next) return Status.NOT_FOUND;
        const [bytes, room] = [encodeString(next.name, 2), size.value];
        size.value = bytes.length;
        if (room < bytes.length) return Status.BUFFER_TOO_SMALL;
        dxe.ram.write(buffer, bytes);
        guid.value = next.guid;
        return Status.SUCCESS;
      },
      SetVariable(name, guid, attributes, size, data) {
        if (!name || !guid || (size !== 0 && data === 0) || attributes & ~ALL_ATTRIBUTES)
          return Status.INVALID_PARAMETER;
        if (attributes & AUTHENTICATED) return Status.UNSUPPORTED;
        const access = attributes & (BOOT | RUNTIME);
        if (access === RUNTIME || attributes === NON_VOLATILE || attributes & ERROR_RECORD)
          return Status.INVALID_PARAMETER;
        const [old, kept] = [store.get(guid + name), attributes & ~APPEND];
        if (old && !isVisible(old)) return Status.WRITE_PROTECTED;
        if (old && attributes !== 0 && kept !== old.attributes) return Status.INVALID_PARAMETER;
        if (old && atRuntime && !(old.attributes & NON_VOLATILE)) return Status.WRITE_PROTECTED;
        if (size === 0 && attributes & APPEND) return Status.SUCCESS;
        if (size === 0 || access === 0) return store.delete(guid + name) ? Status.SUCCESS : Status.NOT_FOUND;
        if (atRuntime && (~attributes & (NON_VOLATILE | RUNTIME)) !== 0) return Status.INVALID_PARAMETER;
        const before = old && attributes & APPEND ? old.data : new Uint8Array();
        const needed = sizeOf(name, before.length + size);
        if (needed > LARGEST) return Status.INVALID_PARAMETER;
        if (HEADER_SIZE + needed > roomFor(attributes, old)) return Status.OUT_OF_RESOURCES;
        store.set(guid + name, {
          name,
          guid,
          attributes: kept,
          data: Buffer.concat([before, dxe.ram.read(data, size)]),
        });
        return Status.SUCCESS;
      },
      QueryVariableInfo(attributes, total, remaining, largest) {
        if (!total || !remaining || !largest || attributes === 0) return Status.INVALID_PARAMETER;
        if (attributes & (AUTHENTICATED | ERROR_RECORD) || !(attributes & ALL_ATTRIBUTES)) return Status.UNSUPPORTED;
        if (!(attributes & BOOT) || (atRuntime && !(attributes & RUNTIME))) return Status.INVALID_PARAMETER;
        const room = roomFor(attributes);
        total.value = BigInt(STORE_SIZE);
        remaining.value = BigInt(room);
        largest.value = BigInt(Math.max(0, Math.min(LARGEST, room - HEADER_SIZE)));
        return Status.SUCCESS;
      },
    });
    dxe.createEvent(EventType.EVT_SIGNAL_EXIT_BOOT_SERVICES, TPL_NOTIFY, () => (atRuntime = true));
    dxe.install(0, [VariableArch, 0], [VariableWriteArch, 0]);
  },
};
