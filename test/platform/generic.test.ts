// What the generic board has beyond RAM, a UART and PCI.
import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import { buildEfi } from '../support/efi';
import { plainText, runQemu } from '../support/qemu';
import { platform, run } from './support';

const app = (body) =>
  buildEfi(
    `#include "efi.h"\n#define AT(Address) (*(volatile UINT32 *)(Address))\nstatic EFI_STATUS Main(void) { ${body} return 0; }`,
  );

for (const [version, pcds] of [
  [2, { PcdGicInterruptInterfaceBase: '0x8010000' }],
  [3, { PcdGicRedistributorsBase: '0x80A0000' }],
]) {
  test(`a GICv${version} gives interrupts in the order that QEMU's does`, () => {
    const probe = buildEfi(path.join(__dirname, 'gic.c'), { flags: ['-Os', `-DVERSION=${version}`] });
    const lines = (output) => plainText(output).match(/^\|.*/gm);
    const ours = run(platform({ pcds: { PcdGicDistributorBase: '0x8000000', ...pcds }, drivers: ['ArmGicDxe'] }), {
      app: probe,
    });
    const theirs = lines(runQemu(['-M', `gic-version=${version}`, '-kernel', probe]));
    assert.deepEqual([lines(ours.output), ours.codes], [theirs, []]);
    assert.deepEqual(
      theirs.slice(0, 9).map((line) => parseInt(line.slice(6))),
      [1023, 96, 1023, 98, 1023, 97, 1023, 5, 1023],
    );
  });
}

test('the watchdog waits while it is refreshed, then signals, then resets', () => {
  const pcds = {
    PcdGenericWatchdogControlBase: '0x2A440000',
    PcdGenericWatchdogRefreshBase: '0x2A450000',
    PcdGenericWatchdogEl2IntrNum: 93,
  };
  const { output, codes, messages } = run(platform({ pcds, drivers: ['Own'] }), {
    app: app(`AT(0x2A440008) = 100000;
      AT(0x2A440000) = 1;
      for (int Round = 0; Round < 5; Round++) gBS->Stall(600), AT(0x2A450000) = 0;
      for (int Round = 0; Round < 5; Round++) Print("%d ", AT(0x2A440000)), gBS->Stall(600);`),
  });
  assert.deepEqual([output, codes], ['1 1 3 3 ', ['firmware/watchdog']]);
  assert.match(messages.join('\n'), /The watchdog reset the board/);
});

test('a PL031 counts seconds, and is there only if the platform has its PCD', () => {
  const pcds = { PcdPL031RtcBase: '0x1C170000' };
  const reader = app('UINT32 Before = AT(0x1C170000); gBS->Stall(3000000); Print("%d", AT(0x1C170000) - Before);');
  assert.equal(run(platform({ pcds, drivers: ['Own'] }), { app: reader }).output, '3');
  assert.match(run(platform({ drivers: ['Own'] }), { app: reader }).messages.join('\n'), /0x1C170000/i);
});

for (const stride of [1, 4]) {
  test(`a 16550 has its registers at a stride of ${stride}`, () => {
    const pcds = { PcdSerialRegisterBase: '0x1C090000', PcdSerialRegisterStride: stride };
    const library =
      '[Defines]\nINF_VERSION = 1.27\nBASE_NAME = BaseSerialPortLib16550\nFILE_GUID = 00000000-0000-0000-0000-000000000800\nMODULE_TYPE = BASE\nLIBRARY_CLASS = SerialPortLib\n';
    const folder = platform({
      pcds,
      drivers: ['Own'],
      dsc: '[LibraryClasses]\nSerialPortLib|Serial.inf',
      files: { 'Serial.inf': library },
    });
    const { output, codes } = run(folder, {
      app: app(
        `volatile UINT8 *Uart = (void *)0x1C090000; Print("status %x ", (UINT64)Uart[5 * ${stride}]); Uart[0] = '!';`,
      ),
    });
    assert.deepEqual([output, codes], ['status 60 !', []]);
  });
}
