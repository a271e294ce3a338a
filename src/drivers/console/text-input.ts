// SimpleTextIn and SimpleTextInputEx on a serial port, from what an xterm sends.
import type { Dxe } from '../../core/dxe';
import { EventType, TPL_NOTIFY } from '../../uefi/boot-services';
import { KeyData, KeyNotify, SimpleTextIn, SimpleTextInputEx } from '../../uefi/protocols/console';
import type { Client } from '../../uefi/schema';
import { Status } from '../../uefi/status';
import type { SerialPort } from './serial-port-lib';

interface Key {
  ScanCode: number;
  UnicodeChar: number;
}

const ESCAPE = 0x17;
/** What follows the escape character, in the order of UEFI's scan codes from 1: arrows, editing keys, F1 to F12. */
const SEQUENCES =
  '[A|OA [B|OB [C|OC [D|OD [H|OH|[1~ [F|OF|[4~ [2~ [3~ [5~ [6~ OP OQ OR OS [15~ [17~ [18~ [19~ [20~ [21~ [23~ [24~'
    .split(' ')
    .flatMap((spellings, index) => spellings.split('|').map((text) => ({ text, code: index + 1 })));

function decodeKeys(text: string): Key[] {
  const keys: Key[] = [];
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    const sequence = code === 0x1b ? SEQUENCES.find((each) => text.startsWith(each.text, at + 1)) : undefined;
    at += sequence?.text.length ?? 0;
    // Terminals send DEL for the Backspace key.
    keys.push(
      code === 0x1b
        ? { ScanCode: sequence?.code ?? ESCAPE, UnicodeChar: 0 }
        : { ScanCode: 0, UnicodeChar: code === 0x7f ? 8 : code },
    );
  }
  return keys;
}

export function createTextInput(
  dxe: Dxe,
  port: SerialPort,
): [Client<typeof SimpleTextIn>, Client<typeof SimpleTextInputEx>] {
  const keys: Key[] = [];
  const notifies = new Map<number, Key & { notify: number }>();

  function receive(): void {
    const bytes: number[] = [];
    for (let byte; (byte = port.read()) !== undefined;) bytes.push(byte);
    for (const key of decodeKeys(Buffer.from(bytes).toString())) {
      keys.push(key);
      for (const { ScanCode, UnicodeChar, notify } of [...notifies.values()]) {
        if (ScanCode === key.ScanCode && UnicodeChar === key.UnicodeChar) dxe.caller(KeyNotify, notify)({ Key: key });
      }
    }
  }

  function read(store: (key: Key) => void): Status {
    dxe.atTpl(TPL_NOTIFY, receive);
    const key = keys.shift();
    if (key) store(key);
    else dxe.processor.poll(waitForKey);
    return key ? Status.SUCCESS : Status.NOT_READY;
  }

  const waitForKey = dxe.createEvent(EventType.EVT_NOTIFY_WAIT, TPL_NOTIFY, (event) => {
    receive();
    if (keys.length > 0) dxe.bs.SignalEvent(event);
  });
  const Reset = (): Status => {
    keys.length = 0;
    return Status.SUCCESS;
  };

  return [
    dxe.create(SimpleTextIn, {
      Reset,
      ReadKeyStroke: (result) => (result ? read((key) => Object.assign(result, key)) : Status.INVALID_PARAMETER),
      WaitForKey: waitForKey,
    }),
    dxe.create(SimpleTextInputEx, {
      Reset,
      ReadKeyStrokeEx: (result) =>
        result
          ? read((Key) =>
              KeyData.write(dxe.ram, result.address, { Key, KeyState: { KeyShiftState: 0, KeyToggleState: 0 } }),
            )
          : Status.INVALID_PARAMETER,
      WaitForKeyEx: waitForKey,
      SetState: (state) => (state ? Status.UNSUPPORTED : Status.INVALID_PARAMETER),
      RegisterKeyNotify(data, notify, handle) {
        if (!data || notify === 0 || !handle) return Status.INVALID_PARAMETER;
        handle.value = dxe.allocate(8);
        // A serial line carries no shift state, so a key that needs one can never match.
        const needsShift = (data.KeyState.KeyShiftState & 0x7fff_ffff) !== 0;
        notifies.set(handle.value, {
          ScanCode: needsShift ? -1 : data.Key.ScanCode,
          UnicodeChar: data.Key.UnicodeChar,
          notify,
        });
        return Status.SUCCESS;
      },
      UnregisterKeyNotify(handle) {
        if (!notifies.delete(handle)) return Status.INVALID_PARAMETER;
        dxe.free(handle);
        return Status.SUCCESS;
      },
    }),
  ];
}
