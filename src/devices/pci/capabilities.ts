// The capabilities that a function can list, and how they are laid out after its header.
import { alignUp } from '../../common/numbers';
import { CAPABILITY_HEADER, CapabilityId, EXPRESS_CAPABILITY, FIRST_CAPABILITY } from '../../hardware/pci/config';
import { registerMap, type Register, type RegisterMap } from '../../hardware/register-map';

export interface Capability {
  readonly id: number;
  /** It goes before the name of each register: `PCIE_LINK_STATUS`. */
  readonly name: string;
  /** What follows the id and the next pointer. Offsets count from the id. */
  readonly map: RegisterMap;
  /** Reset values in place of the map's. */
  readonly values?: Readonly<Record<string, number>>;
}

/** A read-only vendor-specific capability. `body` is what follows the id, the next pointer and the length byte. */
export function vendorCapability(name: string, body: Uint8Array): Capability {
  const size = body.length + 3;
  const bytes = Buffer.concat([new Uint8Array(3), body], alignUp(size, 4));
  const words = Array.from({ length: bytes.length / 4 - 1 }, (_, index) => {
    const offset = 4 + index * 4;
    return [`DWORD${index + 1}`, { offset, access: 'ro', reset: bytes.readUInt32LE(offset) }];
  });
  const map = registerMap(
    { name, size },
    {
      LENGTH: { offset: 2, size: 1, access: 'ro', reset: size },
      TYPE: { offset: 3, size: 1, access: 'ro', reset: bytes[3] },
      ...Object.fromEntries(words),
    },
  );
  return { id: CapabilityId.VENDOR, name, map };
}

export function expressCapability(portType: number): Capability {
  const { VERSION, PORT_TYPE } = EXPRESS_CAPABILITY.registers.CAPABILITIES.fields;
  const values = { CAPABILITIES: PORT_TYPE.set(VERSION.set(0, 2), portType) };
  return { id: CapabilityId.EXPRESS, name: 'PCIE', map: EXPRESS_CAPABILITY, values };
}

/** A header followed by a chain of capabilities, as one map. */
export function withCapabilities<M extends RegisterMap>(header: M, capabilities: readonly Capability[]): M {
  if (capabilities.length === 0) return header;
  const registers: Record<string, Register<never>> = { ...header.registers };
  let start = FIRST_CAPABILITY;
  for (const capability of capabilities) {
    const end = alignUp(start + capability.map.size, 4);
    const next = capability === capabilities.at(-1) ? 0 : end;
    const values: Record<string, number> = { ...capability.values, ID: capability.id, NEXT: next };
    for (const register of Object.values({ ...CAPABILITY_HEADER.registers, ...capability.map.registers })) {
      const name = `${capability.name}_${register.name}`;
      const reset = values[register.name] ?? register.reset;
      registers[name] = { ...register, name, reset, offset: start + register.offset };
    }
    start = end;
  }
  if (start > 0x100) throw new RangeError('The capabilities do not fit in the first 256 bytes of config space');
  return { ...header, registers };
}
