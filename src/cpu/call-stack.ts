// The shadow call stack. Release binaries carry no unwind data, so BL, BLR and RET keep the stack themselves.
// Generated code pushes and pops in the ordinary case (emitter.ts); the rest is here.
import { CALL_FRAMES, CALL_TOP, FRAME_SIZE, MAX_CALL_DEPTH } from './layout';

export interface CallFrame {
  callSite: number;
  target: number;
  /** The stack pointer at the call. */
  sp: number;
}

const FRAME_WORDS = FRAME_SIZE / 4;
const wordOf = (depth: number) => CALL_FRAMES / 4 + depth * FRAME_WORDS;

export class CallStack {
  private readonly words: Uint32Array;

  constructor(buffer: ArrayBuffer) {
    this.words = new Uint32Array(buffer, 0, wordOf(MAX_CALL_DEPTH + 1));
    // The sentinel's return address is misaligned and outside the address space, so no good return matches it.
    this.words.fill(0x9e37_79b9, wordOf(0), wordOf(1));
    this.depth = 0;
  }

  get depth(): number {
    return Math.max(0, (this.words[CALL_TOP / 4] - CALL_FRAMES) / FRAME_SIZE);
  }

  set depth(depth: number) {
    this.words[CALL_TOP / 4] = CALL_FRAMES + Math.max(0, Math.min(depth, MAX_CALL_DEPTH)) * FRAME_SIZE;
  }

  /** Frame 0 is the outermost. */
  frame(index: number): CallFrame {
    if (!(index >= 0 && index < this.depth)) throw new RangeError(`no call frame ${index} at depth ${this.depth}`);
    return { callSite: this.field(index + 1, 0) - 4, target: this.field(index + 1, 1), sp: this.field(index + 1, 2) };
  }

  callSite(index: number): number {
    return this.field(index + 1, 0) - 4;
  }

  push(callSite: number, target: number, sp: number): void {
    if (this.depth === MAX_CALL_DEPTH) {
      // Runaway recursion: the outer frames say how it began and the inner ones where it is, so the middle goes.
      const quarter = MAX_CALL_DEPTH / 4;
      this.words.copyWithin(wordOf(2 * quarter + 1), wordOf(3 * quarter + 1));
      this.depth = 3 * quarter;
    }
    const depth = ++this.depth;
    this.setField(depth, 0, callSite + 4);
    this.setField(depth, 1, target);
    this.setField(depth, 2, sp);
  }

  /**
   * Pops the frames that a return to `target` leaves. One that matches no call is a LongJump, or ends a call that the
   * host made: it leaves the calls that were made below `sp`, and unless `toHost` those made at `sp` too.
   */
  returnTo(target: number, sp: number, toHost: boolean): void {
    let depth = this.depth;
    if (depth > 0 && this.field(depth, 0) === target) depth--;
    else {
      while (depth > 0 && this.field(depth, 2) < sp) depth--;
      while (depth > 0 && this.field(depth, 2) === sp && (!toHost || this.field(depth, 0) === target)) depth--;
    }
    this.depth = depth;
  }

  private field(depth: number, index: number): number {
    const word = wordOf(depth) + index * 2;
    const upper = this.words[word + 1];
    return upper === 0 ? this.words[word] : this.words[word] + upper * 2 ** 32;
  }

  private setField(depth: number, index: number, value: number): void {
    const word = wordOf(depth) + index * 2;
    this.words[word] = value;
    this.words[word + 1] = Math.floor(value / 2 ** 32);
  }
}
