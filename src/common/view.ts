// What a view is made of. Devices, drivers and the core describe themselves in these, and front ends draw them.

export interface ViewNode {
  /** Tells a node from its siblings from one stop to the next. The label serves where this is absent. */
  id?: string;
  label: string;
  description?: string;
  children?: ViewNode[];
  /** The function breakpoint that stops on this node: `BlockIo.ReadBlocks`, `mmio uart0.DR`. */
  breakpoint?: string;
  /** Guest RAM that the node stands for. */
  memory?: { address: number; length: number };
  source?: { file: string; line: number };
  /** The number of the event that the node records. */
  event?: number;
  /** The node is a ring, or a list of slots, which has no indices. `filled` slots await the consumer. */
  ring?: { size: number; filled: number; consumer?: RingIndex; producer?: RingIndex };
  /** The node is the entry in this slot of the ring above it, and its children are its buffers. */
  slot?: number;
  /** Shown open at first. */
  expanded?: boolean;
}

export interface RingIndex {
  name: string;
  value: number;
}

export function leaf(label: string, description?: string | number | bigint | boolean): ViewNode {
  return { label, description: description === undefined ? undefined : String(description) };
}
