// `npm start`: runs the built-in example, which needs no toolchain and no EDK II tree.
import path from 'node:path';
import { build, root, run } from './prerequisites.mjs';

const EXAMPLE = ['--device', 'virtio-blk-pci,file=fat:disk', '--script', 'tour.nsh'];
const VIEWS = ['gcd', 'rings'].flatMap((view) => ['--show', view]);

build();
run(process.execPath, [path.join(root, 'dist/bringup.js'), 'run', ...EXAMPLE, ...VIEWS, ...process.argv.slice(2)], {
  cwd: path.join(root, 'examples/qemu-virt'),
});
