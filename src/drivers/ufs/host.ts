// A UFS host controller from the driver's side: start-up, and the slots of its two lists (JESD223C, chapter 7).
import type { Defer, Dxe, RegisterAccess } from '../../core/dxe';
import type { Register } from '../../hardware/register-map';
import * as hci from '../../hardware/ufs/hci';
import { TPL_NOTIFY } from '../../uefi/boot-services';
import { widthOf } from '../../uefi/protocols/pci-io';
import type { UfsHostController } from '../../uefi/protocols/ufs';
import type { Client } from '../../uefi/schema';
import { Status, StatusError } from '../../uefi/status';
import { allocateShared, pciMaster, registersThrough, type BusMaster, type SharedMemory } from '../bus-master';
import { atExitBootServices, statusOf, waitUntil } from '../controller-driver';

const R = hci.UFSHCI.registers;
/** In microseconds. */
export const UFS_TIMEOUT = 3e6;
const LINK_ATTEMPTS = 3;

/** The shared pages hold the two lists, and then each slot's request, response and PRDT. */
const At = { TRANSFERS: 0, TASKS: 1024, COMMANDS: 2048 } as const;
const Command = { RESPONSE: 384, PRDT: 768, SIZE: 2048 } as const;
export const LONGEST_TRANSFER = ((Command.SIZE - Command.PRDT) / hci.PrdtEntry.size) * hci.PRDT_ENTRY_BYTES;

export interface Data {
  readonly write: boolean;
  readonly device: bigint;
  /** A multiple of 4. */
  readonly length: number;
}

export class UfsHost {
  readonly master: BusMaster;
  private readonly registers: RegisterAccess;
  private readonly shared: SharedMemory;
  private readonly slots: number;
  private readonly busy = new Set<number>();

  constructor(
    private readonly dxe: Dxe,
    controller: Client<typeof UfsHostController>,
    defer: Defer,
  ) {
    this.master = pciMaster(controller);
    const registers = (this.registers = registersThrough((write, offset, bytes) =>
      controller[write ? 'Write' : 'Read'](widthOf(bytes.length), offset, 1, bytes),
    ));
    this.slots = R.CAP.fields.NUTRS.get(registers.read(R.CAP)) + 1;
    this.shared = allocateShared(dxe, this.master, At.COMMANDS + this.slots * Command.SIZE, defer);
    const disable = (): Status => statusOf(() => registers.write(R.HCE, 0));
    defer(disable);
    for (const enabled of [0, 1]) {
      registers.write(R.HCE, enabled);
      this.await(R.HCE, 1, enabled);
    }
    this.startLink();
    for (const [prefix, offset] of [
      ['UTMRL', At.TASKS],
      ['UTRL', At.TRANSFERS],
    ] as const) {
      const address = this.shared.device + BigInt(offset);
      registers.write(R[`${prefix}BA`], Number(address & 0xffff_ffffn));
      registers.write(R[`${prefix}BAU`], Number(address >> 32n));
      registers.write(R[`${prefix}RSR`], 1);
    }
    atExitBootServices(dxe, defer, disable);
  }

  /** Rings a free slot, and returns its number, which is also the task's tag. `upiu` is given that tag. */
  submit(upiu: (tag: number) => Uint8Array, data?: Data): number {
    return this.dxe.atTpl(TPL_NOTIFY, () => {
      const { ram } = this.dxe;
      let slot = 0;
      while (this.busy.has(slot)) slot++;
      if (slot === this.slots) throw new StatusError(Status.NOT_READY, 'Finding a free slot');
      const command = At.COMMANDS + slot * Command.SIZE;
      const length = data?.length ?? 0;
      const entries = Array.from({ length: Math.ceil(length / hci.PRDT_ENTRY_BYTES) }, (_, index) => {
        const done = index * hci.PRDT_ENTRY_BYTES;
        return hci.PrdtEntry.encode({
          start: data!.device + BigInt(done),
          count: Math.min(hci.PRDT_ENTRY_BYTES, length - done) - 1,
        });
      });
      ram.write(this.shared.host + command, Buffer.concat([Buffer.concat([upiu(slot)], Command.PRDT), ...entries]));
      const direction = length === 0 ? 0 : data!.write ? hci.Control.DATA_OUT : hci.Control.DATA_IN;
      // prettier-ignore
      ram.write(this.descriptorOf(slot), hci.TransferDescriptor.encode({
        control: hci.Control.UFS_STORAGE | direction, ocs: hci.Ocs.INVALID, commandAddress: this.shared.device + BigInt(command),
        responseOffset: Command.RESPONSE / 4, responseLength: (Command.PRDT - Command.RESPONSE) / 4,
        prdtOffset: Command.PRDT / 4, prdtLength: entries.length,
      }));
      this.registers.write(R.UTRLDBR, 1 << slot);
      this.busy.add(slot);
      return slot;
    });
  }

  /** False too if the doorbell cannot be read. */
  isDone(slot: number): boolean {
    return (
      statusOf(() => (this.registers.read(R.UTRLDBR) & (1 << slot) ? Status.NOT_READY : Status.SUCCESS)) ===
      Status.SUCCESS
    );
  }

  /** Frees a slot, withdrawing its request if that is unfinished. Returns the response, or why there is none. */
  collect(slot: number): Uint8Array | Status {
    const { ram } = this.dxe;
    const done = this.isDone(slot);
    if (!done) statusOf(() => this.registers.write(R.UTRLCLR, ~(1 << slot)));
    const { ocs } = hci.TransferDescriptor.read(ram, this.descriptorOf(slot));
    const response = ram.read(
      this.shared.host + At.COMMANDS + slot * Command.SIZE + Command.RESPONSE,
      Command.PRDT - Command.RESPONSE,
    );
    this.busy.delete(slot);
    return !done ? Status.TIMEOUT : ocs === hci.Ocs.SUCCESS ? response : Status.DEVICE_ERROR;
  }

  /** Sends a UPIU that has no PRDT, and waits for the answer. */
  exchange(upiu: (tag: number) => Uint8Array): Uint8Array {
    const slot = this.submit(upiu);
    waitUntil(this.dxe, UFS_TIMEOUT, () => this.isDone(slot));
    const response = this.collect(slot);
    if (typeof response === 'bigint') throw new StatusError(response, 'Waiting for the UFS device');
    return response;
  }

  /** Sends a task management request through the first slot of that list. */
  manage(request: Uint8Array): Uint8Array {
    return this.dxe.atTpl(TPL_NOTIFY, () =>
      this.dxe.scope((defer) => {
        const address = this.shared.host + At.TASKS;
        this.dxe.ram.write(address, hci.TaskDescriptor.encode({ ocs: hci.Ocs.INVALID, request }));
        this.registers.write(R.UTMRLDBR, 1);
        defer(() => statusOf(() => this.registers.write(R.UTMRLCLR, ~1)));
        this.await(R.UTMRLDBR, 1, 0);
        const { ocs, response } = hci.TaskDescriptor.read(this.dxe.ram, address);
        if (ocs !== hci.Ocs.SUCCESS) throw new StatusError(Status.DEVICE_ERROR, 'Task management');
        return response;
      }),
    );
  }

  private startLink(): void {
    const { registers } = this;
    const [{ UCRDY, DP }, { UCCS }] = [R.HCS.fields, R.IS.fields];
    for (let attempt = 0; attempt < LINK_ATTEMPTS; attempt++) {
      this.await(R.HCS, UCRDY.mask, UCRDY.mask);
      for (const argument of [R.UCMDARG1, R.UCMDARG2, R.UCMDARG3]) registers.write(argument, 0);
      registers.write(R.UICCMD, hci.UicCommand.DME_LINKSTARTUP);
      this.await(R.IS, UCCS.mask, UCCS.mask);
      registers.write(R.IS, UCCS.mask);
      if (DP.get(registers.read(R.HCS))) return;
    }
    throw new StatusError(Status.NOT_FOUND, 'Starting the UFS link');
  }

  private await(register: Register<never>, mask: number, value: number): void {
    if (!waitUntil(this.dxe, UFS_TIMEOUT, () => (this.registers.read(register) & mask) === value))
      throw new StatusError(Status.TIMEOUT, `Waiting for ${register.name}`);
  }

  private descriptorOf(slot: number): number {
    return this.shared.host + At.TRANSFERS + slot * hci.TransferDescriptor.size;
  }
}
