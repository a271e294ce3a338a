// The board's console on this process's standard streams. The machine never yields to the event loop, so all of it blocks.
import fs from 'node:fs';
import type { Keyboard } from '../debugger/console-input';
import { PowerOff } from '../machine/faults';

const [STDIN, STDOUT, STDERR] = [0, 1, 2];
const [LINE_FEED, CARRIAGE_RETURN, ESCAPE, QUIT] = [0x0a, 0x0d, 0x1b, 0x1d];
/** Default colours, and a visible cursor. */
const PLAIN = '\x1b[0m\x1b[?25h';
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
  /** The terminal again, opened so that a read sleeps until there is a key. */
  private blocking: number | undefined;
  private nextLook = 0;
  /** The guest has sent escape sequences, and so may have left its colours on. */
  private styled = false;
  private midLine = false;

  /** What the board's UART sent. A file or a pipe gets the host's line ends. */
  receive(bytes: Uint8Array): void {
    const { pending } = this;
    for (const byte of bytes) {
      if (byte === LINE_FEED && !this.toScreen && pending[pending.length - 1] === CARRIAGE_RETURN) pending.pop();
      if (byte === ESCAPE) this.styled = true;
      pending.push(byte);
    }
    this.midLine = bytes[bytes.length - 1] !== LINE_FEED;
    if (bytes[bytes.length - 1] === LINE_FEED || pending.length >= FLUSH_SIZE) this.flush();
  }

  /** A carriage return is held back unless `all`, since a line feed may follow it. */
  flush(all = false): void {
    const held = !all && !this.toScreen && this.pending.at(-1) === CARRIAGE_RETURN ? this.pending.splice(-1) : [];
    if (this.pending.length > 0) writeAll(STDOUT, Uint8Array.from(this.pending));
    this.pending = held;
  }

  /** For now and then while the machine runs, so that Ctrl+] ends even a guest that has stopped reading keys. */
  poll(): void {
    this.flush();
    if (!this.raw || performance.now() < this.nextLook) return;
    this.nextLook = performance.now() + NAP;
    this.unread = Buffer.concat([this.unread, this.readKeys(0) ?? Buffer.alloc(0)]);
  }

  print(text: string): void {
    this.takeScreen();
    writeAll(STDOUT, Buffer.from(`${text}\n`));
  }

  /** Bringup's own voice. Text from a guest may be part of it, and must not drive the terminal. */
  tell(text: string): void {
    this.takeScreen();
    writeAll(STDERR, Buffer.from(`${text.replace(/[^\P{Cc}\n]/gu, '?')}\n`));
  }

  read(timeout: number): Uint8Array | undefined | null {
    this.flush();
    if (!this.interactive) return this.nextLine();
    // The terminal is left as it is until the guest waits for a key, so that Ctrl+C works in a run that never does.
    if (!this.raw && timeout === 0) return undefined;
    if (!this.raw) this.enterRawMode();
    const { unread } = this;
    this.unread = Buffer.alloc(0);
    return unread.length > 0 ? unread : this.readKeys(timeout);
  }

  close(): void {
    this.takeScreen();
    if (this.styled && this.toScreen) writeAll(STDOUT, Buffer.from(PLAIN));
    if (this.raw) process.stdin.setRawMode(false);
    if (this.blocking !== undefined) fs.closeSync(this.blocking);
  }

  /** Ends the line that the guest has begun on a screen. */
  private takeScreen(): void {
    if (this.midLine && this.toScreen) this.pending.push(CARRIAGE_RETURN, LINE_FEED);
    this.midLine = false;
    this.flush(true);
  }

  private enterRawMode(): void {
    process.stdin.setRawMode((this.raw = true));
    process.stdin.pause();
    try {
      this.blocking = fs.openSync('/dev/stdin', fs.constants.O_RDONLY | fs.constants.O_NOCTTY);
    } catch {
      // Waiting is then done in naps.
    }
  }

  private readKeys(timeout: number): Buffer | undefined | null {
    const bytes = this.readSome(timeout);
    if (bytes?.includes(QUIT)) throw new PowerOff('Ctrl+] was pressed');
    return bytes;
  }

  private readSome(timeout: number): Buffer | undefined | null {
    const descriptor = (timeout === Infinity ? this.blocking : undefined) ?? STDIN;
    const buffer = Buffer.alloc(4096);
    for (let left = timeout; ; left -= NAP) {
      try {
        const count = fs.readSync(descriptor, buffer);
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
