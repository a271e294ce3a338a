// Branches. The interpreter and the translator each carry out a `flow` in their own way.
import type { Core } from '../core';
import { W, widthOf, X } from '../expression';
import { CONDITION_NAMES } from '../flags';
import { type Fields, row, type Row } from '../row';
import { address, immediate, line, reg } from './syntax';

const target = (f: Fields, pc: number) => address(pc + f.simm * 4);

/** A call that finds the shadow call stack full. */
function callWithFullStack(core: Core, destination: bigint): void {
  const { registers } = core;
  core.calls.push(registers.pc, Number(destination), registers.sp);
  registers.setPointer(30, registers.pc + 4);
  registers.exactPc = destination;
}

/** A return that does not match the innermost call. */
function unbalancedReturn(core: Core, register: number): void {
  core.returnTo(core.registers.pointer(register));
  core.registers.exactPc = core.registers.x(register);
}

export const branchRows = (): Row[] => [
  row('000101 simm:26', { text: (f, pc) => line('b', target(f, pc)), flow: { kind: 'jump' } }),
  row('100101 simm:26', {
    text: (f, pc) => line('bl', target(f, pc)),
    flow: { kind: 'call' },
    run: (core, f) => callWithFullStack(core, BigInt(core.registers.pc + f.simm * 4)),
  }),
  row('01010100 simm:19 0 cond:4', {
    text: (f, pc) => line(`b.${CONDITION_NAMES[f.cond]}`, target(f, pc)),
    flow: { kind: 'jump', taken: (c, f) => c.holds(f.cond) },
  }),
  row('sf 011010 nonzero simm:19 rt:5', {
    text: (f, pc) => line(f.nonzero ? 'cbnz' : 'cbz', reg(f.sf, f.rt), target(f, pc)),
    flow: {
      kind: 'jump',
      taken(c, f) {
        const w = widthOf(f.sf);
        return (f.nonzero ? w.ne : w.eq)(c.get(w, f.rt), 0);
      },
    },
  }),
  row('high 011011 nonzero imm:5 simm:14 rt:5', {
    text: (f, pc) => line(f.nonzero ? 'tbnz' : 'tbz', reg(f.high, f.rt), immediate(f.high * 32 + f.imm), target(f, pc)),
    flow: {
      kind: 'jump',
      taken(c, f) {
        const half = W.from64(X.shr(c.get(X, f.rt), f.high * 32));
        return (f.nonzero ? W.ne : W.eq)(W.and(half, W.shl(1, f.imm)), 0);
      },
    },
  }),
  // Some versions of LongJump end in BR X30, which is a return in all but name.
  row('1101011000011111000000 rn:5 00000', {
    valid: (f) => f.rn === 30,
    text: () => 'br x30',
    flow: { kind: 'return' },
    run: (core) => unbalancedReturn(core, 30),
  }),
  row('1101011000011111000000 rn:5 00000', { text: (f) => line('br', reg(1, f.rn)), flow: { kind: 'jump' } }),
  row('1101011000111111000000 rn:5 00000', {
    text: (f) => line('blr', reg(1, f.rn)),
    flow: { kind: 'call' },
    run: (core, f) => callWithFullStack(core, core.registers.x(f.rn)),
  }),
  row('1101011001011111000000 rn:5 00000', {
    text: (f) => line('ret', f.rn === 30 ? '' : reg(1, f.rn)),
    flow: { kind: 'return' },
    run: (core, f) => unbalancedReturn(core, f.rn),
  }),
];
