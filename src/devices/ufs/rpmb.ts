// The replay protected memory block of a UFS device (JESD220C, 12.4). Its key, counter and data last for one run.
import { createHmac } from 'node:crypto';
import { Opcode, SecurityCdb, Sense, type Cdb } from '../../hardware/scsi/commands';
import { RPMB_PROTOCOL, RpmbFrame, RpmbRequest, RpmbResult } from '../../hardware/ufs/rpmb';
import type { Scatter } from '../scatter';
import type { Reply } from '../scsi/unit';

/** 128 KB, the least that a device may have. */
export const RPMB_BLOCKS = 512;
export const MOST_FRAMES = 32;
/** Security protocol 0 lists the protocols that there are, and has a certificate, here an empty one (SPC-4, 7.7.1). */
const INFORMATION = [Uint8Array.of(0, 0, 0, 0, 0, 0, 0, 2, 0, RPMB_PROTOCOL.protocol), new Uint8Array(4)];
const REFUSED: Reply = { sense: Sense.INVALID_FIELD_IN_CDB };

type Fields = Parameters<typeof RpmbFrame.encode>[0];

export class Rpmb {
  private key?: Uint8Array;
  private writeCounter = 0;
  private readonly blocks = new Map<number, Uint8Array>();
  /** How the last write of data or of the key ended. */
  private lastWrite: Fields = { result: RpmbResult.GENERAL_FAILURE };
  /** Makes the frames that the last request asked for. */
  private response?: (count: number) => Fields[];

  execute({ opcode, bytes }: Cdb, buffer: Scatter): Reply {
    const { protocol, specific, flags, length } = SecurityCdb.decode(bytes);
    const reading = opcode === Opcode.SECURITY_PROTOCOL_IN;
    if (flags & 0x80) return REFUSED;
    if (reading && protocol === 0) return specific < INFORMATION.length ? { data: INFORMATION[specific] } : REFUSED;
    const count = length / RpmbFrame.size;
    if (protocol !== RPMB_PROTOCOL.protocol || specific !== RPMB_PROTOCOL.specific) return REFUSED;
    if (!Number.isInteger(count) || count > RPMB_BLOCKS) return REFUSED;
    if (count === 0) return { moved: 0 };
    if (reading) return { data: this.respond(count) };
    if (buffer.length < length) return REFUSED;
    this.take(Array.from({ length: count }, (_, index) => buffer.read(index * RpmbFrame.size, RpmbFrame.size)));
    return { moved: length };
  }

  private take(frames: Uint8Array[]): void {
    const { type: request, nonce, block, keyOrMac } = RpmbFrame.decode(frames[0]);
    const type = request << 8;
    this.response = undefined;
    if (request === RpmbRequest.WRITE) {
      this.lastWrite = { type, block, result: this.write(frames), writeCounter: this.writeCounter };
    } else if (request === RpmbRequest.PROGRAM_KEY) {
      this.lastWrite = { type, result: this.key ? RpmbResult.WRITE_FAILURE : RpmbResult.OK };
      this.key ??= keyOrMac;
    } else if (request === RpmbRequest.READ_RESULT) {
      this.response = () => [this.lastWrite];
    } else if (request === RpmbRequest.READ_COUNTER) {
      const result = this.key ? RpmbResult.OK : RpmbResult.NO_KEY;
      this.response = () => [{ type, nonce, result, writeCounter: this.writeCounter }];
    } else if (request === RpmbRequest.READ) {
      this.response = (blockCount) => {
        const result = this.checkRange(block, blockCount);
        return Array.from({ length: blockCount }, (_, index) => {
          const data = result === RpmbResult.OK ? this.blocks.get(block + index) : undefined;
          return { type, nonce, block, blockCount, result, data };
        });
      };
    }
  }

  private write(frames: Uint8Array[]): number {
    const { block, blockCount, writeCounter, keyOrMac: mac } = RpmbFrame.decode(frames.at(-1)!);
    const refusal = this.checkRange(block, frames.length);
    if (refusal !== RpmbResult.OK) return refusal;
    if (blockCount !== frames.length) return RpmbResult.GENERAL_FAILURE;
    if (!this.macOf(frames).equals(mac)) return RpmbResult.AUTHENTICATION_FAILURE;
    if (writeCounter !== this.writeCounter) return RpmbResult.COUNTER_FAILURE;
    frames.forEach((frame, index) => this.blocks.set(block + index, RpmbFrame.decode(frame).data));
    this.writeCounter++;
    return RpmbResult.OK;
  }

  private checkRange(block: number, count: number): number {
    if (!this.key) return RpmbResult.NO_KEY;
    if (count > MOST_FRAMES) return RpmbResult.GENERAL_FAILURE;
    return block + count > RPMB_BLOCKS ? RpmbResult.ADDRESS_FAILURE : RpmbResult.OK;
  }

  private respond(count: number): Uint8Array {
    const fields = this.response?.(count) ?? [{ result: RpmbResult.GENERAL_FAILURE }];
    const frames = fields.map((each) => RpmbFrame.encode(each));
    // The answer to programming the key is the only one that has no MAC.
    if (this.key && fields[0].type !== RpmbRequest.PROGRAM_KEY << 8)
      RpmbFrame.decode(frames.at(-1)!).keyOrMac = this.macOf(frames);
    return Buffer.concat(frames);
  }

  private macOf(frames: Uint8Array[]): Buffer {
    const hmac = createHmac('sha256', this.key!);
    for (const frame of frames) hmac.update(frame.subarray(RpmbFrame.offsets.data));
    return hmac.digest();
  }
}
