// The ways in which the test programs are built. Each takes a source file, and returns the `.efi`.
import path from 'node:path';
import { convert } from '../debugger/build-program.mjs';
import { buildEfi } from '../support/efi';
import { ROOT, temporaryFolder, tool } from '../support/session';

function gcc(file, ...flags) {
  const folder = temporaryFolder();
  const [elf, efi] = ['Probe.dll', 'Probe.efi'].map((name) => path.join(folder, name));
  const script = path.join(ROOT, 'test/debugger/programs/layout.lds');
  const freestanding = '-g -w -ffreestanding -fshort-wchar -fno-stack-protector -fno-tree-loop-distribute-patterns';
  const link = ['-nostdlib', '-fpie', '-pie', `-Wl,-T,${script},-e,EfiMain,-z,norelro`];
  tool(
    'aarch64-linux-gnu-gcc',
    ...freestanding.split(' '),
    `-I${ROOT}/test/support/c`,
    ...flags,
    file,
    ...link,
    '-o',
    elf,
  );
  convert(elf, efi, elf);
  return efi;
}

export const COMPILERS = {
  'clang -O0': (file) => buildEfi(file, { flags: ['-O0'] }),
  'clang -Os': (file) => buildEfi(file, { flags: ['-Os'] }),
  'gcc -Os': (file) => gcc(file, '-Os'),
};
