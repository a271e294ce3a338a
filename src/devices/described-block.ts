// A register block that is all data: reset values, and simple responses to reads and writes.
import type { RegisterField, RegisterMap } from '../hardware/register-map';
import { DmaPort } from '../machine/dma';
import type { InterruptLine } from '../machine/machine';
import { RegisterBank, type Behaviour } from '../machine/register-bank';
import { GIC } from './arm/cpu-complex';
import type { Site } from './device-type';
import { reportingDma } from './dma-errors';

/** A whole register is a field that covers it. */
export interface Place {
  readonly register: string;
  readonly field: RegisterField;
}

export type Value = number | Place;
export type Pair = readonly [place: Place, value: Value];

/** The bits of a field count where they are, since the others of its register are most often flags. */
export interface Address {
  readonly high?: Place;
  readonly low: Place;
  readonly offset: number;
}

export interface Transfer {
  readonly from?: Address;
  readonly to?: Address;
  readonly length: Value;
  /** What is written where there is no `from`, over and over. */
  readonly data: Uint8Array;
}

export interface Response {
  readonly when: readonly Pair[];
  /** In nanoseconds. */
  readonly delay: number;
  readonly dma: readonly Transfer[];
  readonly print?: Place;
  readonly set: readonly Pair[];
}

export interface RegisterScript {
  /** What each read gives, in turn. The last then stays. */
  readonly reads: readonly number[];
  readonly onRead: readonly Response[];
  readonly onWrite: readonly Response[];
}

/** The line is high while a bit is set in both. */
export interface Interrupt {
  readonly id: number;
  readonly status: Place;
  readonly enable: Value;
}

export interface BlockDescription {
  readonly name: string;
  readonly map: RegisterMap;
  readonly scripts: ReadonlyMap<string, RegisterScript>;
  readonly interrupts: readonly Interrupt[];
}

const BURST = 0x1_0000;

function transfer(
  port: DmaPort,
  from: bigint | undefined,
  to: bigint | undefined,
  length: number,
  data: Uint8Array,
): void {
  for (let done = 0; done < length; done += BURST) {
    const bytes = new Uint8Array(Math.min(BURST, length - done));
    if (from !== undefined) port.readInto(from + BigInt(done), bytes);
    else for (let at = 0; at < bytes.length; at++) bytes[at] = data[(done + at) % data.length];
    if (to !== undefined) port.write(to + BigInt(done), bytes);
  }
}

export function createDescribedBlock(site: Site, { name, map, scripts, interrupts }: BlockDescription): RegisterBank {
  const { machine } = site;
  const responses = [...scripts.values()].flatMap(({ onRead, onWrite }) => [...onRead, ...onWrite]);
  const port = responses.some(({ dma }) => dma.length > 0) ? new DmaPort(machine, name) : undefined;
  const lines = interrupts.map((each): [Interrupt, InterruptLine] => [each, site.get(GIC).line(each.id, each)]);

  function driveLines(): void {
    const now = (each: Value): number => (typeof each === 'number' ? each : each.field.get(bank.get(each.register)));
    for (const [{ status, enable }, line] of lines) line((now(status) & now(enable)) !== 0);
  }

  /** Takes every value that a response needs, and returns what carries it out. */
  function prepare({ dma, print, set }: Response, valueOf: (each: Value) => number): () => void {
    const inPlace = (place: Place): bigint => BigInt(valueOf(place)) << BigInt(place.field.shift);
    const addressOf = (at?: Address): bigint | undefined =>
      at && ((at.high ? inPlace(at.high) : 0n) << 32n) + inPlace(at.low) + BigInt(at.offset);
    const transfers = dma.map(
      ({ from, to, length, data }) => [addressOf(from), addressOf(to), valueOf(length), data] as const,
    );
    const printed = print && Uint8Array.of(valueOf(print));
    const stores = set.map(([place, source]) => [place, valueOf(source)] as const);
    return () => {
      reportingDma(machine, () => transfers.forEach((each) => transfer(port!, ...each)));
      if (printed) machine.events.emit('serial', printed);
      for (const [{ register, field }, each] of stores) bank.set(register, field.set(bank.get(register), each));
    };
  }

  /** Conditions and sources are taken at the access, when the register that was accessed counts as `value`. */
  function respond(offered: readonly Response[], accessed: string, value: number): void {
    const valueOf = (each: Value): number =>
      typeof each === 'number' ? each : each.field.get(each.register === accessed ? value : bank.get(each.register));
    const due = offered
      .filter(({ when }) => when.every(([place, wanted]) => valueOf(place) === valueOf(wanted)))
      .map((each) => ({ delay: each.delay, act: prepare(each, valueOf) }));
    for (const { delay, act } of due) {
      if (delay === 0) act();
      else machine.clock.after(delay, () => (act(), driveLines()));
    }
    driveLines();
  }

  const behaviours = [...scripts].map(([register, { reads, onRead, onWrite }]): [string, Behaviour] => {
    let count = 0;
    const afterRead = (): void => {
      const value = bank.get(register);
      if (++count < reads.length) bank.set(register, reads[count]);
      respond(onRead, register, value);
    };
    return [register, { afterRead, write: (value) => respond(onWrite, register, value) }];
  });
  const bank: RegisterBank = new RegisterBank(machine, name, map, Object.fromEntries(behaviours));
  for (const [register, { reads }] of scripts) if (reads.length > 0) bank.set(register, reads[0]);
  driveLines();
  return bank;
}
