// The commands that read and write memory, registers and I/O ports.
import { hex } from '../../common/numbers';
import { CpuIo2, PciRootBridgeIo } from '../../uefi/protocols/pci-root-bridge';
import { check } from '../../uefi/status';
import { decode, encode, UINT64 } from '../../uefi/types';
import { bigArgument, numberArgument, splitArguments, takeOption } from './arguments';
import { CommandError, type Command, type CommandContext } from './command';
import { printDump, upperHex } from './printing';

const SPACES = ['-MEM', '-MMIO', '-IO', '-PCI', '-PCIE'];
const WIDTHS = [1, 2, 4, 8];

function requireDecoded({ machine }: CommandContext, address: bigint, size: number): void {
  if (!machine.memory.isRam(Number(address), size) && !machine.bus.locate(Number(address))) {
    throw new CommandError(`no RAM or device is at ${hex(address)}`);
  }
}

/** Returns what was read. */
function access(
  context: CommandContext,
  space: string,
  address: bigint,
  size: number,
  value: bigint | undefined,
): bigint {
  const { dxe } = context;
  const [width, data] = [Math.log2(size), encode(UINT64, value ?? 0n)];
  const direction = value === undefined ? 'Read' : 'Write';
  if (space === '-IO') {
    const io = dxe.locate(CpuIo2);
    if (!io) throw new CommandError('this board has no I/O ports');
    check(io.Io[direction](width, address, 1, data));
  } else if (space.startsWith('-PCI')) {
    // The Shell's form is 0xSSSSBBDDFFRRR.
    const [segment, device, register] = [Number(address >> 36n), (address >> 12n) & 0xff_ffffn, address & 0xfffn];
    const bridge = dxe
      .handles(PciRootBridgeIo)
      .map((handle) => dxe.get(handle, PciRootBridgeIo)!)
      .find((each) => each.SegmentNumber === segment);
    if (!bridge) throw new CommandError(`there is no PCI segment ${segment}`);
    check(bridge.Pci[direction](width, (device << 8n) | (register < 0x100n ? register : register << 32n), 1, data));
  } else {
    const at = Number(address);
    requireDecoded(context, address, size);
    if (value === undefined) return size === 8 ? dxe.mmioRead64(at) : BigInt(dxe.mmioRead(at, size as 1 | 2 | 4));
    dxe.mmioWrite(at, size as 1 | 2 | 4 | 8, value);
  }
  return decode(UINT64, data);
}

export const mm: Command = {
  name: 'mm',
  usage: `ADDRESS [VALUE] [-w 1|2|4|8] [${SPACES.join('|')}] [-n]`,
  summary: 'Reads or writes memory, a register, an I/O port or configuration space. Numbers are hex',
  words: ['-w', '-n', ...SPACES],
  run(context, args) {
    const size = Number(takeOption(args, args.includes('-W') ? '-W' : '-w') ?? 1);
    const { flags, words } = splitArguments(mm, args, 2);
    const space = SPACES.find((each) => flags.has(each.toLowerCase())) ?? '-MEM';
    if (!WIDTHS.includes(size)) throw new CommandError('the width must be 1, 2, 4 or 8');
    const address = bigArgument(words[0], 'the address', 16);
    const value = words.length > 1 ? bigArgument(words[1], 'the value', 16) : undefined;
    if (address % BigInt(size) !== 0n) throw new CommandError(`${hex(address)} is not aligned to ${size} bytes`);
    if (value !== undefined && value >> BigInt(size * 8))
      throw new CommandError(`${hex(value)} is wider than ${size * 8} bits`);
    const result = access(context, space, address, size, value);
    if (value === undefined)
      context.print(`${space.slice(1).padEnd(4)} 0x${upperHex(address, 16)} : 0x${upperHex(result, size * 2)}`);
  },
};

export const dmem: Command = {
  name: 'dmem',
  usage: 'ADDRESS [SIZE]',
  summary: 'Prints RAM. Numbers are hex',
  run(context, args) {
    const [start, length = '200'] = splitArguments(dmem, args, 2).words;
    const [address, size] = [numberArgument(start, 'the address', 16), numberArgument(length, 'the size', 16, 1 << 20)];
    if (!context.machine.memory.isRam(address, size))
      throw new CommandError(`${hex(address)}+${hex(size)} is not all RAM`);
    printDump(context, context.machine.memory.read(address, size), address);
  },
};
