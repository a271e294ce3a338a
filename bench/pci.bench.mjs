// Enumeration time against the number of PCI functions, for the model's stack and for Debian's.
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { TEST_PACKAGES, root } from '../scripts/prerequisites.mjs';

const RUNS = 3;
const REAL = 'PcdDxe,FdtClientDxe,ArmPciCpuIo2Dxe,PciHostBridgeDxe,PciBusDxe';
const STACKS = { model: [], real: ['--firmware', TEST_PACKAGES['qemu-efi-aarch64'], '--real', REAL] };

/** The least CPU time of a whole launch, with 64 functions for each bus. */
function measure(flags, buses) {
  const devices = Array.from({ length: buses }, (_, bus) => [
    `pci-bridge,id=b${bus}`,
    ...Array.from({ length: 63 }, (_, n) => `edu,bus=b${bus},addr=${n >> 3}.${n & 7},multifunction=on`),
  ]);
  const args = [
    path.join(root, 'dist/bringup.js'),
    'run',
    ...flags,
    ...devices.flat().flatMap((each) => ['--device', each]),
  ];
  const times = Array.from({ length: RUNS }, () => {
    const { status, stderr } = spawnSync('/usr/bin/time', ['-f', '%U %S', process.execPath, ...args], {
      encoding: 'utf8',
    });
    if (status !== 0) throw new Error(stderr);
    const [user, system] = stderr.trim().split(/\s/).slice(-2).map(Number);
    return (user + system) * 1000;
  });
  return Math.min(...times);
}

console.log('| Stack | Functions | CPU time added to a launch | For each function |\n| --- | --- | --- | --- |');
for (const [name, flags] of Object.entries(STACKS)) {
  const empty = measure(flags, 0);
  for (const buses of [1, 4, 8]) {
    const added = measure(flags, buses) - empty;
    console.log(`| ${name} | ${buses * 64} | ${added.toFixed(0)} ms | ${(added / buses / 64).toFixed(2)} ms |`);
  }
}
