// Where branches to a register tend to go, so that regions can follow callbacks and jump tables.
// These are only guesses: translated code compares them with the register.
import { LAST_TARGET_COUNT, LAST_TARGETS, MISSED_SITE, MISSED_TARGET, MISSES } from './layout';

const MAX_TARGETS = 4;

export class BranchTargets {
  private readonly words: Uint32Array;
  private readonly known = new Map<number, number[]>();

  constructor(buffer: ArrayBuffer) {
    this.words = new Uint32Array(buffer, 0, LAST_TARGETS / 4 + LAST_TARGET_COUNT * 2);
  }

  /** At first, the target that the interpreter saw last. */
  of(site: number): number[] {
    let targets = this.known.get(site);
    if (targets === undefined) {
      targets = [this.address(LAST_TARGETS + ((site >>> 2) & (LAST_TARGET_COUNT - 1)) * 8)];
      this.known.set(site, targets);
    }
    return targets;
  }

  isFull(site: number): boolean {
    return this.of(site).length === MAX_TARGETS;
  }

  /** After `period` wrong guesses, takes the last as typical of them, and returns the branch that has gained a target. */
  learn(period: number): number | undefined {
    if (this.words[MISSES / 4] < period) return undefined;
    this.words[MISSES / 4] = 0;
    const [site, target] = [this.address(MISSED_SITE), this.address(MISSED_TARGET)];
    if (this.isFull(site) || this.of(site).includes(target)) return undefined;
    this.of(site).push(target);
    return site;
  }

  private address(offset: number): number {
    return this.words[offset / 4] + (this.words[offset / 4 + 1] & 0xffff) * 2 ** 32;
  }
}
