// String comparison and FAT name conversion (UEFI 21.1).
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import { addressOf, BOOLEAN, buffer, INTN, STRING16, STRING8, UINTN, VOID } from '../types';

const IN_PLACE = addressOf(STRING16);

// prettier-ignore
const members = {
  StriColl: method([['Str1', STRING16], ['Str2', STRING16]], { returns: INTN }),
  MetaiMatch: method([['String', STRING16], ['Pattern', STRING16]], { returns: BOOLEAN }),
  StrLwr: method([['Str', IN_PLACE]], { returns: VOID }),
  StrUpr: method([['Str', IN_PLACE]], { returns: VOID }),
  FatToStr: method([['FatSize', UINTN], ['Fat', buffer('IN', 'FatSize')], ['String', buffer('OUT')]], { returns: VOID }),
  StrToFat: method([['String', STRING16], ['FatSize', UINTN], ['Fat', buffer('OUT', 'FatSize')]], { returns: BOOLEAN }),
  SupportedLanguages: addressOf(STRING8),
};

export const UnicodeCollation = protocol({
  shortName: 'UnicodeCollation',
  name: 'EFI_UNICODE_COLLATION_PROTOCOL',
  guid: knownGuid('gEfiUnicodeCollationProtocolGuid'),
  members,
});

/** The same, but for naming its languages as RFC 4646 does. */
export const UnicodeCollation2 = protocol({
  shortName: 'UnicodeCollation2',
  name: 'EFI_UNICODE_COLLATION2_PROTOCOL',
  guid: knownGuid('gEfiUnicodeCollation2ProtocolGuid'),
  members,
});
