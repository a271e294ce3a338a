// The text console and serial ports (UEFI chapter 12).
import { TPL_NOTIFY } from '../boot-services';
import { knownGuid } from '../guid-names';
import { func, method, protocol } from '../schema';
import { struct } from '../struct';
import {
  BOOLEAN,
  buffer,
  EFI_EVENT,
  inout,
  INT32,
  out,
  POINTER,
  ptr,
  STRING16,
  UINT16,
  UINT32,
  UINT64,
  UINT8,
  UINTN,
} from '../types';

const RESET = method([['ExtendedVerification', BOOLEAN]]);

export const TextMode = struct('EFI_SIMPLE_TEXT_OUTPUT_MODE', {
  MaxMode: INT32,
  Mode: INT32,
  Attribute: INT32,
  CursorColumn: INT32,
  CursorRow: INT32,
  CursorVisible: BOOLEAN,
});

// prettier-ignore
export const SimpleTextOut = protocol({
  shortName: 'SimpleTextOut',
  name: 'EFI_SIMPLE_TEXT_OUTPUT_PROTOCOL',
  guid: knownGuid('gEfiSimpleTextOutProtocolGuid'),
  tpl: TPL_NOTIFY,
  members: {
    Reset: RESET,
    OutputString: method([['String', STRING16]]),
    TestString: method([['String', STRING16]]),
    QueryMode: method([['ModeNumber', UINTN], ['Columns', out(UINTN)], ['Rows', out(UINTN)]]),
    SetMode: method([['ModeNumber', UINTN]]),
    SetAttribute: method([['Attribute', UINTN]]),
    ClearScreen: method([]),
    SetCursorPosition: method([['Column', UINTN], ['Row', UINTN]]),
    EnableCursor: method([['Visible', BOOLEAN]]),
    Mode: TextMode.pointer(),
  },
});

export const InputKey = struct('EFI_INPUT_KEY', { ScanCode: UINT16, UnicodeChar: UINT16 });
const KeyState = struct('EFI_KEY_STATE', { KeyShiftState: UINT32, KeyToggleState: UINT8 });
export const KeyData = struct('EFI_KEY_DATA', { Key: InputKey, KeyState });
export const KeyNotify = func([['KeyData', KeyData.pointer()]], { name: 'EFI_KEY_NOTIFY_FUNCTION' });

export const SimpleTextIn = protocol({
  shortName: 'SimpleTextIn',
  name: 'EFI_SIMPLE_TEXT_INPUT_PROTOCOL',
  guid: knownGuid('gEfiSimpleTextInProtocolGuid'),
  members: { Reset: RESET, ReadKeyStroke: method([['Key', InputKey.pointer('OUT')]]), WaitForKey: EFI_EVENT },
});

// prettier-ignore
export const SimpleTextInputEx = protocol({
  shortName: 'SimpleTextInputEx',
  name: 'EFI_SIMPLE_TEXT_INPUT_EX_PROTOCOL',
  guid: knownGuid('gEfiSimpleTextInputExProtocolGuid'),
  members: {
    Reset: RESET,
    ReadKeyStrokeEx: method([['KeyData', KeyData.pointer('OUT')]]),
    WaitForKeyEx: EFI_EVENT,
    SetState: method([['KeyToggleState', ptr(UINT8)]]),
    RegisterKeyNotify: method([['KeyData', KeyData.pointer()], ['KeyNotificationFunction', KeyNotify], ['NotifyHandle', out(POINTER)]]),
    UnregisterKeyNotify: method([['NotificationHandle', POINTER]]),
  },
});

// prettier-ignore
export const SerialIo = protocol({
  shortName: 'SerialIo',
  name: 'EFI_SERIAL_IO_PROTOCOL',
  guid: knownGuid('gEfiSerialIoProtocolGuid'),
  members: {
    Revision: UINT32,
    Reset: method([]),
    SetAttributes: method([['BaudRate', UINT64], ['ReceiveFifoDepth', UINT32], ['Timeout', UINT32], ['Parity', UINT32], ['DataBits', UINT8], ['StopBits', UINT32]]),
    SetControl: method([['Control', UINT32]]),
    GetControl: method([['Control', out(UINT32)]]),
    Write: method([['BufferSize', inout(UINTN)], ['Buffer', buffer('IN', 'BufferSize')]]),
    Read: method([['BufferSize', inout(UINTN)], ['Buffer', buffer('OUT', 'BufferSize')]]),
    Mode: POINTER,
  },
});
