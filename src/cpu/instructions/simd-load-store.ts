// LD1 to LD4 and ST1 to ST4: whole registers, interleaved structures, single lanes and replication.
import type { Core } from '../core';
import { past, W, X } from '../expression';
import { VECTORS } from '../layout';
import { type Fields, row, type Row } from '../row';
import { loadVector, storeVector } from './load-store';
import { arrangement, immediate, line, reg, registerList, regSp, SIZE_LETTERS } from './syntax';

/** By opcode: the number of registers, and of elements in a structure. */
const MULTIPLE: Record<number, [number, number]> = {
  0: [4, 4],
  2: [4, 1],
  4: [3, 3],
  6: [3, 1],
  7: [1, 1],
  8: [2, 2],
  10: [2, 1],
};

function text(f: Fields, suffix: string, list: string, bytes: number): string {
  const step = !f.post ? '' : f.rm === 31 ? immediate(bytes) : reg(1, f.rm);
  return line((f.L ? 'ld' : 'st') + suffix, list, `[${regSp(1, f.rn)}]`, step);
}

function multipleText(f: Fields): string {
  const [count, elements] = MULTIPLE[f.opcode];
  return text(f, `${elements}`, registerList(f.rt, count, arrangement(f.size, f.Q)), count * (8 << f.Q));
}

/** Moves `count` registers' worth of interleaved elements, `lanes` of each from lane `first` on. */
function moveStructures(core: Core, f: Fields, size: number, count: number, first: number, lanes: number): void {
  const { registers, accessBytes } = core;
  const total = (count * lanes) << size;
  const address = registers.xOrSp(f.rn);
  core.aim(address);
  if (f.L) core.load(total, 1 << size);
  for (let i = 0; i < total; i++) {
    const element = i >> size;
    const lane = first + Math.floor(element / count);
    const place = VECTORS + ((f.rt + (element % count)) % 32) * 16 + (lane << size) + (i % (1 << size));
    if (f.L) registers.bytes[place] = accessBytes[i];
    else accessBytes[i] = registers.bytes[place];
  }
  if (!f.L) core.store(total, 1 << size);
  if (f.post) registers.setXOrSp(f.rn, address + (f.rm === 31 ? BigInt(total) : registers.x(f.rm)));
}

/** The one-element forms. Undefined if the fields name no lane. */
function singleLane(f: Fields): { size: number; index: number } | undefined {
  const size = f.scale === 2 && f.size === 1 ? 3 : f.scale;
  const bits = f.Q * 8 + f.S * 4 + (size === 3 ? 0 : f.size);
  return f.scale < 3 && bits % (1 << size) === 0 ? { size, index: bits >> size } : undefined;
}

const hasStep = (f: Fields) => f.post === 1 || f.rm === 0;
const elementsOf = (f: Fields) => f.many * 2 + f.R + 1;
const MULTIPLE_PATTERN = '0 Q 001100 post L 0 rm:5 opcode:4 size:2 rn:5 rt:5';

export const simdLoadStoreRows = (): Row[] => [
  row(MULTIPLE_PATTERN, {
    valid: (f) => hasStep(f) && MULTIPLE[f.opcode]?.[1] === 1,
    text: multipleText,
    emit(c, f) {
      const [count] = MULTIPLE[f.opcode];
      const size = count * (8 << f.Q);
      const address = c.keep(X, c.getSp(X, f.rn));
      c.access(address, { size, write: !f.L, element: 1 << f.size }, (place) => {
        for (let i = 0; i < count; i++)
          (f.L ? loadVector : storeVector)(c, W.and(W.add(f.rt, i), 31), past(place, i * (8 << f.Q)), 3 + f.Q);
      });
      if (f.post) c.setSp(X, f.rn, X.add(address, X.select(W.eq(f.rm, 31), size, c.get(X, f.rm))));
    },
  }),
  row(MULTIPLE_PATTERN, {
    valid: (f) => hasStep(f) && f.opcode in MULTIPLE && (f.size < 3 || f.Q === 1),
    text: multipleText,
    run(core, f) {
      const [count] = MULTIPLE[f.opcode];
      moveStructures(core, f, f.size, count, 0, (8 << f.Q) >> f.size);
      if (f.L && !f.Q) for (let i = 0; i < count; i++) core.registers.setLanes((f.rt + i) % 32, 3, [], 1);
    },
  }),
  row('0 Q 001101 post L R rm:5 scale:2 many S size:2 rn:5 rt:5', {
    valid: (f) => hasStep(f) && singleLane(f) !== undefined,
    text(f) {
      const { size, index } = singleLane(f)!;
      const count = elementsOf(f);
      return text(f, `${count}`, `${registerList(f.rt, count, SIZE_LETTERS[size])}[${index}]`, count << size);
    },
    run: (core, f) => moveStructures(core, f, singleLane(f)!.size, elementsOf(f), singleLane(f)!.index, 1),
  }),
  row('0 Q 001101 post L R rm:5 11 many 0 size:2 rn:5 rt:5', {
    valid: (f) => hasStep(f) && f.L === 1,
    text: (f) =>
      text(
        f,
        `${elementsOf(f)}r`,
        registerList(f.rt, elementsOf(f), arrangement(f.size, f.Q)),
        elementsOf(f) << f.size,
      ),
    run(core, f) {
      moveStructures(core, f, f.size, elementsOf(f), 0, 1);
      for (let i = 0; i < elementsOf(f); i++) {
        const register = (f.rt + i) % 32;
        const copies = new Array<bigint>((8 << f.Q) >> f.size).fill(core.registers.lane(register, f.size, 0));
        core.registers.setLanes(register, f.size, copies);
      }
    },
  }),
];
