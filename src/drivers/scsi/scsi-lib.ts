// Sending SCSI commands and reading their outcomes, for the bus and disk drivers.
import { alignUp } from '../../common/numbers';
import type { Defer, Dxe } from '../../core/dxe';
import { CDB_SIZE, decodeSense, Sense, SENSE_SIZE, SenseKey } from '../../hardware/scsi/commands';
import { TPL_NOTIFY } from '../../uefi/boot-services';
import { AdapterStatus, DataDirection, ExtScsiPacket, TargetStatus } from '../../uefi/protocols/scsi';
import { check, isError, Status } from '../../uefi/status';
import { allocateAligned } from '../controller-driver';
import { Outstanding, type Done } from '../files/non-blocking';
import type { Packet, Transfer } from './pass-thru';

/** 30 seconds, in units of 100 ns. */
const TIMEOUT = 300_000_000n;
const ATTEMPTS = 3;
const NO_DATA: Transfer = { write: false, buffer: 0, length: 0 };

export interface Command {
  readonly cdb: Uint8Array;
  readonly data?: Transfer;
}

export interface Result {
  readonly status: Status;
  /** The adapter carried it, and the target says GOOD. It may still have been short. */
  readonly good: boolean;
  readonly moved: number;
  readonly sense: number;
}

/** Commands that follow from each other's results. It is written once, and runs blocking or not. */
export type Conversation<T> = Generator<Command, T, Result>;

/** A unit attention only tells of a reset, and the command is sent again. */
export function* persist(command: Command): Conversation<Result> {
  for (let attempt = 1; ; attempt++) {
    const result = yield command;
    const transient = result.sense >> 16 === SenseKey.UNIT_ATTENTION || result.status === Status.NOT_READY;
    if (!transient || attempt === ATTEMPTS) return result;
  }
}

export class Initiator {
  readonly outstanding: Outstanding;
  /** Commands that found the adapter full. They are sent again when another has ended. */
  private readonly backlog: (() => void)[] = [];

  constructor(
    private readonly dxe: Dxe,
    readonly ioAlign: number,
    private readonly execute: (packet: Packet, event: number) => Status,
  ) {
    this.outstanding = new Outstanding(dxe);
  }

  run<T>(conversation: Conversation<T>): T {
    this.outstanding.wait();
    let step = conversation.next();
    while (!step.done) {
      const command = step.value;
      const result = this.dxe.scope((defer) => {
        const packet = this.packetFor(command, defer);
        return this.resultOf(packet, this.execute(packet, 0));
      });
      step = conversation.next(result);
    }
    return step.value;
  }

  /** Goes on with a conversation from the event of each command, and gives `done` its end. */
  start(conversation: Conversation<Status>, done: Done): void {
    this.dxe.atTpl(TPL_NOTIFY, () => this.advance(conversation, done, conversation.next()));
  }

  private advance(conversation: Conversation<Status>, done: Done, step: IteratorResult<Command, Status>): void {
    if (step.done) return done(step.value);
    const goOn = (result: Result): void => this.advance(conversation, done, conversation.next(result));
    let refused: Result | undefined;
    const status = this.outstanding.start(
      (event, defer) => {
        const packet = this.packetFor(step.value, defer);
        const begun = this.execute(packet, event);
        if (isError(begun)) refused = this.resultOf(packet, begun);
        check(begun);
        return () => this.resultOf(packet, Status.SUCCESS);
      },
      (result) => {
        for (const retry of this.backlog.splice(0)) retry();
        goOn(result);
      },
    );
    if (status === Status.NOT_READY && !this.outstanding.idle)
      this.backlog.push(() => this.advance(conversation, done, step));
    else if (refused) goOn(refused);
    else if (isError(status)) done(status);
  }

  /** For a command that returns up to `length` bytes. Those that it does not return are zero. */
  ask(cdb: Uint8Array, length: number): Result & { data: Uint8Array } {
    return this.dxe.scope((defer) => {
      const buffer = allocateAligned(this.dxe, defer, length, this.ioAlign);
      const result = this.run(persist({ cdb, data: { write: false, buffer, length } }));
      return { ...result, data: this.dxe.ram.read(buffer, length) };
    });
  }

  private packetFor({ cdb, data: { write, buffer, length } = NO_DATA }: Command, defer: Defer): Packet {
    const { ram } = this.dxe;
    const senseRoom = alignUp(SENSE_SIZE, 8);
    const SenseData = allocateAligned(this.dxe, defer, senseRoom + CDB_SIZE + ExtScsiPacket.size, this.ioAlign);
    const Cdb = SenseData + senseRoom;
    ram.write(Cdb, cdb);
    const data = write
      ? { OutDataBuffer: buffer, OutTransferLength: length }
      : { InDataBuffer: buffer, InTransferLength: length };
    // prettier-ignore
    ExtScsiPacket.write(ram, Cdb + CDB_SIZE, {
      Timeout: TIMEOUT, SenseData, SenseDataLength: SENSE_SIZE, Cdb, CdbLength: cdb.length, ...data,
      DataDirection: write ? DataDirection.WRITE : DataDirection.READ,
    });
    return ExtScsiPacket.read(ram, Cdb + CDB_SIZE);
  }

  private resultOf(packet: Packet, status: Status): Result {
    const { HostAdapterStatus: adapter, TargetStatus: target, SenseData, SenseDataLength } = packet;
    const carried = adapter === AdapterStatus.OK || adapter === AdapterStatus.DATA_OVERRUN_UNDERRUN;
    const checked = target === TargetStatus.CHECK_CONDITION;
    return {
      status,
      good: status === Status.SUCCESS && carried && target === TargetStatus.GOOD,
      moved: packet.DataDirection === DataDirection.WRITE ? packet.OutTransferLength : packet.InTransferLength,
      sense: checked ? decodeSense(this.dxe.ram.read(SenseData, Math.min(SENSE_SIZE, SenseDataLength))) : Sense.NONE,
    };
  }
}
