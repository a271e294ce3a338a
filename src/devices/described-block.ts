// A register block that is all data: reset values, and simple responses to reads and writes.
import type { RegisterField, RegisterMap } from '../hardware/register-map';
import type { Machine } from '../machine/machine';
import { RegisterBank, type Behaviour } from '../machine/register-bank';

/** A whole register is a field that covers it. */
export interface Place {
  readonly register: string;
  readonly field: RegisterField;
}

export type Pair = readonly [place: Place, value: number | Place];

export interface Response {
  readonly when: readonly Pair[];
  /** In nanoseconds. */
  readonly delay: number;
  readonly set: readonly Pair[];
}

export interface RegisterScript {
  /** What each read gives, in turn. The last then stays. */
  readonly reads: readonly number[];
  readonly onRead: readonly Response[];
  readonly onWrite: readonly Response[];
}

export interface BlockDescription {
  readonly name: string;
  readonly map: RegisterMap;
  readonly scripts: ReadonlyMap<string, RegisterScript>;
}

export function createDescribedBlock(machine: Machine, { name, map, scripts }: BlockDescription): RegisterBank {
  /** Conditions and sources are taken at the access, when the register that was accessed counts as `value`. */
  function respond(responses: readonly Response[], accessed: string, value: number): void {
    const valueOf = (each: number | Place): number =>
      typeof each === 'number' ? each : each.field.get(each.register === accessed ? value : bank.get(each.register));
    const due = responses
      .filter(({ when }) => when.every(([place, wanted]) => valueOf(place) === valueOf(wanted)))
      .map(({ delay, set }) => ({ delay, stores: set.map(([place, source]) => [place, valueOf(source)] as const) }));
    for (const { delay, stores } of due) {
      const store = (): void => {
        for (const [{ register, field }, each] of stores) bank.set(register, field.set(bank.get(register), each));
      };
      if (delay === 0) store();
      else machine.clock.after(delay, store);
    }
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
  return bank;
}
