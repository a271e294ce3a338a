// The cable from a network card to its peer, and the capture of what passes on it.
import { PartialFile } from '../../common/save-file';
import { pcapHeader, pcapRecord } from '../../formats/pcap';
import { MICROSECOND } from '../../machine/clock';
import type { Site } from '../device-type';
import { IMAGE_HISTORY } from '../disk-image';
import { answer } from './peer';

const ROUND_TRIP = 100 * MICROSECOND;

/**
 * Returns the function that adds a record. An earlier capture stays until there is a frame, or the run has ended; from
 * then on the file grows in place, so that it can be opened at a breakpoint.
 */
function startFile({ machine }: Site, file: string, records: Uint8Array[]): (record: Uint8Array) => void {
  const output = new PartialFile(file);
  let hasRun = false;
  const stop = machine.events.on('call', () => {
    hasRun = true;
    stop();
  });
  machine.onClose(() => (hasRun ? output.finish() : output.discard()));
  output.write(pcapHeader());
  const append = (record: Uint8Array): void => {
    output.write(record);
    output.publish();
  };
  records.forEach(append);
  return append;
}

/** A replay leaves the file alone until it goes on from where the first run ended. */
function openCapture(site: Site, file: string | undefined): (frame: Uint8Array) => void {
  if (file === undefined) return () => {};
  const history = site.find(IMAGE_HISTORY);
  const held: Uint8Array[] = [];
  let append = (record: Uint8Array): unknown => held.push(record);
  const start = (): void => void (append = startFile(site, file, held.splice(0)));
  if (history?.replay) history.goLive?.push(start);
  else start();
  return (frame) => append(pcapRecord(site.machine.clock.now, frame));
}

/** Returns the function that sends a frame. */
export function connectPeer(
  site: Site,
  captureFile: string | undefined,
  receive: (frame: Uint8Array) => void,
): (frame: Uint8Array) => void {
  const capture = openCapture(site, captureFile);
  return (frame) => {
    capture(frame);
    const reply = answer(frame);
    if (!reply) return;
    site.machine.clock.after(ROUND_TRIP, () => {
      capture(reply);
      receive(reply);
    });
  };
}
