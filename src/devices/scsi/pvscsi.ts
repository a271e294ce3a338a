// VMware's paravirtual SCSI adapter: its registers and commands.
import { leaf, type ViewNode } from '../../common/view';
import {
  AbortCommand,
  CommandStatus,
  CONFIG_COMMAND_SIZE,
  MESSAGE_SIZE,
  MOST_MESSAGE_PAGES,
  MOST_RING_PAGES,
  PvCommand,
  PVSCSI,
  PVSCSI_ID,
  ResetDevice,
  RING_PAGE,
  SetupMessageRing,
  SetupRings,
} from '../../hardware/scsi/pvscsi';
import type { Alarm } from '../../machine/clock';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import { deviceType } from '../device-type';
import { DISK_OPTIONS } from '../files/disk';
import { PciFunction } from '../pci/function';
import { PCI_OPTIONS, plugPci } from '../pci/host';
import { declareRingSignals, guarded, RequestLog, RingError, SERVICE_TIME } from '../request-log';
import { ScsiBus } from './bus';
import { PvRings } from './pvscsi-rings';

const { SUCCEEDED, FAILED, NOT_ENOUGH_DATA } = CommandStatus;
const { COMPLETION_0 } = PVSCSI.registers.INTR_STATUS.fields;

/** A command runs once `size` bytes have been written to COMMAND_DATA, and gives its status. */
interface Handler {
  readonly size: number;
  run(data: Uint8Array): number;
}

const UNKNOWN: Handler = { size: 0, run: () => FAILED };

class PvScsi {
  readonly bank: RegisterBank<typeof PVSCSI.registers>;
  private readonly log: RequestLog;
  private command = UNKNOWN;
  private words: number[] = [];
  private rings?: PvRings;
  private scheduled?: Alarm;
  /** Why it stopped working, until the next reset. */
  private error?: string;

  private readonly handlers: Record<number, Handler> = {
    [PvCommand.ADAPTER_RESET]: { size: 0, run: () => this.reset() },
    [PvCommand.SETUP_RINGS]: { size: SetupRings.size, run: (data) => this.setUpRings(data) },
    [PvCommand.SETUP_MSG_RING]: { size: SetupMessageRing.size, run: (data) => this.setUpMessages(data) },
    [PvCommand.RESET_BUS]: { size: 0, run: () => (this.bus.reset(), SUCCEEDED) },
    [PvCommand.RESET_DEVICE]: { size: ResetDevice.size, run: (data) => this.resetDevice(data) },
    // It has no configuration pages.
    [PvCommand.CONFIG]: { size: CONFIG_COMMAND_SIZE, run: () => FAILED },
    // A request is never left half done, so there is nothing to abort.
    [PvCommand.ABORT_CMD]: { size: AbortCommand.size, run: () => SUCCEEDED },
  };

  constructor(
    private readonly machine: Machine,
    private readonly pci: PciFunction,
    private readonly bus: ScsiBus,
  ) {
    const { name } = pci;
    this.log = new RequestLog(machine, name, 0, 'request ring');
    this.bank = new RegisterBank(machine, name, PVSCSI, {
      COMMAND: {
        write: (code) => {
          [this.command, this.words] = [this.handlers[code] ?? UNKNOWN, []];
          this.advanceCommand();
        },
      },
      COMMAND_DATA: {
        write: (word) => {
          this.words.push(word);
          this.advanceCommand();
        },
      },
      INTR_STATUS: { write: () => this.updateInterrupt() },
      INTR_MASK: { write: () => this.updateInterrupt() },
      KICK_RW_IO: { write: () => this.kick() },
      KICK_NON_RW_IO: { write: () => this.kick() },
    });
    pci.dma.armed = () => (this.rings && !this.error ? 'its rings are set up' : undefined);
    declareRingSignals(machine, name);
    machine.addView('rings', () => [this.describe()]);
  }

  private advanceCommand(): void {
    const { command, words } = this;
    this.bank.set('COMMAND_STATUS', NOT_ENOUGH_DATA);
    if (words.length * 4 < command.size) return;
    [this.command, this.words] = [UNKNOWN, []];
    let status: number = FAILED;
    const error = guarded(
      this.machine,
      this.pci.name,
      () => (status = command.run(new Uint8Array(Uint32Array.from(words).buffer))),
    );
    this.error ??= error;
    this.bank.set('COMMAND_STATUS', status);
  }

  private reset(): number {
    this.scheduled?.cancel();
    this.rings = this.scheduled = this.error = undefined;
    this.bus.reset();
    this.bank.set('INTR_STATUS', 0);
    this.updateInterrupt();
    return SUCCEEDED;
  }

  private setUpRings(data: Uint8Array): number {
    const { requestPageCount, completionPageCount, statePage, requestPages, completionPages } = SetupRings.decode(data);
    for (const count of [requestPageCount, completionPageCount]) {
      if (count < 1 || count > MOST_RING_PAGES)
        throw new RingError(`a ring is given ${count} pages, and takes 1 to ${MOST_RING_PAGES}`, 'out-of-range');
    }
    const [requests, completions] = [
      requestPages.slice(0, requestPageCount),
      completionPages.slice(0, completionPageCount),
    ];
    this.rings = new PvRings(this.pci.dma, this.bus, this.log, statePage * BigInt(RING_PAGE), requests, completions);
    this.error = undefined;
    return SUCCEEDED;
  }

  /** Nothing is plugged in or out during a run, so the ring stays empty. The status is the count of words taken. */
  private setUpMessages(data: Uint8Array): number {
    const { pageCount } = SetupMessageRing.decode(data);
    if (this.rings) {
      if (pageCount < 1 || pageCount > MOST_MESSAGE_PAGES) return FAILED;
      this.rings.store('messageProducer', 0);
      this.rings.store('messageConsumer', 0);
      this.rings.store('messageLog2', Math.floor(Math.log2((pageCount * RING_PAGE) / MESSAGE_SIZE)));
    }
    return data.length / 4;
  }

  private resetDevice(data: Uint8Array): number {
    const { target, lun } = ResetDevice.decode(data);
    this.bus.unit({ target, lun: lun[1] })?.reset();
    return this.bus.has(target) ? SUCCEEDED : FAILED;
  }

  private kick(): void {
    const { machine, pci } = this;
    this.log.kick();
    this.scheduled ??= machine.clock.after(SERVICE_TIME, () => {
      this.scheduled = undefined;
      this.error ??= guarded(machine, pci.name, () => {
        if (!this.rings) throw new RingError('a kick before SETUP_RINGS', 'init-order');
        this.rings.work(() => {
          this.bank.set('INTR_STATUS', COMPLETION_0.set(this.bank.get('INTR_STATUS'), true));
          this.updateInterrupt();
        });
      });
    });
  }

  private updateInterrupt(): void {
    this.pci.interrupt((this.bank.get('INTR_STATUS') & this.bank.get('INTR_MASK')) !== 0);
  }

  private describe(): ViewNode {
    const { error, rings, pci } = this;
    return {
      label: pci.name,
      description: `PVSCSI, ${error ? 'broken' : rings ? 'running' : 'reset'}`,
      breakpoint: `kick ${pci.name}`,
      expanded: true,
      children: [...(error ? [leaf('error', error)] : []), ...(rings?.describe() ?? []), this.log.describe()],
    };
  }
}

export const PVSCSI_DEVICE = deviceType({
  name: 'pvscsi',
  summary: "VMware's paravirtual SCSI controller, with one disk if it has file=",
  options: { ...DISK_OPTIONS, ...PCI_OPTIONS },
  create(site, options) {
    const { machine } = site;
    const numbered = machine.nextName('pvscsi');
    const name = options.id ?? numbered;
    const subsystem = { subsystemVendorId: PVSCSI_ID.vendorId, subsystemId: PVSCSI_ID.deviceId };
    const pci = new PciFunction(machine, {
      name,
      ...PVSCSI_ID,
      ...subsystem,
      classCode: 0x010000,
      revision: 2,
      interrupts: true,
    });
    const bus = new ScsiBus(machine, name, { target: 64, lun: 255 }).offer(site, options);
    pci.addBar(0, 'mem32', new PvScsi(machine, pci, bus).bank);
    plugPci(site, pci, options);
  },
});
