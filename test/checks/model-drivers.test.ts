// The model drivers are clean under `stress`. CI tries a sample of the faults; BRINGUP_STRESS=all tries every fault of
// every driver on every board, and BRINGUP_STRESS=PATTERN those of the cases whose names match.
import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import { formatFinding } from '../../src/debugger/findings';
import { parseLaunch } from '../../src/debugger/launch';
import { planStress } from '../../src/debugger/stress/plan';
import { distinctFindings } from '../../src/debugger/stress/results';
import { runTrial } from '../../src/debugger/stress/trial';
import { fatDisk, launch, ROOT, temporaryFolder } from '../support/session';

const file = `file=${fatDisk({ 'hello.txt': 'Hello\n' })}`;
const BOARDS = ['qemu-virt', 'seattle', 'rpi4', 'armada-70x0', 'armada-80x0'];
const ARMADAS = BOARDS.slice(3);
const MAPPED = 'iommu_platform=on';
const example = (name) => path.join(ROOT, 'examples', name);

/** Boards, a launch, and the drivers that it gives work to. */
const USES = [
  [
    BOARDS,
    { devices: ['pci-bridge,id=b', `virtio-blk-pci,bus=b,${file},${MAPPED}`] },
    /Pci(Bus|Host|Cpu|Dma)|Virtio10|Blk|IoMmu/,
  ],
  [BOARDS, { devices: [`virtio-scsi-pci,${file},${MAPPED}`] }, /VirtioScsi/],
  [BOARDS, { devices: [`virtio-net-pci,${MAPPED}`] }, /VirtioNet/],
  [BOARDS, { devices: [`virtio-rng-pci,${MAPPED}`] }, /VirtioRng/],
  [BOARDS, { devices: [`pvscsi,${file}`] }, /^(PvScsi|Scsi)/],
  [BOARDS, { devices: [`ufs,${file}`] }, /Ufs/],
  [BOARDS, { devices: [`host-fs,path=${temporaryFolder()}`] }, /VirtioFs/],
  [BOARDS.filter((board) => board !== 'rpi4'), { devices: [`virtio-blk-pci,${file}`] }, /VirtioPciDevice/],
  [['qemu-virt'], { devices: [`virtio-blk-device,${file}`] }, /VirtioFdt/],
  [BOARDS, { devices: [`virtio-blk-pci,file=fat:${example('qemu-virt/disk')},${MAPPED}`] }, /Partition|DiskIo|Fat/],
  [
    ARMADAS,
    {
      devices: ['eeprom,bus=1,addr=0x57', 'pca9548,bus=0,addr=0x70', 'eeprom,bus=0,addr=0x50,mux=0x70,channel=2'],
      commands: ['eeprom read 57 1 20 2', 'eeprom write 50 0 0 2 -d ab'],
    },
    /I2c|Eeprom/,
  ],
  [ARMADAS, { commands: ['sf probe', 'sf erase 10000 0x10000', 'sf dump 10000 16'] }, /Spi/],
  [
    ['qemu-virt'],
    {
      devices: ['smbus-device,addr=0x2a'],
      commands: ['smbus write-word 2a 40 beef -pec -save', 'smbus read-word 2a 40', 'smbus arp'],
    },
    /Smb|S3|Script/,
  ],
];

const cases = BOARDS.flatMap((board) => {
  const uses = USES.filter(([boards]) => boards.includes(board));
  const names = (config) =>
    launch({ board, devices: config.devices })
      .session.drivers()
      .flatMap(({ name, kind }) => (kind === 'model' ? name : []));
  const others = names({}).filter((name) => !uses.some(([, , pattern]) => pattern.test(name)));
  return [
    ...uses.flatMap(([, config, pattern]) =>
      names(config).flatMap((driver) => (pattern.test(driver) ? { driver, board, config } : [])),
    ),
    ...others.map((driver) => ({ driver, board, config: {} })),
  ];
});

const SAMPLE =
  /^(PciBusDxe on rpi4|VirtioNetDxe on seattle|(UfsPassThruDxe|ScsiBus|Fat) on qemu-virt|MvI2cDxe on armada-70x0)/;
const SAMPLED_FAULTS = 16;
const wanted = process.env.BRINGUP_STRESS;
const chosen = wanted ? new RegExp(wanted === 'all' ? '' : wanted) : SAMPLE;

for (const { driver, board, config } of cases.filter((each) => chosen.test(`${each.driver} on ${each.board}`))) {
  test(`${driver} on ${board}`, (context) => {
    const plan = planStress(parseLaunch({ board, ...config }), driver);
    const stride = wanted ? 1 : Math.ceil(plan.faults.length / SAMPLED_FAULTS);
    const faults = plan.faults.toReversed().filter((_, index) => index % stride === 0);
    assert.ok(faults.length > (wanted ? 0 : SAMPLED_FAULTS / 2));
    const trials = faults.map((fault) => ({ fault, ...runTrial(plan.launch, fault, plan.limit) }));
    context.diagnostic(`${trials.length + 1} runs`);
    const found = distinctFindings([plan.baseline, ...trials]);
    assert.equal(found.map(({ finding, faults: [first] }) => `${first}: ${formatFinding(finding)}`).join('\n'), '');
  });
}
