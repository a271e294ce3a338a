// `smbus` and `resume`.
import { hex, hexBytes } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import { findPpi } from '../../core/pei/phase';
import { OPERATIONS } from '../../drivers/smbus/controller';
import { readFramedRecord } from '../../drivers/smbus/framed-client';
import { SmbusLib } from '../../drivers/smbus/smbus-lib';
import { MAX_BLOCK, UDID_SIZE } from '../../hardware/smbus/messages';
import { BootScriptOpcode, S3SaveState } from '../../uefi/protocols/boot-script';
import { PeiPhase } from '../../uefi/protocols/pei';
import { Smbus2Ppi, SmbusDeviceMap, SmbusHc, SmbusOperation as Op, SmbusPpi } from '../../uefi/protocols/smbus';
import type { Client } from '../../uefi/schema';
import { check } from '../../uefi/status';
import { encode, ref, UINT16, UINTN } from '../../uefi/types';
import { byteArguments, numberArgument, takeFlag, takeOption } from './arguments';
import { CommandError, type Command, type CommandContext } from './command';
import { printBytes } from './printing';

const VERBS = new Map<string, number>([
  ['quick-read', Op.EfiSmbusQuickRead],
  ['quick-write', Op.EfiSmbusQuickWrite],
  ['receive', Op.EfiSmbusReceiveByte],
  ['send', Op.EfiSmbusSendByte],
  ['read-byte', Op.EfiSmbusReadByte],
  ['write-byte', Op.EfiSmbusWriteByte],
  ['read-word', Op.EfiSmbusReadWord],
  ['write-word', Op.EfiSmbusWriteWord],
  ['read-block', Op.EfiSmbusReadBlock],
  ['write-block', Op.EfiSmbusWriteBlock],
  ['call', Op.EfiSmbusProcessCall],
  ['block-call', Op.EfiSmbusBWBRProcessCall],
]);
const WORDS = ['arp', 'framed', ...VERBS.keys()];
const NO_HOST = 'the board has no SMBus host; add one with --device smbus-host';

type Host = Pick<Client<typeof SmbusHc>, 'Execute' | 'ArpDevice' | 'GetArpMap'>;

function hostOf(dxe: Dxe, via: string): Host | undefined {
  if (via === 'protocol') return dxe.locate(SmbusHc);
  if (via === 'ppi') return findPpi(dxe, Smbus2Ppi)?.ppi;
  if (via !== 'framework') throw new CommandError(`-via is "${via}", and must be protocol, ppi or framework`);
  const found = findPpi(dxe, SmbusPpi);
  if (!found) return undefined;
  const { ppi, services } = found;
  return {
    Execute: (...args) => ppi.Execute(services, ppi.address, ...args),
    ArpDevice: (...args) => ppi.ArpDevice(services, ppi.address, ...args),
    GetArpMap: (...args) => ppi.GetArpMap(services, ppi.address, ...args),
  };
}

function arp(context: CommandContext, host: Host): void {
  const { ram } = context.dxe;
  const [length, map] = [ref(0), ref(0)];
  check(host.ArpDevice(true, null, null), 'ArpDevice');
  check(host.GetArpMap(length, map), 'GetArpMap');
  if (length.value === 0) context.print('No chip answers ARP');
  for (let offset = 0; offset < length.value; offset += SmbusDeviceMap.size) {
    const { SmbusDeviceAddress, SmbusDeviceUdid } = SmbusDeviceMap.read(ram, map.value + offset);
    context.print(
      `${hex(SmbusDeviceAddress, 2)} ${hexBytes(ram.read(SmbusDeviceUdid.address, UDID_SIZE).reverse(), '')}`,
    );
  }
}

function save(dxe: Dxe, chip: number, command: number, operation: number, pec: boolean, data: Uint8Array): void {
  const script = dxe.locate(S3SaveState);
  if (!script) throw new CommandError('no driver provides the S3 save state protocol');
  dxe.withBuffer(UINTN.size + MAX_BLOCK, (length) => {
    dxe.ram.write(length, Buffer.concat([encode(UINTN, data.length), data]));
    const opcode = BootScriptOpcode.EFI_BOOT_SCRIPT_SMBUS_EXECUTE_OPCODE;
    check(script.Write(opcode, chip, command, operation, Number(pec), length, length + UINTN.size), 'recording it');
  });
}

export const smbus: Command = {
  name: 'smbus',
  usage:
    'arp | framed CHIP OPCODE | OPERATION CHIP [COMMAND] [VALUE | BYTE...] [-pec] [-save] [-via protocol|ppi|framework]',
  summary: 'Runs an SMBus operation. Numbers are hex; -save also records it in the S3 boot script',
  words: WORDS,
  run(context, [verb, ...args]) {
    const { dxe } = context;
    if (!WORDS.includes(verb)) throw new CommandError(`the first word must be one of ${WORDS.join(', ')}`);
    const [pec, saved] = [takeFlag(args, '-pec'), takeFlag(args, '-save')];
    const host = hostOf(dxe, takeOption(args, '-via') ?? 'protocol');
    if (!host) throw new CommandError(NO_HOST);
    if (verb === 'arp') return arp(context, host);
    const chip = numberArgument(args.shift(), 'CHIP', 16, 0x7f);
    if (verb === 'framed')
      return printBytes(
        context,
        readFramedRecord(new SmbusLib(dxe, host.Execute), chip, numberArgument(args[0], 'OPCODE', 16, 0xffff), pec),
      );

    const operation = VERBS.get(verb)!;
    const { sends, receives } = OPERATIONS.get(operation)!;
    const command = operation >= Op.EfiSmbusReadByte ? numberArgument(args.shift(), 'COMMAND', 16, 0xff) : 0;
    const value =
      typeof sends === 'number' && sends > 0 ? numberArgument(args.shift(), 'VALUE', 16, 256 ** sends - 1) : 0;
    const data = sends === 'block' ? byteArguments(args.splice(0)) : encode(UINT16, value).subarray(0, sends);
    if (args.length > 0) throw new CommandError(`"${args[0]}" is one word too many`);
    if (sends === 'block' && (data.length < 1 || data.length > MAX_BLOCK))
      throw new CommandError('a block must have from 1 to 32 bytes');
    const [buffer, length] = [Buffer.concat([data], MAX_BLOCK), ref(data.length || MAX_BLOCK)];
    check(host.Execute(chip, command, operation, pec, length, buffer), hex(chip));
    if (saved) save(dxe, chip, command, operation, pec, data);
    if (receives === 'block') printBytes(context, buffer.subarray(0, length.value));
    else if (receives > 0) context.print(hex(buffer.readUIntLE(0, receives), receives * 2));
  },
};

export const resume: Command = {
  name: 'resume',
  usage: '',
  summary: 'Sleeps in S3 and wakes: the SMBus loses power, PEI runs again, and the boot script is replayed',
  run(context) {
    const phase = context.dxe.locate(PeiPhase);
    if (!phase) throw new CommandError(NO_HOST);
    context.machine.events.emit('suspend', undefined);
    check(phase.Resume(), 'replaying the boot script');
    context.print(
      phase.BootScript === 0 ? 'Resumed; the boot script is empty' : 'Resumed; the boot script was replayed',
    );
  },
};
