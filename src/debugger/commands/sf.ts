// `sf`, as Marvell's Shell command has it: addresses and offsets are hex, and a length is decimal unless it starts with 0x.
import { formatSize, hex, hexBytes } from '../../common/numbers';
import type { Defer } from '../../core/dxe';
import { pooled } from '../../drivers/controller-driver';
import { flashPlace } from '../../drivers/marvell/bus-settings';
import { configured } from '../../drivers/marvell/settings';
import type { Slave } from '../../drivers/spi/orion';
import { readString } from '../../uefi/guest-memory';
import { MarvellSpiFlash, MarvellSpiMaster } from '../../uefi/protocols/marvell';
import type { Client } from '../../uefi/schema';
import { check } from '../../uefi/status';
import { ref } from '../../uefi/types';
import { numberArgument, ramArgument } from './arguments';
import { CommandError, type Command, type CommandContext } from './command';
import { printDump } from './printing';
import { Files, Path } from './guest-files';

const WORDS = ['probe', 'dump', 'erase', 'read', 'write', 'update', 'readfile', 'writefile', 'updatefile'];

/** Every command probes for itself, so none depends on one before. */
function probe({ dxe }: CommandContext, defer: Defer): { flash: Client<typeof MarvellSpiFlash>; slave: Slave } {
  const [master, flash] = [dxe.locate(MarvellSpiMaster), dxe.locate(MarvellSpiFlash)];
  if (!master || !flash) throw new CommandError(`no driver provides the SPI ${master ? 'flash' : 'master'} protocol`);
  const { cs, mode } = configured(dxe, flashPlace);
  const slave = master.SetupDevice(null, cs, mode);
  if (!slave)
    throw new CommandError(`the controller cannot do chip select ${cs} in mode ${mode} at PcdSpiMaxFrequency`);
  defer(() => master.FreeDevice(slave));
  check(flash.ReadId(slave, false), `no known flash answers on chip select ${cs}`);
  pooled(dxe, defer, slave.Info!);
  check(flash.Init(slave), 'Init');
  return { flash, slave };
}

/** The whole of a file, if the flash could hold it. */
function readFile(files: Files, path: Path, most: number): Uint8Array {
  const [[, { FileSize }]] = files.find(path);
  if (FileSize > most) throw new CommandError(`${path} is larger than the ${formatSize(most)} flash`);
  const pieces: Uint8Array[] = [];
  files.read(path, (bytes) => pieces.push(Uint8Array.from(bytes)));
  return Buffer.concat(pieces);
}

function run(context: CommandContext, [verb, ...args]: string[], defer: Defer): void {
  const { dxe } = context;
  if (!WORDS.includes(verb)) throw new CommandError(`the first word must be one of ${WORDS.join(', ')}`);
  const { flash, slave } = probe(context, defer);
  const { Name, Id, IdLen, SectorSize, SectorCount } = slave.Info!;
  const size = SectorSize * SectorCount;
  if (verb === 'probe')
    return context.print(`${readString(dxe.ram, Name, 2)}, id ${hexBytes(Id.subarray(0, IdLen))}, ${formatSize(size)}`);

  const place = verb === 'dump' || verb === 'erase' ? undefined : args.shift();
  const offset = numberArgument(args[0], 'OFFSET', 16);
  const path = (): Path => Path.parse(place!, context.current.directory);
  const source =
    verb === 'writefile' || verb === 'updatefile' ? readFile(new Files(context, defer), path(), size) : undefined;
  const length = source?.length ?? numberArgument(args[1], 'LENGTH');
  const range = `${length} bytes at ${hex(offset)}`;
  if (offset + length > size) throw new CommandError(`${range} run past the end of the ${formatSize(size)} flash`);
  if (verb === 'erase') {
    check(flash.Erase(slave, offset, length), `erasing ${range}, which must be whole erase blocks`);
    return context.print(`${range} erased`);
  }
  const inRam = verb === 'read' || verb === 'write' || verb === 'update';
  const buffer = inRam ? ramArgument(context, place, length) : pooled(dxe, defer, dxe.allocate(length || 1));
  if (source) dxe.ram.write(buffer, source);
  const method = verb.startsWith('write') ? 'Write' : verb.startsWith('update') ? 'Update' : 'Read';
  check(flash[method](slave, offset, length, buffer), range);
  if (verb === 'dump') return printDump(context, dxe.ram.read(buffer, length), offset);
  if (verb === 'readfile')
    new Files(context, defer).replace(path(), (file) => check(file.Write(ref(length), buffer), place));
  context.print(`${range} ${{ Read: 'read', Write: 'written', Update: 'updated' }[method]}`);
}

export const sf: Command = {
  name: 'sf',
  usage:
    'probe | (dump | erase) OFFSET LENGTH | (read | write | update) RAM OFFSET LENGTH | readfile FILE OFFSET LENGTH | (writefile | updatefile) FILE OFFSET',
  summary: 'Reads, erases or programs the SPI flash. An update erases first, and keeps what lies round the range',
  words: WORDS,
  run: (context, args) => context.dxe.scope((defer) => run(context, args, defer)),
};
