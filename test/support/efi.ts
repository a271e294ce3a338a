// Builds UEFI images from C with Debian's clang and lld.
import fs from 'node:fs';
import path from 'node:path';
import { ROOT, temporaryFolder, tool } from './session';

/**
 * `source` is a `.c` file or C text, and may include "efi.h" from test/support/c. Its entry point is `EfiMain`.
 * The image holds its own DWARF. Returns the path of the `.efi`.
 */
export function buildEfi(source, { name = 'Probe', driver = false, flags = ['-Os'] } = {}) {
  const folder = temporaryFolder();
  const isFile = source.endsWith('.c');
  const file = isFile ? source : path.join(folder, `${name}.c`);
  if (!isFile) fs.writeFileSync(file, source);
  const [object, image] = ['obj', 'efi'].map((extension) => path.join(folder, `${name}.${extension}`));
  const freestanding = ['-ffreestanding', '-fshort-wchar', '-fno-stack-protector', '-mno-stack-arg-probe', '-gdwarf-4'];
  const include = `-I${path.join(ROOT, 'test/support/c')}`;
  tool(
    'clang',
    '--target=aarch64-unknown-windows-gnu',
    ...freestanding,
    '-Werror',
    include,
    ...flags,
    '-c',
    file,
    '-o',
    object,
  );
  const subsystem = driver ? 'efi_boot_service_driver' : 'efi_application';
  tool(
    'lld-link',
    `/subsystem:${subsystem}`,
    '/entry:EfiMain',
    '/nodefaultlib',
    '/debug:dwarf',
    `/out:${image}`,
    object,
  );
  return image;
}
