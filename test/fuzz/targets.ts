// Every parser, with samples of our own. A target makes one damaged input and reads it; it may throw only InputError.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { virtDeviceTree } from '../../src/boards/qemu-virt-map';
import { parseDepex } from '../../src/core/dispatch/depex';
import { newHistory } from '../../src/debugger/control/history';
import { openRecording, saveRecording } from '../../src/debugger/control/recording';
import { parseExpression } from '../../src/debugger/expressions/parser';
import { typeOf } from '../../src/debugger/symbols/c-types';
import { At } from '../../src/formats/dwarf/constants';
import { Dwarf } from '../../src/formats/dwarf/dwarf';
import { parseElf } from '../../src/formats/elf';
import { allVolumes, parseFirmware } from '../../src/formats/firmware-volume';
import { parseLinkMap } from '../../src/formats/link-map';
import { readPcdDatabase } from '../../src/formats/pcd-database';
import { parsePe } from '../../src/formats/pe';
import { Region } from '../../src/formats/region';
import { PowerOff } from '../../src/machine/faults';
import { guidBytes } from '../../src/uefi/guid';
import { buildProgram } from '../debugger/build-program.mjs';
import { damaged, RICH } from '../edk2/damage';
import { analyse, layOut } from '../edk2/support';
import { file, guided, LZMA, named, section, volume } from '../formats/volumes';
import { prepare, ROOT, temporaryFolder } from '../support/session';
import { damageBytes, damageJson, damageText, pick } from './mutate';

const cwd = temporaryFolder();
const example = (name) => path.join(ROOT, 'examples', name);
const write = (name, contents) => (fs.writeFileSync(path.join(cwd, name), contents), path.join(cwd, name));
fs.cpSync(example('qemu-virt/disk'), path.join(cwd, 'disk'), { recursive: true });
const DISK = 'virtio-blk-pci,file=fat:disk';
const MOST_POLLS = 300;

/** Damaged code and long stalls may rightly run for ever, so a run is cut off. A failure of the model is a crash. */
function run(config) {
  const launch = prepare({ cwd, ...config }, { isReplaying: () => true });
  let polls = 0;
  launch.session.machine.events.on('poll', () => {
    if (++polls > MOST_POLLS) throw new PowerOff('');
  });
  try {
    const { codes, messages } = launch.run();
    if (codes.includes('model/failed')) throw new Error(messages.join('\n'));
    for (const view of ['handles', 'gcd', 'rings', 'pci', 'registers', 'dma']) launch.session.view(view);
  } finally {
    launch.session.close();
  }
}

function readAllOf(dwarf) {
  for (const unit of dwarf.units) {
    for (const die of unit.entries.values()) {
      void [die.name, die.type && typeOf(die.type).size, die.has(At.location) && die.locations(At.location)];
      for (const [address] of die.ranges) void [dwarf.framesAt(address), dwarf.callFrames.rulesAt(address + 4)];
    }
  }
}

function pcdDatabase() {
  const bytes = Buffer.alloc(176);
  bytes.set(guidBytes('3c7d193c-682c-4c14-a68f-552dea4f437e'));
  // The length and the five tables; then a UINT32, a string and an HII PCD, the first of them DynamicEx.
  Object.entries({
    20: 176,
    36: 8,
    40: 80,
    44: 92,
    48: 100,
    52: 116,
    56: 132,
    68: 0x1_0003,
    80: 0x0400_00b0,
    84: 0x1000_0088,
    88: 0x8100_008c,
    96: 1,
    132: 0x4_0008,
    144: 172,
  }).forEach(([offset, value]) => bytes.writeUInt32LE(value, Number(offset)));
  return bytes;
}

const SCRIPTS = [
  ['qemu-virt/tour.nsh', { devices: [DISK] }],
  ['seattle/disk.nsh', { board: 'seattle', devices: [`${DISK},disable-legacy=on,iommu_platform=on`] }],
  ['seattle/unmapped.nsh', { board: 'seattle', devices: ['edu,dma-bits=64'] }],
  [
    'i2c/i2c.nsh',
    { board: 'armada-80x0', devices: [`eeprom,bus=1,addr=0x57,file=${example('i2c/board-id.bin')}`, 'lm75,bus=0'] },
  ],
  ['spi/spi.nsh', { board: 'armada-70x0', devices: [DISK] }],
];
const DEVICES = [
  `${DISK},serial=a,num-queues=2,queue-size=16,addr=3,min_io_size=512`,
  'pci-bridge,id=b pci-testdev,bus=b,membar=8G,addr=2',
  'virtio-net-pci,mac=52:54:00:12:34:56,link=on,id=n',
  'pvscsi scsi-hd,scsi-id=1,lun=0,file=fat:disk,logical_block_size=512,physical_block_size=4096',
];

/** Each makes its samples, and returns the function that does one case. */
export const TARGETS = {
  metadata: () => (random) => {
    const [{ name, text }] = fc.sample(damaged, { seed: random(2 ** 31), numRuns: 1 });
    const folder = layOut({ ...RICH, [name]: text });
    analyse(folder);
    fs.rmSync(folder, { recursive: true });
  },

  pe() {
    const sample = fs.readFileSync(example('c-driver/DiskSurvey.efi'));
    return (random) => parsePe(damageBytes(random, sample), 'sample').layOut(0x4000_0000);
  },

  /** The damage is to the code and data of an image that then runs. */
  guest() {
    const sample = fs.readFileSync(example('c-driver/DiskSurvey.efi'));
    const { data } = parsePe(sample, 'sample').sections[0];
    const code = { start: data.byteOffset - sample.byteOffset, length: data.length };
    return (random) => run({ drivers: [write('Guest.efi', damageBytes(random, sample, code))], devices: [DISK] });
  },

  /** Checksums would stop most damage at the door, so it is done before each wrapping too. */
  fv() {
    const leaves = Buffer.concat([section(0x13, Buffer.of(6, 8, 0, 0)), named('Abc'), section(0x19, pcdDatabase())]);
    const packed = execFileSync('xz', ['--format=lzma'], { input: section(0x17, volume(file(1, 7, [leaves]))) });
    packed.writeBigUInt64LE(BigInt(4 + volume(file(1, 7, [leaves])).length), 5);
    return (random) => {
      const level = random(3);
      const at = (wanted, bytes) => (level === wanted ? damageBytes(random, bytes) : bytes);
      const image = at(
        0,
        volume(file(2, 7, [at(1, leaves)]), file(3, 11, [at(2, guided(LZMA, Buffer.alloc(0), packed))])),
      );
      for (const { type, data, region } of allVolumes(parseFirmware(image, 'sample')).flatMap(({ files }) =>
        files.flatMap((each) => each.sections),
      )) {
        if (type === 0x13) parseDepex(data);
        if (type === 0x19) readPcdDatabase(region, 'sample', 1);
      }
    };
  },

  elf() {
    const { elf } = buildProgram(ROOT, path.join(cwd, 'elf'), 'gcc', ['-Os', '-g', '-gz']);
    const [sample, map] = [fs.readFileSync(elf), fs.readFileSync(elf.replace('.dll', '.map'), 'latin1')];
    const sectionTable = { start: sample.readUInt32LE(40), length: sample.readUInt16LE(60) * 64 };
    return (random) => {
      parseLinkMap(damageText(random, map));
      const parsed = parseElf(
        damageBytes(random, sample, random(4) ? sectionTable : { start: 0, length: 64 }),
        'sample',
      );
      void [parsed.symbols(), parsed.sections.map((each) => each.contents())];
    };
  },

  dwarf() {
    const builds = [
      ['gcc', ['-Os', '-flto', '-gdwarf-4']],
      ['clang', ['-Os', '-gdwarf-5']],
    ];
    const samples = builds.map(
      ([compiler, flags]) =>
        parseElf(fs.readFileSync(buildProgram(ROOT, path.join(cwd, compiler), compiler, flags).elf), 'sample').sections,
    );
    return (random) => {
      const sections = pick(random, samples);
      const victim = pick(
        random,
        sections.filter(({ name, size }) => /^\.(debug_|eh_frame)/.test(name) && size > 16),
      );
      const contents = new Region(damageBytes(random, victim.contents().bytes, { start: 0, length: 64 }), 'sample');
      const code = sections.filter((each) => each.executable).map(({ address, size }) => [address, address + size]);
      readAllOf(
        new Dwarf(
          sections.map((each) => (each === victim ? { ...each, contents: () => contents } : each)),
          'sample',
          code,
        ),
      );
    };
  },

  fdt() {
    const sample = Buffer.from(virtDeviceTree());
    const pcie = { start: sample.indexOf('pcie@'), length: 700 };
    return (random) =>
      run({
        dtb: write('sample.dtb', damageBytes(random, sample, random(4) ? pcie : { start: 0, length: 40 })),
        devices: [DISK],
      });
  },

  script: () => (random) => {
    const [name, config] = pick(random, SCRIPTS);
    const text = fs.readFileSync(example(name), 'utf8').replace(/^(#|echo).*\n/gm, '');
    run({ ...config, script: write('sample.nsh', damageText(random, text)) });
  },

  device: () => (random) => run({ devices: damageText(random, pick(random, DEVICES)).split(' '), commands: ['map'] }),

  /** A board that is accepted is built, and each of its registers is written and read. */
  board() {
    const samples = [example('own-board/Kiln.board.json'), path.join(ROOT, 'test/platform/engine.board.json')];
    const texts = samples.map((name) => fs.readFileSync(name, 'utf8').replace(/\/\/.*/g, ''));
    return (random) => {
      const value = () => pick(random, ['1', '1', '40', '44000000', 'FFFFFFFF']);
      const sample = random(2);
      const places = [0, 4, 8, 12, 24, 16, 20, 28].map((at) => ([0x1c20_0000, 0xb00_0000][sample] + at).toString(16));
      const commands = places.flatMap((at) => [`mm ${at} ${value()} -w 4 -MMIO -n`, `mm ${at} -w 4 -MMIO -n`]);
      const text = (random(4) ? damageJson : damageText)(random, texts[sample]);
      run({ board: write('sample.board.json', text), commands: [...commands, 'stall 1000'] });
    };
  },

  expression: () => (random) =>
    parseExpression(
      damageText(
        random,
        '(UINT32 *)This->Media[Lba + 1].Size >= sizeof (UINT8) << 2 ? -*Buffer : L"a" != \'b\' && ~$x0',
      ),
      (name) => name.startsWith('UINT'),
    ),

  recording() {
    const { session } = prepare({ cwd, script: write('a.nsh', 'map'), devices: [DISK] });
    const moment = { retired: 5, sequence: 7, pc: 0x4000 };
    const history = {
      ...newHistory(),
      inputs: [
        { moment, command: 'map' },
        { moment, register: 1, value: '0x2' },
        { moment, address: 8, bytes: 'ab' },
      ],
      keys: new Map([[1, 'a']]),
    };
    saveRecording(path.join(cwd, 'good.json'), session.launch, session.inputs, history, {
      moment,
      inputs: 3,
      state: '',
    });
    const sample = fs.readFileSync(path.join(cwd, 'good.json'), 'utf8');
    return (random) => run(openRecording(write('sample.json', damageText(random, sample)), cwd).config);
  },
};
