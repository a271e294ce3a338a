// Exceptions, hints, barriers, cache and TLB maintenance, and system registers.
import type { Core } from '../core';
import { at, past, store, X } from '../expression';
import { MONITOR } from '../layout';
import { type Fields, row, type Row } from '../row';
import { systemRegisterAt } from '../system-registers';
import { immediate, line, reg } from './syntax';

const ZERO_BLOCK = 64;

const HINTS: Record<number, string> = {
  ...['nop', 'yield', 'wfe', 'wfi', 'sev', 'sevl'],
  ...{ 7: 'xpaclri', 8: 'pacia1716', 10: 'pacib1716', 12: 'autia1716', 14: 'autib1716', 20: 'csdb' },
  ...{ 24: 'paciaz', 25: 'paciasp', 26: 'pacibz', 27: 'pacibsp', 28: 'autiaz', 29: 'autiasp', 30: 'autibz' },
  ...{ 31: 'autibsp', 32: 'bti', 34: 'bti c', 36: 'bti j', 38: 'bti jc' },
};

/** By op1, CRn, CRm and op2, as hexadecimal digits. A trailing comma means that it takes a register. */
const MAINTENANCE: Record<string, string> = {
  ...{ '0710': 'ic ialluis', '0750': 'ic iallu', '3751': 'ic ivau,' },
  ...{ '0761': 'dc ivac,', '37a1': 'dc cvac,', '37b1': 'dc cvau,', '37e1': 'dc civac,' },
  ...{ '0762': 'dc isw,', '07a2': 'dc csw,', '07e2': 'dc cisw,' },
  ...{ '0780': 'at s1e1r,', '0781': 'at s1e1w,', '0782': 'at s1e0r,', '0783': 'at s1e0w,' },
  ...{ '0830': 'tlbi vmalle1is', '0831': 'tlbi vae1is,', '0832': 'tlbi aside1is,', '0833': 'tlbi vaae1is,' },
  ...{ '0835': 'tlbi vale1is,', '0837': 'tlbi vaale1is,', '0870': 'tlbi vmalle1', '0871': 'tlbi vae1,' },
  ...{ '0872': 'tlbi aside1,', '0873': 'tlbi vaae1,', '0875': 'tlbi vale1,', '0877': 'tlbi vaale1,' },
};

/** The operations that reach the point of coherency, where a device would see their effect. */
const HOST_OPERATIONS: Record<string, string> = { 'dc ivac,': 'IVAC', 'dc cvac,': 'CVAC', 'dc civac,': 'CIVAC' };

function maintenanceOf(f: Fields): string | undefined {
  return MAINTENANCE[((f.op1 << 12) | (f.crn << 8) | (f.crm << 4) | f.op2).toString(16).padStart(4, '0')];
}

function maintain(core: Core, f: Fields): void {
  const text = maintenanceOf(f)!;
  if (text in HOST_OPERATIONS) core.host.cacheOperation(HOST_OPERATIONS[text], core.registers.pointer(f.rt));
  if (text.startsWith('at')) {
    // The map is the identity: report write-back, inner shareable memory at the same address.
    core.system.set('PAR_EL1', (0xffn << 56n) | (core.registers.x(f.rt) & 0xffff_ffff_f000n) | 0xb80n);
  }
}

function barrierText({ op, imm }: Fields): string {
  if (op === 2) return line('isb', imm === 15 ? '' : immediate(imm));
  if (op === 0 && (imm === 0 || imm === 4)) return imm ? 'pssbb' : 'ssbb';
  const option = ['osh', 'nsh', 'ish', ''][imm >> 2] + ['', 'ld', 'st', imm === 15 ? 'sy' : ''][imm & 3];
  return line(op ? 'dmb' : 'dsb', imm & 3 ? option : immediate(imm));
}

const CALLS = [undefined, 'svc', 'hvc', 'smc'] as const;
const nothing = () => {};

export const systemRows = (): Row[] => [
  row('11010100000 imm:16 000 level:2', {
    valid: (f) => f.level !== 0,
    text: (f) => line(CALLS[f.level]!, immediate(f.imm)),
    run: (core, f) => core.exitAfter(CALLS[f.level]!, f.imm),
  }),
  row('110101000 op:2 imm:16 00000', {
    valid: (f) => f.op === 1 || f.op === 2,
    text: (f) => line(f.op === 1 ? 'brk' : 'hlt', immediate(f.imm)),
    run: (core, f) => core.exitAt('brk', f.imm),
  }),
  row('11010101000000110010 000001 op 11111', { text: (f) => HINTS[2 + f.op], run: (core) => core.exitAfter('wait') }),
  row('11010101000000110010 imm:7 11111', {
    text: (f) => HINTS[f.imm] ?? line('hint', immediate(f.imm)),
    emit: nothing,
  }),
  row('11010101000000110011 imm:4 010 11111', {
    text: (f) => line('clrex', f.imm === 15 ? '' : immediate(f.imm)),
    emit: (c) => c.do(store(at(MONITOR), -1)),
  }),
  row('11010101000000110011 imm:4 1 op:2 11111', { valid: (f) => f.op !== 3, text: barrierText, emit: nothing }),
  row('11010101000000110100 imm:4 11 clear 11111', {
    text: (f) => line('msr', f.clear ? 'DAIFClr' : 'DAIFSet', immediate(f.imm)),
    run: ({ system }, f) => system.writeDaif(f.clear ? system.daif & ~(f.imm << 6) : system.daif | (f.imm << 6)),
  }),
  row('11010101000000000100 000 imm 101 11111', {
    text: (f) => line('msr', 'SPSel', immediate(f.imm)),
    run: (core, f) => core.system.selectStack(BigInt(f.imm)),
  }),
  row('1101010100001 011 0111 0100 001 rt:5', {
    text: (f) => line('dc zva,', reg(1, f.rt)),
    emit(c, f) {
      c.access(c.keep(X, X.and(c.get(X, f.rt), -ZERO_BLOCK)), { size: ZERO_BLOCK, write: true }, (place) => {
        for (let offset = 0; offset < ZERO_BLOCK; offset += 8) c.do(store(past(place, offset), 0));
      });
    },
  }),
  row('1101010100001 op1:3 crn:4 crm:4 op2:3 rt:5', {
    valid: (f) => maintenanceOf(f) !== undefined,
    text: (f) => line(maintenanceOf(f)!, maintenanceOf(f)!.endsWith(',') ? reg(1, f.rt) : ''),
    run: maintain,
  }),
  row('110101010011 key:15 rt:5', {
    text: (f) => line('mrs', reg(1, f.rt), systemRegisterAt(f.key).name),
    run: (core, f) => core.registers.setX(f.rt, core.system.read(systemRegisterAt(f.key))),
  }),
  row('110101010001 key:15 rt:5', {
    text: (f) => line('msr', systemRegisterAt(f.key).name, reg(1, f.rt)),
    run: (core, f) => core.system.write(systemRegisterAt(f.key), core.registers.x(f.rt)),
  }),
  row('11010110100111110000001111100000', {
    text: () => 'eret',
    run(core) {
      throw core.fault(
        'instruction',
        'eret with no exception to return from: guest exception vectors are not modelled',
      );
    },
  }),
  row('0000000000000000 imm:16', {
    text: (f) => line('udf', immediate(f.imm)),
    run(core, f) {
      throw core.fault('instruction', `undefined instruction (udf ${immediate(f.imm)}): this is probably not code`);
    },
  }),
];
