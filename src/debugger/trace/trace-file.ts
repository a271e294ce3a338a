// `--trace`: calls, device accesses and transfers, streamed in the Trace Event format that Perfetto and Chrome open.
import { hex } from '../../common/numbers';
import { PartialFile } from '../../common/save-file';
import type { Core } from '../../core/core';
import { argumentTexts, captureArguments, dmaText, mmioText, resultText } from './describe';

const BUFFERED = 64 << 10;

/** Writes until the machine is closed. Viewers accept the file without its last bracket, so a killed run's opens too. */
export function streamTrace({ machine, calls }: Pick<Core, 'machine' | 'calls'>, file: string): void {
  const output = new PartialFile(file);
  const title = (name: string, text: string): string =>
    JSON.stringify({ name, cat: '__metadata', ph: 'M', ts: 0, pid: 1, tid: 1, args: { name: text } });
  let pending = `[${title('process_name', 'Bringup')},\n${title('thread_name', 'Firmware')}`;
  let [written, open] = [0, 0];
  const flush = (): void => {
    const text = pending;
    pending = '';
    output.write(text);
  };
  // Of the two spellings of an instant, Chrome's Performance panel shows only the capital.
  const write = (ph: 'B' | 'E' | 'I', cat: string, name: string, args: object): void => {
    // Model code takes no virtual time, so each record is given a nanosecond, or its calls would have no width.
    const ts = (machine.clock.now + written++) / 1000;
    pending += `,\n${JSON.stringify({ name, cat, ph, ts, pid: 1, tid: 1, s: ph === 'I' ? 't' : undefined, args })}`;
    open += ph === 'B' ? 1 : ph === 'E' ? -1 : 0;
    if (pending.length > BUFFERED) flush();
  };

  const { events } = machine;
  events.on('call', (call) => {
    const args = Object.fromEntries(argumentTexts(call, captureArguments(call, machine.memory)));
    write('B', 'call', call.name, { driver: call.image?.name, ...args });
  });
  events.on('return', (call) => open > 0 && write('E', 'call', call.name, { result: resultText(call) || undefined }));
  events.on('abandon', (call) => open > 0 && write('E', 'call', call.name, {}));
  events.on('mmio', (event) => {
    const name = `${event.write ? 'write' : 'read'} ${event.name}`;
    write('I', 'mmio', name, {
      address: hex(event.address),
      size: event.size,
      value: hex(event.value),
      text: mmioText(event),
    });
  });
  events.on('dma', (event) => {
    const name = `DMA ${event.write ? 'write' : 'read'} ${event.port.name}`;
    write('I', 'dma', name, { address: hex(event.address), size: event.length, text: dmaText(event) });
  });
  // A run that hangs may record nothing more, and its last records are those that say why.
  events.on('poll', () => pending && flush());
  events.on('signal', ({ kind, text }) => write('I', kind, text, {}));
  events.on('finding', ({ code, message }) => write('I', 'finding', code, { message }));
  machine.onClose(() => {
    // A reset or a fault ends the run inside its calls.
    for (const call of calls.frames.toReversed().slice(0, open)) write('E', 'call', call.name, {});
    pending += '\n]\n';
    flush();
    output.finish();
  });
}
