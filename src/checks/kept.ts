// What a Start made, and the driver still has after Stop. That is a leak, unless it was made once for all controllers.
import type { Image } from '../core/images/image';
import { LoadedImage } from '../uefi/protocols/driver-model';
import type { Problem } from '../machine/events';
import type { Context, Stack } from './checker';
import type { Origin } from './holdings';

export interface Kept extends Origin {
  exists(): boolean;
}

interface Case {
  readonly image: Image;
  things: readonly Kept[];
  report(things: readonly Kept[], severity: Problem['severity']): void;
}

/** The code that made something, from the call up to Start. */
function siteOf(stack: Stack): string {
  const start = stack.findIndex(({ call }) => call?.name === 'DriverBinding.Start');
  return String(stack.slice(0, start < 0 ? undefined : start + 1).map(({ pc }) => pc));
}

/** A later Start tells the two apart: it makes a leaked thing again, and a shared one not. */
export class KeptThings {
  private cases: Case[] = [];
  /** By driver: when its latest successful Start began, and the same for each place at which one has made something. */
  private readonly starts = new Map<Image, { latest: number; sites: Map<string, number> }>();

  constructor(private readonly context: Context) {}

  add<T extends Kept>(
    image: Image,
    things: T[],
    report: (things: readonly T[], severity: Problem['severity']) => void,
  ): void {
    if (things.length > 0) this.cases.push({ image, things, report });
    this.judge(image);
  }

  /** A Start that began after the serial number `began` has succeeded, and these are what it made. */
  started(image: Image, began: number, made: readonly Origin[]): void {
    const sites = this.starts.get(image)?.sites ?? new Map<string, number>();
    for (const { stack } of made) sites.set(siteOf(stack), began);
    this.starts.set(image, { latest: began, sites });
    this.judge(image);
  }

  /** No more Starts will come: the image is going, or without one, the run is over. */
  settle(going?: Image): void {
    for (const { image, things, report } of this.cases.filter((each) => !going || each.image === going)) {
      const left = things.filter((each) => each.exists());
      if (left.length > 0) report(left, !going && this.canUnload(image) ? 'warning' : 'error');
    }
    this.cases = this.cases.filter(({ image }) => going && image !== going);
    if (going) this.starts.delete(going);
  }

  private judge(image: Image): void {
    const starts = this.starts.get(image);
    if (!starts) return;
    for (const each of this.cases.filter((other) => other.image === image)) {
      const left = each.things.filter((thing) => thing.exists());
      const repeated = left.filter(({ serial, stack }) => (starts.sites.get(siteOf(stack)) ?? 0) >= serial);
      each.things = left.filter(({ serial }) => serial > starts.latest);
      if (repeated.length > 0) each.report(repeated, 'error');
    }
    this.cases = this.cases.filter(({ things }) => things.length > 0);
  }

  /** Its Unload function might yet have freed them. */
  private canUnload({ handle }: Image): boolean {
    const { handles, machine } = this.context.core;
    const info = handles.find(handle, LoadedImage.guid);
    return info !== undefined && machine.memory.pointer(info.address + LoadedImage.methods[0].offset) !== 0;
  }
}
