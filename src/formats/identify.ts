// Says what a file is when it is not what was asked for, so that the error points at the real mistake.
import { asBuffer } from './region';

const ELF_MACHINES: Record<number, string> = {
  3: 'IA32',
  40: 'ARM',
  62: 'X64',
  183: 'AARCH64',
  243: 'RISC-V',
  258: 'LoongArch',
};

const SIGNATURES: [offset: number, bytes: string, description: string][] = [
  [0, 'MZ', 'a PE image'],
  [0, 'VZ', 'a TE image'],
  [40, '_FVH', 'a firmware volume'],
  [0, '\xcf\xfa\xed\xfe', 'a Mach-O file'],
  [0, '!<arch>\n', 'a static library'],
  [0, '\xd0\x0d\xfe\xed', 'a flattened device tree'],
  [0, '\x1f\x8b', 'a gzip archive'],
  [0, '\xfd7zXZ\0', 'an xz archive'],
  [0, 'PK\x03\x04', 'a zip archive'],
  [0, 'QFI\xfb', 'a qcow2 disk image'],
  [0, 'version https://git-lfs', 'a Git LFS pointer'],
  [0, '\x55\xaa', 'a PCI option ROM'],
  [510, '\x55\xaa', 'a disk image'],
];

/** A phrase such as "an ELF file for X64", if the kind of file is known. */
export function identify(bytes: Uint8Array): string | undefined {
  if (bytes.length === 0) return 'empty';
  const head = asBuffer(bytes).toString('latin1', 0, 512);
  if (head.startsWith('\x7fELF')) {
    const machine = ELF_MACHINES[bytes[18] | (bytes[19] << 8)];
    return machine ? `an ELF file for ${machine}` : 'an ELF file';
  }
  const known = SIGNATURES.find(([offset, signature]) => head.startsWith(signature, offset));
  return known?.[2] ?? (/^[\t\n\r -~]+$/.test(head) ? 'a text file' : undefined);
}

/** The cause for an error: "not a PE image: it is a text file", or else what was `missing`. */
export function notA(wanted: string, bytes: Uint8Array, missing: string): string {
  const kind = identify(bytes);
  return `not ${wanted}: ${kind ? `it is ${kind}` : missing}`;
}
