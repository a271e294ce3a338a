// Runs commands. They are an application in the machine, with an image handle, and print through ConOut.
import { InputError } from '../../common/errors';
import { saveFile } from '../../common/save-file';
import type { Call } from '../../core/calls/call';
import { Dxe } from '../../core/dxe';
import { SerialPortLib, type SerialPort } from '../../drivers/console/serial-port-lib';
import { SimpleTextOut } from '../../uefi/protocols/console';
import { StatusError } from '../../uefi/status';
import type { Session } from '../session';
import { CommandError, type Command, type CommandContext } from './command';
import { mappings } from './mappings';
import { wordsOf, type ScriptLine } from './script';

/** What the built-in commands use beyond what every command has. */
export interface ShellContext extends CommandContext {
  readonly session: Session;
  readonly commands: readonly Command[];
  /** Runs a command, and gives what it printed and why it failed. */
  attempt(words: string[]): { output: string; failure?: string };
}

const commandsPart = (): typeof import('./index') => require('./index');

const LONGEST_WRITE = 4096;

export class Shell {
  private readonly lines = new WeakMap<Call, ScriptLine>();
  private ownContext: ShellContext | undefined;
  private transcript: string | undefined;

  constructor(
    private readonly session: Session,
    private readonly isReplaying = (): boolean => false,
  ) {}

  get commands(): readonly Command[] {
    return commandsPart().COMMANDS;
  }

  /** Whether a line that starts with this word is a command. */
  knows(word: string): boolean {
    return commandsPart().findCommand(word) !== undefined;
  }

  /** The line that a frame of the call stack is running. */
  lineOf(call: Call): ScriptLine | undefined {
    return this.lines.get(call);
  }

  /** Returns why the command failed, if it did. */
  execute(line: ScriptLine): string | undefined {
    const { calls, machine } = this.session.core;
    return calls.named(line.text, this.context.dxe.image, () => {
      this.lines.set(calls.frames[calls.frames.length - 1], line);
      machine.events.emit('line', line);
      return this.guarded(() => wordsOf(line.text.replace(/^\s*@/, '')));
    });
  }

  private guarded(read: () => string[]): string | undefined {
    let prefix = '';
    try {
      const [name, ...args] = read();
      if (name === undefined) return undefined;
      const command = commandsPart().requireCommand(name);
      prefix = `${command.name}: `;
      command.run(this.context, args);
      return undefined;
    } catch (error) {
      if (error instanceof CommandError || error instanceof StatusError || error instanceof InputError)
        return prefix + error.message;
      throw error;
    }
  }

  private get context(): ShellContext {
    return (this.ownContext ??= this.createContext());
  }

  private createContext(): ShellContext {
    const { session } = this;
    const { core, machine } = session;
    const image = core.images.register(
      { name: 'Commands', kind: 'model', handle: 0, base: 0, size: 0, isApplication: true },
      core.image.handle,
    );
    const dxe = new Dxe(core, image);
    let port: SerialPort | undefined;
    const write = (text: string): void => {
      if (this.transcript !== undefined) this.transcript += text;
      // Once boot services have gone there is no ConOut, and the UART is written as an operating system would.
      if (dxe.st.ConOut === 0) return (port ??= dxe.library(SerialPortLib)).write(Buffer.from(text));
      const output = dxe.client(SimpleTextOut, dxe.st.ConOut);
      for (let at = 0; at < text.length; at += LONGEST_WRITE) output.OutputString(text.slice(at, at + LONGEST_WRITE));
    };
    return {
      session,
      commands: this.commands,
      dxe,
      machine,
      write,
      print: (line) => write(`${line}\r\n`),
      saveFile: (file, pieces) => {
        if (!this.isReplaying()) saveFile(session.inputs.resolve(file), pieces);
      },
      current: { directory: 'fs0:\\' },
      handle(name) {
        if (/^(0x)?[0-9a-f]+$/i.test(name)) {
          const record = [...core.handles.all.values()].find(({ number }) => number === parseInt(name, 16));
          if (!record) throw new CommandError(`there is no handle ${name}`);
          return record.address;
        }
        const all = mappings(core);
        const found = all.find((each) => each.name === name.replace(/:$/, '').toUpperCase());
        if (found) return found.handle;
        const known = all.length > 0 ? `There are ${all.map((each) => `${each.name}:`).join(' ')}` : 'There is no disk';
        throw new CommandError(`${name.replace(/:?$/, ':')} is not mapped. ${known}`);
      },
      attempt: (words) => {
        const outer = this.transcript;
        this.transcript = '';
        const failure = this.guarded(() => words);
        const output = this.transcript;
        this.transcript = outer === undefined ? undefined : outer + output;
        return { output, failure };
      },
    };
  }
}
