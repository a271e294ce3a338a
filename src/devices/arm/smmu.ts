// An SMMUv2 with stream matching and stage-2 context banks. It has no TLB: each transfer walks the tables.
import { hex } from '../../common/numbers';
import {
  CONTEXT_BANKS,
  GLOBAL_PAGES,
  SMMU_CONTEXT,
  SMMU_GLOBAL,
  SMMU_PAGE,
  STREAM_GROUPS,
  StreamType,
} from '../../hardware/arm/smmu';
import { DmaError, type DmaRequest, type DmaStage } from '../../machine/dma';
import type { InterruptLine, Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import { describeTransfer } from '../dma-errors';
import { walk, type WalkFault } from './stage2';

const { CR0, GFSR, GFSYNR0, SMR, S2CR, CBAR, CBA2R } = SMMU_GLOBAL.registers;
const { SCTLR, FSR, FSYNR0 } = SMMU_CONTEXT.registers;

const FAULT_NAMES = { TF: 'translation', AFF: 'access flag', PF: 'permission', EF: 'external' } as const;

interface Transaction extends DmaRequest {
  readonly master: string;
  readonly stream: number;
}

export class Smmu {
  private readonly global: RegisterBank<typeof SMMU_GLOBAL.registers>;
  private readonly contexts: RegisterBank<typeof SMMU_CONTEXT.registers>[];

  /** Global and context faults share one interrupt. */
  constructor(
    private readonly machine: Machine,
    base: number,
    private readonly interrupt: InterruptLine,
  ) {
    const update = { write: () => this.update() };
    this.global = new RegisterBank(machine, 'smmu', SMMU_GLOBAL, { CR0: update, GFSR: update });
    machine.bus.map(base, this.global);
    this.contexts = Array.from({ length: CONTEXT_BANKS }, (_, index) => {
      const bank = new RegisterBank(machine, `smmu.cb${index}`, SMMU_CONTEXT, { SCTLR: update, FSR: update });
      machine.bus.map(base + (GLOBAL_PAGES + index) * SMMU_PAGE, bank);
      return bank;
    });
    machine.signalKinds.push({
      kind: 'smmu',
      summary: 'A transfer that the SMMU refuses: smmu, smmu permission',
      tags: ['fault', 'global', 'translation', 'access-flag', 'permission', 'external'],
      number: 'stream id',
    });
  }

  stageFor(master: string, streamId: () => number): DmaStage {
    return (request) => this.translate({ ...request, master, stream: streamId() });
  }

  private translate(transaction: Transaction): { address: number; length: number } {
    const { global } = this;
    const { stream, explain } = transaction;
    const bypass = (reason: string): Transaction => {
      explain?.(`The SMMU is bypassed: ${reason}`);
      return transaction;
    };
    if (CR0.fields.CLIENTPD.get(global.get('CR0'))) return bypass('CR0.CLIENTPD is set');

    const groups = this.groupsMatching(stream);
    if (groups.length > 1) throw this.globalFault(transaction, 'SMCF', `it matches SMR[${groups.join('] and SMR[')}]`);
    if (groups.length === 0) {
      if (!CR0.fields.USFCFG.get(global.get('CR0'))) return bypass(`no SMR matches stream ${hex(stream)}`);
      throw this.globalFault(transaction, 'USF', 'it matches no SMR');
    }
    const [group] = groups;
    const type = S2CR.fields.TYPE.get(global.get('S2CR', group));
    const index = S2CR.fields.CBNDX.get(global.get('S2CR', group));
    if (type === StreamType.BYPASS) return bypass(`S2CR[${group}] says so`);
    if (type !== StreamType.TRANSLATE) throw this.globalFault(transaction, 'ICF', `S2CR[${group}] says to fault`);
    if (index >= CONTEXT_BANKS) throw this.globalFault(transaction, 'UCBF', `there is no context bank ${index}`);
    if (CBAR.fields.TYPE.get(global.get('CBAR', index)) !== 0)
      throw this.globalFault(transaction, 'ICF', `CBAR[${index}] asks for stage 1, and this SMMU has stage 2 alone`);

    explain?.(`Stream ${hex(stream)} matches SMR[${group}], which leads to context bank ${index}`);
    const context = this.contexts[index];
    if (!SCTLR.fields.M.get(context.get('SCTLR'))) return bypass('the bank has SCTLR.M clear');
    const regime = {
      tcr: context.get('TCR'),
      ttbr: (context.get('TTBR0_HIGH') & 0xffff) * 2 ** 32 + context.get('TTBR0_LOW'),
      aarch64: CBA2R.fields.VA64.get(global.get('CBA2R', index)) === 1,
      accessFlagFaults: !SCTLR.fields.AFFD.get(context.get('SCTLR')),
    };
    const result = walk(this.machine.memory, regime, transaction);
    if ('fault' in result) throw this.contextFault(transaction, index, result);
    return result;
  }

  private groupsMatching(stream: number): number[] {
    const { VALID, ID, MASK } = SMR.fields;
    const groups = [];
    for (let group = 0; group < STREAM_GROUPS; group++) {
      const value = this.global.get('SMR', group);
      if (VALID.get(value) && ((stream ^ value) & ID.mask & ~MASK.get(value)) === 0) groups.push(group);
    }
    return groups;
  }

  /** The syndrome is that of the first fault. Those that follow before it is cleared only set MULTI. */
  private globalFault(transaction: Transaction, fault: keyof typeof GFSR.fields, cause: string): DmaError {
    const { global } = this;
    const { address, write, stream } = transaction;
    return this.raise(transaction, 'global', `global fault (${fault}): ${cause}`, () => {
      if (global.get('GFSR') !== 0) return global.set('GFSR', global.get('GFSR') | GFSR.fields.MULTI.mask);
      global.set('GFSR', GFSR.fields[fault].mask);
      global.set('GFAR_LOW', address % 2 ** 32);
      global.set('GFAR_HIGH', Math.floor(address / 2 ** 32));
      global.set('GFSYNR0', GFSYNR0.fields.WNR.set(0, write));
      global.set('GFSYNR1', stream);
    });
  }

  private contextFault(transaction: Transaction, index: number, { fault, level, cause }: WalkFault): DmaError {
    const context = this.contexts[index];
    const { address, write, stream } = transaction;
    const text = `${FAULT_NAMES[fault]} fault at level ${level} in context bank ${index}: ${cause}`;
    return this.raise(transaction, FAULT_NAMES[fault].replace(' ', '-'), text, () => {
      if (context.get('FSR') !== 0) return context.set('FSR', context.get('FSR') | FSR.fields.MULTI.mask);
      context.set('FSR', FSR.fields[fault].mask);
      context.set('FAR_LOW', address % 2 ** 32);
      context.set('FAR_HIGH', Math.floor(address / 2 ** 32));
      context.set('FSYNR0', FSYNR0.fields.WNR.set(level, write));
      this.global.set('CBFRSYNRA', stream, index);
    });
  }

  private raise(transaction: Transaction, tag: string, what: string, record: () => void): DmaError {
    const { master, stream, address, write } = transaction;
    const text = `${describeTransfer(`${master} (stream ${hex(stream)})`, transaction)}: SMMU ${what}`;
    if (!transaction.peek) {
      record();
      this.update();
      const values = { address, stream, write: Number(write) };
      this.machine.signal({ kind: 'smmu', tags: ['fault', tag, stream], text, values });
    }
    return new DmaError('dma/smmu-fault', text);
  }

  private update(): void {
    const global = CR0.fields.GFIE.get(this.global.get('CR0')) === 1 && this.global.get('GFSR') !== 0;
    const context = this.contexts.some((bank) => SCTLR.fields.CFIE.get(bank.get('SCTLR')) && bank.get('FSR') !== 0);
    this.interrupt(global || context);
  }
}
