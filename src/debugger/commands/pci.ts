// `pci`: as in the UEFI Shell, it lists the functions that the root bridges reach, or shows one's config space.
import { formatSize, hex } from '../../common/numbers';
import { kindOf } from '../../drivers/pci/descriptors';
import { rootResources } from '../../drivers/pci/enumerate';
import type { RootBridgeClient } from '../../drivers/pci/scan';
import { BAR_KINDS, className, formatBdf, PCI_CONFIG } from '../../hardware/pci/config';
import { describeValue } from '../../hardware/register-map';
import { readResources, ResourceType } from '../../uefi/acpi-resources';
import { PciIo, Width } from '../../uefi/protocols/pci-io';
import { pciAddress, PciRootBridgeIo } from '../../uefi/protocols/pci-root-bridge';
import { check, isError } from '../../uefi/status';
import { ref } from '../../uefi/types';
import { numberArgument, splitArguments, takeOption } from './arguments';
import { CommandError, type Command, type CommandContext } from './command';
import { printDump, upperHex } from './printing';

const { VENDOR_ID, DEVICE_ID, COMMAND, STATUS, PROG_IF, HEADER_TYPE, BAR } = PCI_CONFIG.registers;
const digits = (value: number, count = 2): string => upperHex(value, count);

function readConfig(root: RootBridgeClient, bdf: number, size: number): Buffer | undefined {
  const config = Buffer.alloc(size);
  const read = (words: number): void => check(root.Pci.Read(Width.Uint32, pciAddress(bdf), words, config));
  read(1);
  if (config.readUInt16LE(VENDOR_ID.offset) === 0xffff) return undefined;
  read(size / 4);
  return config;
}

function rootBridges({ dxe }: CommandContext): { root: RootBridgeClient; first: number; last: number }[] {
  return dxe.handles(PciRootBridgeIo).flatMap((handle) => {
    const root = dxe.get(handle, PciRootBridgeIo)!;
    const buses = rootResources(dxe, root).filter(({ ResType }) => ResType === ResourceType.BUS);
    return buses.map((range) => ({ root, first: Number(range.AddrRangeMin), last: Number(range.AddrRangeMax) }));
  });
}

function printFunction(context: CommandContext, segment: number, bdf: number, config: Buffer): void {
  const [vendor, device] = [VENDOR_ID, DEVICE_ID].map(({ offset }) => digits(config.readUInt16LE(offset), 4));
  const place = `    ${digits(segment)}   ${digits(bdf >> 8)}   ${digits((bdf >> 3) & 0x1f)}    ${digits(bdf & 7)}`;
  context.print(`${place} ==> ${className(config.readUIntLE(PROG_IF.offset, 3))}`);
  context.print(`             Vendor ${vendor} Device ${device} Prog Interface ${digits(config[PROG_IF.offset], 1)}`);
}

function list(context: CommandContext): void {
  const bridges = rootBridges(context);
  if (bridges.length === 0) throw new CommandError('no PCI root bridge has been enumerated');
  context.print('   Seg  Bus  Dev  Func');
  context.print('   ---  ---  ---  ----');
  for (const { root, first, last } of bridges) {
    for (let bdf = first << 8; bdf < (last + 1) << 8; bdf++) {
      const config = readConfig(root, bdf, BAR.offset);
      if (config) printFunction(context, root.SegmentNumber, bdf, config);
      if (bdf % 8 === 0 && !HEADER_TYPE.fields.MULTI_FUNCTION.get(config?.[HEADER_TYPE.offset] ?? 0)) bdf += 7;
    }
  }
}

/** As the bus driver has them, since only it knows their sizes. */
function printBars(context: CommandContext, location: number[]): void {
  const { dxe } = context;
  const functions = dxe.handles(PciIo).map((handle) => dxe.get(handle, PciIo)!);
  const io = functions.find((each) => {
    const parts = [ref(0), ref(0), ref(0), ref(0)] as const;
    return !isError(each.GetLocation(...parts)) && parts.every(({ value }, index) => value === location[index]);
  });
  if (!io) return context.print('It has no PciIo, so its BARs are not known.');
  for (let index = 0; index < BAR.count; index++) {
    const result = ref(0);
    if (isError(io.GetBarAttributes(index, null, result))) continue;
    const [bar] = readResources(dxe.ram, result.value) ?? [];
    dxe.free(result.value);
    const kind = bar && kindOf(bar);
    if (kind)
      context.print(
        `BAR ${index}: ${formatSize(Number(bar.AddrLen))} of ${BAR_KINDS[kind].title} at ${hex(bar.AddrRangeMin)}`,
      );
  }
}

export const pciCommand: Command = {
  name: 'pci',
  usage: '[BUS DEVICE [FUNCTION] [-s SEGMENT] [-i]]',
  summary: "Lists the PCI functions, or shows one's config space; -i adds its command bits and BARs",
  words: ['-i', '-s'],
  run(context, args) {
    const segment = numberArgument(takeOption(args, '-s') ?? '0', 'SEGMENT', 16, 0xffff);
    const { flags, words } = splitArguments(pciCommand, args, 3);
    if (words.length === 0 && !flags.has('-i')) return list(context);
    const bus = numberArgument(words[0], 'BUS', 16, 0xff);
    const device = numberArgument(words[1], 'DEVICE', 16, 0x1f);
    const func = numberArgument(words[2] ?? '0', 'FUNCTION', 16, 7);
    const bdf = (bus << 8) | (device << 3) | func;
    const bridge = rootBridges(context).find(
      ({ root, first, last }) => root.SegmentNumber === segment && bus >= first && bus <= last,
    );
    const config = bridge && readConfig(bridge.root, bdf, 0x100);
    if (!config) throw new CommandError(`there is no function at ${formatBdf(bdf)} of segment ${segment}`);
    printFunction(context, segment, bdf, config);
    printDump(context, config);
    if (!flags.has('-i')) return;
    context.print(`Command: ${describeValue(COMMAND, config.readUInt16LE(COMMAND.offset)) || 'all off'}`);
    context.print(`Status: ${describeValue(STATUS, config.readUInt16LE(STATUS.offset)) || 'all clear'}`);
    printBars(context, [segment, bus, device, func]);
  },
};
