// What the pictures are made of. The debugger and the language server lay them out, and the pages in media/ draw them.
import type { ViewNode } from './view';

/** What choosing a part of a picture can do. */
export type Links = Pick<ViewNode, 'breakpoint' | 'memory' | 'source' | 'event'>;

/** The CPU's address space, cut into rows at the edge of every range, so that a range covers whole rows. */
export interface AddressMap {
  title: string;
  rows: { start: string; gap?: string }[];
  lanes: number;
  boxes: AddressBox[];
  notes: string[];
}

export interface AddressBox extends Links {
  name: string;
  kind: 'ram' | 'flash' | 'device' | 'pci' | 'bar' | 'dma-window' | 'dma-mapping';
  /** `0x40000000–0x7fffffff, 1 GB` */
  extent: string;
  /** The same bytes as the other side addresses them, where that differs: `bus 0xf8000000–0xfbffffff`. */
  translation?: string;
  note?: string;
  problems: string[];
  lane: number;
  lanes: number;
  row: number;
  rows: number;
}

export interface RingPicture extends Links {
  /** `virtio-blk0 requestq` */
  name: string;
  summary: string;
  size: number;
  /** As the hardware counts them, with the slot that each comes to. A list of slots has none. */
  indices: { name: string; value: number; slot: number }[];
  /** How many slots are between the indices. Not all of them may be among the `entries`. */
  filled: number;
  entries: RingEntry[];
  /** Newest first. */
  completed: (Links & { request: string; result: string })[];
  problems: string[];
}

export interface RingEntry {
  slot: number;
  request: string;
  state: string;
  chain: (Links & { name: string; detail: string })[];
}

export interface SequenceOptions {
  /** Words that a row, or a call that it is within, must have. One that starts with "-" must be absent. */
  filter?: string;
  /** What came before the latest command or program, in however many lanes. */
  earlier?: boolean;
  /** Boot, runtime and DXE services, and the drivers that do not support a controller. */
  services?: boolean;
  console?: boolean;
  interrupts?: boolean;
}

export interface Sequence {
  lanes: { name: string; kind: 'model' | 'real' | 'device' | 'memory' }[];
  rows: SequenceRow[];
  /** How many earlier rows are left out. */
  omitted: number;
}

export interface SequenceRow extends Links {
  kind: 'call' | 'mmio' | 'dma' | 'signal' | 'finding' | 'line' | 'waveform';
  from: number;
  to: number;
  /** The rows after a call that are deeper than it happened within it. */
  depth: number;
  label: string;
  detail?: string;
  /** Absent while a call is under way. */
  result?: string;
  failed?: boolean;
  /** How many times in a row it happened, if more than once. */
  repeats?: number;
  waveform?: WaveformPicture;
}

/** Times are in nanoseconds from the first edge. */
export interface WaveformPicture {
  wires: { name: string; initial: number; edges: number[] }[];
  captions: { time: number; text: string }[];
  /** The transaction goes on beyond what is drawn. */
  cut: boolean;
}

export interface Pictures {
  addressMap: AddressMap;
  rings: RingPicture[];
  sequence: Sequence;
}
