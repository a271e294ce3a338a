// Installs what a fresh clone lacks. It imports only Node's own modules, because it runs before npm's are there.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** Each Debian package that the tests need, with a command or a file that shows it to be there. */
export const TEST_PACKAGES = {
  // Firmware and peers to compare with.
  'qemu-efi-aarch64': '/usr/share/qemu-efi-aarch64/QEMU_EFI.fd',
  'qemu-system-arm': 'qemu-system-aarch64',
  'qemu-user': 'qemu-aarch64',
  'device-tree-compiler': 'dtc',
  'xz-utils': 'xz',
  'sigrok-cli': 'sigrok-cli',
  // Probe programs.
  clang: 'clang',
  lld: 'lld-link',
  llvm: 'llvm-objdump',
  'gcc-aarch64-linux-gnu': 'aarch64-linux-gnu-gcc',
  // Captures and waveforms.
  tcpdump: 'tcpdump',
  // Disk images.
  fdisk: 'sfdisk',
  dosfstools: 'mkfs.fat',
  mtools: 'mcopy',
  gdisk: 'sgdisk',
  // The real VS Code, and the compiler for its add-ons.
  chromium: 'chromium',
  ripgrep: 'rg',
  'g++': 'g++',
  make: 'make',
  python3: 'python3',
};

export const BENCH_PACKAGES = { ...TEST_PACKAGES, 'gdb-multiarch': 'gdb-multiarch', time: '/usr/bin/time' };

// Debian keeps mkfs.fat and sgdisk off an ordinary user's PATH.
if (process.platform === 'linux') process.env.PATH += ':/usr/sbin:/sbin';

/** Runs a command in the project's folder, and exits with its status if it fails. */
export function run(command, args, options = {}) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: 'inherit', ...options });
  if (error) console.error(`Could not run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

export function node(...args) {
  run(process.execPath, args);
}

export function installNpmPackages() {
  const manifest = (folder) => path.join(root, folder, 'package.json');
  const read = (file) => JSON.parse(fs.readFileSync(file, 'utf8'));
  const locked = read(path.join(root, 'package-lock.json')).packages;
  const current = Object.keys(read(manifest('.')).devDependencies)
    .map((name) => `node_modules/${name}`)
    .every((folder) => fs.existsSync(manifest(folder)) && read(manifest(folder)).version === locked[folder]?.version);
  if (current) return;
  console.error('Installing npm packages...');
  const flags = ['--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
  run('npm', ['ci', ...flags], { shell: process.platform === 'win32' });
}

function isPresent(sign) {
  if (path.isAbsolute(sign)) return fs.existsSync(sign);
  return process.env.PATH.split(path.delimiter).some((folder) => fs.existsSync(path.join(folder, sign)));
}

/** Installs the missing packages where that needs no password, and otherwise names them and exits. */
export function installDebianPackages(packages) {
  const missing = Object.keys(packages).filter((name) => !isPresent(packages[name]));
  if (missing.length === 0) return;
  const isRoot = process.getuid?.() === 0;
  if (!isPresent('apt-get') || (!isRoot && spawnSync('sudo', ['-n', 'true']).status !== 0)) {
    console.error(`Some tools are missing. On Debian or Ubuntu, install them with:\n`);
    console.error(`  sudo apt-get install ${missing.join(' ')}\n`);
    process.exit(2);
  }
  console.error(`Installing Debian packages: ${missing.join(' ')}`);
  const [command, ...apt] = [
    ...(isRoot ? [] : ['sudo', '-n']),
    'env',
    'DEBIAN_FRONTEND=noninteractive',
    'apt-get',
    '-qq',
  ];
  run(command, [...apt, 'update']);
  run(command, [...apt, 'install', '-y', '--no-install-recommends', ...missing]);
}

export function build() {
  installNpmPackages();
  node('scripts/build.mjs');
}
