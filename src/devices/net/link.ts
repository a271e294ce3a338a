// The cable from a network card to its peer, and the capture of what passes on it.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { withFile } from '../../common/errors';
import { pcapHeader, pcapRecord } from '../../formats/pcap';
import { MICROSECOND } from '../../machine/clock';
import type { Site } from '../device-type';
import { IMAGE_HISTORY } from '../disk-image';
import { answer } from './peer';

const ROUND_TRIP = 100 * MICROSECOND;

/** A replay leaves the capture alone, for it already holds those frames. */
function openCapture(site: Site, file: string | undefined): (frame: Uint8Array) => void {
  if (file === undefined || site.find(IMAGE_HISTORY)?.replay) return () => {};
  const descriptor = withFile(file, () => openSync(file, 'w'));
  site.machine.onClose(() => closeSync(descriptor));
  const append = (bytes: Uint8Array): void => withFile(file, () => writeFileSync(descriptor, bytes));
  append(pcapHeader());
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
