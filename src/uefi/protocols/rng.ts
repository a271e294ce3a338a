// Random numbers (UEFI 37.5).
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import { buffer, GUID_POINTER, inout, UINTN } from '../types';

// prettier-ignore
export const Rng = protocol({
  shortName: 'Rng',
  name: 'EFI_RNG_PROTOCOL',
  guid: knownGuid('gEfiRngProtocolGuid'),
  members: {
    GetInfo: method([['RNGAlgorithmListSize', inout(UINTN)], ['RNGAlgorithmList', buffer('OUT')]]),
    GetRNG: method([['RNGAlgorithm', GUID_POINTER], ['RNGValueLength', UINTN], ['RNGValue', buffer('OUT', 'RNGValueLength')]]),
  },
});
