// A UFS host controller: its registers, and the doorbells of its two lists (JESD223C).
import { leaf, type ViewNode } from '../../common/view';
import {
  TASK_SLOTS,
  TaskDescriptor,
  TRANSFER_SLOTS,
  TransferDescriptor,
  UFSHCI,
  UicCommand,
} from '../../hardware/ufs/hci';
import { CommandUpiu } from '../../hardware/ufs/upiu';
import type { Alarm } from '../../machine/clock';
import type { DmaPort } from '../../machine/dma';
import type { InterruptLine, Machine } from '../../machine/machine';
import { RegisterBank, type Behaviour } from '../../machine/register-bank';
import { declareRingSignals, guarded, reportMisuse, RequestLog, SERVICE_TIME } from '../request-log';
import { describeUpiu, type TaskSet, type UfsDevice } from './device';
import { Link } from './link';
import { peekTask, peekTransfer, serveTask, serveTransfer, type SlotOutcome } from './lists';

const { IS, HCS } = UFSHCI.registers;
/** In HCS.UPMCRS: the change of power mode that was asked for here is done. */
const POWER_LOCAL = 1;

interface List {
  readonly name: string;
  /** The start of its registers' names. */
  readonly prefix: 'UTRL' | 'UTMRL';
  readonly slots: number;
  readonly slotSize: number;
  readonly completion: number;
  readonly log: RequestLog;
  readonly peek: typeof peekTask;
  serve(slot: bigint): SlotOutcome;
  /** Slots that the device will never answer. They stay rung until the driver clears them. */
  stuck: number;
  scheduled?: Alarm;
}

const slotsIn = (mask: number): number[] =>
  Array.from({ length: 32 }, (_, slot) => slot).filter((slot) => mask & (1 << slot));

export class UfsController {
  readonly bank: RegisterBank<typeof UFSHCI.registers>;
  private readonly link = new Link();
  private readonly transfers: List;
  private readonly tasks: List;
  /** Why it stopped working, until it is disabled. */
  private error?: string;

  constructor(
    private readonly machine: Machine,
    private readonly dma: DmaPort,
    private readonly interrupt: InterruptLine,
    private readonly device: UfsDevice,
  ) {
    const { name } = device;
    const named = (list: string, index: number) => ({
      name: list,
      log: new RequestLog(machine, name, index, list),
      stuck: 0,
    });
    // prettier-ignore
    this.transfers = {
      ...named('transfer list', 0), prefix: 'UTRL', slots: TRANSFER_SLOTS, slotSize: TransferDescriptor.size,
      completion: IS.fields.UTRCS.mask, peek: peekTransfer, serve: (slot) => serveTransfer(dma, slot, device),
    };
    // prettier-ignore
    this.tasks = {
      ...named('task list', 1), prefix: 'UTMRL', slots: TASK_SLOTS, slotSize: TaskDescriptor.size,
      completion: IS.fields.UTMRCS.mask, peek: peekTask, serve: (slot) => serveTask(dma, slot, device, this.taskSet),
    };
    this.bank = new RegisterBank(machine, name, UFSHCI, {
      IS: { write: () => this.raise(0) },
      IE: { write: () => this.raise(0) },
      HCS: { get: () => this.status() },
      HCE: { write: (value) => value & 1 || this.disable() },
      UICCMD: { write: (command) => this.runUic(command) },
      ...this.listRegisters(this.transfers),
      ...this.listRegisters(this.tasks),
    });
    dma.armed = () => {
      const running = [this.transfers, this.tasks].find(({ prefix }) => this.bank.get(`${prefix}RSR`) & 1);
      return running && `its ${running.name} is running`;
    };
    declareRingSignals(machine, name);
    machine.addView('rings', () => [this.describe()]);
  }

  private readonly taskSet: TaskSet = {
    has: (lun, tag) => this.commandsFor(lun, tag) !== 0,
    abort: (lun, tag) => (this.transfers.stuck |= this.commandsFor(lun, tag)),
  };

  private commandsFor(lun: number, tag?: number): number {
    return slotsIn(this.bank.get('UTRLDBR')).reduce((mask, slot) => {
      const seen = peekTransfer(this.dma, this.addressOf(this.transfers, slot));
      const header = seen && CommandUpiu.decode(seen.upiu);
      return header?.lun === lun && header.tag === (tag ?? header.tag) ? mask | (1 << slot) : mask;
    }, 0);
  }

  private listRegisters(list: List): Record<string, Behaviour> {
    const { prefix } = list;
    return {
      [`${prefix}DBR`]: { write: (slots) => this.ring(list, slots & (2 ** list.slots - 1)) },
      // A slot is cleared by writing 0 to its bit.
      [`${prefix}CLR`]: { write: (kept) => this.clear(list, ~kept) },
      [`${prefix}RSR`]: { write: (run) => run & 1 || this.clear(list, -1) },
    };
  }

  private status(): number {
    const { DP, UTRLRDY, UTMRLRDY, UCRDY } = HCS.fields;
    const linked = this.link.state === 'down' ? 0 : DP.mask | (this.error ? 0 : UTRLRDY.mask | UTMRLRDY.mask);
    return this.bank.get('HCS') | linked | (this.bank.get('HCE') ? UCRDY.mask : 0);
  }

  private raise(interrupts: number): void {
    this.bank.set('IS', this.bank.get('IS') | interrupts);
    this.interrupt((this.bank.get('IS') & this.bank.get('IE')) !== 0);
  }

  private disable(): void {
    for (const list of [this.transfers, this.tasks]) this.clear(list, -1);
    this.bank.reset();
    this.link.reset();
    this.device.reset();
    this.error = undefined;
    this.raise(0);
  }

  private runUic(command: number): void {
    const { bank, machine, device } = this;
    if (!bank.get('HCE')) return this.misuse('a UIC command while HCE is 0');
    const answers = (): boolean => !machine.injects(`${device.name}.link`);
    const {
      result,
      value,
      interrupts = 0,
    } = this.link.execute(command, bank.get('UCMDARG1'), bank.get('UCMDARG3'), answers);
    if (command === UicCommand.DME_ENDPOINTRESET) device.reset();
    bank.set('UCMDARG2', (bank.get('UCMDARG2') & ~0xff) | result);
    if (value !== undefined) bank.set('UCMDARG3', value);
    if (interrupts) bank.set('HCS', HCS.fields.UPMCRS.set(0, POWER_LOCAL));
    this.raise(IS.fields.UCCS.mask | interrupts);
  }

  private ring(list: List, slots: number): void {
    const { bank, machine } = this;
    const doorbell = `${list.prefix}DBR` as const;
    if (slots === 0 || this.error) return;
    if (!(bank.get(`${list.prefix}RSR`) & 1)) return this.misuse(`${doorbell} is rung while ${list.prefix}RSR is 0`);
    if (this.link.state !== 'up') return this.misuse(`${doorbell} is rung while the link is ${this.link.state}`);
    bank.set(doorbell, bank.get(doorbell) | slots);
    list.log.kick();
    list.scheduled ??= machine.clock.after(SERVICE_TIME, () => {
      list.scheduled = undefined;
      if (this.error) return;
      this.error = guarded(machine, this.device.name, () => this.work(list));
      if (!this.error) return;
      bank.set('UTRLRSR', 0);
      bank.set('UTMRLRSR', 0);
      this.raise(IS.fields.SBFES.mask);
    });
  }

  private work(list: List): void {
    const { bank, machine, device } = this;
    for (const slot of slotsIn(bank.get(`${list.prefix}DBR`) & ~list.stuck)) {
      if (machine.injects(`${device.name}.timeout`)) {
        list.stuck |= 1 << slot;
        continue;
      }
      const outcome = list.serve(this.addressOf(list, slot));
      const fault = outcome.result.startsWith('MISMATCH') ? 'short-descriptor' : 'malformed';
      if (outcome.fault) reportMisuse(machine, `${device.name} ${list.name}, slot ${slot}`, outcome.fault, fault);
      this.clear(list, 1 << slot);
      if (list === this.transfers) bank.set('UTRLCNR', bank.get('UTRLCNR') | (1 << slot));
      this.raise(outcome.interrupt ? list.completion : 0);
      list.log.complete(outcome);
    }
  }

  private clear(list: List, slots: number): void {
    this.bank.set(`${list.prefix}DBR`, this.bank.get(`${list.prefix}DBR`) & ~slots);
    list.stuck &= ~slots;
  }

  private addressOf({ prefix, slotSize }: List, slot: number): bigint {
    return (BigInt(this.bank.get(`${prefix}BAU`)) << 32n) + BigInt(this.bank.get(`${prefix}BA`) + slot * slotSize);
  }

  private misuse(text: string): void {
    reportMisuse(this.machine, this.device.name, text, 'init-order');
  }

  /** At a breakpoint on the doorbell, the slots that are being rung show too. */
  private describeList(list: List): ViewNode {
    const { bank, machine, device } = this;
    const access = machine.bus.current;
    const ringing =
      access?.write && access.name === `${device.name}.${list.prefix}DBR` ? Number(access.value & 0xffff_ffffn) : 0;
    const slots = slotsIn((bank.get(`${list.prefix}DBR`) | ringing) & (2 ** list.slots - 1)).map((slot): ViewNode => {
      const seen = list.peek(this.dma, this.addressOf(list, slot));
      const label = `slot ${slot}: ${seen ? describeUpiu(seen.upiu) : 'unreadable request'}`;
      return { id: `slot ${slot}`, label, description: 'pending', slot, children: seen?.children, expanded: true };
    });
    return {
      label: list.name,
      description: `${bank.get(`${list.prefix}RSR`) & 1 ? `${slots.length} pending` : 'stopped'}, ${list.slots} slots`,
      breakpoint: `mmio ${device.name}.${list.prefix}DBR w`,
      ring: { size: list.slots, filled: slots.length },
      expanded: true,
      children: [...slots, list.log.describe()],
    };
  }

  private describe(): ViewNode {
    const { error, device } = this;
    return {
      label: device.name,
      description: `UFS, ${error ? 'broken' : this.bank.get('HCE') ? `link ${this.link.state}` : 'disabled'}`,
      breakpoint: `kick ${device.name}`,
      expanded: true,
      children: [
        ...(error ? [leaf('error', error)] : []),
        this.describeList(this.transfers),
        this.describeList(this.tasks),
      ],
    };
  }
}
