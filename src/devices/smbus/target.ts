// The SMBus protocols from a chip's side: how long each command's message is, and its packet error code.
import { MAX_BLOCK, pec } from '../../hardware/smbus/messages';
import type { I2cChip } from '../i2c/chip';

/** What a chip does with one command code. Blocks are given and returned without their counts. */
export interface SmbusCommand {
  /** How many data bytes go with it. */
  readonly size: 0 | 1 | 2 | 'block';
  write?(data: number[]): void;
  /** `data` is what a process call sent. Returns undefined to refuse. */
  read?(data: number[]): number[] | undefined;
  /** Whether to acknowledge the data so far. */
  accepts?(data: number[]): boolean;
}

export interface SmbusBehaviour {
  /** Returns undefined to refuse the command. */
  command(address: number, code: number): SmbusCommand | undefined;
  /** The answer to Receive Byte. */
  receive?(): number;
  /** Its packet error codes are wrong. */
  readonly badPec?: boolean;
}

export function smbusTarget(behaviour: SmbusBehaviour): Pick<I2cChip, 'start' | 'write' | 'read' | 'stop'> {
  let [address, message, written, reply] = [0, [] as number[], [] as number[], [] as number[]];
  let command: SmbusCommand | undefined;
  /** How many bytes of `written` are the code, the count and the data. */
  const length = (): number => (command!.size === 'block' ? 2 + (written[1] ?? 1) : 1 + command!.size);
  const data = (): number[] => written.slice(command!.size === 'block' ? 2 : 1, length());

  return {
    start(selected, read) {
      address = selected;
      if (!read) [message, written, command] = [[], [], undefined];
      message.push((selected << 1) | Number(read));
      if (!read) return true;
      const answer = written.length === 0 ? [behaviour.receive?.() ?? 0xff] : command?.read?.(data());
      if (answer) {
        reply = command?.size === 'block' ? [answer.length, ...answer] : [...answer];
        reply.push(pec([...message, ...reply]) ^ (behaviour.badPec ? 0xff : 0));
      }
      command = undefined;
      return answer !== undefined;
    },
    write(byte) {
      message.push(byte);
      if (written.push(byte) === 1) command = behaviour.command(address, byte);
      if (!command) return false;
      const isCount = command.size === 'block' && written.length === 2;
      const good =
        written.length <= length()
          ? (!isCount || (byte >= 1 && byte <= MAX_BLOCK)) && (command.accepts?.(data()) ?? true)
          : written.length === length() + 1 && pec(message) === 0;
      if (!good) command = undefined;
      return good;
    },
    read: () => reply.shift() ?? 0xff,
    stop() {
      if (command && written.length >= length()) command.write?.(data());
      [message, written, reply, command] = [[], [], [], undefined];
    },
  };
}
