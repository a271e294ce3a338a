// A workspace that uses most of the language, and random damage to its files.
import fc from 'fast-check';
import { formatOf } from '../../src/edk2/syntax/tree';
import { fixture } from './support';

export const RICH = fixture({
  defines: 'DEFINE TIMER = Pkg/Timer\n  DEFINE FAST = TRUE',
  dec: `# @ValidRange 0x1 | 1 - 8
  gSpace.PcdLanes|1|UINT8|8
  gSpace.PcdPort|{0}|PORT|9 {
    <HeaderFiles>
      Port.h
    <Packages>
      Pkg/Pkg.dec
  }`,
  driver: '[Pcd]\n  gSpace.PcdPort\n  gSpace.PcdLanes|2\n[Protocols]\n  gUartProtocolGuid',
  dsc: `  Pkg/Uart/Uart.inf {
    <Defines>
      FILE_GUID = 12345678-1234-1234-1234-123456789abc
    <LibraryClasses>
      TimerLib|$(TIMER)/Other.inf
    <PcdsFixedAtBuild>
      gSpace.PcdWidth|4
  }
[SkuIds]
  0|DEFAULT
[PcdsDynamicHii]
  gSpace.PcdLanes|L"Setup"|gSpace|0|3|NV,BS
[PcdsFixedAtBuild.AARCH64]
  gSpace.PcdPort.Speed[1]|9
!include Pkg/Part.dsc.inc`,
  fdf: `[FD.Rom]
  BaseAddress = 0x100000|gSpace.PcdBase
  Size = 0x2000
  ErasePolarity = 1
  0x0|0x2000
  FV = Main
[FV.Main]
  APRIORI DXE {
    INF Pkg/Uart/Uart.inf
  }
  INF Pkg/Uart/Uart.inf
[Rule.Common.DXE_DRIVER]
  FILE DRIVER = $(NAMED_GUID) { PE32 PE32 |.efi }`,
  files: {
    'Pkg/Include/Port.h': 'typedef struct { UINT8 Kind; UINT16 Speed[2]; } PORT;\n',
    'Pkg/Part.dsc.inc': `!if $(FAST) == TRUE
  gSpace.PcdData|{GUID(gSpace), UINT16(2)}|VOID*|32
!else
  gSpace.PcdData|L"slow"
!endif
`,
  },
});

const PIECES =
  `[ ] { } ( ) < > | . , = # " ' \\ / * // /* */ $( $(TIMER) $(ARCH) ! !if !ifdef !else !elseif !endif !include !error DEFINE SET INF FILE
  SECTION [Defines] [Components] [Packages] [Pcd] [Depex] [PcdsDynamicVpd] [PcdsDynamicHii] [PcdsFixedAtBuild] [LibraryClasses] [FD] [FV.A] <Defines>
  {CODE( )} GUID( DEVICE_PATH(" 0x 0 256 TRUE L" VOID* gSpace gSpace.PcdByte gSpace.PcdPort Pkg/Board.dsc constructor __proto__ é \0`.split(
    /\s+/,
  );

export const soup = fc
  .array(fc.constantFrom(...PIECES, ' ', ' ', '\n', '\n', '\n', '\r\n', '\r', '\t'), { maxLength: 12 })
  .map((pieces) => pieces.join(''));

/** One file, with some stretches replaced. `offset` is at the end of the last. */
export const damaged = fc
  .tuple(
    fc.constantFrom(...Object.keys(RICH).filter(formatOf)),
    fc.array(fc.tuple(fc.noBias(fc.nat(5000)), fc.nat(12), soup), { minLength: 1, maxLength: 3 }),
  )
  .map(([name, cuts]) => {
    let [text, offset] = [RICH[name], 0];
    for (const [place, length, inserted] of cuts) {
      const at = place % (text.length + 1);
      [text, offset] = [text.slice(0, at) + inserted + text.slice(at + length), at + inserted.length];
    }
    return { name, text, offset };
  });
