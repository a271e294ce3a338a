// The RAM that a bus master can reach, found by asking its path to translate addresses. So it holds for any inbound
// window or SMMU, however the firmware has programmed it.
import type { Region } from '../../boards/board';
import { DmaError, type DmaStage } from '../../machine/dma';

export interface DmaWindow {
  deviceBase: number;
  base: number;
  size: number;
}

const LOW_PROBES = Array.from({ length: 16 }, (_, index) => index * 2 ** 28);
const EVERYTHING = 2 ** 48;
/** Enough for 16 GB in blocks of 2 MB. */
const MOST_STEPS = 8192;

function translate(stages: readonly DmaStage[], address: number): { address: number; length: number } | undefined {
  try {
    return stages.reduce((span, stage) => stage({ ...span, write: false, peek: true }), {
      address,
      length: EVERYTHING - address,
    });
  } catch (error) {
    if (error instanceof DmaError) return undefined;
    throw error;
  }
}

/** A refusal does not say how far it holds, so windows are sought low, at RAM's own addresses, and at `hints`. */
export function dmaWindows(stages: readonly DmaStage[], ram: readonly Region[], hints: readonly number[]): DmaWindow[] {
  const windows: DmaWindow[] = [];
  let [next, steps] = [0, 0];
  for (const probe of [...LOW_PROBES, ...ram.map(({ base }) => base), ...hints].sort((a, b) => a - b)) {
    next = Math.max(next, probe);
    for (let span; next < EVERYTHING && steps++ < MOST_STEPS && (span = translate(stages, next)); next += span.length) {
      const last = windows.at(-1);
      if (last && last.deviceBase + last.size === next && last.base + last.size === span.address)
        last.size += span.length;
      else windows.push({ deviceBase: next, base: span.address, size: span.length });
    }
  }
  return windows.flatMap((window) =>
    ram.flatMap((region) => {
      const base = Math.max(window.base, region.base);
      const size = Math.min(window.base + window.size, region.base + region.size) - base;
      return size > 0 ? { base, size, deviceBase: window.deviceBase + base - window.base } : [];
    }),
  );
}
