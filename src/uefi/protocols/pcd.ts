// The two PCD protocols: EDK II's own, and the one in PI volume 3.
import { TPL_NOTIFY } from '../boot-services';
import { knownGuid } from '../guid-names';
import { func, protocol } from '../schema';
import { BOOLEAN, buffer, GUID_POINTER, inout, POINTER, UINT16, UINT32, UINT64, UINT8, UINTN, VOID } from '../types';

const TOKEN = ['TokenNumber', UINTN] as const;
const SPACE = ['Guid', GUID_POINTER] as const;
// prettier-ignore
const BYTES = [['SizeOfBuffer', inout(UINTN)], ['Buffer', buffer('IN', 'SizeOfBuffer')]] as const;

// prettier-ignore
export const PcdCallback = func([SPACE, TOKEN, ['TokenData', buffer('IN OUT', 'TokenDataSize')], ['TokenDataSize', UINTN]], { name: 'PCD_PROTOCOL_CALLBACK', returns: VOID });

const SET_SKU = func([['SkuId', UINTN]], { returns: VOID });

const GET_EX = {
  Get8: func([SPACE, TOKEN], { returns: UINT8 }),
  Get16: func([SPACE, TOKEN], { returns: UINT16 }),
  Get32: func([SPACE, TOKEN], { returns: UINT32 }),
  Get64: func([SPACE, TOKEN], { returns: UINT64 }),
  GetPtr: func([SPACE, TOKEN], { returns: POINTER }),
  GetBool: func([SPACE, TOKEN], { returns: BOOLEAN }),
  GetSize: func([SPACE, TOKEN], { returns: UINTN }),
};

const SET_EX = {
  Set8: func([SPACE, TOKEN, ['Value', UINT8]]),
  Set16: func([SPACE, TOKEN, ['Value', UINT16]]),
  Set32: func([SPACE, TOKEN, ['Value', UINT32]]),
  Set64: func([SPACE, TOKEN, ['Value', UINT64]]),
  SetPtr: func([SPACE, TOKEN, ...BYTES]),
  SetBool: func([SPACE, TOKEN, ['Value', BOOLEAN]]),
};

const COMMON = {
  CallbackOnSet: func([SPACE, TOKEN, ['CallBackFunction', PcdCallback]]),
  CancelCallback: func([SPACE, TOKEN, ['CallBackFunction', PcdCallback]]),
  GetNextToken: func([SPACE, ['TokenNumber', inout(UINTN)]]),
  GetNextTokenSpace: func([['Guid', inout(POINTER)]]),
};

/** EDK II's protocol has each function that takes a token space under a name that ends in `Ex`. */
export function withEx<M extends object>(members: M): { [K in keyof M as `${K & string}Ex`]: M[K] } {
  return Object.fromEntries(Object.entries(members).map(([name, member]) => [`${name}Ex`, member])) as never;
}

export const PiPcd = protocol({
  shortName: 'PiPcd',
  name: 'EFI_PCD_PROTOCOL',
  guid: knownGuid('gEfiPcdProtocolGuid'),
  guidName: 'gEfiPcdProtocolGuid',
  tpl: TPL_NOTIFY,
  members: { SetSku: SET_SKU, ...GET_EX, ...SET_EX, ...COMMON },
});

export const PcdProtocol = protocol({
  shortName: 'Pcd',
  name: 'PCD_PROTOCOL',
  guid: knownGuid('gPcdProtocolGuid'),
  guidName: 'gPcdProtocolGuid',
  tpl: TPL_NOTIFY,
  members: {
    SetSku: SET_SKU,
    Get8: func([TOKEN], { returns: UINT8 }),
    Get16: func([TOKEN], { returns: UINT16 }),
    Get32: func([TOKEN], { returns: UINT32 }),
    Get64: func([TOKEN], { returns: UINT64 }),
    GetPtr: func([TOKEN], { returns: POINTER }),
    GetBool: func([TOKEN], { returns: BOOLEAN }),
    GetSize: func([TOKEN], { returns: UINTN }),
    ...withEx(GET_EX),
    Set8: func([TOKEN, ['Value', UINT8]]),
    Set16: func([TOKEN, ['Value', UINT16]]),
    Set32: func([TOKEN, ['Value', UINT32]]),
    Set64: func([TOKEN, ['Value', UINT64]]),
    SetPtr: func([TOKEN, ...BYTES]),
    SetBool: func([TOKEN, ['Value', BOOLEAN]]),
    ...withEx(SET_EX),
    ...COMMON,
  },
});
