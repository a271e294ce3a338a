// One line of text for each kind of event, for stops and for traces.
import { hex } from '../../common/numbers';
import type { Call } from '../../core/calls/call';
import { describeValue } from '../../hardware/register-map';
import type { DmaEvent, MmioEvent } from '../../machine/events';
import { ByteMemory, type Reader } from '../../uefi/guest-memory';
import { EFI_GUID, type AnyScalar } from '../../uefi/types';

const NO_MEMORY = new ByteMemory(new Uint8Array());

export function mmioText({ write, name, value, size, register }: MmioEvent): string {
  const meaning = register && size <= 4 ? describeValue(register, Number(value)) : '';
  return `${write ? 'write' : 'read'} ${name} ${write ? '←' : '→'} ${hex(value)}${meaning && ` (${meaning})`}`;
}

export function dmaText({ port, write, length, address, deviceAddress }: DmaEvent): string {
  const translated = deviceAddress === address ? '' : ` (device address ${hex(deviceAddress)})`;
  return `DMA: ${port.name} ${write ? 'writes' : 'reads'} ${length} bytes at ${hex(address)}${translated}`;
}

/** Without following a pointer, since memory may have changed by the time that this is asked. */
function plain(type: AnyScalar, raw: bigint): string {
  return type.pointer && raw !== 0n ? hex(raw) : type.format(raw, NO_MEMORY).replace(/ \(\d+\)$/, '');
}

export function resultText({ signature, result, reason }: Call): string {
  if (!signature || result === undefined) return '';
  return plain(signature.type.returns, result) + (reason ? ` (${reason})` : '');
}

/** The GUIDs and strings that a call was given, by position. They have to be read while it is made. */
export function captureArguments({ signature, args }: Call, memory: Reader): string[] | undefined {
  let texts: string[] | undefined;
  signature?.params.forEach(([, type], index) => {
    const { pointer } = type;
    if (pointer?.direction !== 'IN' || (!pointer.text && pointer.to !== EFI_GUID)) return;
    (texts ??= [])[index] = type.format(args[index] ?? 0n, memory).replace(/^\w+ → /, '');
  });
  return texts;
}

export function argumentTexts(
  { signature, args }: Call,
  captured: string[] | undefined,
): [name: string, text: string][] {
  return (signature?.params ?? []).map(([name, type], index) => [
    name,
    captured?.[index] ?? plain(type, args[index] ?? 0n),
  ]);
}

/** `Lba=0x0, BufferSize=0x200`, without `This`. */
export function argumentList(call: Call, captured: string[] | undefined): string {
  return argumentTexts(call, captured)
    .flatMap(([name, text]) => (name === 'This' ? [] : `${name}=${text}`))
    .join(', ');
}
