// What `--device` can name, and the places on a board where such a device plugs in.
import path from 'node:path';
import { InputError } from '../common/errors';
import { parseInteger } from '../common/numbers';
import { didYouMean } from '../common/suggest';
import type { Machine } from '../machine/machine';

/** A kind of place that a board may offer: its PCI bus, its I2C buses, its virtio-mmio slots. */
export class Socket<T> {
  declare readonly value: T;

  /** `what` completes "this board has no ...". */
  constructor(readonly what: string) {}
}

/** A board while it is being put together. */
export class Site {
  private readonly sockets = new Map<Socket<unknown>, unknown>();
  private readonly finishers: (() => void)[] = [];

  constructor(
    readonly machine: Machine,
    readonly boardName: string,
    /** Resolves a path from the launch, and notes the file as one of the run's inputs. */
    readonly inputFile: (path: string) => string,
    /** Resolves the path of a file that the run writes. */
    readonly outputFile: (path: string) => string,
  ) {}

  provide<T>(socket: Socket<T>, value: T): void {
    this.sockets.set(socket, value);
  }

  find<T>(socket: Socket<T>): T | undefined {
    return this.sockets.get(socket) as T | undefined;
  }

  get<T>(socket: Socket<T>): T {
    if (!this.sockets.has(socket)) throw new InputError(`the ${this.boardName} board has no ${socket.what}`);
    return this.find(socket)!;
  }

  /** For what can be checked only once every device is plugged in. `action` may throw InputError. */
  whenComplete(action: () => void): void {
    this.finishers.push(action);
  }

  complete(): void {
    for (const action of this.finishers.splice(0)) action();
  }
}

interface Kinds {
  /** An input file. The value is its resolved path. */
  file: string;
  /** A file that the device writes. */
  output: string;
  text: string;
  number: number;
  /** `on` or `off`. */
  switch: boolean;
}

export interface Option {
  readonly kind: keyof Kinds;
  readonly summary: string;
  readonly required?: boolean;
  /** The least and the greatest value of a number. */
  readonly range?: readonly [number, number];
}

export type Options = Readonly<Record<string, Option>>;

export type OptionValues<O extends Options> = {
  readonly [K in keyof O]: Kinds[O[K]['kind']] | (O[K] extends { required: true } ? never : undefined);
};

export interface DeviceType<O extends Options = Options> {
  /** QEMU's spelling, where QEMU has the device. */
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly summary: string;
  readonly options: O;
  /** Throws InputError for what cannot be built. The device's specification is put before the message. */
  create(site: Site, options: OptionValues<O>): void;
}

export function deviceType<const O extends Options>(type: DeviceType<O>): DeviceType {
  return type as unknown as DeviceType;
}

function parseOption(site: Site, key: string, { kind, range }: Option, text: string | undefined): Kinds[keyof Kinds] {
  if (kind === 'switch') {
    if (text === undefined || /^(on|yes|true)$/.test(text)) return true;
    if (/^(off|no|false)$/.test(text)) return false;
    throw new InputError(`${key} is "${text}", and must be on or off`);
  }
  if (!text) throw new InputError(`${key} needs a value`);
  if (kind === 'file') return site.inputFile(text);
  if (kind === 'output') return site.outputFile(text);
  if (kind === 'text') return text;
  const value = parseInteger(text);
  const [least, greatest] = range ?? [0, Number.MAX_SAFE_INTEGER];
  if (value === undefined) throw new InputError(`${key} is "${text}", and must be a number`);
  if (value < least || value > greatest)
    throw new InputError(`${key} is ${text}, and must be from ${least} to ${greatest}`);
  return Number(value);
}

/** A disk's `file` is text, since it may be `fat:FOLDER`. */
function rebased(key: string, { kind }: Option, text: string, folder: string): string {
  if (kind !== 'file' && kind !== 'output' && key !== 'file') return text;
  return text.replace(/^(fat:)?(.*)$/s, (_all, prefix = '', file) => prefix + path.resolve(folder, file));
}

/**
 * Builds the device that `NAME,key=value,...` describes. As in QEMU, a comma in a value is written twice. Its files are
 * relative to `folder`, or else to the launch's.
 */
export function plugDevice(site: Site, types: readonly DeviceType[], specification: string, folder?: string): void {
  const [name, ...settings] = (specification.match(/(?:[^,]|,,)+/g) ?? ['']).map((part) => part.replaceAll(',,', ','));
  const type = types.find((each) => each.name === name || each.aliases?.includes(name));
  if (!type) {
    const names = types.map((each) => each.name);
    throw new InputError(
      `unknown device "${name}".${didYouMean(name, names) || ` The devices are ${names.join(', ')}.`}`,
    );
  }
  try {
    const values: Record<string, Kinds[keyof Kinds]> = {};
    for (const setting of settings) {
      const [, key, text] = /^([^=]*)(?:=(.*))?$/s.exec(setting)!;
      if (!Object.hasOwn(type.options, key)) {
        const keys = Object.keys(type.options);
        throw new InputError(
          `unknown option "${key}".${didYouMean(key, keys) || ` The options are ${keys.join(', ')}.`}`,
        );
      }
      const option = type.options[key];
      values[key] = parseOption(site, key, option, folder && text ? rebased(key, option, text, folder) : text);
    }
    for (const [key, option] of Object.entries(type.options)) {
      if (option.required && !(key in values)) throw new InputError(`${key}= is needed: ${option.summary}`);
    }
    type.create(site, values);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`device ${name}: ${error.message}`) : error;
  }
}
