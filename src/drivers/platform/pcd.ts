// The PCD protocols, over the dynamic PCDs of the firmware's own build.
import { hex } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { MachineFault } from '../../machine/faults';
import { guidBytes, readGuid, type Guid } from '../../uefi/guid';
import { guidName } from '../../uefi/guid-names';
import type { DynamicPcd } from '../../uefi/pcd';
import { PcdCallback, PcdProtocol, PiPcd, withEx } from '../../uefi/protocols/pcd';
import { VariableAttribute } from '../../uefi/runtime-services';
import { isError, Status } from '../../uefi/status';
import { encode, readRaw, ref, UINT64, type Ref } from '../../uefi/types';

interface Entry {
  readonly pcd: DynamicPcd;
  /** Where the value is. GetPtr gives this out, so it never moves. */
  readonly address: number;
  size: number;
  callbacks: number[];
}

const DEFAULT_ATTRIBUTES =
  VariableAttribute.EFI_VARIABLE_NON_VOLATILE |
  VariableAttribute.EFI_VARIABLE_BOOTSERVICE_ACCESS |
  VariableAttribute.EFI_VARIABLE_RUNTIME_ACCESS;

class PcdStore {
  private readonly entries = new Map<DynamicPcd, Entry>();

  constructor(private readonly dxe: Dxe) {}

  find(space: Guid | null, token: number): Entry | undefined {
    const { dxe, entries } = this;
    const pcd = dxe.dynamicPcds.find((each) =>
      space ? each.ex?.space === space && each.ex.token === token : each.token === token,
    );
    if (pcd && !entries.has(pcd)) {
      const address = dxe.allocate(Math.max(pcd.maximumSize, 8));
      dxe.ram.write(address, pcd.value);
      entries.set(pcd, { pcd, address, size: pcd.value.length, callbacks: [] });
    }
    return pcd && entries.get(pcd);
  }

  /** With the value brought up to date. */
  get(space: Guid | null, token: number): Entry {
    const entry = this.find(space, token);
    if (!entry) {
      const name = space ? `${guidName(space)} token ${hex(token)}` : `Dynamic PCD token ${token}`;
      const cause = this.dxe.dynamicPcds.length > 0 ? 'the PCD database has no such token' : 'there is no PCD database';
      throw new MachineFault(
        'firmware/unknown-pcd',
        `${name} was asked for, and ${cause}. A module needs the database of its own build: name that with --firmware or -p`,
      );
    }
    const offset = entry.pcd.variable?.offset ?? 0;
    this.dxe.ram.write(entry.address, this.readVariable(entry.pcd).subarray(offset, offset + entry.size));
    return entry;
  }

  set(space: Guid | null, token: number, value: Uint8Array): Status {
    const { dxe } = this;
    const entry = this.get(space, token);
    const { variable, maximumSize } = entry.pcd;
    if (value.length > maximumSize) return Status.INVALID_PARAMETER;
    for (const callback of entry.callbacks) dxe.caller(PcdCallback, callback)(space, token, value, value.length);
    dxe.ram.write(entry.address, value);
    entry.size = value.length;
    entry.pcd.current = value.slice();
    if (!variable) return Status.SUCCESS;
    const old = this.readVariable(entry.pcd);
    const data = new Uint8Array(Math.max(old.length, variable.offset + value.length));
    data.set(old);
    data.set(value, variable.offset);
    return dxe.rt.SetVariable(
      variable.name,
      variable.guid,
      variable.attributes || DEFAULT_ATTRIBUTES,
      data.length,
      data,
    );
  }

  /** The variable behind an HII PCD; empty if there is none. */
  private readVariable({ variable }: DynamicPcd): Uint8Array {
    const size = ref(0);
    const read = (data: Uint8Array | null): Status =>
      this.dxe.rt.GetVariable(variable!.name, variable!.guid, null, size, data);
    if (!variable || read(null) !== Status.BUFFER_TOO_SMALL) return new Uint8Array();
    const data = new Uint8Array(size.value);
    return isError(read(data)) ? new Uint8Array() : data;
  }
}

export const PcdDxe: ModelDriver = {
  name: 'PcdDxe',
  essential: true,
  entry(dxe) {
    const store = new PcdStore(dxe);
    type Name = [space: Guid | null, token: number];
    const integer = (size: number, name: Name): bigint => readRaw(dxe.ram, store.get(...name).address, size);
    const setter = (size: number) => (space: Guid | null, token: number, value: number | bigint | boolean) =>
      store.set(space, token, encode(UINT64, BigInt(value)).subarray(0, size));

    const getters = {
      Get8: (...name: Name) => Number(integer(1, name)),
      Get16: (...name: Name) => Number(integer(2, name)),
      Get32: (...name: Name) => Number(integer(4, name)),
      Get64: (...name: Name) => integer(8, name),
      GetPtr: (...name: Name) => store.get(...name).address,
      GetBool: (...name: Name) => integer(1, name) !== 0n,
      GetSize: (...name: Name) => store.get(...name).size,
    };
    const setters = {
      Set8: setter(1),
      Set16: setter(2),
      Set32: setter(4),
      Set64: setter(8),
      SetPtr(space: Guid | null, token: number, size: Ref<number> | null, buffer: number) {
        if (!size) return Status.INVALID_PARAMETER;
        const { maximumSize } = store.get(space, token).pcd;
        if (size.value <= maximumSize) return store.set(space, token, dxe.ram.read(buffer, size.value));
        size.value = maximumSize;
        return Status.INVALID_PARAMETER;
      },
      SetBool: setter(1),
    };
    const spaceAddresses = new Map<Guid, number>();
    const common = {
      SetSku(sku: number) {
        const message = `SetSku (${sku}): the model PcdDxe has the default SKU only. Run the real PcdDxe for others`;
        if (sku !== 0) dxe.report({ code: 'model/unmodelled', severity: 'warning', message });
      },
      CallbackOnSet(space: Guid | null, token: number, callback: number) {
        const entry = store.find(space, token);
        if (entry && callback !== 0 && !entry.callbacks.includes(callback)) entry.callbacks.push(callback);
        return callback === 0 ? Status.INVALID_PARAMETER : entry ? Status.SUCCESS : Status.NOT_FOUND;
      },
      CancelCallback(space: Guid | null, token: number, callback: number) {
        const entry = store.find(space, token);
        if (!entry?.callbacks.includes(callback)) return Status.INVALID_PARAMETER;
        entry.callbacks = entry.callbacks.filter((each) => each !== callback);
        return Status.SUCCESS;
      },
      GetNextToken(space: Guid | null, token: Ref<number> | null) {
        if (!token) return Status.INVALID_PARAMETER;
        const tokens = [
          0,
          ...dxe.dynamicPcds.flatMap((pcd) => ((pcd.ex?.space ?? null) === space ? (pcd.ex ?? pcd).token : [])),
        ];
        token.value = tokens.includes(token.value) ? (tokens[tokens.indexOf(token.value) + 1] ?? 0) : 0;
        return token.value === 0 ? Status.NOT_FOUND : Status.SUCCESS;
      },
      GetNextTokenSpace(space: Ref<number> | null) {
        if (!space) return Status.INVALID_PARAMETER;
        const spaces = [...new Set(dxe.dynamicPcds.flatMap(({ ex }) => ex?.space ?? []))];
        const next = spaces.at(
          space.value === 0 ? 0 : spaces.indexOf(readGuid(dxe.ram, space.value)) + 1 || spaces.length,
        );
        if (next && !spaceAddresses.has(next)) spaceAddresses.set(next, dxe.allocateCopy(guidBytes(next)));
        space.value = next ? spaceAddresses.get(next)! : 0;
        return next ? Status.SUCCESS : Status.NOT_FOUND;
      },
    };
    const byToken = Object.entries({ ...getters, ...setters }).map(([name, handler]) => [
      name,
      (...args: unknown[]) => (handler as (...all: unknown[]) => unknown)(null, ...args),
    ]);
    dxe.install(
      0,
      [
        PcdProtocol,
        dxe.create(PcdProtocol, { ...Object.fromEntries(byToken), ...withEx(getters), ...withEx(setters), ...common }),
      ],
      [PiPcd, dxe.create(PiPcd, { ...getters, ...setters, ...common })],
    );
  },
};
