// The board's console on this process's standard streams. The machine never yields to the event loop, so all of it blocks.
import fs from 'node:fs';
import type { Keyboard } from '../debugger/console-input';

const [STDIN, STDOUT, STDERR] = [0, 1, 2];
const [LINE_FEED, CARRIAGE_RETURN, QUIT] = [0x0a, 0x0d, 0x1d];
const FLUSH_SIZE = 1 << 16;
const NAP = 20;

function sleep(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Node's tty module brings all of its networking with it, so it is loaded only for a character device. */
function isTerminal(descriptor: number): boolean {
  if (!fs.fstatSync(descriptor).isCharacterDevice()) return false;
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return (require('node:tty') as typeof import('node:tty')).isatty(descriptor);
}

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

function writeAll(descriptor: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) {
    try {
      done += fs.writeSync(descriptor, bytes, done);
    } catch (error) {
      // A reader such as `head` may close the pipe early, which is no fault.
      if (codeOf(error) === 'EPIPE') process.exit(0);
      if (codeOf(error) !== 'EAGAIN') throw error;
      sleep(1);
    }
  }
}

export class Terminal implements Keyboard {
  readonly interactive = isTerminal(STDIN);
  private readonly toScreen = isTerminal(STDOUT);
  private pending: number[] = [];
  private unread = Buffer.alloc(0);
  private raw = false;

  /** What the board's UART sent. A file or a pipe gets the host's line ends. */
  receive(bytes: Uint8Array): void {
    const { pending } = this;
    for (const byte of bytes) {
      if (byte === LINE_FEED && !this.toScreen && pending[pending.length - 1] === CARRIAGE_RETURN) pending.pop();
      pending.push(byte);
    }
    if (bytes[bytes.length - 1] === LINE_FEED || pending.length >= FLUSH_SIZE) this.flush();
  }

  /** A carriage return is held back unless `all`, since a line feed may follow it. */
  flush(all = false): void {
    const held = !all && !this.toScreen && this.pending.at(-1) === CARRIAGE_RETURN ? this.pending.splice(-1) : [];
    if (this.pending.length > 0) writeAll(STDOUT, Uint8Array.from(this.pending));
    this.pending = held;
  }

  print(text: string): void {
    this.flush(true);
    writeAll(STDOUT, Buffer.from(`${text}\n`));
  }

  /** Bringup's own voice. Text from a guest may be part of it, and must not drive the terminal. */
  tell(text: string): void {
    this.flush(true);
    writeAll(STDERR, Buffer.from(`${text.replace(/[^\P{Cc}\n]/gu, '?')}\n`));
  }

  read(timeout: number): Uint8Array | undefined | null {
    this.flush();
    if (!this.interactive) return this.nextLine();
    // The terminal is left as it is until the guest waits for a key, so that Ctrl+C works in a run that never does.
    if (!this.raw && timeout === 0) return undefined;
    if (!this.raw) {
      process.stdin.setRawMode((this.raw = true));
      process.stdin.pause();
    }
    const bytes = this.readSome(timeout);
    if (bytes?.includes(QUIT)) return null;
    return bytes;
  }

  close(): void {
    this.flush(true);
    if (this.raw) process.stdin.setRawMode(false);
  }

  private readSome(timeout: number): Buffer | undefined | null {
    const buffer = Buffer.alloc(4096);
    for (let left = timeout; ; left -= NAP) {
      try {
        const count = fs.readSync(STDIN, buffer);
        return count === 0 ? null : buffer.subarray(0, count);
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN') return null;
      }
      if (left <= 0) return undefined;
      sleep(Math.min(left, NAP));
    }
  }

  /** A line at a time, ending as the Enter key does, since a guest may drop what is typed ahead. */
  private nextLine(): Uint8Array | null {
    if (this.unread.length === 0) this.unread = Buffer.from(this.readSome(Infinity) ?? []);
    if (this.unread.length === 0) return null;
    const end = this.unread.indexOf(LINE_FEED) + 1 || this.unread.length;
    const line = this.unread.toString('latin1', 0, end);
    this.unread = this.unread.subarray(end);
    return Buffer.from(line.replace(/\r?\n/, '\r'), 'latin1');
  }
}
