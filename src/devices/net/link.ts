// The cable from a network card to its peer, and the capture of what passes on it.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { withFile } from '../../common/errors';
import { pcapHeader, pcapRecord } from '../../formats/pcap';
import { MICROSECOND } from '../../machine/clock';
import type { Site } from '../device-type';
import { IMAGE_HISTORY } from '../disk-image';
import { answer } from './peer';

const ROUND_TRIP = 100 * MICROSECOND;

/** Starts the file afresh, and returns the function that adds to it. */
function startFile(site: Site, file: string, records: Uint8Array[]): (bytes: Uint8Array) => void {
  const descriptor = withFile(file, () => openSync(file, 'w'));
  site.machine.onClose(() => closeSync(descriptor));
  const append = (bytes: Uint8Array): void => withFile(file, () => writeFileSync(descriptor, bytes));
  append(Buffer.concat([pcapHeader(), ...records]));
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
