import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { ARMADA_70X0_SOC } from '../../src/boards/armada-soc';
import { described } from '../../src/drivers/marvell/board-desc';
import { i2cChips, i2cControllers } from '../../src/drivers/marvell/bus-settings';
import { ethernetPorts, phyPlace } from '../../src/drivers/marvell/ethernet-settings';
import { I2C_CHIP_PCDS } from '../../src/drivers/marvell/pcds';
import { comPhyLanes, mppChips, utmiPhys } from '../../src/drivers/marvell/pin-settings';
import { Settings } from '../../src/drivers/marvell/settings';
import { shortName } from '../../src/uefi/pcd';
import { pcdValue, setPcd } from '../../src/uefi/pcd';
import { BlockIo } from '../../src/uefi/protocols/block-io';
import { MarvellMdio, MarvellPhy, PhyDevice } from '../../src/uefi/protocols/marvell';
import { SocBusDesc } from '../../src/uefi/protocols/marvell-board';
import { ref } from '../../src/uefi/types';
import { buildEfi } from '../support/efi';
import { armada, board, image, is, pattern, spaced } from './support';

const small = (pcds = [], more = {}) => board('armada-70x0', [], { pcds, ...more });
const words = (run, base, count) =>
  Array.from({ length: count }, (_, index) => run.machine.bus.peek(base + index * 4, 4));
const has = (text, ...lines) =>
  lines.forEach((line) => assert.ok(text.includes(`  ${line}\n`) || text.endsWith(line), line));

test("each board's defaults set its registers and bring its links up", () => {
  const run = small();
  assert.deepEqual(words(run, 0xf06f_4000, 3), [0x1111_1111, 0x0000_3111, 0x3000]);
  assert.deepEqual(
    words(run, 0xf244_0000, 8),
    [0x4444_4444, 0x3330_4444, 3, 0x0aa9_0000, 0x0227_7707, 0x1111_0000, 0x1111_1111, 0x0eee_eeee],
  );
  assert.deepEqual(words(run, 0xf244_1140, 2), [0x4101, 0x41_0010]);
  has(
    run.view('pins'),
    'MPP37  i2c0.sck (0x2)',
    'Lane 0  SGMII1, 1250 Mb/s',
    'PHY 1  ready, on USB host 1',
    'SATA0  no lane',
    'SATA1  PHY ready, no disk',
  );
  has(run.view('pins'), 'Port 0  SFI, link up', 'Port 1  SGMII, link up', 'Port 2  RGMII, link up');
  run.ok('stall 1000');
  has(run.view('buses'), 'PHY 0  88E1512, SGMII, link up at 1000 Mb/s');
  const large = armada();
  assert.deepEqual(words(large, 0xf444_1140, 2), [0x4140, 0x44_0004]);
  assert.deepEqual([run.findings(), large.findings(), run.messages, large.messages], [[], [], [], []]);
});

test("the porting guide's forms work", () => {
  const pcds = [
    'gMarvellTokenSpaceGuid.PcdI2cBaseAddresses=L"0xF2701100;0xF2701000"',
    'PcdChip0ComPhyTypes=L"SGMII1;USB3_HOST0;KR;SATA1;USB3_HOST1;PCIE2"',
    'PcdChip0ComPhySpeeds=L"3125;5000;1031;6000;5000;5000"',
    'PcdChip0ComPhyInvFlags=L"1;0;0;0;0;0"',
    'PcdSataBaseAddress=0xF2540000',
    'PcdUtmiPhyCount=2',
    'PcdUtmiPhyRegUtmiUnit=L"0xF2580000;0xF2581000"',
    'PcdUtmiPhyRegUsbCfg=L"0xF2440420;0xF2440420"',
    'PcdUtmiPhyRegUtmiCfg=L"0xF2440440;0xF2440444"',
    'PcdUtmiPhyUtmiPort=L"0x2;0x1"',
    'PcdMdioBaseAddress=0xF212A200',
    'PcdPhyConnectionTypes={8,4,0}',
    'PcdPhySmiAddresses={0xFF,0,1}',
    'PcdPhyDeviceIds={0,0,0}',
  ];
  const run = board('armada-70x0', [`eeprom,bus=0,file=${image(256)}`], { pcds });
  assert.equal(run.ok('eeprom read 50 0 0 2'), spaced(pattern(2)));
  assert.match(run.view('buses'), /^i2c0 {2}CP0 I2C controller 1/);
  has(
    run.view('pins'),
    'Lane 0  SGMII1, 3125 Mb/s, TX inverted',
    'Lane 2  SFI, 10310 Mb/s',
    'PHY 0  ready, on USB device',
    'SATA1  PHY ready, no disk',
  );
  assert.deepEqual(run.findings(), []);
});

test('a link needs its lane or its pins, unless it is forced', () => {
  const pcds = ['PcdChip0ComPhyTypes={1,14,0,6,15,3}', 'PcdChip1MppSel5={0,1,1,1,1,1,14,14,14,14}'];
  const run = small(pcds);
  has(run.view('pins'), 'Port 0  SFI, link down: no lane is SFI', 'Port 1  SGMII, link down: no lane is SGMII1');
  has(run.view('pins'), 'Port 2  RGMII, link down: 11 of the 12 ge1 signals are on pins');
  assert.equal(run.messages.filter((text) => text.includes('pp2/link-down')).length, 3);
  has(small([...pcds, 'PcdPp2InterfaceAlwaysUp={1,1,1}']).view('pins'), 'Port 0  SFI, link forced up');
});

test('a driver reports a bad PCD, and goes on without that element', () => {
  const run = small(['PcdChip0ComPhyTypes={10,14,23,6,15,23}']);
  assert.match(run.messages.join(), /PcdChip0ComPhyTypes\[5\] is SFI, and lane 5 can be SGMII2, /);
  has(run.view('pins'), 'Lane 4  USB3_HOST1', 'Lane 5  unconnected');
});

test('C code sets a lane through the secure call', () => {
  const app = buildEfi(`
    #include "efi.h"
    static UINT64 Smc(UINT64 Id, UINT64 Lane, UINT64 Mode) {
      register UINT64 X0 __asm__("x0") = Id, X1 __asm__("x1") = 0xF2441000, X2 __asm__("x2") = Lane, X3 __asm__("x3") = Mode;
      __asm__ volatile("smc #0" : "+r"(X0) : "r"(X1), "r"(X2), "r"(X3));
      return X0;
    }
    static EFI_STATUS Main(void) {
      return Smc(0x82000001, 5, 0x2208) || Smc(0x82000003, 5, 0) || Smc(0x82000002, 1, 0) || !Smc(0x82000001, 0, 0x9018) ? EFI_ABORTED : 0;
    }`);
  const run = small([], { app });
  has(run.view('pins'), 'Lane 5  SGMII2, 3125 Mb/s', 'Lane 1  unconnected', 'Lane 0  SGMII1, 1250 Mb/s');
  assert.deepEqual([run.status, run.findings()], [0, ['comphy/refused']]);
});

test('PHYs answer over MDIO, and their links follow the cable', () => {
  const run = armada(['88e1512,bus=0,addr=1,speed=100', '88e1512,bus=1,addr=0,link=off'], {
    pcds: ['PcdPhyStartupAutoneg=TRUE'],
  });
  run.within((dxe) => {
    const [mdio, phy, data] = [dxe.locate(MarvellMdio), dxe.locate(MarvellPhy), ref(0)];
    assert.deepEqual(
      [
        [1, 2],
        [1, 3],
        [5, 2],
      ].map(([address, register]) => (mdio.Read(address, 0, register, data), data.value)),
      [0x141, 0xdd1, 0xffff],
    );
    is(mdio.Read(32, 0, 0, data), 'INVALID_PARAMETER');
    is(phy.Init(1, 0, data), 'TIMEOUT');
    is(phy.Init(0, 0, data), 'SUCCESS');
    const device = PhyDevice.read(dxe.ram, data.value);
    assert.deepEqual([device.LinkUp, device.Speed, device.FullDuplex], [true, 2, true]);
    is(mdio.Write(1, 0, 0, 0x800), 'SUCCESS');
    is(phy.Status(device), 'SUCCESS');
    assert.equal(device.LinkUp, false);
  });
  assert.deepEqual(small(['PcdPhySmiAddresses={0,9}']).findings(), ['mdio/no-phy']);
});

test('the board description lists the controllers that are turned on', () => {
  armada([], { pcds: ['PcdI2cControllersEnabled={1,0,0,1,0,1}'] }).within((dxe) => {
    assert.deepEqual(
      described(dxe, 'BoardDescI2cGet', (soc) => SocBusDesc.read(dxe.ram, soc).BaseAddress),
      [0xf051_1000, 0xf221_1000, 0xf470_1100],
    );
  });
});

test('the reset PCDs decide whether a reset works', () => {
  const app = buildEfi(`
    #include "efi.h"
    static EFI_STATUS Main(void) {
      gRT->ResetSystem(0, 0, 0, NULL);
      return EFI_ABORTED;
    }`);
  const reset = (mask) => small(['PcdResetRegAddress=0xF06F0084', `PcdResetRegMask=${mask}`], { app });
  assert.deepEqual(reset(1).messages, ['The run ended: The reset register reset the SoC.']);
  assert.deepEqual(reset(2).codes, ['pcd/reset-failed']);
});

test('PcdRamDiskSize makes a block device', () => {
  small().within((dxe) => assert.equal(dxe.locate(BlockIo), undefined));
  small(['PcdRamDiskSize=2']).within((dxe) => {
    const [disk, block] = [dxe.locate(BlockIo), Buffer.alloc(512)];
    is(disk.WriteBlocks(0, 4095, 512, pattern(512)), 'SUCCESS');
    is(disk.ReadBlocks(0, 4095, 512, block), 'SUCCESS');
    is(disk.ReadBlocks(0, 4096, 512, block), 'INVALID_PARAMETER');
    assert.deepEqual(block, pattern(512));
  });
});

describe('PCDs are parsed with no machine', () => {
  const parsers = [
    i2cControllers,
    (s) => i2cChips(s, I2C_CHIP_PCDS),
    mppChips,
    (s) => comPhyLanes(s, 0),
    utmiPhys,
    ethernetPorts,
    (s) => phyPlace(s, 1),
  ];
  function mistakes(values) {
    const settings = new Settings((pcd) => {
      const given = values[shortName(pcd)];
      const setting = given === undefined ? ARMADA_70X0_SOC.pcds.find(([each]) => each === pcd) : setPcd(pcd, given);
      return pcdValue(pcd, setting?.[1] ?? pcd.initial);
    });
    for (const parse of parsers) parse(settings);
    return settings.mistakes.map(({ code, message }) => `${code}: ${message}`);
  }

  test("the board's own have no mistake", () => assert.deepEqual(mistakes({}), []));

  for (const [values, expected] of [
    [
      { PcdI2cBaseAddresses: '0xF2701000;0xF2701200' },
      /no-such-controller: PcdI2cBaseAddresses\[1\] is 0xf2701200, which is none of/,
    ],
    [{ PcdI2cBaseAddresses: '0xF2701000;F2701100' }, /not-a-number: PcdI2cBaseAddresses\[1\]/],
    [
      { PcdI2cControllersEnabled: [0, 1, 0, 0, 1] },
      /no-such-controller: .*the last controller is CP0 I2C controller 2/,
    ],
    [{ PcdI2cSlaveBuses: [0] }, /array-length: PcdI2cSlaveBuses has 1 elements, and PcdI2cSlaveAddresses calls for 6/],
    [{ PcdI2cSlaveAddresses: [0xa0], PcdI2cSlaveBuses: [0] }, /i2c-reserved-address/],
    [{ PcdI2cSlaveAddresses: [0x50, 0x50], PcdI2cSlaveBuses: [0, 0] }, /i2c-address-clash: PcdI2cSlaveAddresses\[1\]/],
    [
      { PcdChip0MppSel0: [0, 0, 0, 0, 0, 0, 0xa, 0, 0, 0] },
      /mpp-function: PcdChip0MppSel0\[6\] is 0xa, and MPP6 can be 0x0 \(gpio\), 0x1 \(sdio.ds\)/,
    ],
    [{ PcdChip0MppSel1: [0] }, /mpp-count: PcdChip0MppSel1 has 1 elements/],
    [{ PcdChip0MppPinCount: 40 }, /mpp-count: PcdChip0MppPinCount covers 40 pins, and there are 20/],
    [{ PcdChip0MppReverseFlag: true }, /mpp-reversed/],
    [
      { PcdChip0ComPhySpeeds: [3, 3, 6, 3, 3, 3] },
      /comphy-speed: PcdChip0ComPhySpeeds\[0\] is 5000 Mb\/s, and SGMII1 takes 1250, 3125/,
    ],
    [{ PcdChip0ComPhyTypes: 'constructor;PCIE0;PCIE0;PCIE0;PCIE1;PCIE2' }, /comphy-lane: PcdChip0ComPhyTypes\[0\]/],
    [{ PcdPciEXhci: [1, 0] }, /utmi-without-xhci: PcdUtmiControllersEnabled\[1\]/],
    [{ PcdUtmiPortType: [0, 3] }, /utmi-port/],
    [{ PcdPp2GopIndexes: [0, 1, 3] }, /pp2-gop: PcdPp2GopIndexes\[1\] is 1, and port 1 is wired to GoP 2/],
    [{ PcdPp2PhyConnectionTypes: [0, 4, 0] }, /pp2-connection: .*is RGMII, and port 0 can be SGMII, SFI/],
    [{ PcdPp2InterfaceSpeed: [5, 3, 4] }, /pp2-speed: PcdPp2InterfaceSpeed\[2\]/],
    [{ PcdPp2Port2Controller: [0, 0, 1] }, /controller-disabled/],
    [{ PcdMdioControllersEnabled: [0] }, /controller-disabled: PcdPhy2MdioController\[1\]/],
    [{ PcdPhySmiAddresses: [0, 32] }, /phy-address/],
  ]) {
    test(expected.source, () => {
      assert.equal(mistakes(values).length, 1, mistakes(values).join('\n'));
      assert.match(mistakes(values)[0], expected);
    });
  }
});
