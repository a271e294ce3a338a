// An ARP-capable SMBus chip that has a use for every protocol. docs/buses.md lists its commands.
import { InputError } from '../../common/errors';
import { hex, hexBytes } from '../../common/numbers';
import { leaf } from '../../common/view';
import { STANDARD_MODE } from '../../hardware/i2c/parts';
import { ARP_ADDRESS, ArpCommand, HOST_ADDRESS, NO_ADDRESS, UDID_SIZE } from '../../hardware/smbus/messages';
import { MILLISECOND } from '../../machine/clock';
import { deviceType } from '../device-type';
import { addressOf, CHIP_OPTIONS, plugChip, wireOf } from '../i2c/buses';
import type { I2cChip } from '../i2c/chip';
import { smbusTarget, type SmbusCommand } from './target';

/** The first code of each kind. */
const Code = { WORDS: 0x40, BLOCKS: 0x80, INVERT: 0xc0, REVERSE: 0xc1, NOTIFY: 0xc2, SIGNALS: 0xe0 } as const;

interface Parts {
  readonly udid: Uint8Array;
  /** The address that it has from power-on, if any. */
  readonly initial?: number;
  readonly badPec?: boolean;
  notify(address: number, data: number[]): void;
}

function createDevice({ udid, initial, badPec, notify }: Parts): I2cChip {
  const registers = new Map<number, number[]>();
  let [address, resolved, signal] = [initial, false, 0];

  const resetArp = (): unknown => ([address, resolved] = [initial, false]);
  const identity: SmbusCommand = {
    size: 'block',
    read: () => [...udid, address === undefined ? NO_ADDRESS : (address << 1) | 1],
  };
  function arpCommand(code: number): SmbusCommand | undefined {
    if (code === ArpCommand.PREPARE) return { size: 0, write: () => (resolved = false) };
    if (code === ArpCommand.RESET) return { size: 0, write: resetArp };
    if (code === ArpCommand.GET_UDID) return resolved ? undefined : identity;
    if (code >> 1 === address) return code & 1 ? identity : { size: 0, write: resetArp };
    if (code !== ArpCommand.ASSIGN) return undefined;
    return {
      size: 'block',
      accepts: (data) => data.every((byte, index) => index === UDID_SIZE || byte === udid[index]),
      write: (data) => data.length > UDID_SIZE && ([address, resolved] = [data[UDID_SIZE] >> 1, true]),
    };
  }
  function ownCommand(code: number): SmbusCommand | undefined {
    if (code >= Code.SIGNALS) return { size: 0, write: () => (signal = code) };
    if (code === Code.INVERT) return { size: 2, read: ([low = 0, high = 0]) => [low ^ 0xff, high ^ 0xff] };
    if (code === Code.REVERSE) return { size: 'block', read: (data) => data.toReversed() };
    if (code === Code.NOTIFY) return { size: 2, write: (data) => notify(address!, data) };
    if (code > Code.NOTIFY) return undefined;
    const size = code < Code.WORDS ? 1 : code < Code.BLOCKS ? 2 : 'block';
    return {
      size,
      write: (data) => registers.set(code, data),
      read: () => registers.get(code) ?? (size === 2 ? [0, 0] : [0]),
    };
  }

  return {
    name: 'SMBus device',
    maxHertz: STANDARD_MODE,
    addresses: () => (address === undefined ? [ARP_ADDRESS] : [address, ARP_ADDRESS]),
    ...smbusTarget({
      command: (selected, code) => (selected === ARP_ADDRESS ? arpCommand(code) : ownCommand(code)),
      receive: () => signal,
      badPec,
    }),
    // It has only to fall silent, and the wire sees to that.
    outbid() {},
    powerCycle() {
      resetArp();
      registers.clear();
      signal = 0;
    },
    describe: () => [
      leaf('UDID', hexBytes(udid, '')),
      leaf('Address', address === undefined ? 'none yet' : `${hex(address, 2)}${resolved ? ', from ARP' : ''}`),
      ...[...registers].map(([code, data]) => leaf(`Command ${hex(code, 2)}`, hexBytes(Uint8Array.from(data)))),
    ],
  };
}

export const smbusDevice = deviceType({
  name: 'smbus-device',
  summary: 'An ARP-capable SMBus chip with byte, word and block registers',
  options: {
    ...CHIP_OPTIONS,
    udid: { kind: 'text', summary: 'Its unique device identifier: 32 hex digits, in the order of the wire' },
    'bad-pec': { kind: 'switch', summary: 'It sends wrong packet error codes' },
  },
  create(site, given) {
    const options = { ...given, bus: given.bus ?? 'smbus' };
    const wire = wireOf(site, options.bus);
    // A volatile address and PEC; UDID version 1; no vendor; SMBus 2.0; a serial number.
    const serial = wire.chips().length.toString(16).padStart(8, '0');
    const { udid = `8108ffff0001000400000000${serial}` } = options;
    if (!/^[0-9a-f]{32}$/i.test(udid)) throw new InputError(`udid is "${udid}", and must be 32 hex digits`);
    const notify = (address: number, data: number[]): void => {
      site.machine.clock.after(MILLISECOND, () => {
        if (wire.active) return notify(address, data);
        if (wire.start()) [HOST_ADDRESS << 1, address << 1, ...data].every((byte) => wire.send(byte) === 'ack');
        wire.stop();
      });
    };
    const initial = options.addr === undefined ? undefined : addressOf(options, 0);
    plugChip(
      site,
      options,
      createDevice({ udid: Buffer.from(udid, 'hex'), initial, badPec: options['bad-pec'], notify }),
    );
  },
});
