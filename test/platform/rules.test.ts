// Each rule, beside what it predicts: the same platform is linted and then run.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { MODEL_CODES } from '../../src/boards/rules/codes';
import { formatView } from '../../src/debugger/views';
import { ROOT } from '../support/session';
import { lint, platform, run } from './support';

const PCI = ['ArmGicDxe', 'ArmPciCpuIo2Dxe', 'PciHostBridgeDxe', 'PciBusDxe'];
const DISK = ['VirtioPciDeviceDxe', 'Virtio10', 'VirtioBlkDxe'];
const MODERN = 'virtio-blk-pci,file=fat:.,disable-legacy=on,iommu_platform=on';
const READ = 'expect FAT32 dblk blk0';
const ENABLE =
  'call PciIo.Attributes EfiPciIoAttributeOperationEnable EFI_PCI_IO_ATTRIBUTE_MEMORY|EFI_PCI_IO_ATTRIBUTE_BUS_MASTER NULL';
const iommu = (library) => ({
  name: 'NonCoherentIoMmuDxe',
  inf: '[LibraryClasses]\nDmaLib\n[Depex]\nTRUE',
  own: `<LibraryClasses>\nDmaLib|${library}.inf`,
});

/** Platforms that work. A case changes one of them. */
const BASES = {
  seattle: {
    board: 'seattle',
    drivers: [...PCI, 'GenericSmmuStaticPciDmaDxe', ...DISK],
    devices: [MODERN],
    commands: [READ],
  },
  ports: {
    board: 'seattle',
    drivers: [...PCI, 'GenericSmmuStaticPciDmaDxe'],
    devices: ['pci-testdev'],
    commands: [ENABLE.replace('MEMORY', 'IO'), 'call PciIo.Io.Write EfiPciIoWidthUint8 1 0 1 00'],
  },
  fault: {
    board: 'seattle',
    drivers: [...PCI, 'GenericSmmuStaticPciDmaDxe'],
    devices: ['edu,dma-bits=40'],
    commands: [
      ENABLE,
      `call PciIo.Mem.Write EfiPciIoWidthUint64 0 0x80 4 0000000081000000000004000000000040000000000000000100000000000000`,
      'stall 100',
    ],
  },
  rpi4: { board: 'rpi4', drivers: [...PCI, iommu('NonCoherentDmaLib'), ...DISK], devices: [MODERN], commands: [READ] },
  generic: {
    board: 'generic',
    pcds: {
      PcdSystemMemoryBase: '0x80000000',
      PcdSystemMemorySize: '0x40000000',
      PcdSerialRegisterBase: '0x1C090000',
      PcdPciExpressBaseAddress: '0x40000000',
      PcdPciBusMax: '0xFF',
      PcdPciMmio32Base: '0x50000000',
      PcdPciMmio32Size: '0x10000000',
    },
    drivers: [...PCI, ...DISK],
    devices: ['pci-bridge,id=b', `${MODERN},bus=b`],
    commands: [READ],
  },
  i2c: {
    board: 'armada-70x0',
    drivers: ['MvI2cDxe', 'I2cDxe', 'MvEepromDxe'],
    devices: ['eeprom,bus=1,addr=0x50'],
    commands: ['expect ff eeprom read 0x50 1 0 1'],
  },
  spi: { board: 'armada-70x0', drivers: ['MvSpiOrionDxe', 'MvSpiFlashDxe'], commands: ['sf probe'] },
  soc: { board: 'armada-70x0', drivers: ['MdioDxe', 'MvPhyDxe', 'Pp2Dxe', 'PciEmulation'], commands: [] },
  reset: {
    board: 'armada-70x0',
    drivers: ['PlatInitDxe'],
    pcds: { PcdResetRegAddress: '0xF06F0084', PcdResetRegMask: 1 },
    commands: ['call gRT.ResetSystem EfiResetCold 0 0 NULL'],
  },
};

const UTMI = {
  PcdUtmiPhyCount: 1,
  PcdUtmiPhyRegUtmiUnit: 'L"0xF2580000"',
  PcdUtmiPhyRegUsbCfg: 'L"0xF2440420"',
  PcdUtmiPhyUtmiPort: 'L"0x0"',
};

/** The code, the platform, its changes, the text that is underlined, and what the run then shows. */
// prettier-ignore
const CASES = [
  ['io-translation', 'ports', { PcdPciIoTranslation: '0xBFFF0000' }, '0xBFFF0000', /registers\/master-abort/],
  ['cpu-io-size', 'ports', { PcdPrePiCpuIoSize: '12' }, '12', /the CPU's I\/O space ends first/],
  ['overlap', 'seattle', { PcdPciMmio64Size: '0x8000000000' }, '0x8000000000', /pci\/aperture-conflict/],
  ['overlap', 'generic', { PcdPciExpressBaseAddress: '0x90000000' }, '0x90000000', /expect: dblk/],
  ['outside-window', 'seattle', { PcdPciMmio64Base: '0x9000000000', PcdPciMmio64Size: '0x100000000' }, '0x9000000000', /error \S+: .*0x9000/],
  ['outside-window', 'rpi4', { PcdBcm27xxPciCpuMmioAdr: '0xFC000000', PcdBcm27xxPciBusMmioLen: '0xFFFFF' }, '0xFC000000', /error \S+: .*0xfc0/],
  ['wraps', 'generic', { PcdPciMmio64Base: '0xFFFFFFFF00000000', PcdPciMmio64Size: '0x200000000' }, '0xFFFFFFFF00000000', /pci\/aperture-conflict/],
  ['misaligned', 'generic', { PcdPciMmio32Size: '0xF0000' }, '0xF0000', /pci\/out-of-resources/],
  ['bus-range', 'generic', { PcdPciExpressBaseSize: '0x100000' }, '0xFF', /error \S+: .*0x40100000/],
  ['device-base', 'seattle', { PcdSerialRegisterBase: '0xE1020000' }, '0xE1020000', /error \S+: .*0xe1020/],
  ['device-base', 'seattle', { PcdGicDistributorBase: '0xE1100000' }, '0xE1100000', /error \S+: .*0xe1100/],
  ['dma-limit', 'rpi4', { PcdDmaDeviceLimit: '0xFFFFFFFF' }, '0xFFFFFFFF', /dma\/unreachable/],
  ['dma-limit', 'rpi4', { PcdDmaDeviceLimit: '0xFFFFF' }, '0xFFFFF', /dma\/no-reachable-memory/],
  ['dma-offset', 'rpi4', { PcdDmaDeviceOffset: '0x40000000' }, '0x40000000', /ReadBlocks: EFI_DEVICE_ERROR/],
  ['dma-coherency', 'rpi4', { drivers: [...PCI, iommu('CoherentDmaLib'), ...DISK] }, 'CoherentDmaLib.inf', /dma\/stale-data/],
  ['dma-coherency', 'rpi4', { drivers: [...PCI, ...DISK] }, 'PciHostBridgeDxe.inf', /dma\/(stale-data|unreachable)/],
  ['dma-32-bit', 'ports', { PcdPciGenericSmmuBase: '0x0', commands: [ENABLE, 'call PciIo.Map EfiPciIoOperationBusMasterRead 0x8000001000 64'] }, '0x0', /dma\/no-reachable-memory/],
  ['smmu-base', 'seattle', { PcdPciGenericSmmuBase: '0xE0800000' }, '0xE0800000', /error \S+: .*0xe08000/],
  ['smmu-interrupt', 'fault', { PcdPciGenericSmmuContextInterrupt: '333' }, '333', /^(?!.*SMMU context fault at).*dma\/smmu-fault/s],
  ['eeprom-not-enumerated', 'i2c', { PcdI2cSlaveAddresses: '{0x50}', PcdI2cSlaveBuses: '{0x0}', PcdEepromI2cAddresses: '{0x50}', PcdEepromI2cBuses: '{0x1}' }, '0x1', /MvEepromDxe .*manages no controller/],
  ['controller-disabled', 'i2c', { PcdI2cSlaveAddresses: '{0x50}', PcdI2cSlaveBuses: '{0x2}', PcdEepromI2cAddresses: '{0x50}', PcdEepromI2cBuses: '{0x2}' }, '0x2', /has enumerated no I2C chip/],
  ['array-length', 'i2c', { PcdEepromI2cAddresses: '{0x57, 0x50}', PcdEepromI2cBuses: '{0x1}' }, '{0x1}', /pcd\/array-length/],
  ['i2c-reserved-address', 'i2c', { PcdEepromI2cAddresses: '{0xA0}', PcdEepromI2cBuses: '{1}' }, '0xA0', /pcd\/i2c-reserved-address/],
  ['i2c-address-clash', 'i2c', { PcdEepromI2cAddresses: '{0x50, 80}', PcdEepromI2cBuses: '{1, 1}' }, '80', /pcd\/i2c-address-clash/],
  ['i2c-rate', 'i2c', { PcdI2cBaudRate: '1000000' }, '1000000', /i2c\/too-fast/],
  ['i2c-rate', 'i2c', { PcdI2cBaudRate: '100' }, '100', /pcd\/i2c-rate/],
  ['clock-rate', 'i2c', { PcdI2cClockFrequency: '25000000' }, '25000000', /i2c\/too-fast/],
  ['no-such-controller', 'i2c', { PcdI2cBaseAddresses: 'L"0xF2701000;0xF2701200"', drivers: ['MvI2cDxe'], PcdI2cSlaveAddresses: '{0x50}', PcdI2cSlaveBuses: '{0}' }, '0xF2701200', /pcd\/no-such-controller/],
  ['no-such-controller', 'spi', { PcdSpiRegBase: '0xF2700700' }, '0xF2700700', /PcdSpiRegBase names no SPI controller/],
  ['spi-rate', 'spi', { PcdSpiMaxFrequency: '200000000' }, '200000000', /spi\/too-fast/],
  ['spi-mode', 'spi', { PcdSpiFlashMode: '1' }, '1', /warning spi\/mode/],
  ['spi-chip-select', 'spi', { PcdSpiFlashCs: '8' }, '8', /cannot do chip select 8/],
  ['flash-geometry', 'spi', { PcdSpiFlashEraseSize: '1024' }, '1024', /pcd\/flash-erase-size/],
  ['not-a-number', 'soc', { PcdChip0ComPhyTypes: 'L"SGMII1"', PcdChip0ComPhySpeeds: 'L"fast"' }, 'fast', /pcd\/not-a-number/],
  ['mpp-count', 'soc', { PcdChip0MppPinCount: '40' }, '40', /pcd\/mpp-count/],
  ['mpp-function', 'soc', { PcdChip0MppSel0: '{1, 1, 0xF, 1, 1, 1, 1, 1, 1, 1}' }, '0xF', /pcd\/mpp-function/],
  ['mpp-reversed', 'soc', { PcdChip0MppReverseFlag: 'TRUE' }, 'TRUE', /pcd\/mpp-reversed/],
  ['comphy-lane', 'soc', { PcdChip0ComPhyTypes: '{0xA, 0xE, 0x17, 0x6, 0xF, 0x9}' }, '0x9', /pcd\/comphy-lane/],
  ['comphy-speed', 'soc', { PcdChip0ComPhySpeeds: '{0x6, 3, 6, 3, 3, 3}' }, '0x6', /pp2\/link-down/],
  ['controller-disabled', 'soc', { PcdPciEAhci: '{0}', PcdChip0ComPhyTypes: '{0xA, 0xE, 0x17, 0x6, 0xF, 0x3}' }, '0x6', /pcd\/controller-disabled/],
  ['utmi-port', 'soc', { PcdUtmiPortType: '{0, 5}' }, '5', /pcd\/utmi-port/],
  ['utmi-register', 'soc', { ...UTMI, PcdUtmiPhyRegUtmiCfg: 'L"0xF2440444"' }, '0xF2440444', /pcd\/utmi-register/],
  ['utmi-without-xhci', 'soc', { PcdPciEXhci: '{1, 0}', PcdUtmiControllersEnabled: '{1, 0x1}' }, '0x1', /pcd\/utmi-without-xhci/],
  ['phy-address', 'soc', { PcdPhySmiAddresses: '{0, 32}' }, '32', /its PHY did not start/],
  ['phy-model', 'soc', { PcdPhyDeviceIds: '{0, 7}' }, '7', /its PHY did not start/],
  ['pp2-port', 'soc', { PcdPp2PortIds: '{0, 1, 3}' }, '3', /Port 2 +off/],
  ['pp2-gop', 'soc', { PcdPp2GopIndexes: '{0, 1, 3}' }, '1', /Port 1 +off/],
  ['pp2-connection', 'soc', { PcdPp2PhyConnectionTypes: '{8, 0x8, 0}' }, '0x8', /Port 1 +off/],
  ['pp2-speed', 'soc', { PcdPp2InterfaceSpeed: '{5, 3, 0x5}' }, '0x5', /Port 2 +off/],
  ['pp2-no-link', 'soc', { PcdPp2PhyConnectionTypes: '{8, 4, 0x4}' }, '0x4', /pp2\/link-down.*no ComPhy lane/],
  ['pp2-no-link', 'soc', { PcdPp2PhyConnectionTypes: '{8, 4, 0x0}', PcdChip1MppSel5: '{0, 0, 1, 1, 1, 1, 0, 0, 0, 0}' }, '0x0', /pp2\/link-down.*MPP PCDs/],
  ['reset-register', 'reset', { PcdResetRegMask: '0x2' }, '0x2', /pcd\/reset-failed/],
  ['ram-disk-size', 'soc', { PcdRamDiskSize: '8192' }, '8192', /MarvellRamDiskDxe .*OUT_OF_RESOURCES/],
];

function tryOut({ board, drivers, pcds, devices, commands }) {
  const folder = platform({ pcds, drivers });
  const found = lint(folder, board).filter(({ code }) => code !== 'model/pcd-missing');
  const said = [];
  const result = run(folder, { board, devices, commands }, (events) =>
    events.on('debug', ({ text }) => said.push(text)),
  );
  const views = ['drivers', 'pins'].flatMap((name) => formatView(result.session.view(name)));
  const messages = result.messages.filter((text) => !/\[model\/[\w-]+\]$/.test(text));
  result.session.close();
  return { found, status: result.status, shown: [...said, ...messages, ...views].join('\n') };
}

const controls = {};

for (const [code, base, { drivers, commands, ...pcds }, underlined, failure] of CASES) {
  test(`model/${code} is reported on ${underlined}, and the run fails as it says`, () => {
    const control = (controls[base] ??= tryOut(BASES[base]));
    assert.deepEqual(control.found, []);
    assert.equal(control.status, base === 'fault' ? 1 : 0, control.shown);
    assert.doesNotMatch(control.shown, failure);

    const changes = {
      pcds: { ...BASES[base].pcds, ...pcds },
      ...(drivers && { drivers }),
      ...(commands && { commands }),
    };
    const { found, shown } = tryOut({ ...BASES[base], ...changes });
    assert.deepEqual(
      found.map((each) => [each.code, each.text, each.severity]),
      [[`model/${code}`, underlined, 'warning']],
    );
    assert.match(shown, failure);
  });
}

const fixOf = ({ fixes }) => fixes()[0].edits[0].text;

test("a first draft of Seattle's host bridge gets both corrections", () => {
  const pcds = {
    PcdPciBusMax: '0xFF',
    PcdPciIoBase: 0,
    PcdPciIoSize: '0x10000',
    PcdPciIoTranslation: '0xBFFF0000',
    PcdPciMmio32Size: '0x7FFF0000',
  };
  const found = lint(platform({ pcds, drivers: ['PciHostBridgeDxe', 'GenericSmmuStaticPciDmaDxe'] })).filter(
    ({ code }) => code !== 'model/pcd-missing',
  );
  assert.deepEqual(
    found.map((each) => [each.code, each.text, fixOf(each)]),
    [
      ['model/io-translation', '0xBFFF0000', '0xEFFF0000'],
      ['model/misaligned', '0x7FFF0000', '0x80000000'],
    ],
  );
});

test('a smaller aperture, and the PCDs of a driver that does not run, are no mistake', () => {
  assert.deepEqual(lint(platform({ pcds: { PcdPciMmio32Size: '0x10000000' }, drivers: ['PciBusDxe'] }), 'seattle'), []);
  assert.deepEqual(lint(platform({ pcds: { PcdI2cBaudRate: 1 }, drivers: ['PciBusDxe'] })), []);
});

test("the PvScsi limits are checked for any architecture, and so is the driver's INF", () => {
  const pcds = { PcdPvScsiMaxTargetLimit: 255, PcdPvScsiMaxLunLimit: 7 };
  const inf =
    '[Pcd]\ngUefiOvmfPkgTokenSpaceGuid.PcdPvScsiMaxTargetLimit\ngUefiOvmfPkgTokenSpaceGuid.PcdPvScsiMaxLunLimit';
  const found = lint(platform({ arch: 'X64', pcds, drivers: [{ name: 'PvScsiDxe', type: 'UEFI_DRIVER', inf }] }));
  assert.deepEqual(
    found.map(({ code, text }) => [code, text]),
    [
      ['model/pvscsi-limit', '255'],
      ['model/pvscsi-limit', '7'],
      ['model/pcd-missing', 'PvScsiDxe'],
    ],
  );
  assert.match(fixOf(found[2]), /PcdPvScsiWaitForCmpStallInUsecs/);
});

test('a PCD that the model knows is declared with another type', () => {
  const dec = 'gArmTokenSpaceGuid.PcdPciMmio64Base|0|UINT32|0x99';
  const [found, ...rest] = lint(platform({ pcds: { PcdPciBusMin: 0 }, dec, drivers: ['Fan'] }));
  assert.deepEqual([found.code, found.text, fixOf(found), rest], ['model/pcd-type', 'UINT32', 'UINT64', []]);
});

test('each code has a test, and a row in the manual', () => {
  const manual = fs.readFileSync(path.join(ROOT, 'docs/diagnostics.md'), 'utf8');
  const tested = [...CASES.map(([code]) => code), 'pvscsi-limit', 'pcd-missing', 'pcd-type'];
  const lacking = (code) => !tested.includes(code) || !manual.includes(`| \`model/${code}\``);
  assert.deepEqual(Object.keys(MODEL_CODES).filter(lacking), []);
});
