// An FDF's grammar. Each mistake here is one that BaseTools stops at, in its parser or as it makes the image.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { analyse, fixture, layOut, summary } from './support';

const GUID = '11111111-340a-4be6-94ba-91b5b4d0f71e';
const UART = 'Pkg/Uart/Uart.inf';

const FDF = `[Defines]
DEFINE BLOCK = 0x1000
[FD.Rom]
BaseAddress = 0x100000|gSpace.PcdBase
Size = 0x80000
ErasePolarity = 1
BlockSize = $(BLOCK)
NumBlocks = 0x80
0x0|0x4
DATA = {
  0x01, 0x02
}
0x1000|0x1000
FILE = Pkg/blob.bin
(0x1000 + $(BLOCK))|0x40000
FV = Outer
[FV.Main]
FvNameGuid = ${GUID}
BlockSize = 0x40
FvAlignment = 16
ERASE_POLARITY = 1
FV_EXT_ENTRY TYPE = 0x1 { DATA = { 0x1 } }
APRIORI DXE {
  INF ${UART}
}
INF RuleOverride = Odd USE = AARCH64 ${UART}
FILE FREEFORM = ${GUID} {
  SECTION RAW = Pkg/blob.bin
  SECTION UI = "A blob"
  SECTION DXE_DEPEX_EXP = {gUartProtocolGuid AND TRUE}
}
FILE RAW = gSpace Align = 16 { Pkg/blob.bin }
[FV.Outer]
FILE FV_IMAGE = ${GUID} {
  SECTION COMPRESS PI_NONE {
    SECTION FV_IMAGE = Main
  }
}
[FmpPayload.Pay]
IMAGE_TYPE_ID = ${GUID}
IMAGE_INDEX = 0x1
FILE DATA = Pkg/blob.bin
[Capsule.Cap]
CAPSULE_GUID = ${GUID}
CAPSULE_FLAGS = PersistAcrossReset,InitiateReset
FMP_PAYLOAD = Pay
[OptionRom.Card]
INF ${UART} { PCI_VENDOR_ID = 0x1AF4 PCI_DEVICE_ID = 0x1 0x2 }
[Rule.Common.DXE_DRIVER.Odd]
FILE DRIVER = $(NAMED_GUID) Checksum {
  DXE_DEPEX DXE_DEPEX Optional $(INF_OUTPUT)/$(MODULE_NAME).depex
  GUIDED AUTH_STATUS_VALID = TRUE {
    PE32 PE32 Align = Auto |.efi
  }
  VERSION STRING="$(INF_VERSION)" Optional BUILD_NUM=$(BUILD_NUMBER)
}
[Rule.Common.SEC]
FILE RAW = $(NAMED_GUID) { |.bin }`;

const check = (fdf, how = {}) => analyse(layOut(fixture({ fdf, files: { 'Pkg/blob.bin': '' } })), how);
const problems = (fdf, how = {}) => check(fdf, how).diagnostics.map(summary);

test('an FDF with every kind of section is clean, with its platform and by itself', () => {
  assert.deepEqual([problems(FDF), problems(FDF, { alone: 'Pkg/Board.fdf' })], [[], []]);
});

/** What is replaced, by what, and the one error that follows. */
const MISTAKES = [
  ['DEFINE BLOCK', 'Stray\nDEFINE BLOCK', 'syntax/invalid Stray'],
  ['[FV.Outer]', '[Defines]\n[FV.Outer]', 'syntax/invalid [Defines]'],
  ['[OptionRom.Card]', '[OptionRom Card]', 'syntax/unknown-section OptionRom Card'],
  ['Size = 0x80000', 'Size = 524288', 'syntax/invalid 524288'],
  ['ErasePolarity = 1', 'ErasePolarity = TRUE', 'syntax/invalid TRUE'],
  ['$(BLOCK)\nNum', '$(BLOK)\nNum', 'macro/undefined $(BLOK)'],
  ['0x01, 0x02', '0x01, 0x02,', 'syntax/invalid }'],
  ['0x01, 0x02', '0x1, 0x2, 0x3, 0x4, 0x5', 'flash/layout 0x0|0x4'],
  ['0x1000|0x1000\n', '', 'syntax/invalid FILE'],
  ['FV = Outer', 'FV = Outer\nErasePolarity = 1', 'syntax/invalid ErasePolarity'],
  ['FvAlignment = 16\nERASE_POLARITY = 1', 'ERASE_POLARITY = 1\nFvAlignment = 16', 'syntax/invalid FvAlignment'],
  [`FvNameGuid = ${GUID}\n`, '', 'syntax/invalid FV_EXT_ENTRY'],
  ['APRIORI DXE', `FILE RAW = ${GUID} { Pkg/blob.bin }\nAPRIORI DXE`, 'syntax/invalid APRIORI'],
  ['RuleOverride = Odd USE = AARCH64', 'USE = AARCH64 RuleOverride = Odd', 'syntax/invalid RuleOverride'],
  ['USE = AARCH64', 'USE = X64', `flash/architecture ${UART}`],
  ['FILE FREEFORM', 'FILE FREFORM', 'syntax/invalid FREFORM'],
  [`FREEFORM = ${GUID}`, 'FREEFORM = 1234-5678', 'syntax/invalid 1234-5678'],
  ['SECTION RAW', 'SECTON RAW', 'syntax/invalid SECTON'],
  ['SECTION RAW', 'SECTION Align = Auto RAW', 'syntax/invalid Auto'],
  ['TRUE}\n}', 'TRUE}', 'syntax/invalid {'],
  ['RAW = gSpace', 'RAW = gSpase', 'guid/undeclared gSpase'],
  ['Align = 16', 'Align = 256', 'syntax/invalid 256'],
  ['FV_IMAGE = Main', 'FV_IMAGE = Outer', 'flash/layout Outer'],
  ['IMAGE_INDEX = 0x1', 'IMAGE_INDEX = 0x100', 'syntax/invalid 0x100'],
  ['IMAGE_INDEX = 0x1', 'MONOTONIC_COUNT = 0x1', 'syntax/invalid [FmpPayload.Pay]'],
  ['InitiateReset', 'Reset', 'syntax/invalid Reset'],
  ['FMP_PAYLOAD = Pay', 'FV = Late\n[FV.Late]', 'flash/unknown-volume Late'],
  ['0x1AF4', '1AF4', 'syntax/invalid 1AF4'],
  ['Common.SEC', 'Common.SECC', 'syntax/invalid SECC'],
  ['Checksum {', 'RELOCS_STRIPPED {', 'syntax/invalid RELOCS_STRIPPED'],
  ['PE32 PE32', 'PE32 TE', 'syntax/invalid TE'],
  ['PE32 Align', 'PE32 Optional Align', 'syntax/invalid Optional'],
  ['|.efi', '|efi', 'syntax/invalid efi'],
  [' $(INF_OUTPUT)/$(MODULE_NAME).depex', '', 'syntax/invalid GUIDED'],
  ['{ |.bin }', '{ |.bin } }', 'syntax/invalid }'],
];

for (const [right, wrong, expected] of MISTAKES) {
  test(`${JSON.stringify(wrong)} for ${JSON.stringify(right)} is an error`, () => {
    assert.deepEqual(problems(FDF.replace(right, () => wrong)), [`error ${expected}`]);
  });
}

test('a message lists what could have stood there, and later statements are still read', () => {
  const { platform, diagnostics } = check(FDF.replace('APRIORI DXE', 'APRIORI ALL'));
  assert.deepEqual(
    diagnostics.map(({ message }) => message),
    ['Expected PEI or DXE, not ALL.'],
  );
  assert.equal(platform.flash.volumes[0].modules.length, 1);
});

test('two architectures that were asked for need USE', () => {
  const fdf = FDF.replace(' USE = AARCH64', '');
  assert.deepEqual(problems(fdf, { options: { archs: ['AARCH64', 'X64'] } }), [`error flash/architecture ${UART}`]);
  assert.deepEqual(problems(fdf, { options: { archs: [] } }), []);
});

test('by itself, an FDF is not blamed for having both branches of a conditional', () => {
  const fdf = FDF.replace(/FILE FREEFORM.*/, (line) => `!if $(BIG)\n${line}\n!else\n${line}\n!endif`);
  assert.deepEqual(problems(fdf, { alone: 'Pkg/Board.fdf' }), []);
});
