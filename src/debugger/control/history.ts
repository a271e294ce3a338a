// What a launch's runs share: everything that came from outside, each with its moment, and how far the furthest run got.
import type { FirstContents } from '../../devices/disk-image';
import type { Moment } from './moment';

/** Numbers that may not fit a double, and bytes, are in hexadecimal, so that all of this is plain JSON. */
export type Edit =
  { readonly address: number; readonly bytes: string } | { readonly register: number; readonly value: string };

export type Action = Edit | { readonly command: string };

export type Input = Action & { readonly moment: Moment };

export interface History {
  /** In order. */
  readonly inputs: Input[];
  /** What was typed, by the number of the firmware's request for it, and how many requests have been answered. */
  readonly keys: Map<number, string>;
  keyRequests: number;
  readonly firstContents: FirstContents;
  /** The highest sequence number that has been reached. Only a run beyond it writes to the host's files. */
  frontier: number;
  /** How many pieces of output have been shown, so that a replay does not show them again. */
  shown: number;
}

export function newHistory(): History {
  return { inputs: [], keys: new Map(), keyRequests: 0, firstContents: new Map(), frontier: 0, shown: 0 };
}
