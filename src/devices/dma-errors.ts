// How a device words a transfer that is refused, and tells the user of it.
import { hex } from '../common/numbers';
import { DmaError, type DmaRequest } from '../machine/dma';
import type { Machine } from '../machine/machine';

/** `edu0: DMA write to 0x1000` */
export function describeTransfer(master: string, { write, address }: DmaRequest): string {
  return `${master}: DMA ${write ? 'write to' : 'read of'} ${hex(address)}`;
}

/** Runs a device's work. If a transfer is refused, reports that and returns the message. */
export function reportingDma(machine: Machine, work: () => void): string | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    if (!(error instanceof DmaError)) throw error;
    machine.report({ code: error.code, severity: 'error', message: error.message });
    return error.message;
  }
}
