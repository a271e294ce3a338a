// One run's place in the history. Behind the furthest run it repeats what came from outside; beyond, it adds to that.
import type { ImageHistory } from '../../devices/disk-image';
import type { Action, History, Input } from './history';
import type { Moment } from './moment';

export class Playback {
  /** How many of the history's inputs have been made. */
  inputsMade = 0;
  /** For the devices that have host files. */
  readonly images: Required<ImageHistory>;
  private outputs = 0;
  private keyRequests = 0;

  constructor(
    private readonly history: History,
    /** While this holds, nothing is written to the host. */
    public isReplaying: boolean,
  ) {
    this.images = { firstContents: history.firstContents, replay: isReplaying, goLive: [] };
  }

  get nextInput(): Input | undefined {
    return this.history.inputs[this.inputsMade];
  }

  /** Once the run is further than any before it, the host's files catch up with it. */
  reach({ sequence }: Moment): void {
    if (sequence <= this.history.frontier) return;
    this.history.frontier = sequence;
    if (!this.isReplaying) return;
    for (const catchUp of this.images.goLive.splice(0)) catchUp();
    this.isReplaying = false;
  }

  /** Counts a piece of output. False if an earlier run has shown it. */
  isNewOutput(): boolean {
    if (++this.outputs <= this.history.shown) return false;
    this.history.shown = this.outputs;
    return true;
  }

  /** The answer to the firmware's next request for keys. `ask` gives it, unless an earlier run got that far. */
  keys(ask: () => string | undefined): Uint8Array | undefined {
    const { history } = this;
    if (++this.keyRequests > history.keyRequests) {
      const typed = ask();
      history.keyRequests = this.keyRequests;
      if (typed) history.keys.set(this.keyRequests, typed);
    }
    const keys = history.keys.get(this.keyRequests);
    return keys ? Buffer.from(keys) : undefined;
  }

  /** Notes something new that is done at a stop. Whatever an earlier run did after `now` is forgotten. */
  branch(action: Action, moment: Moment, now: Moment): void {
    const { history } = this;
    history.inputs.splice(this.inputsMade++, Infinity, { ...action, moment });
    for (const request of history.keys.keys()) if (request > this.keyRequests) history.keys.delete(request);
    history.keyRequests = this.keyRequests;
    history.shown = this.outputs;
    if (history.frontier !== Infinity) history.frontier = now.sequence;
  }
}
