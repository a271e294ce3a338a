// Builds programs/Subject.c in the ways that firmware is built.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

const COMMON = ['-ffreestanding', '-fshort-wchar', '-fno-stack-protector', '-ffunction-sections', '-fdata-sections'];
const run = (command, args, cwd) => execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });

/** A one-section PE image of an ELF file, with a CodeView entry that names it. */
export function convert(elf, efi, codeViewPath) {
  run('llvm-objcopy', ['-O', 'binary', '-j', '.text', '-j', '.data', elf, efi]);
  const code = fs.readFileSync(efi);
  const tail = 0x1000 + Math.ceil(code.length / 0x1000) * 0x1000;
  const image = Buffer.alloc(tail + 0x1000);
  code.copy(image, 0x1000);
  const put = (offset, ...words) => words.forEach((word, index) => image.writeUInt32LE(word, offset + index * 4));

  let end = tail + 0x400;
  for (const [, at, to] of run('llvm-readelf', ['-r', elf]).matchAll(/^(\w+) +\w+ R_AARCH64_RELATIVE +(\w+)/gm)) {
    const address = parseInt(at, 16);
    put(address, parseInt(to, 16), 0);
    put(end, address & ~0xfff, 12, 0xa000 | (address & 0xfff));
    end += 12;
  }
  put(tail + 12, 2, 0x200, tail + 28, tail + 28);
  image.write('NB10', tail + 28);
  image.write(codeViewPath, tail + 44);

  image.write('MZ');
  put(0x3c, 0x40, 0x4550, 0x1_aa64, 0, 0, 0, 0x22_00f0, 0x20b);
  put(0x68, fs.readFileSync(elf).readUInt32LE(24), 0x1000, 0, 0, 0x1000, 0x1000);
  put(0x90, image.length, 0x1000, 0, 10);
  put(0xc4, 16);
  put(0xf0, tail + 0x400, end - tail - 0x400, tail, 28);
  image.write('.text', 0x148);
  put(0x150, tail, 0x1000, tail, 0x1000, 0, 0, 0, 0xe000_0020);
  fs.writeFileSync(efi, image);
}

/**
 * `toolchain` is gcc or clang, which link an ELF file, or lld-link, which puts DWARF in the image.
 * The sources are copied into `folder`, and compiled there.
 */
export function buildProgram(
  root,
  folder,
  toolchain,
  flags,
  rounds = 4,
  subject = path.join(root, 'test/debugger/programs/Subject.c'),
) {
  const inFolder = (name) => path.join(folder, name);
  fs.mkdirSync(folder, { recursive: true });
  for (const name of ['Uefi.h', 'Library.c'])
    fs.copyFileSync(path.join(root, 'examples/c-driver', name), inFolder(name));
  fs.copyFileSync(path.join(root, 'test/debugger/programs/Widget.h'), inFolder('Widget.h'));
  fs.copyFileSync(subject, inFolder('Subject.c'));
  const [efi, elf, source] = ['Subject.efi', 'Subject.dll', 'Subject.c'].map(inFolder);
  const compile = [...COMMON, `-DROUNDS=${rounds}`, ...flags, 'Subject.c', 'Library.c'];
  if (toolchain === 'lld-link') {
    run('clang', ['--target=aarch64-unknown-windows', '-c', ...compile], folder);
    const link = ['/subsystem:efi_application', '/entry:_ModuleEntryPoint', '/map', '/out:Subject.efi'];
    const debug = flags.some((flag) => flag.startsWith('-g')) ? ['/debug:dwarf'] : [];
    run('lld-link', [...link, ...debug, 'Subject.o', 'Library.o'], folder);
  } else {
    const script = path.join(root, 'test/debugger/programs/layout.lds');
    const link = [
      '-nostdlib',
      '-fpie',
      '-pie',
      `-Wl,-T,${script},-e,_ModuleEntryPoint,--gc-sections,-Map,Subject.map,-z,norelro`,
    ];
    const [compiler, ...target] =
      toolchain === 'gcc' ? ['aarch64-linux-gnu-gcc'] : ['clang', '--target=aarch64-linux-gnu', '-fuse-ld=lld'];
    run(compiler, [...target, ...compile, ...link, '-o', elf], folder);
    convert(elf, efi, elf);
  }
  const lines = fs.readFileSync(source, 'utf8').split('\n');
  const line = (mark) => lines.findIndex((text) => text.endsWith(`// @${mark}`)) + 1;
  return { folder, efi, elf: toolchain === 'lld-link' ? efi : elf, source, line };
}

export const BUILDS = [
  ['gcc', ['-O0', '-gdwarf-4', '-fno-asynchronous-unwind-tables']],
  ['gcc', ['-Os', '-flto', '-gdwarf-5', '-fno-asynchronous-unwind-tables', '-fno-unwind-tables']],
  ['gcc', ['-Os', '-flto', '-gdwarf-4', '-gz']],
  ['clang', ['-O0', '-gdwarf-5']],
  ['clang', ['-Os', '-flto', '-gdwarf-5', '-fno-asynchronous-unwind-tables']],
  ['lld-link', ['-O0', '-gdwarf-4']],
  ['lld-link', ['-Os', '-flto', '-gdwarf-4']],
];
