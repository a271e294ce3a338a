// Drives the SMBus host controller, in either phase.
import type { RegisterAccess } from '../../core/dxe';
import type { Basics } from '../../core/pei/peim';
import { SMBUS_HOST, SmbusCycle as Cycle } from '../../hardware/smbus/host';
import { MAX_BLOCK } from '../../hardware/smbus/messages';
import { MICROSECOND } from '../../machine/clock';
import { SmbusOperation as Op } from '../../uefi/protocols/smbus';
import { Status, StatusError } from '../../uefi/status';
import type { Ref } from '../../uefi/types';

const R = SMBUS_HOST.registers;
const { BUSY, INTR, DEV_ERR, BUS_ERR, FAILED } = R.HST_STS.fields;
const ENDED = INTR.mask | DEV_ERR.mask | BUS_ERR.mask | FAILED.mask;
/** In microseconds: the longest message, and the 35 ms for which a chip may hold the clock. */
const TIME_LIMIT = 42_000;
const ATTEMPTS = 3;

type Size = 0 | 1 | 2 | 'block';

/** For each operation: the controller's cycle, and what it sends and receives. */
export const OPERATIONS: ReadonlyMap<number, { cycle: number; sends: Size; receives: Size }> = new Map([
  [Op.EfiSmbusQuickRead, { cycle: Cycle.QUICK, sends: 0, receives: 0 }],
  [Op.EfiSmbusQuickWrite, { cycle: Cycle.QUICK, sends: 0, receives: 0 }],
  [Op.EfiSmbusReceiveByte, { cycle: Cycle.BYTE, sends: 0, receives: 1 }],
  [Op.EfiSmbusSendByte, { cycle: Cycle.BYTE, sends: 1, receives: 0 }],
  [Op.EfiSmbusReadByte, { cycle: Cycle.BYTE_DATA, sends: 0, receives: 1 }],
  [Op.EfiSmbusWriteByte, { cycle: Cycle.BYTE_DATA, sends: 1, receives: 0 }],
  [Op.EfiSmbusReadWord, { cycle: Cycle.WORD_DATA, sends: 0, receives: 2 }],
  [Op.EfiSmbusWriteWord, { cycle: Cycle.WORD_DATA, sends: 2, receives: 0 }],
  [Op.EfiSmbusReadBlock, { cycle: Cycle.BLOCK, sends: 0, receives: 'block' }],
  [Op.EfiSmbusWriteBlock, { cycle: Cycle.BLOCK, sends: 'block', receives: 0 }],
  [Op.EfiSmbusProcessCall, { cycle: Cycle.PROCESS_CALL, sends: 2, receives: 2 }],
  [Op.EfiSmbusBWBRProcessCall, { cycle: Cycle.BLOCK_PROCESS, sends: 'block', receives: 'block' }],
]);

/** No chip acknowledged. Callers see a device error, but ARP tells the two apart. */
export class Unanswered extends StatusError {
  constructor() {
    super(Status.DEVICE_ERROR, 'No acknowledge');
  }
}

/** Runs `body` so that no event breaks into it. */
export type Exclusive = <T>(body: () => T) => T;

export class SmbusController {
  private readonly host: RegisterAccess;

  constructor(
    private readonly basics: Basics,
    base: number,
    private readonly exclusive: Exclusive,
  ) {
    this.host = basics.registers(base);
  }

  /** The Execute of the protocol and of both PPIs. */
  execute(
    address: number,
    command: number,
    operation: number,
    pec: boolean,
    length: Ref<number> | null,
    buffer: number,
  ): Status {
    const { ram } = this.basics;
    const shape = OPERATIONS.get(operation);
    if (!shape || command > 0xff) return Status.INVALID_PARAMETER;
    if (shape.cycle === Cycle.QUICK) {
      if (pec) return Status.UNSUPPORTED;
      this.transfer(address, 0, operation, false);
      return Status.SUCCESS;
    }
    if (!length || buffer === 0) return Status.INVALID_PARAMETER;
    const { sends, receives } = shape;
    const [room, size] = [length.value, sends || receives];
    if (size === 'block' && (room < 1 || (sends && room > MAX_BLOCK))) return Status.INVALID_PARAMETER;
    if (size !== 'block' && room < size) {
      length.value = size;
      return Status.BUFFER_TOO_SMALL;
    }
    const sent = ram.read(buffer, sends === 'block' ? room : sends);
    const received = this.transfer(address, command, operation, pec, sent);
    length.value = (receives ? received : sent).length;
    // A block process call's Length is what it sends; its buffer must have room for any block.
    if (!sends && received.length > room) return Status.BUFFER_TOO_SMALL;
    ram.write(buffer, received);
    return Status.SUCCESS;
  }

  /** Returns what was received, or throws a StatusError. */
  transfer(
    address: number,
    command: number,
    operation: number,
    pec: boolean,
    data: Uint8Array = new Uint8Array(),
  ): Uint8Array {
    return this.exclusive(() => {
      if (BUSY.get(this.host.read(R.HST_STS)))
        throw new StatusError(Status.OUT_OF_RESOURCES, 'The controller is in use');
      let status = BUS_ERR.mask;
      for (let attempt = 0; attempt < ATTEMPTS && BUS_ERR.get(status); attempt++)
        status = this.run(address, command, operation, pec, data);
      if (INTR.get(status)) return this.received(OPERATIONS.get(operation)!.receives);
      if (this.host.read(R.AUX_STS)) throw new StatusError(Status.CRC_ERROR, 'The packet error code is wrong');
      throw DEV_ERR.get(status)
        ? new Unanswered()
        : new StatusError(Status.DEVICE_ERROR, 'Another master keeps winning the bus');
    });
  }

  /** Takes the Host Notify message that has arrived, if any. */
  takeNotification(): { address: number; data: number } | undefined {
    const { host } = this;
    if (host.read(R.SLV_STS) === 0) return undefined;
    const message = {
      address: host.read(R.NOTIFY_DADDR) >> 1,
      data: host.read(R.NOTIFY_DLOW) | (host.read(R.NOTIFY_DHIGH) << 8),
    };
    host.write(R.SLV_STS, R.SLV_STS.fields.HOST_NOTIFY.mask);
    return message;
  }

  private run(address: number, command: number, operation: number, pec: boolean, data: Uint8Array): number {
    const { host } = this;
    const { cycle, sends, receives } = OPERATIONS.get(operation)!;
    const { SMB_CMD, START, KILL } = R.HST_CNT.fields;
    host.write(R.HST_STS, ENDED);
    host.write(R.AUX_STS, R.AUX_STS.fields.CRCE.mask);
    host.write(R.AUX_CTL, R.AUX_CTL.fields.AAC.set(R.AUX_CTL.fields.E32B.mask, pec));
    host.write(R.XMIT_SLVA, (address << 1) | Number(operation === Op.EfiSmbusQuickRead || (!sends && !!receives)));
    host.write(R.HST_CMD, operation === Op.EfiSmbusSendByte ? data[0] : command);
    if (sends === 'block') {
      host.write(R.HST_D0, data.length);
      host.read(R.HST_CNT);
      for (const byte of data) host.write(R.BLOCK_DB, byte);
    } else {
      data.forEach((byte, index) => host.write(index === 0 ? R.HST_D0 : R.HST_D1, byte));
    }
    host.write(R.HST_CNT, SMB_CMD.set(START.mask, cycle));
    for (let waited = 0, pause = 100; waited < TIME_LIMIT; waited += pause, pause = Math.max(100, waited >> 3)) {
      this.basics.processor.delay(pause * MICROSECOND);
      const status = host.read(R.HST_STS);
      if (status & ENDED) return status;
    }
    host.write(R.HST_CNT, KILL.mask);
    host.write(R.HST_CNT, 0);
    throw new StatusError(Status.TIMEOUT, 'The bus is held');
  }

  private received(size: Size): Uint8Array {
    const { host } = this;
    if (size !== 'block')
      return Uint8Array.from([R.HST_D0, R.HST_D1].slice(0, size), (register) => host.read(register));
    host.read(R.HST_CNT);
    return Uint8Array.from({ length: host.read(R.HST_D0) }, () => host.read(R.BLOCK_DB));
  }
}
