// The small drivers that fill in the runtime services table.
import type { ModelDriver } from '../../core/model-driver';
import { PowerOff } from '../../machine/faults';
import {
  BootServices,
  EventType,
  MemoryDescriptor,
  MemoryAttribute,
  MemoryType,
  TPL_NOTIFY,
} from '../../uefi/boot-services';
import { knownGuid } from '../../uefi/guid-names';
import {
  CapsuleArch,
  MonotonicCounterArch,
  ResetArch,
  RuntimeArch,
  SecurityArch,
} from '../../uefi/protocols/architectural';
import { ResetType, RuntimeServices } from '../../uefi/runtime-services';
import { Status, statusName } from '../../uefi/status';

const ADDRESS_CHANGE = knownGuid('gEfiEventVirtualAddressChangeGuid');
const OPTIONAL_POINTER = 1;

export const RuntimeDxe: ModelDriver = {
  name: 'RuntimeDxe',
  essential: true,
  entry(dxe) {
    const runtime = dxe.client(RuntimeArch, dxe.allocate(RuntimeArch.size, MemoryType.EfiRuntimeServicesData));
    for (const head of [runtime.ImageHead, runtime.EventHead]) head.ForwardLink = head.BackLink = head.address;
    dxe.fill(RuntimeServices, dxe.rt.address, {
      SetVirtualAddressMap(size, stride, version, map) {
        if (!runtime.AtRuntime || runtime.VirtualMode) return Status.UNSUPPORTED;
        if (version !== 1 || stride < MemoryDescriptor.size) return Status.INVALID_PARAMETER;
        for (let at = map; at + stride <= map + size; at += stride) {
          const { Attribute, PhysicalStart, VirtualStart } = MemoryDescriptor.read(dxe.ram, at);
          if (!(Attribute & MemoryAttribute.EFI_MEMORY_RUNTIME) || PhysicalStart === VirtualStart) continue;
          const message = 'SetVirtualAddressMap moves a runtime range, and the simulated CPU has no MMU';
          dxe.report({ code: 'model/unmodelled', severity: 'warning', message });
          return Status.UNSUPPORTED;
        }
        runtime.VirtualMode = true;
        dxe.bs.SignalEvent(member);
        return Status.SUCCESS;
      },
      ConvertPointer(disposition, pointer) {
        const refused = !pointer || (pointer.value === 0 && !(disposition & OPTIONAL_POINTER));
        return refused ? Status.INVALID_PARAMETER : Status.SUCCESS;
      },
    });
    const member = dxe.createEvent(EventType.EVT_NOTIFY_SIGNAL, TPL_NOTIFY, () => {}, ADDRESS_CHANGE);
    dxe.install(0, [RuntimeArch, runtime]);
  },
};

export const ResetSystemRuntimeDxe: ModelDriver = {
  name: 'ResetSystemRuntimeDxe',
  essential: true,
  entry(dxe) {
    dxe.fill(RuntimeServices, dxe.rt.address, {
      ResetSystem(type, status) {
        const name = Object.keys(ResetType)[type] ?? type;
        throw new PowerOff(`ResetSystem (${name}, ${statusName(status)})`);
      },
    });
    dxe.install(0, [ResetArch, 0]);
  },
};

export const MonotonicCounterRuntimeDxe: ModelDriver = {
  name: 'MonotonicCounterRuntimeDxe',
  essential: true,
  entry(dxe) {
    let count = 1n << 32n;
    dxe.fill(BootServices, dxe.bs.address, {
      GetNextMonotonicCount(result) {
        if (result) result.value = count++;
        return result ? Status.SUCCESS : Status.INVALID_PARAMETER;
      },
    });
    dxe.fill(RuntimeServices, dxe.rt.address, {
      GetNextHighMonotonicCount(result) {
        if (!result) return Status.INVALID_PARAMETER;
        count = ((count >> 32n) + 1n) << 32n;
        result.value = Number(count >> 32n);
        return Status.SUCCESS;
      },
    });
    dxe.install(0, [MonotonicCounterArch, 0]);
  },
};

/** A platform that takes no capsules, which UEFI allows. */
export const CapsuleRuntimeDxe: ModelDriver = {
  name: 'CapsuleRuntimeDxe',
  essential: true,
  entry(dxe) {
    const refuse = (_capsules: number, count: number): Status =>
      count === 0 ? Status.INVALID_PARAMETER : Status.UNSUPPORTED;
    dxe.fill(RuntimeServices, dxe.rt.address, { UpdateCapsule: refuse, QueryCapsuleCapabilities: refuse });
    dxe.install(0, [CapsuleArch, 0]);
  },
};

/** A platform without secure boot: every image is trusted. */
export const SecurityStubDxe: ModelDriver = {
  name: 'SecurityStubDxe',
  essential: true,
  entry(dxe) {
    dxe.publish(SecurityArch, { FileAuthenticationState: () => Status.SUCCESS });
  },
};
