// The SMBus host controller. It runs a whole transaction on the wire from one write to HST_CNT.
import { InputError } from '../../common/errors';
import { hex } from '../../common/numbers';
import { SMBUS_HOST, SmbusCycle } from '../../hardware/smbus/host';
import { HOST_ADDRESS, MAX_BLOCK, pec } from '../../hardware/smbus/messages';
import type { Alarm } from '../../machine/clock';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import { SMBUS } from '../bus-sockets';
import { deviceType, type Site } from '../device-type';
import type { I2cChip } from '../i2c/chip';
import { I2cWire } from '../i2c/wire';

declare module '../../machine/events' {
  interface EventMap {
    /** The platform sleeps in S3, so the SMBus and its chips lose power. */
    suspend: undefined;
  }
}

export interface Smbus {
  readonly base: number;
  readonly wire: I2cWire;
  /** Its drivers offer ARP and Host Notify. */
  readonly arp: boolean;
}

type Bank = RegisterBank<typeof SMBUS_HOST.registers>;

const { HST_STS, HST_CNT, AUX_CTL, AUX_STS, SLV_STS } = SMBUS_HOST.registers;
const { BUSY, INTR, DEV_ERR, BUS_ERR, FAILED } = HST_STS.fields;

/** A transaction ends early, with this bit in HST_STS. */
class Abort {
  constructor(readonly status: number) {}
}

/** What follows the address, and how many bytes come back; undefined where a direction is not used at all. */
function plan(bank: Bank, block: Uint8Array): [written?: number[], read?: number | 'block'] {
  const reading = (bank.get('XMIT_SLVA') & 1) === 1;
  const [command, low, high] = [bank.get('HST_CMD'), bank.get('HST_D0'), bank.get('HST_D1')];
  const counted = (): number[] => {
    if (low < 1 || low > MAX_BLOCK) throw new Abort(DEV_ERR.mask);
    return [command, low, ...block.subarray(0, low)];
  };
  switch (HST_CNT.fields.SMB_CMD.get(bank.get('HST_CNT'))) {
    case SmbusCycle.QUICK:
      return reading ? [undefined, 0] : [[]];
    case SmbusCycle.BYTE:
      return reading ? [undefined, 1] : [[command]];
    case SmbusCycle.BYTE_DATA:
      return reading ? [[command], 1] : [[command, low]];
    case SmbusCycle.WORD_DATA:
      return reading ? [[command], 2] : [[command, low, high]];
    case SmbusCycle.PROCESS_CALL:
      return [[command, low, high], 2];
    case SmbusCycle.BLOCK:
      return reading ? [[command], 'block'] : [counted()];
    case SmbusCycle.BLOCK_PROCESS:
      return [counted(), 'block'];
    default:
      throw new Abort(DEV_ERR.mask);
  }
}

/** Returns the bits for HST_STS; 0 if the bus is stuck, so that the transaction never ends. */
function transact(bank: Bank, block: Uint8Array, wire: I2cWire): number {
  const address = bank.get('XMIT_SLVA') & 0xfe;
  const control = bank.get('HST_CNT');
  const automatic = AUX_CTL.fields.AAC.get(bank.get('AUX_CTL')) === 1;
  const checked =
    (automatic || HST_CNT.fields.PEC_EN.get(control) === 1) && HST_CNT.fields.SMB_CMD.get(control) !== SmbusCycle.QUICK;
  const message: number[] = [];
  const send = (byte: number): void => {
    message.push(byte);
    const outcome = wire.send(byte);
    if (outcome !== 'ack') throw new Abort(outcome === 'lost' ? BUS_ERR.mask : DEV_ERR.mask);
  };
  const receive = (ack: Parameters<I2cWire['receive']>[0]): number => {
    message.push(wire.receive(ack));
    return message.at(-1)!;
  };
  try {
    const [written, read] = plan(bank, block);
    if (!wire.start()) return 0;
    if (written) [address, ...written].forEach(send);
    if (read === undefined) {
      if (checked) send(automatic ? pec(message) : bank.get('PEC'));
      return INTR.mask;
    }
    if (written) wire.start();
    send(address | 1);
    const fits = (count: number): boolean => count >= 1 && count <= MAX_BLOCK;
    const count = read === 'block' ? receive(fits) : read;
    if (read === 'block' && !fits(count)) return DEV_ERR.mask;
    const data = Array.from({ length: count }, (_, index) => receive(checked || index < count - 1));
    if (read === 'block') block.set(data);
    const [low, high] = read === 'block' ? [count] : data;
    if (low !== undefined) bank.set('HST_D0', low);
    if (high !== undefined) bank.set('HST_D1', high);
    if (!checked) return INTR.mask;
    bank.set('PEC', receive(false));
    // A message with its own PEC appended checks to zero.
    if (pec(message) === 0) return INTR.mask;
    bank.set('AUX_STS', AUX_STS.fields.CRCE.mask);
    return DEV_ERR.mask;
  } catch (error) {
    if (error instanceof Abort) return error.status;
    throw error;
  } finally {
    wire.stop();
  }
}

/** The host as a target, for Host Notify. It refuses another message until software has taken the last. */
function notifyTarget(bank: Bank): I2cChip {
  let message: number[] = [];
  return {
    name: 'SMBus host, for Host Notify',
    addresses: () => [HOST_ADDRESS],
    start(_address, read) {
      message = [];
      return !read && bank.get('SLV_STS') === 0;
    },
    write: (byte) => message.push(byte) <= 3,
    read: () => 0xff,
    stop() {
      if (message.length !== 3) return;
      (['NOTIFY_DADDR', 'NOTIFY_DLOW', 'NOTIFY_DHIGH'] as const).forEach((name, at) => bank.set(name, message[at]));
      bank.set('SLV_STS', SLV_STS.fields.HOST_NOTIFY.mask);
    },
    describe: () => [],
  };
}

function createHost(machine: Machine, wire: I2cWire): Bank {
  const block = new Uint8Array(MAX_BLOCK);
  let position = 0;
  let pending: Alarm | undefined;
  const announce = (phase: 'step' | 'end'): void =>
    machine.events.notify('sequence', { device: wire.name, what: 'SMBus transaction', phase });
  const prepares = { write: () => announce('step') };
  const end = (status: number): void => {
    announce('end');
    pending?.cancel();
    bank.set('HST_STS', (bank.get('HST_STS') & ~BUSY.mask) | status);
  };
  const bank: Bank = new RegisterBank(machine, wire.name, SMBUS_HOST, {
    XMIT_SLVA: prepares,
    HST_CMD: prepares,
    HST_D0: prepares,
    HST_D1: prepares,
    HST_CNT: {
      afterRead: () => (position = 0),
      write(value) {
        const { KILL, START, SMB_CMD } = HST_CNT.fields;
        if (KILL.get(value)) return end(FAILED.mask);
        if (!START.get(value) || BUSY.get(bank.get('HST_STS'))) return;
        if (SMB_CMD.get(value) >= SmbusCycle.BLOCK && !AUX_CTL.fields.E32B.get(bank.get('AUX_CTL'))) {
          const message = `${wire.name}: block transfers are modelled only with the 32-byte buffer (AUX_CTL.E32B)`;
          machine.report({ code: 'registers/unmodelled', severity: 'warning', message });
          return end(DEV_ERR.mask);
        }
        announce('step');
        bank.set('HST_STS', bank.get('HST_STS') | BUSY.mask);
        const status = transact(bank, block, wire);
        if (status) pending = machine.clock.after(Math.max(0, wire.freeAt - machine.clock.now), () => end(status));
      },
    },
    BLOCK_DB: {
      get: () => block[position % MAX_BLOCK],
      afterRead: () => position++,
      write: (value) => (block[position++ % MAX_BLOCK] = value),
    },
  });
  wire.root.push({ chip: notifyTarget(bank), stretch: 0 });
  machine.events.on('suspend', () => {
    pending?.cancel();
    bank.reset();
    for (const { chip } of wire.chips()) chip.powerCycle?.();
  });
  return bank;
}

const STEP = 0x1_0000;

/** The board's SMBus. The first use adds its host, at `base` or in the highest free 64 KB below 4 GB. */
export function smbusOf(site: Site, options?: { base?: number; arp?: boolean }): Smbus {
  const { machine } = site;
  const present = site.find(SMBUS);
  if (present && !options) return present;
  if (present) throw new InputError('the board already has its SMBus host; give this device before the chips');
  let base = options?.base;
  const taken = (address: number): boolean => machine.memory.isRam(address) || !!machine.bus.locate(address);
  if (base !== undefined && (base % SMBUS_HOST.size !== 0 || taken(base)))
    throw new InputError(`base is ${hex(base)}, and must be a multiple of 32 where there is no RAM or other device`);
  if (base === undefined) for (base = 2 ** 32 - STEP; base > 0 && taken(base);) base -= STEP;
  if (base === 0) throw new InputError('nothing is free below 4 GB; place the host with smbus-host,base=ADDRESS');
  const wire = new I2cWire(machine, 'smbus0', `SMBus host at ${hex(base)}`);
  machine.bus.map(base, createHost(machine, wire));
  site.provide(SMBUS, { base, wire, arp: options?.arp ?? true });
  return site.get(SMBUS);
}

export const smbusHost = deviceType({
  name: 'smbus-host',
  summary: 'An SMBus host controller, with its PEI and DXE drivers',
  options: {
    base: { kind: 'number', summary: 'The address of its registers', range: [0x1000, 2 ** 48 - 0x20] },
    arp: { kind: 'switch', summary: 'With off, its drivers offer neither ARP nor Host Notify' },
  },
  create: smbusOf,
});
